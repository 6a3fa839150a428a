//! Exported Verilog under Verilator, Icarus and Yosys. `tests/sketches` has generated networks.

mod axi;
mod bench;
mod closures;
mod honesty;
mod library;
mod pitfalls;
mod refusals;
mod sharing;

#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/coherence/mesi.rs"]
mod mesi;
#[path = "../../examples/verilog/network.rs"]
mod noc;
#[path = "../support/rtl.rs"]
mod rtl;

use rtl::Rtl;
use xmas_runtime::{Exportable, Network, Search, Verifiable};

/// Exports `net` with a bench of so many `cycles`. `drive` is the host, and gets a random number.
fn export<N: Network + Verifiable + Exportable>(
    name: &str,
    mut net: N,
    search: Search,
    cycles: u64,
    mut drive: impl FnMut(&mut N, u64),
) -> Rtl {
    let rtl = Rtl::new(name);
    let verilog = net.verilog_with(search).unwrap();
    let mut bench = verilog.test_bench(&rtl.folder).unwrap();
    for cycle in 0..cycles {
        drive(&mut net, scramble(cycle));
        net.watch(1, &mut bench);
    }
    bench.finish().unwrap();
    rtl
}

/// The same for a network that needs no host.
fn export_alone<N: Network + Verifiable + Exportable>(name: &str, net: N, cycles: u64) -> Rtl {
    export(name, net, Search::new(), cycles, |_, _| {})
}

fn scramble(number: u64) -> u64 {
    (0..2).fold(number + 1, |mixed, _| {
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(23)
    })
}
