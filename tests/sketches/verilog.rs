//! Holds the exported Verilog against the run, and has Yosys check the prover's invariants.

use rayon::prelude::*;
use xmas_ir::primitive::Kind;
use xmas_runtime::{Network, Search};

use crate::{
    network::{self, Port},
    proofs::seeds,
    rtl::{Rtl, has_tools},
    sketch::{Family, Sketch},
};

const CYCLES: usize = 200;

/// Returns the number of flow invariants that Yosys has proved.
fn compare(family: Family, seed: u32) -> usize {
    let mut sketch = Sketch::new(family, seed);
    let mut search = Search::new();
    for (id, _) in sketch.parts.iter().enumerate().filter(|(_, part)| part.kind == Kind::Input) {
        search = search.offers(&format!("c{id}"), 0..4_u8);
    }
    let start = network::build::<u8>(&sketch.parts, &sketch.targets);
    let verilog =
        start.verilog_with(search).unwrap_or_else(|error| panic!("{family:?} {seed}: {error}"));
    let rtl = Rtl::new(&format!("{family:?}_{seed}"));
    let mut bench = verilog.test_bench(&rtl.folder).unwrap();
    // Many of them jam, so several short runs see more than a long one.
    for run in 0..5 {
        let mut net = start.clone().with_seed(run);
        for _ in 0..CYCLES / 5 {
            for port in &mut net.1 {
                match port {
                    Port::In(port) if sketch.below(2) == 0 => port.push(sketch.below(4) as u8),
                    Port::In(_) => {}
                    Port::Out(port) if sketch.below(3) == 0 => port.stall(),
                    Port::Out(port) => port.resume(),
                }
            }
            net.watch(1, &mut bench);
        }
    }
    bench.finish().unwrap();
    rtl.assert_sound();
    rtl.prove().unwrap();
    std::fs::remove_dir_all(&rtl.folder).unwrap();
    verilog.to_string().matches("// A flow invariant").count()
}

#[test]
fn the_rtl_equals_the_run_and_keeps_the_invariants() {
    if has_tools() {
        let cases = Vec::from_iter(
            Family::ALL.into_iter().flat_map(|family| seeds(8, 42).map(move |seed| (family, seed))),
        );
        let invariants: usize = cases.par_iter().map(|&(family, seed)| compare(family, seed)).sum();
        println!("{} networks with {invariants} invariants", cases.len());
        assert!(invariants > 0);
    }
}
