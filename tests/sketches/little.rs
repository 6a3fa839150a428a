//! Little's law: the packets in a network are its throughput times their time in it.

use xmas_ir::primitive::Kind;
use xmas_runtime::{Network, Statistics};

use crate::{
    network,
    parts::Part,
    sketch::{Family, Sketch},
};

const CYCLES: u64 = 10_000;

/// Each packet that enters it leaves it once, and is timed.
fn conserves(part: &Part) -> bool {
    let changes_count = matches!(part.kind, Kind::Fork | Kind::Join { .. } | Kind::Machine { .. });
    !changes_count && !part.options.patient && part.sizes[3] == 0
}

#[test]
fn occupancy_is_throughput_times_latency() {
    let sketches = (0..2_000).map(|seed| Sketch::new(Family::Everything, seed));
    let mut checked = 0;
    for sketch in sketches.filter(|it| it.parts.iter().all(conserves)) {
        let mut net = network::build::<u8>(&sketch.parts, &sketch.targets);
        let mut statistics = Statistics::new(&net);
        net.watch(CYCLES, &mut statistics);
        let before = statistics.report();
        statistics.reset();
        net.watch(CYCLES, &mut statistics);
        let report = statistics.report();
        let time = statistics.report().network_latency().clone();
        // Packets that circle or are stuck for ever are never timed.
        let entered = report.sources().iter().filter_map(|it| it.accepted()).sum::<f64>();
        let holds = |path: &str| {
            report.channel(path).unwrap().transfers() < 100
                && before.queue(path).unwrap().occupancy() > 0
        };
        let is_steady = report.queues().iter().all(|it| !holds(it.path()))
            && entered > 0.1
            && !sketch.has_loops;
        if let (true, Some(latency)) = (is_steady, time.mean()) {
            let occupancy: f64 = report.queues().iter().filter_map(|it| it.mean()).sum();
            let product = time.packets() as f64 / CYCLES as f64 * latency;
            assert!(
                (occupancy - product).abs() <= 0.005 * occupancy,
                "{occupancy} against {product} in {sketch:?}"
            );
            checked += usize::from(occupancy > 0.0);
        }
    }
    assert!(checked >= 30, "only {checked} networks were steady");
}
