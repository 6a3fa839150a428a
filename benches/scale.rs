//! How build time, run time and memory grow with a network's size.
//!
//! Usage: `cargo bench --bench scale`. The compiler's memory is measured with GNU `time`.

mod support;

use std::process::Command;

use support::{
    alternate, build,
    irregular::{Irregular, Wiring},
    prepared, run,
    scratch::{Scratch, in_workspace, output, yardstick},
};

/// The yardstick, also printing the bytes that it has on the heap.
fn weighed_mesh(side: usize) -> String {
    let heap = in_workspace("tests/support/heap.rs");
    let source = yardstick(side).replace(
        "    let (mut delivered,",
        "    let bytes = heap::bytes();\n    let (mut delivered,",
    );
    source.replace("{ns_per_cycle:.1}", "{ns_per_cycle:.1} {bytes}")
        + &format!("#[allow(dead_code)] #[path = {heap:?}] mod heap;")
}

/// The most megabytes that building a program takes.
fn build_memory(scratch: &Scratch, name: &str, source: &str) -> Option<f64> {
    scratch.write(&format!("src/bin/{name}.rs"), source);
    let cargo = scratch.cargo(&format!("build --quiet --release --bin {name}"));
    let mut time = Command::new("time");
    time.args(["-f", "%M"])
        .arg(cargo.get_program())
        .args(cargo.get_args())
        .current_dir(&scratch.folder);
    time.envs(cargo.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let kilobytes: f64 =
        String::from_utf8(time.output().ok()?.stderr).ok()?.lines().last()?.parse().ok()?;
    Some((kilobytes / 1e3).round())
}

fn meshes(scratch: &Scratch) {
    let mesh = |side: usize| build(scratch, &format!("scale{side}"), &weighed_mesh(side));
    let [large, small, ratio] = alternate(3, || mesh(32), || mesh(8));
    let memory = build_memory(scratch, "scale32", &weighed_mesh(32))
        .map_or("no `time`".into(), |megabytes| format!("{megabytes} MB"));
    println!("build: 8×8 {small:.1} s, 32×32 {large:.1} s ({memory}): {ratio:.1}×");

    let program = |side: usize, threshold: usize, cycles: usize| {
        let mut program = scratch.binary("release", &format!("scale{side}"));
        program.args([threshold.to_string(), cycles.to_string()]);
        program
    };
    // A mesh saturates at a load that falls with its side, so "busy" does too.
    for (load, thresholds) in [("busy", 408), ("saturated", 8_192)] {
        let ns_per_transfer = |side: usize| {
            let cycles = 12_800_000 / side / side;
            let run = run(&mut program(side, (thresholds / side).min(256), cycles));
            let hops = 2.0 * (side * side - 1) as f64 / (3 * side) as f64;
            run.ns_per_cycle * cycles as f64 / (run.delivered as f64 * (hops + 2.0))
        };
        let [large, small, ratio] = alternate(9, || ns_per_transfer(32), || ns_per_transfer(8));
        println!(
            "time for each transfer, {load}: 8×8 {small:.1} ns, 32×32 {large:.1} ns: {ratio:.2}×"
        );
    }

    let [small, large] = [8, 32].map(|side| {
        let bytes: f64 =
            output(&mut program(side, 51, 100)).split_whitespace().last().unwrap().parse().unwrap();
        bytes / (17 * side * side + 8 * side) as f64
    });
    println!(
        "memory for each component: 8×8 {small:.0} bytes, 32×32 {large:.0} bytes: {:.2}×",
        large / small
    );
}

fn irregular(scratch: &Scratch) {
    let [small, large] =
        [200, 2_000].map(|components| Irregular::new(components, Wiring::Tangled, 1));
    let [slow, fast, ratio] = alternate(
        3,
        || build(scratch, "large", &large.rust()),
        || build(scratch, "small", &small.rust()),
    );
    println!(
        "build: irregular of {} components {fast:.1} s, of {} {slow:.1} s: {ratio:.1}×",
        small.components(),
        large.components()
    );
}

fn chains(scratch: &Scratch) {
    let looped = "for n in 0..10_000 { f[n] = function(|sum| sum + n); if n > 0 { f[n - 1] -> f[n]; } } rx -> f[0]; f[9_999] -> tx;";
    let written: String = (0..10_000).map(|n| format!("function(|sum| sum + {n}) ->\n")).collect();
    for (how, body) in
        [("from a loop", looped.to_owned()), ("written out", format!("rx -> {written} tx;"))]
    {
        let source = format!(
            "use xmas_runtime::Network;
             xmas_runtime::xmas_network! {{ network Chain {{ input rx: usize; output tx: usize; {body} }} }}
             fn main() {{ let mut net = Chain::new(); net.ports.rx.push(0); net.step(); print!(\"{{:?}}\", net.ports.tx.pop()); }}"
        );
        let time = build(scratch, "chain", &source);
        assert_eq!(output(&mut scratch.binary("release", "chain")), "Some(49995000)");
        println!("build: a chain of 10,000 functions {how} {time:.1} s");
    }
}

fn main() {
    let scratch = prepared("scale");
    meshes(&scratch);
    irregular(&scratch);
    chains(&scratch);
}
