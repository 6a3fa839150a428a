//! The library's mesh against the wormhole yardstick, at the same loads.
//!
//! Usage: `cargo bench --bench fabrics`.

mod support;

use support::{alternate, build, run, scratch::Scratch};

const CYCLES: f64 = 20_000.0;

fn main() {
    let scratch = Scratch::new("fabrics", "[features]\ndefault = [\"xmas-runtime/fabrics\"]\n");
    build(&scratch, "yardstick", include_str!("yardstick/wormhole.rs"));
    let time = build(&scratch, "library", include_str!("support/library.rs"));
    println!("a crate with the library's mesh builds in {time:.1} s");

    for (name, threshold) in [("light", 1.0), ("busy", 6.0), ("saturated", 256.0)] {
        let measure = |program: &str, load: f64| {
            let run = run(scratch
                .binary("release", program)
                .args([load, CYCLES].map(|number| number.to_string())));
            (run.delivered as f64 / CYCLES, run.ns_per_cycle)
        };
        let load = measure("yardstick", threshold).0 / 64.0;
        let for_a_flit = |(flits, time): (f64, f64)| time / flits;
        let [ours, theirs, ratio] = alternate(
            21,
            || for_a_flit(measure("library", load)),
            || for_a_flit(measure("yardstick", threshold)),
        );
        println!(
            "{name}, load {load:.2}: {ours:.0} ns for each flit, the yardstick {theirs:.0} ns: {ratio:.2}× the time"
        );
    }
}
