//! What networks do, seen through the public API.

mod arithmetic;
mod axi;
mod blocks;
mod bursts;
mod conditions;
mod curves;
mod deadlocks;
mod diagrams;
mod explanations;
mod fabrics;
mod field;
mod figures;
mod functions;
mod graphs;
mod hazards;
mod honest_figures;
mod hygiene;
mod idle;
mod imports;
mod language;
mod limits;
mod machines;
mod nothing_lost;
mod options;
mod oracles;
mod ordinary_rust;
mod ownership;
mod policies;
mod ports;
mod primitives;
mod promises;
mod proofs;
mod properties;
mod queues;
mod routing;
mod soundness;
mod sources;
mod state;
mod statistics;
mod sweeps;
mod tables;
mod topologies;
mod traces;
mod traffic;
mod verification;
mod waveforms;
mod workloads;

#[path = "../../examples/coherence/msi.rs"]
mod coherence;
#[path = "../../examples/credits/network.rs"]
mod credits;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/irregular/network.rs"]
mod irregular;
#[path = "../../examples/mesh/network.rs"]
mod mesh;
#[path = "../../examples/coherence/mesi.rs"]
mod mesi;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../support/topologies.rs"]
mod noc;
#[path = "../../examples/prove/network.rs"]
mod protocol;
#[path = "../support/provable.rs"]
mod provable;
#[path = "../../examples/red_blue/network.rs"]
mod red_blue;
#[path = "../../examples/routing/network.rs"]
mod sorter;
#[path = "../../examples/stuck_response/network.rs"]
mod stuck_response;
#[path = "../../examples/torus/network.rs"]
mod torus;
#[path = "../../examples/two_agents/network.rs"]
mod two_agents;
#[path = "../../examples/wormhole/network.rs"]
mod wormhole;

fn drained<T>(port: &mut xmas_runtime::Output<T>) -> Vec<T> {
    port.drain().collect()
}

/// The message that `action` panics with.
fn panic_of<T>(action: impl FnOnce() -> T) -> String {
    let panic =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(action)).err().expect("a panic");
    panic
        .downcast::<String>()
        .map_or_else(|other| other.downcast::<&str>().unwrap().to_string(), |text| *text)
}
