//! Sends a five-flit packet from every node to every node, and prints how that went.

mod network;

use network::{SIDE, VCS, Wormhole, worm};
use xmas_runtime::{Network, Statistics};

const NODES: usize = SIDE * SIDE;

fn main() {
    let mut net = Wormhole::new();
    for number in 0..NODES * NODES {
        let from = number % NODES;
        let round = number / NODES;
        let vc = round % VCS;
        net.ports.inject[from][vc].extend(worm(number, (from + round) % NODES, vc, 5));
    }

    let mut statistics = Statistics::new(&net);
    let arrived =
        |net: &Wormhole| net.ports.eject.iter().flatten().map(|port| port.len()).sum::<usize>();
    while arrived(&net) < 5 * NODES * NODES && net.cycle() < 10_000 {
        net.watch(1, &mut statistics);
    }
    println!(
        "{} flits arrived in {} cycles\n\n{}",
        arrived(&net),
        net.cycle(),
        statistics.report()
    );
}
