//! Figures and fabrics that were once wrong in silence.

use xmas_runtime::{
    Network, Outcome, Plot, Search, Statistics, Step, Sweep,
    fabrics::{MeshRouting, Order, Pattern, Traffic, set_link_depth},
    xmas_network,
};

use crate::panic_of;

#[derive(Clone, Copy)]
struct Formula;

impl std::fmt::Debug for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("\n=1+1;@x")
    }
}

xmas_network! {
    use xmas_runtime::blocks::{CreditReceiver, CreditSender, Delay, Serialiser};
    use xmas_runtime::fabrics::{Agent, CustomFabric, Mesh, Terminal, VcMesh};

    block Agents<const CLASSES: usize>(traffic: &Traffic) {
        fabric = VcMesh::<u16, 2, 2, 2, 8, CLASSES>(MeshRouting::Xy, 2);
        for n in 0..4 {
            node[n] = Agent::<2, 1>(n, traffic, 20, Some(10));
            for vc in 0..2 { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }
    network OneClass(traffic: &Traffic) { noc = Agents::<1>(traffic); }
    network TwoClasses(traffic: &Traffic) { noc = Agents::<2>(traffic); }

    block Bench<const VCS: usize, const DEPTH: usize, const HANDOVER: usize>(traffic: &Traffic) {
        fabric = VcMesh::<(), 2, 2, VCS, DEPTH, 1, HANDOVER>(MeshRouting::Xy, 4);
        for n in 0..4 {
            node[n] = Terminal::<VCS>(n, traffic);
            for vc in 0..VCS { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }
    network Deep(traffic: &Traffic) { noc = Bench::<1, 8, 0>(traffic); }
    network Shallow(traffic: &Traffic) { noc = Bench::<1, 2, 0>(traffic); }
    network Handing(traffic: &Traffic) { noc = Bench::<1, 8, 1>(traffic); }

    /// Its routers have 80 ways.
    network Wide(traffic: &Traffic) {
        fabric = CustomFabric::<(), 2, 2, { |router, port| (1 - router, port) }, 40>(2, |head| {
            head.to(usize::from(head.router() != head.target()), head.channels())
        });
        for n in 0..2 {
            node[n] = Terminal::<40>(n, traffic);
            for vc in 0..40 { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }

    block Credited<const CREDITS: usize> {
        send = CreditSender::<u8, 2, CREDITS>();
        receive = CreditReceiver::<u8, 2, CREDITS>();
        send.tx -> queue(16, latency = 8) -> receive.rx;
        receive.credit -> queue(2) -> send.credit;
        for vc in 0..2 { source::<u8>(|_| Some(1)) -> send.rx[vc]; receive.tx[vc] -> sink(); }
    }
    network ManyCredits { link = Credited::<8>(); }
    network FewCredits { link = Credited::<2>(); }

    network Plain(traffic: &Traffic) {
        mesh = Mesh::<(), 2, 2, 1>(Order::Xy, 4);
        for n in 0..4 { node[n] = Terminal::<1>(n, traffic); node[n].tx[0] -> mesh.rx[n][0]; mesh.tx[n][0] -> node[n].rx[0]; }
    }

    /// It takes so many cycles for a packet, or as many in the mean.
    block Stage(cycles: u8, is_random: bool, depth: usize) {
        input rx: u8;
        output tx: u8;
        work = machine(1, 1, state: u8 = 1, |&nth, _, packet: &u8| {
            if nth < cycles && !is_random { Step::to(nth + 1).keep() } else { Step::to(1).send(0, *packet) }
        });
        rx -> Delay::<u8>(if is_random { 1.0 / f64::from(cycles) } else { 1.0 }) -> work -> queue(8, capacity = depth) -> tx;
    }

    /// A line of stages 0 to 3. In a tree, every other packet takes stages 4 and 5 in place of the last two.
    network Stages(stages: [(u8, bool, usize); 6], is_a_tree: bool) {
        for n in 0..6 { stage[n] = Stage(stages[n].0, stages[n].1, stages[n].2); }
        sort = switch(|packet| *packet == 0);
        source::<u8>(state: u8 = 0, |next, _| { *next ^= u8::from(is_a_tree); Some(*next) }) -> stage[0] -> stage[1] -> sort;
        sort.a -> queue(2) -> stage[2] -> stage[3] -> sink();
        sort.b -> queue(2) -> stage[4] -> stage[5] -> sink();
    }

    network Read {
        memory = machine(1, 1, state: u8 = 0, |&n, _, packet: &u8| if n < 19 { Step::to(n + 1).keep() } else { Step::to(0).send(0, *packet) });
        source::<u8>(|_| Some(0)) -> queue(2) -> memory -> queue(8) -> Serialiser::<u8, u8>(|_| 8, |packet, _| *packet) -> sink();
    }

    /// Some addresses get no response.
    network Losing(lost: u32) {
        ask = fork();
        open = queue(4);
        responses = queue(2);
        settle = join();
        source::<u32>(|oracle| oracle.chance(0.2).then(|| oracle.below(u32::MAX))) -> ask;
        ask.a -> open -> settle.a -> sink();
        ask.b -> queue(2) -> filter(|address| *address >= lost) -> responses -> settle.b;
        source::<u8>(|_| Some(1)) -> queue(2) -> sink();
    }

    network Circling { enter = merge(policy = priority); input rx: u8; rx -> enter.b; enter -> queue(2) -> queue(2) -> enter.a; }

    network Jamming(load: f64) {
        enter = merge();
        source::<Formula>(|oracle| oracle.chance(load).then_some(Formula)) -> enter.a -> queue(1) -> queue(1) -> enter.b;
    }
}

fn delivered(mut net: impl Network) -> u64 {
    let mut statistics = Statistics::new(&net);
    net.watch(2_000, &mut statistics);
    statistics.report().latency().packets()
}

#[test]
fn agents_refuse_a_fabric_that_mixes_requests_and_replies() {
    let traffic = Traffic::new(Pattern::BitComplement, [4]).unwrap().length(1).load(1.0);
    assert!(panic_of(|| OneClass::new(&traffic).run(100)).contains("give it two classes"));
    let mut net = TwoClasses::new(&traffic);
    assert!(net.run_to_end(10_000) == Outcome::Drained && net.cycle() >= 310);
}

#[test]
fn a_depth_that_is_set_acts_as_one_that_is_built() {
    let traffic = Traffic::new(Pattern::Uniform, [4]).unwrap().load(0.9);
    let mut net = Deep::new(&traffic);
    set_link_depth(&mut net, "noc.fabric.*", 2).unwrap();
    assert_eq!(delivered(net), delivered(Shallow::new(&traffic)));
    let mut net = ManyCredits::new();
    assert_eq!(set_link_depth(&mut net, "link.send", 2), Ok(1));
    assert_eq!(delivered(net), delivered(FewCredits::new()));
}

#[test]
fn a_handover_costs_a_cycle_between_packets_and_none_within_one() {
    for flits in [1, 4] {
        let traffic = Traffic::new(Pattern::BitComplement, [4]).unwrap().length(flits).load(1.0);
        let share = delivered(Handing::new(&traffic)) as f64 / 4.0 / 2_000.0;
        assert!((share - flits as f64 / (flits + 1) as f64).abs() < 0.02, "{share}");
    }
}

#[test]
fn a_router_may_have_more_than_64_ways() {
    let traffic = Traffic::new(Pattern::BitComplement, [2]).unwrap().load(0.8);
    assert!((2_900..3_500).contains(&delivered(Wide::new(&traffic))));
}

#[test]
fn the_loads_of_a_sparse_matrix_are_means_over_all_nodes() {
    let rates = [[0.0, 0.1, 0.1, 0.0], [0.0; 4], [0.0; 4], [0.0; 4]];
    let curve =
        Traffic::matrix(&rates).unwrap().latency_curve(Sweep::new([0.1]), 100, 10_000, Plain::new);
    let point = &curve.points()[0];
    assert!(
        [point.offered(), point.accepted()].iter().all(|load| (load.unwrap() - 0.1).abs() < 0.01),
        "{curve}"
    );
}

#[test]
fn a_node_that_is_silent_by_chance_counts_in_the_loads() {
    // Most nodes send nothing in a window.
    let sweep = Sweep::new([0.0005]).seeds(0..500);
    let traffic = Traffic::new(Pattern::Uniform, [4]).unwrap().length(1);
    let curve = traffic.latency_curve(sweep, 50, 400, Plain::new);
    let point = &curve.points()[0];
    for load in [point.offered(), point.accepted()] {
        assert!((0.0004..0.0006).contains(&load.unwrap()), "{curve}");
    }
}

fn first_bottleneck(mut net: impl Network) -> String {
    let mut statistics = Statistics::new(&net);
    net.watch(6_000, &mut statistics);
    statistics.report().bottlenecks()[0].path().into()
}

#[test]
fn the_first_bottleneck_is_the_slow_stage() {
    assert_eq!(first_bottleneck(Read::new()), "memory");
    let mut random = 1_u64;
    let mut below = |count: usize| {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (random >> 33) as usize % count
    };
    for number in 0..200 {
        let is_a_tree = number % 2 == 1;
        let slow = below(if is_a_tree { 6 } else { 4 });
        let stages = std::array::from_fn(|stage| {
            // A branch has twice the time for each of its packets.
            let times = if is_a_tree && stage >= 2 { 2 } else { 1 };
            let cycles = if stage == slow { 12 + below(8) } else { 1 + below(8) };
            (times * cycles as u8, below(3) == 0, [1, 2, 4, 8][below(4)])
        });
        let first = first_bottleneck(Stages::new(stages, is_a_tree));
        assert!(first.starts_with(&format!("stage[{slow}].")), "{first} of {stages:?} {is_a_tree}");
    }
}

#[test]
fn a_greatest_age_finds_a_lost_response_and_a_packet_that_circles() {
    assert_eq!(Losing::new(0).run_within(20_000, 100), Ok(()));
    let mut net = Losing::new(u32::MAX / 100);
    let overdue = net.run_within(100_000, 1_000).unwrap_err();
    let first = &overdue.chain()[0];
    assert!(
        overdue.age() > 1_000 && (first.resource(), first.awaited()) == ("open", "responses"),
        "{overdue}"
    );

    let mut net = Circling::new();
    net.ports.rx.push(7);
    assert!(net.run_within(1_000, 100).unwrap_err().to_string().ends_with("still move"));
}

#[test]
fn a_packet_in_a_curves_csv_stays_text_and_nine_curves_have_nine_colours() {
    let curve = Sweep::new([0.5]).latency_curve(10, 100, Jamming::new);
    let mut csv = Vec::new();
    curve.write_full_csv(&mut csv).unwrap();
    let csv = String::from_utf8(csv).unwrap();
    assert!(
        csv.contains("1+1")
            && csv.split(';').all(|cell| !cell.trim_start().starts_with(['=', '@'])),
        "{csv}"
    );

    let colours = |count: usize| {
        let mut svg = Vec::new();
        (0..count)
            .fold(Plot::new("Many"), |plot, _| plot.curve("one", &curve))
            .write_svg(&mut svg)
            .unwrap();
        let svg = String::from_utf8(svg).unwrap();
        std::collections::HashSet::<_>::from_iter(
            svg.split("stroke=\"").skip(1).map(|rest| &rest[..7]),
        )
        .len()
    };
    assert_eq!(colours(9), colours(1) + 8);
}

#[test]
fn a_search_says_which_of_its_parts_have_had_no_effect() {
    xmas_network! { network Line { input rx: u8; end = sink(); rx -> end; } }
    let verdict = Line::new()
        .verify_with(Search::new().fair_sinks("end").with_module("end", "mine"))
        .to_string();
    assert!(
        verdict.contains("`fair_sinks` has had no effect")
            && verdict.contains("`with_module` has had no effect")
    );
    let verilog = Line::new().verilog_with(Search::new().productive()).unwrap().to_string();
    assert!(verilog.contains("'productive' is not checked"), "{verilog}");
}
