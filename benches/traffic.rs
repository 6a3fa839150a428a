//! A cycle's time against the traffic, as a multiple of that of a simulator that is written by hand.
//!
//! Usage: `cargo bench --bench traffic`, or only some: `cargo bench --bench traffic -- Mesh Torus`.

mod support;

use std::process::Command;

use support::{alternate, build, run, run_chosen, scratch::Scratch};

const DRIVERS: [&str; 4] = ["terminals", "host", "terminals+statistics", "host+statistics"];
/// The side of a fabric, with its loads.
const SIZES: [(usize, &[f64]); 2] = [(8, &[0.002, 0.02, 0.2]), (32, &[0.005, 0.05])];
const ROUNDS: usize = 5;

fn prepared() -> Scratch {
    let features = "[features]\ndefault = [\"xmas-runtime/fabrics\", \"xmas-runtime/stats\"]\n";
    let scratch = Scratch::new("traffic", features);
    build(&scratch, "native", include_str!("yardstick/native.rs"));
    scratch
}

/// Enough cycles for some hundred thousand hops.
fn cycles(side: usize, load: f64) -> String {
    (8e5 / (load * side.pow(3) as f64)).max(1_500.0).round().to_string()
}

/// How many times as long a cycle of `ours` takes as one of the baseline, and that one's time.
fn against_the_baseline(
    scratch: &Scratch,
    side: usize,
    load: f64,
    ours: impl Fn() -> Command,
) -> [f64; 2] {
    let arguments = [side.to_string(), load.to_string(), cycles(side, load)];
    let [_, baseline, ratio] = alternate(
        ROUNDS,
        || run(ours().arg(cycles(side, load))).ns_per_cycle,
        || run(scratch.binary("release", "native").args(&arguments)).ns_per_cycle,
    );
    [ratio, baseline]
}

/// `arguments` are those of the `fabric`.
fn library(fabric: &str, arguments: &str) {
    let scratch = prepared();
    for (side, loads) in SIZES {
        let source = include_str!("support/loaded.rs")
            .replace("SIDE: usize = 8", &format!("SIDE: usize = {side}"))
            .replace("Mesh as Fabric", &format!("{fabric} as Fabric"))
            .replace("fabrics::Order::Xy, 4", arguments);
        let time = build(&scratch, "loaded", &source);
        println!("{fabric} {side}×{side}, which builds twice with statistics in {time:.1} s");
        for &load in loads {
            let figures = DRIVERS.map(|driver| {
                against_the_baseline(&scratch, side, load, || {
                    let mut program = scratch.binary("release", "loaded");
                    program.args([driver, &load.to_string()]);
                    program
                })
            });
            let ratios = DRIVERS
                .iter()
                .zip(figures)
                .map(|(driver, [ratio, _])| format!("{driver} {ratio:.1}"));
            println!(
                "  at {load}, the baseline {:.0} ns: {}",
                figures[0][1],
                Vec::from_iter(ratios).join(", ")
            );
        }
    }
}

/// It has closed-loop sources, so its load is measured.
fn wormhole() {
    let scratch = prepared();
    build(&scratch, "wormhole", include_str!("yardstick/wormhole.rs"));
    println!("The wormhole mesh of the yardstick, 8×8");
    for threshold in ["1", "5"] {
        let program = || {
            let mut program = scratch.binary("release", "wormhole");
            program.arg(threshold);
            program
        };
        let load = run(program().arg("10000")).delivered as f64 / 64.0 / 10_000.0;
        let [ratio, baseline] = against_the_baseline(&scratch, 8, load, program);
        println!("  at {load:.2}, the baseline {baseline:.0} ns: {ratio:.1}");
    }
}

fn main() {
    run_chosen(&[
        ("Mesh", || library("Mesh", "fabrics::Order::Xy, 4")),
        ("VcMesh", || library("VcMesh", "fabrics::Routing::Xy, 4")),
        ("Torus", || library("Torus", "4")),
        ("wormhole", wormhole),
    ]);
}
