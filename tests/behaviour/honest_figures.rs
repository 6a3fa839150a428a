//! What a curve says of its own accuracy, held against queues whose theory is known.

use xmas_runtime::{
    Network, Point, Statistics, Sweep,
    fabrics::{Order, Pattern, Traffic},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Mesh, Terminal};

    /// It serves a packet in a cycle with probability 0.5. The mean latency is `load / (0.5 - load)`.
    network RandomServer(load: f64) {
        source::<()>(|oracle| oracle.chance(load).then_some(()), backlog = true) -> sink(ready = |oracle| oracle.chance(0.5));
    }

    /// It takes two cycles for each packet. The mean wait is `load / (1 - 2 load)`, and 1 in the queue.
    network SteadyServer(load: f64) {
        source::<()>(|oracle| oracle.chance(load).then_some(()), backlog = true) -> queue(1) -> sink();
    }

    network Noc(traffic: &Traffic, hop: usize) {
        mesh = Mesh::<(), 4, 4>(Order::Xy, hop);
        for n in 0..16 {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 { node[n].tx[vc] -> mesh.rx[n][vc]; mesh.tx[n][vc] -> node[n].rx[vc]; }
        }
    }
}

const EXPERIMENTS: u64 = 100;

/// For each of the two servers, its true mean latency and the points of many experiments.
fn experiments(utilisation: f64, seeds: u64) -> [(f64, Vec<Point>); 2] {
    fn points<N: Network>(load: f64, seeds: u64, build: fn(f64) -> N) -> Vec<Point> {
        let sweep = |first: u64| Sweep::new([load]).seeds(first * seeds..(first + 1) * seeds);
        (0..EXPERIMENTS)
            .map(|first| sweep(first).latency_curve(1_000, 3_000, build).points()[0].clone())
            .collect()
    }
    let load = utilisation / 2.0;
    [
        (load / (0.5 - load), points(load, seeds, RandomServer::new)),
        (1.0 + load / (1.0 - 2.0 * load), points(load, seeds, SteadyServer::new)),
    ]
}

#[test]
#[ignore = "long"]
fn the_interval_of_a_settled_point_covers_the_truth() {
    for (utilisation, seeds) in [(0.5, 1), (0.8, 4), (0.9, 1), (0.9, 4), (0.96, 1), (0.96, 4)] {
        for (truth, points) in experiments(utilisation, seeds) {
            let settled = Vec::from_iter(points.iter().filter(|point| point.is_settled()));
            let intervals = settled.iter().filter_map(|point| point.confidence());
            let covering = intervals.filter(|&(low, high)| (low..=high).contains(&truth)).count();
            let saturated = points.iter().filter(|point| point.is_saturated()).count();
            let story = format!(
                "at {utilisation} with {seeds}: {covering} of {}, {saturated} saturated",
                settled.len()
            );
            assert!(covering * 10 >= settled.len() * 9, "{story}");
            assert!(saturated <= 1, "{story}");
            assert!(utilisation > 0.5 || settled.len() as u64 * 2 > EXPERIMENTS, "{story}");
        }
    }
}

#[test]
fn an_overloaded_queue_is_saturated() {
    for (_, points) in experiments(1.2, 1) {
        assert!(points.iter().all(Point::is_saturated));
    }
}

fn uniform() -> Traffic {
    Traffic::new(Pattern::Uniform, [4, 4]).unwrap()
}

#[test]
fn long_bursts_are_no_saturation() {
    let curve =
        uniform()
            .bursts(200.0)
            .latency_curve(Sweep::new([0.2, 0.9]), 1_000, 3_000, |traffic| Noc::new(traffic, 2));
    assert_eq!(curve.saturation(), Some(0.9), "{curve}");
    assert!(!curve.points()[0].is_settled());
}

#[test]
fn the_saturation_is_looked_for_above_the_loads() {
    let curve = Sweep::new([0.05, 0.1]).find_saturation(0.05).latency_curve(
        1_000,
        3_000,
        SteadyServer::new,
    );
    assert!((0.5..=0.6).contains(&curve.saturation().unwrap()), "{curve}");
}

#[test]
fn nothing_is_accepted_while_nothing_arrives() {
    let curve =
        uniform().latency_curve(Sweep::new([0.1]), 50, 200, |traffic| Noc::new(traffic, 1_000));
    assert_eq!(curve.points()[0].accepted(), Some(0.0));
}

#[test]
fn a_saturated_point_shows_the_source_that_gets_least() {
    xmas_network! {
        use xmas_runtime::fabrics::{Ring, Terminal};
        network Round(traffic: &Traffic) {
            ring = Ring::<(), 8, 1>(1);
            for n in 0..8 {
                node[n] = Terminal::<1>(n, traffic);
                node[n].tx[0] -> ring.rx[n][0];
                ring.tx[n][0] -> node[n].rx[0];
            }
        }
    }
    let curve = Traffic::new(Pattern::Tornado, [8]).unwrap().latency_curve(
        Sweep::new([0.9]),
        500,
        1_500,
        Round::new,
    );
    let point = &curve.points()[0];
    assert!(point.least_accepted().unwrap() < point.accepted().unwrap() / 2.0);
    assert!(
        curve.to_string().contains("at load 0.9 the least that a source gets is 0.0"),
        "{curve}"
    );
}

#[test]
fn flits_with_a_payload_have_a_curve() {
    xmas_network! {
        use xmas_runtime::fabrics::Injector;
        network Sender(traffic: &Traffic) {
            Injector::<u32, 1>(0, traffic, |_, place| place as u32) -> sink();
        }
    }
    let curve = uniform().latency_curve(Sweep::new([0.01]), 0, 5_000, Sender::new);
    assert_eq!(curve.points()[0].spread().map(|(least, _)| least.floor()), Some(5.0), "{curve}");
}

#[test]
fn a_serialiser_hands_the_blame_on_to_a_slow_sink() {
    xmas_network! {
        use xmas_runtime::blocks::Serialiser;
        network Cut(readiness: f64) {
            end = sink(ready = |oracle| oracle.chance(readiness));
            cut = Serialiser::<(), ()>(|_| 8, |_, _| ());
            source::<()>(|_| Some(())) -> cut -> end;
        }
    }
    for (readiness, culprit) in [(0.05, "end"), (1.0, "cut.cut")] {
        let mut net = Cut::new(readiness);
        let mut statistics = Statistics::new(&net);
        net.watch(6_000, &mut statistics);
        assert_eq!(statistics.report().bottlenecks()[0].path(), culprit);
    }
}

#[test]
fn flits_are_as_old_as_the_packet_that_a_function_has_made() {
    xmas_network! {
        use xmas_runtime::blocks::Serialiser;
        network Cut {
            source::<u8>(|oracle| (oracle.cycle() % 10 == 0).then_some(1)) -> function(|n| n + 1) -> Serialiser::<u8, u8>(|_| 3, |n, _| *n) -> sink();
        }
    }
    let mut net = Cut::new();
    let mut statistics = Statistics::new(&net);
    net.watch(100, &mut statistics);
    let latency = statistics.report().latency().clone();
    assert_eq!((latency.packets(), latency.min(), latency.max()), (30, Some(1), Some(3)));
}
