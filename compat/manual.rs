//! The programs in the first release's README and manual.

/// ```rust
/// use xmas_runtime::{Network, xmas_network};
///
/// xmas_network! {
///     network Sorter(load: f64) {
///         output evens: u8;
///         by_parity = switch(|n| n % 2 == 0);
///
///         source::<u8>(|oracle| oracle.chance(load).then(|| oracle.below(4))) -> queue(2) -> by_parity;
///         by_parity.a -> queue(2) -> evens;
///         by_parity.b -> sink();
///     }
/// }
///
/// let mut net = Sorter::new(0.5).with_seed(7);
/// net.run(1_000);
/// assert!(net.ports.evens.drain().all(|n| n % 2 == 0));
/// net.assert_live(); // searches every future for a deadlock
/// ```
#[cfg(doctest)]
mod readme_1 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Ring {
///         enter = merge();
///         first = queue(1);
///         second = queue(1);
///         source::<u8>(|_| Some(7)) -> enter.a -> first -> second -> enter.b;
///     }
/// }
///
/// let deadlock = Ring::new().run_checked(1_000, 10).unwrap_err();
/// assert_eq!(deadlock.to_string(), "\
/// deadlock in cycle 10: packets are stuck in 3 places
///   `first` (1 of 1, head 7) waits for room in `second`
///   `second` (1 of 1, head 7) waits for room in `first`");
/// ```
#[cfg(doctest)]
mod deadlocks_1 {}

/// ```rust
/// # use xmas_runtime::{Network, Search, xmas_network};
/// xmas_network! {
///     network Pairs {
///         sort = switch(|is_left| *is_left);
///         left = queue(2);
///         pair = join();
///         source::<bool>(|oracle| oracle.pick(&[None, Some(true), Some(false)])) -> sort;
///         sort.a -> left -> pair.a -> sink();
///         sort.b -> queue(4) -> pair.b;
///     }
/// }
///
/// let mut net = Pairs::new();
/// let search = Search::new().invariant("room to spare", |wires| wires.occupancy("left").unwrap() < 2);
/// let verdict = net.verify_with(search);
/// assert!(verdict.is_deadlock());
/// assert_eq!(verdict.violations()[0].trace().cycles(), 2);
///
/// // A third left packet blocks the right one that would free the first.
/// let trace = verdict.trace().unwrap();
/// net.follow(trace);
/// net.run(trace.cycles());
/// assert_eq!((net.cycle(), net.deadlock().is_some()), (3, true));
/// ```
#[cfg(doctest)]
mod deadlocks_2 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Numbering(wire: usize) {
///         input words: &str;
///         output lines: String;
///
///         number = function(
///             state: u32 = 1,
///             |next, word| -> String { format!("{next}. {word}") },
///             update = |next, _| *next += 1,
///         );
///         words -> filter(|word| !word.is_empty()) -> number -> queue(8, latency = wire) -> lines;
///     }
/// }
///
/// let mut net = Numbering::new(3);
/// net.ports.words.extend(["one", "", "two"]);
/// net.run_to_end(100);
/// assert!(net.ports.lines.drain().eq(["1. one", "2. two"]));
/// ```
#[cfg(doctest)]
mod language_1 {}

/// ```rust
/// mod parts {
///     fn checksum(text: &str) -> u8 {
///         text.bytes().fold(0, u8::wrapping_add)
///     }
///
///     xmas_runtime::xmas_network! {
///         pub block Seal<T: ToString> {
///             input rx: T;
///             output tx: (T, u8);
///             rx -> function(|p| -> (T, u8) { (p.clone(), checksum(&p.to_string())) }) -> tx;
///         }
///     }
/// }
///
/// xmas_runtime::xmas_network! {
///     use parts::Seal;
///
///     network Sealed {
///         output tx: (char, u8);
///         source(|_| Some('a')) -> Seal::<char>() -> tx;
///     }
/// }
/// # fn main() {
/// # use xmas_runtime::Network;
/// # let mut net = Sealed::new();
/// # net.step();
/// # assert_eq!(net.ports.tx.pop(), Some(('a', 97)));
/// # }
/// ```
#[cfg(doctest)]
mod language_2 {}

/// ```rust
/// # use xmas_runtime::{Network, Wires, xmas_network};
/// # xmas_network! { network Line { q = queue(1); source::<u8>(|_| Some(7)) -> q -> sink(); } }
/// Line::new().watch(3, &mut |wires: &Wires| {
///     for channel in wires.transfers() {
///         println!("{}: {:?} enters {}", wires.cycle(), channel.debug_data(), channel.target());
///     }
/// });
/// ```
#[cfg(doctest)]
mod measuring_1 {}

/// ```rust
/// # use xmas_runtime::{Network, Statistics, xmas_network};
/// xmas_network! {
///     network Server(load: f64) {
///         client = source::<()>(|oracle| oracle.chance(load).then_some(()));
///         server = sink(ready = |oracle| oracle.chance(0.5));
///         client -> queue(8) -> server;
///     }
/// }
///
/// let mut net = Server::new(0.8);
/// let mut statistics = Statistics::new(&net);
/// net.watch(1_000, &mut statistics);
/// statistics.reset(); // the warm-up ends here
/// net.watch(10_000, &mut statistics);
///
/// let report = statistics.report();
/// assert_eq!(report.bottlenecks()[0].path(), "server");
/// let client = report.source("client")?;
/// assert!(client.offered() > Some(0.75) && client.accepted() < Some(0.55));
/// println!("{report}"); // or `{report:#}` for every row
/// report.write_csv(std::io::stdout())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(doctest)]
mod measuring_2 {}

/// ```rust
/// # use xmas_runtime::{Sweep, xmas_network};
/// # xmas_network! { network Server(load: f64) {
/// #     source::<()>(|oracle| oracle.chance(load).then_some(())) -> queue(8) -> sink(ready = |oracle| oracle.chance(0.5));
/// # } }
/// let sweep = Sweep::new([0.2, 0.4, 0.6, 0.8]).seeds(0..4).with_progress();
/// let curve = sweep.latency_curve(1_000, 5_000, Server::new);
/// assert_eq!(curve.saturation(), Some(0.6));
///
/// let mut svg = Vec::new();
/// curve.write_svg("One server", &mut svg)?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[cfg(doctest)]
mod measuring_3 {}

/// ```rust,no_run
/// # use xmas_runtime::{Network, Waveform};
/// # fn record(mut net: impl Network) -> std::io::Result<()> {
/// let waveform = Waveform::create("router.vcd")?;
/// let mut waveform = waveform.cycles(5_000..5_200).only(|path| path.starts_with("router[3]."));
/// net.watch(10_000, &mut waveform);
/// waveform.finish()?; // returns the first error, if there was one
/// # Ok(()) }
/// ```
#[cfg(doctest)]
mod measuring_4 {}

/// ```rust
/// # use xmas_runtime::{Network, Search, xmas_network};
/// xmas_network! {
///     network Link {
///         credits = queue(3, initial = [(); 3], patient = true);
///         spend = join();
///         wire = queue(3, latency = 2);
///         leave = fork();
///
///         source::<()>(|oracle| oracle.chance(0.5).then_some(())) -> spend.a -> wire -> queue(3) -> leave;
///         leave.a -> sink(ready = |oracle| oracle.chance(0.5));
///         leave.b -> function(|_| -> () {}) -> credits -> spend.b;
///     }
/// }
///
/// let never_stalls = Search::new().invariant("the wire never stalls", |wires| {
///     wires.channel("wire").is_ok_and(|wire| !wire.irdy() || wire.trdy())
/// });
/// Link::new().verify_with(never_stalls).assert_live();
/// ```
#[cfg(doctest)]
mod patterns_1 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Shared {
///         input rx[2]: (usize, char);
///         output tx[2]: (usize, char);
///
///         share = merge();
///         sort = switch(2, |&(vc, _)| vc);
///         share -> queue(2) -> sort;
///
///         for vc in 0..2 {
///             spend[vc] = join();
///             leave[vc] = fork();
///             rx[vc] -> spend[vc].a -> share.i[vc];
///             sort.o[vc] -> queue(2) -> leave[vc].a -> tx[vc];
///             leave[vc].b -> function(|_| -> () {}) -> queue(2, initial = [(); 2], patient = true) -> spend[vc].b;
///         }
///     }
/// }
///
/// let mut net = Shared::new();
/// net.ports.tx[0].stall();
/// for vc in 0..2 {
///     net.ports.rx[vc].extend("hello".chars().map(|letter| (vc, letter)));
/// }
/// net.run(20);
/// assert_eq!((net.ports.tx[0].len(), net.ports.tx[1].len()), (0, 5));
/// ```
#[cfg(doctest)]
mod patterns_2 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     use xmas_runtime::blocks::Delay;
///
///     network Reads {
///         input addresses: u8;
///         output results: (u8, u16);
///
///         issue = fork();
///         retire = join(|address, value| -> (u8, u16) { (*address, *value) });
///         memory = function(|address| -> u16 { u16::from(*address) * 100 });
///
///         addresses -> issue;
///         issue.a -> queue(2) -> retire.a -> results;
///         issue.b -> queue(4) -> Delay::<u8>(0.2) -> memory -> queue(2) -> retire.b;
///     }
/// }
///
/// let mut net = Reads::new();
/// net.ports.addresses.extend([1, 2, 3]);
/// net.assert_live();
/// net.run_to_end(1_000);
/// assert!(net.ports.results.drain().eq([(1, 100), (2, 200), (3, 300)]));
/// ```
#[cfg(doctest)]
mod patterns_3 {}

/// ```rust
/// # use xmas_runtime::{Network, Outcome, xmas_network};
/// xmas_network! {
///     block Design {
///         input rx: u8;
///         output tx: u8;
///         rx -> queue(2) -> filter(|n| *n != 0) -> queue(1) -> tx;
///     }
///
///     network Directed {
///         input rx: u8;
///         output tx: u8;
///         rx -> Design() -> tx;
///     }
///
///     network Free {
///         traffic = source::<u8>(|oracle| oracle.pick(&[None, Some(0), Some(1)]));
///         traffic -> Design() -> sink(ready = |oracle| oracle.chance(0.5));
///     }
/// }
///
/// // A recorded trace replays exactly.
/// let mut net = Directed::new();
/// for (cycle, packet) in [(3, 5), (3, 0), (10, 6)] {
///     net.ports.rx.push_at(cycle, packet);
/// }
/// assert!(net.run_until(100, |net| !net.ports.tx.is_empty()));
/// assert_eq!(net.cycle(), 6);
/// assert_eq!(net.run_to_end(100), Outcome::Drained);
/// assert!(net.ports.tx.drain().eq([5, 6]));
///
/// Free::new().assert_live();
/// ```
#[cfg(doctest)]
mod patterns_4 {}

/// ```rust
/// # use xmas_runtime::{Network, Sweep, xmas_network};
/// xmas_network! {
///     network Buffered(size: usize) {
///         count = sink(state: u32 = 0, take = |count, _| *count += 1);
///         source::<()>(|_| Some(())) -> queue(16, capacity = size, latency = 3) -> count;
///     }
/// }
///
/// let delivered = Sweep::new([1, 2, 4]).run(|&size, seed| {
///     let mut net = Buffered::new(size).with_seed(seed);
///     net.run(403);
///     *net.state::<u32>("count").unwrap()
/// });
/// assert_eq!(delivered, [[100], [200], [400]]);
/// ```
#[cfg(doctest)]
mod patterns_5 {}

/// ```rust,compile_fail
/// xmas_runtime::xmas_network! {
///     network Cyclic {
///         split = fork();
///         pair = join();
///         source::<u8>(|_| None) -> split.a -> pair.a -> sink();
///         split.b -> pair.b;
///     }
/// }
/// ```
#[cfg(doctest)]
mod semantics_1 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Routes {
///         input rx: u8;
///         output small: u8;
///         output copy: u8;
///         output large: u8;
///
///         by_size = switch(|n| *n < 100);
///         split = fork();
///         rx -> by_size.a -> split.a -> function(|n| n + 1) -> small;
///         split.b -> copy;
///         by_size.b -> function(|n| n - 100) -> large;
///     }
/// }
///
/// let mut net = Routes::new();
/// net.ports.rx.push(7);
/// let wires = net.evaluate();
/// let channel = wires.channel("rx")?;
/// assert_eq!(channel.routing().to_string(), "any of (all of (small: 8, copy: 7), large)");
/// assert_eq!(channel.transfer().to_string(), "small: 8, copy: 7");
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
#[cfg(doctest)]
mod semantics_2 {}

/// ```rust
/// use xmas_runtime::{Network, xmas_network};
///
/// xmas_network! {
///     network Line {
///         input rx: char;
///         output tx: char;
///
///         buffer = queue(2);
///         rx -> buffer -> tx;
///     }
/// }
///
/// let mut net = Line::new();
/// net.ports.rx.extend("abc".chars());
/// net.step();
/// assert_eq!(net.ports.tx.pop(), None); // a queue takes a cycle
/// net.step();
/// assert_eq!(net.ports.tx.pop(), Some('a'));
///
/// // No packet is ever lost. A channel waits until its target is ready.
/// net.ports.tx.stall();
/// net.run(10);
/// assert_eq!(net.occupancy("buffer"), Ok(2));
/// let wires = net.evaluate();
/// let channel = wires.channel("buffer").unwrap();
/// assert_eq!((channel.irdy(), channel.trdy(), channel.data()), (true, false, Some('b')));
/// ```
#[cfg(doctest)]
mod tutorial_1 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Traffic(load: f64) {
///         count = sink(state: u32 = 0, take = |count, _| *count += 1);
///         source::<()>(|oracle| oracle.chance(load).then_some(())) -> queue(1) -> count;
///     }
/// }
///
/// let mut net = Traffic::new(1.0).with_seed(3);
/// net.run(1_000);
/// // A full queue refuses even while it is read, so depth 1 carries every second cycle.
/// assert_eq!(net.state::<u32>("count"), Ok(&500));
/// ```
#[cfg(doctest)]
mod tutorial_2 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     network Sorter {
///         input left: u8;
///         input right: u8;
///         output even: u8;
///         output odd: u8;
///
///         arbiter = merge();
///         by_parity = switch(|n| n % 2 == 0);
///
///         left -> arbiter.a;
///         right -> arbiter.b;
///         arbiter -> by_parity;
///         by_parity.a -> even;
///         by_parity.b -> odd;
///     }
/// }
///
/// let mut net = Sorter::new();
/// net.ports.left.extend([1, 2]);
/// net.ports.right.extend([11, 12]);
/// net.run_to_end(100);
/// assert!(net.ports.odd.drain().eq([1, 11]) && net.ports.even.drain().eq([2, 12]));
/// ```
#[cfg(doctest)]
mod tutorial_3 {}

/// ```rust
/// # use xmas_runtime::{Network, xmas_network};
/// xmas_network! {
///     const NODES: usize = 3;
///     const RING: usize = 0;
///     const LOCAL: usize = 1;
///
///     /// A packet is the number of the node that it goes to.
///     block Router(here: usize) {
///         input rx[2]: usize;
///         output tx[2]: usize;
///
///         for side in 0..2 {
///             route[side] = switch(2, |to| if *to == here { LOCAL } else { RING });
///             arbiter[side] = merge(2);
///
///             rx[side] -> queue(1) -> route[side];
///             for from in 0..2 {
///                 route[from].o[side] -> arbiter[side].i[from];
///             }
///             arbiter[side] -> tx[side];
///         }
///     }
///
///     network Ring(load: f64, hops: usize) {
///         for n in 0..NODES {
///             router[n] = Router(n);
///             arrived[n] = sink();
///
///             source(|oracle| oracle.chance(load).then_some((n + hops) % NODES)) -> router[n].rx[LOCAL];
///             router[n].tx[LOCAL] -> arrived[n];
///             router[n].tx[RING] -> router[(n + 1) % NODES].rx[RING];
///         }
///     }
/// }
///
/// // Traffic between neighbours can never get stuck.
/// Ring::new(0.1, 1).assert_live();
///
/// // Longer ways can. At this load a simulation does not show it, but a search does.
/// let mut net = Ring::new(0.001, 2);
/// assert_eq!(net.run_checked(10_000, 1_000), Ok(()));
/// let verdict = net.verify();
/// assert_eq!(verdict.deadlock().unwrap().ring().len(), NODES);
/// println!("{verdict}");
/// ```
#[cfg(doctest)]
mod tutorial_4 {}
