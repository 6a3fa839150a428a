//! The router that allocates a virtual channel at each hop, and a fabric of them in any shape.

use std::hint::select_unpredictable;

use super::{Flit, Head, Ways};

/// A flit between the routers of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Routed<T, const WORDS: usize> {
    flit: Flit<T>,
    source: u16,
    choice: u16,
    /// The route is asked about it. Otherwise it only follows its head.
    is_asking: bool,
    /// In its present router: the ways that it may take, and the ports that it comes and goes by.
    ways: [u64; WORDS],
    input: u8,
    output: u8,
}

impl<T: Clone, const WORDS: usize> Routed<T, WORDS> {
    fn new(flit: &Flit<T>, source: usize, choice: u16) -> Self {
        Self {
            flit: flit.clone(),
            source: source as u16,
            choice,
            is_asking: true,
            ways: [0; WORDS],
            input: 0,
            output: 0,
        }
    }

    /// Whether it may take `way`, if a worm has `held` one. Without a branch, the optimiser can answer
    /// for all ways at once.
    #[inline(always)]
    fn permits(&self, held: Option<u8>, way: usize) -> bool {
        let word = if WORDS == 1 { 0 } else { way / 64 };
        let own = usize::from(held.unwrap_or(0));
        let otherwise = select_unpredictable(held.is_some(), u64::MAX, 0);
        let only = u64::from(WORDS == 1 || own / 64 == word) << (own % 64);
        let open = select_unpredictable(held.is_some(), only, u64::MAX);
        (select_unpredictable(self.is_asking, self.ways[word], otherwise) & open) >> (way % 64) & 1
            == 1
    }

    /// The question for the route, at `port` of `router`.
    #[inline]
    fn head(&self, [router, port, channel]: [usize; 3], [ports, channels]: [usize; 2]) -> Head {
        Head {
            router,
            port,
            ports,
            channel,
            channels,
            source: self.source.into(),
            target: self.flit.target(),
            choice: self.choice.into(),
        }
    }
}

/// How many `choices` there are, if a flit can carry one.
fn checked(choices: usize) -> usize {
    assert!(
        (1..=1 << 16).contains(&choices),
        "a graph has from 1 to 65,536 choices, not {choices}"
    );
    choices
}

crate::xmas_network! {
    use super::Link;

    const fn channels_of_a_class(ports: usize, vcs: usize, classes: usize) -> usize {
        assert!(classes > 0 && vcs > 0 && vcs.is_multiple_of(classes), "the classes must share the virtual channels evenly");
        assert!(ports * (vcs / classes) <= 256, "a router's ports times a class's virtual channels must be at most 256");
        vcs / classes
    }

    /// For a bit for each way through a router.
    const fn words(ports: usize, vcs: usize, classes: usize) -> usize {
        (ports * channels_of_a_class(ports, vcs, classes)).div_ceil(64)
    }

    /// Lets a flit pass in each cycle, but none for `CYCLES` cycles after the last of a packet.
    block Handover<T, const WORDS: usize, const CYCLES: usize> {
        input rx: Routed<T, WORDS>;
        output tx: Routed<T, WORDS>;

        wait = join();
        pass = fork();
        ends = switch(|is_last| *is_last);
        hand_on = merge();
        rx -> wait.a -> pass.a -> tx;
        pass.b -> function(|routed: &Routed<T, WORDS>| -> bool { routed.flit.is_last() }) -> queue(2, bypass = true, patient = true) -> ends;
        ends.a -> queue(2, latency = 1 + CYCLES, patient = true) -> hand_on.a;
        ends.b -> queue(2, initial = [false], patient = true) -> hand_on.b;
        hand_on -> wait.b;
    }

    /// One output channel of a router, from the flit that has won it to the buffer at the link's far end.
    /// It gives its flits to the crossbar by `staged`, and gets them back by `crossed`.
    block OutputChannel<T, const WORDS: usize, const DEPTH: usize, const GATED: bool, const HANDOVER: usize>(cycles: usize, is_exclusive: bool) {
        input rx: Routed<T, WORDS>;
        output staged: Routed<T, WORDS>;
        input crossed: Routed<T, WORDS>;
        output tx: Routed<T, WORDS>;

        // A head keeps its place in the far buffer while it is allocated a channel, and the other flits wait behind it.
        if HANDOVER > 0 {
            credits = queue(DEPTH, initial = [(); DEPTH], patient = true, latency = 1 + HANDOVER);
        } else {
            credits = queue(DEPTH, initial = [(); DEPTH], patient = true);
        }
        spend = join();
        // A router that allocates in a stage of its own keeps waiting flits at its inputs. One place is the least here.
        stage = queue(if HANDOVER > 0 { 1 } else { 2 }, bypass = true);
        buffer = queue(DEPTH, latency = cycles);
        leave = fork(if GATED { 3 } else { 2 });

        rx -> spend.a;
        if HANDOVER > 0 {
            handover = Handover::<T, WORDS, HANDOVER>();
            stage -> handover -> staged;
        } else {
            stage -> staged;
        }
        crossed -> buffer -> leave;
        leave.o[0] -> function(|_: &Routed<T, WORDS>| -> () {}) -> credits -> spend.b;
        leave.o[1] -> tx;
        if GATED {
            // Each flit hands the channel on to the next. But the last flit on an exclusive channel does
            // so only when it has left the buffer.
            free = queue(2, initial = [()], patient = true);
            wait = join();
            pass = fork();
            hand_on = merge();
            spend -> wait.a -> pass.a -> stage;
            pass.b -> queue(2, bypass = true, patient = true) -> filter(|routed: &Routed<T, WORDS>| !(is_exclusive && routed.flit.is_last())) -> hand_on.a;
            leave.o[2] -> queue(2, patient = true) -> filter(|routed: &Routed<T, WORDS>| is_exclusive && routed.flit.is_last()) -> hand_on.b;
            hand_on -> function(|_: &Routed<T, WORDS>| -> () {}) -> free -> wait.b;
        } else {
            spend -> stage;
        }
    }

    /// A router with the links out of it. The channels from `exclusive(port)` up hold one packet at a time.
    block VcRouter<T, const WORDS: usize, const PORTS: usize, const VCS: usize, const DEPTH: usize, const CLASSES: usize, const GATED: bool, const HANDOVER: usize>(
        router: usize,
        latency: impl Fn(usize) -> usize,
        exclusive: impl Fn(usize) -> usize,
        route: impl Fn(&Head, &T) -> Ways,
    ) {
        input rx[PORTS][VCS]: Routed<T, WORDS>;
        output tx[PORTS][VCS]: Routed<T, WORDS>;

        let channels = channels_of_a_class(PORTS, VCS, CLASSES);
        for port in 0..PORTS {
            for vc in 0..VCS {
                let channel = vc % channels;

                // A head takes the first of its ways that is free, and holds it until its last flit has passed.
                plan[port][vc] = function(|routed: &Routed<T, WORDS>| {
                    let head = routed.head([router, port, channel], [PORTS, channels]);
                    let ways = if routed.is_asking { route(&head, routed.flit.payload()).words() } else { [0; WORDS] };
                    Routed { ways, input: port as u8, output: 0, ..routed.clone() }
                });
                steer[port][vc] = adaptive(
                    state: Option<u8> = None,
                    PORTS * channels,
                    |held, routed: &Routed<T, WORDS>, way| routed.permits(*held, way),
                    update = |held, routed: &Routed<T, WORDS>, event| *held = (!routed.flit.is_last()).then_some(event.way() as u8),
                );
                claim[port][vc] = merge(PORTS * channels, last = |routed: &Routed<T, WORDS>| routed.flit.is_last());
                label[port][vc] = function(|routed: &Routed<T, WORDS>| Routed { flit: routed.flit.on(vc), ways: [0; WORDS], output: port as u8, ..*routed });
                out[port][vc] = OutputChannel::<T, WORDS, DEPTH, GATED, HANDOVER>(latency(port), channel >= exclusive(port));

                if HANDOVER > 0 {
                    handover[port][vc] = Handover::<T, WORDS, HANDOVER>();
                    rx[port][vc] -> handover[port][vc] -> plan[port][vc];
                } else {
                    rx[port][vc] -> plan[port][vc];
                }
                plan[port][vc] -> steer[port][vc];
                for from in 0..PORTS * channels {
                    steer[from % PORTS][vc - channel + from / PORTS].o[(channels - 1 - channel) * PORTS + port] -> claim[port][vc].i[from];
                }
                claim[port][vc] -> label[port][vc] -> out[port][vc].rx;

                // Each flit asks for the crossbar's input of the port that it has come by.
                ask[port][vc] = switch(PORTS, |routed: &Routed<T, WORDS>| routed.input.into());
                out[port][vc].staged -> ask[port][vc];
                for input in 0..PORTS { ask[port][vc].o[input] -> select[input].i[port * VCS + vc]; }
                sort[port].o[vc] -> out[port][vc].crossed;
                out[port][vc].tx -> tx[port][vc];
            }

            // The crossbar: one flit from each input, and one to each output.
            select[port] = merge(PORTS * VCS);
            cross[port] = switch(PORTS, |routed: &Routed<T, WORDS>| routed.output.into());
            wire[port] = merge(PORTS);
            sort[port] = switch(VCS, |routed: &Routed<T, WORDS>| routed.flit.vc());
            select[port] -> cross[port];
            for input in 0..PORTS { cross[input].o[port] -> wire[port].i[input]; }
            wire[port] -> sort[port];
        }
    }

    /// Where a node meets its router.
    block Entrance<T, const WORDS: usize, const VCS: usize, const DEPTH: usize, const CLASSES: usize, const BY_TARGET: bool>(node: usize, nodes: usize, choices: usize, cycles: usize) {
        input rx[VCS]: Flit<T>;
        output tx[VCS]: Routed<T, WORDS>;

        link = Link::<T, VCS, DEPTH>(cycles);
        for vc in 0..VCS {
            enter[vc] = function(|flit: &Flit<T>| {
                assert!(flit.target() < nodes, "a flit is for node {}, but the nodes are 0..{nodes}", flit.target());
                assert!(
                    CLASSES.is_multiple_of(2) || !flit.needs_halves_of(VCS),
                    "node {node} is an `Agent`, whose requests and replies this fabric would mix: give it two classes, as in `VcMesh::<u16, W, H, {VCS}, 8, 2>`"
                );
                flit.assert_may_enter(VCS == CLASSES && choices == 1);
                flit.on(vc)
            });
            dice[vc] = source::<u16>(|oracle| Some(if choices > 1 { oracle.below(choices) as u16 } else { 0 }), patient = true);
            draw[vc] = join(|flit: &Flit<T>, choice: &u16| -> Routed<T, WORDS> { Routed::new(flit, if BY_TARGET { 0 } else { node }, *choice) });
            // The flits behind a head have its choice.
            follow[vc] = function(
                state: Option<u16> = None,
                |chosen, routed: &Routed<T, WORDS>| Routed { choice: chosen.unwrap_or(routed.choice), is_asking: BY_TARGET || chosen.is_none(), ..routed.clone() },
                update = |chosen, routed: &Routed<T, WORDS>| *chosen = (!routed.flit.is_last()).then(|| chosen.unwrap_or(routed.choice)),
            );
            rx[vc] -> enter[vc] -> link.rx[vc];
            link.tx[vc] -> draw[vc].a -> follow[vc] -> tx[vc];
            dice[vc] -> draw[vc].b;
        }
    }

    /// A graph that only knows at run time whether it `escapes`.
    pub block Wiring<
        T,
        const ROUTERS: usize,
        const PORTS: usize,
        const NODES: usize,
        const LOCALS: usize,
        const LINK: fn(usize, usize) -> (usize, usize),
        const VCS: usize,
        const DEPTH: usize,
        const CLASSES: usize,
        const BY_TARGET: bool,
        const GATED: bool,
        const HANDOVER: usize,
        const WORDS: usize,
    >(choices: usize, escapes: bool, latency: impl Fn(usize, usize) -> usize, route: impl Fn(&Head, &T) -> Ways) {
        input rx[NODES][VCS]: Flit<T>;
        output tx[NODES][VCS]: Flit<T>;

        for r in 0..ROUTERS {
            router[r] = VcRouter::<T, WORDS, PORTS, VCS, DEPTH, CLASSES, GATED, HANDOVER>(
                r,
                |port| if port < LOCALS && r * LOCALS + port < NODES { 1 } else { latency(r, port) },
                |port| if escapes && (port >= LOCALS || r * LOCALS + port >= NODES) { 1 } else { usize::MAX },
                |head, payload| route(head, payload),
            );
            for port in 0..PORTS {
                let n = r * LOCALS + port;
                if port < LOCALS && n < NODES {
                    entrance[n] = Entrance::<T, WORDS, VCS, DEPTH, CLASSES, BY_TARGET>(n, NODES, checked(choices), latency(r, port));
                    for vc in 0..VCS {
                        rx[n][vc] -> entrance[n].rx[vc];
                        entrance[n].tx[vc] -> router[r].rx[port][vc];
                        router[r].tx[port][vc] -> function(|routed: &Routed<T, WORDS>| -> Flit<T> { routed.flit.clone() }) -> tx[n][vc];
                    }
                } else {
                    let (next, facing) = LINK(r, port);
                    for vc in 0..VCS {
                        if (next, facing) == (r, port) {
                            router[r].tx[port][vc] -> sink(take = |routed: Routed<T, WORDS>| {
                                panic!("the route to node {} takes port {port} of router {r}, which has no link", routed.flit.target())
                            });
                            _ -> router[r].rx[port][vc];
                        } else {
                            router[r].tx[port][vc] -> router[next].rx[facing][vc];
                        }
                    }
                }
            }
        }
    }

    /// `Graph::<T, ROUTERS, PORTS, NODES, LOCALS, LINK>(choices, latency, route)` is a fabric of any shape.
    /// Its routers allocate a virtual channel at each hop, and have one crossbar.
    ///
    /// | | |
    /// |---|---|
    /// | `NODES`, `LOCALS` | Node `n` is on port `n % LOCALS` of router `n / LOCALS`. |
    /// | `LINK(router, port)` | A `const fn` or a closure: the router and port that any other port leads to. A port that gives itself has no link, so routers may differ in their radix. |
    /// | `choices` | Each packet gets a random number below this at its source, for its route. |
    /// | `latency(router, port)` | The cycles for the link out of that port and the router behind it. For a node's port, those into this router. |
    /// | `route(head, payload)` | The [`Ways`] that a packet may take from a router |
    /// | `VCS`, `DEPTH` | The virtual channels of a link, and the flits in each one's buffer |
    /// | `CLASSES` | Splits the channels into so many rows, which cannot block each other. A packet stays in the row that it enters by. |
    /// | `BY_TARGET` | The route is asked about every flit, must ignore the payload, and is not told the source. That makes proofs and RTL far smaller. |
    /// | `ESCAPE` | The channels above 0 of a class hold one packet at a time, as adaptive routes with an escape channel need. |
    /// | `HANDOVER` | The cycles that a virtual channel loses between two packets, as in a router that spends a stage on allocation |
    ///
    /// With a node on each router, a [`CustomFabric`] is shorter to write.
    pub block Graph<
        T,
        const ROUTERS: usize,
        const PORTS: usize,
        const NODES: usize,
        const LOCALS: usize,
        const LINK: fn(usize, usize) -> (usize, usize),
        const VCS: usize = 2,
        const DEPTH: usize = 8,
        const CLASSES: usize = 1,
        const BY_TARGET: bool = false,
        const ESCAPE: bool = false,
        const HANDOVER: usize = 0,
    >(choices: usize, latency: impl Fn(usize, usize) -> usize, route: impl Fn(&Head, &T) -> Ways) {
        input rx[NODES][VCS]: Flit<T>;
        output tx[NODES][VCS]: Flit<T>;

        wiring = Wiring::<T, ROUTERS, PORTS, NODES, LOCALS, LINK, VCS, DEPTH, CLASSES, BY_TARGET, ESCAPE, HANDOVER, { words(PORTS, VCS, CLASSES) }>(
            choices,
            ESCAPE,
            |router, port| latency(router, port),
            |head, payload| route(head, payload),
        );
        for n in 0..NODES {
            for vc in 0..VCS { rx[n][vc] -> wiring.rx[n][vc]; wiring.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `CustomFabric::<T, ROUTERS, PORTS, LINK>(hop, route)` is a [`Graph`] with node `n` on port 0 of router
    /// `n`, and `hop` cycles for each hop. `route(head)` gives the [`Ways`] to its target, and is not told
    /// its source. The further generics are those of a [`VcMesh`](super::VcMesh).
    pub block CustomFabric<
        T,
        const ROUTERS: usize,
        const PORTS: usize,
        const LINK: fn(usize, usize) -> (usize, usize),
        const VCS: usize = 2,
        const DEPTH: usize = 8,
        const CLASSES: usize = 1,
        const HANDOVER: usize = 0,
    >(hop: usize, route: impl Fn(&Head) -> Ways) {
        input rx[ROUTERS][VCS]: Flit<T>;
        output tx[ROUTERS][VCS]: Flit<T>;

        wiring = Wiring::<T, ROUTERS, PORTS, ROUTERS, 1, LINK, VCS, DEPTH, CLASSES, true, false, HANDOVER, { words(PORTS, VCS, CLASSES) }>(1, false, |_, _| hop, |head, _| route(head));
        for n in 0..ROUTERS {
            for vc in 0..VCS { rx[n][vc] -> wiring.rx[n][vc]; wiring.tx[n][vc] -> tx[n][vc]; }
        }
    }
}
