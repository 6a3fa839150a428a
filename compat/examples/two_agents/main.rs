//! Finds the deadlock of two agents that hand out too many credits, and proves the fix.

mod network;

use xmas_runtime::{Network, xmas_network};

xmas_network! {
    use network::Fabric;

    /// Three credits, but room for only one message of each class.
    network Generous {
        fabric = Fabric::<1, 3, true>();
    }

    /// With one credit fewer, requests can no longer fill the links in both directions.
    network Fixed {
        fabric = Fabric::<1, 2, true>();
    }
}

fn main() {
    let mut net = Generous::new();
    let verdict = net.verify();
    println!("with 3 credits: {verdict}\n");

    if let Some(trace) = verdict.trace() {
        net.follow(trace);
        net.run(trace.cycles() + 1_000);
        let stuck = net.deadlock().map_or(0, |deadlock| deadlock.stuck().len());
        println!("replayed, and 1,000 cycles later {stuck} places are stuck\n");
    }

    println!("with 2 credits: {}", Fixed::new().verify());
}
