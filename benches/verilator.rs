//! Builds the same networks with the macro and with Verilator, checks that they agree, and prints
//! how much faster ours build and run.
//!
//! Usage: `cargo bench --bench verilator [-- NETWORK…]`, with sides of the mesh, `crossbars` or
//! `tangled`.

mod support;

use std::{cell::RefCell, fs, process::Command};

use support::{
    LOADS, alternate, build,
    irregular::{Irregular, Wiring},
    prepared, run,
    scratch::{Scratch, output, yardstick},
    seconds,
};

/// Many short runs, so that both of a pair meet the same load from the rest of the machine.
const ROUNDS: usize = 75;

/// Builds `verilog` with Verilator's fastest settings, and returns how many seconds that took.
fn verilate(scratch: &Scratch, name: &str, verilog: &str, options: &[String]) -> f64 {
    let _ = fs::remove_dir_all(scratch.folder.join(name));
    scratch.write(&format!("{name}/mesh.sv"), verilog);
    scratch.write(&format!("{name}/main.cpp"), include_str!("yardstick/main.cpp"));
    let mut verilator = Command::new("verilator");
    verilator.args("--cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast --noassert -Wno-fatal -Wno-lint".split(' '));
    verilator.args([
        "--unroll-count",
        "4096",
        "--top-module",
        "mesh",
        "-MAKEFLAGS",
        "OPT_FAST=\"-O3 -march=native\"",
    ]);
    verilator.args(options).args(["mesh.sv", "main.cpp"]).current_dir(scratch.folder.join(name));
    seconds(|| drop(output(&mut verilator)))
}

fn compare(scratch: &Scratch, network: &str) {
    let (name, rust, verilog, options, cycles) = if let Ok(side) = network.parse::<usize>() {
        let verilog = include_str!("yardstick/mesh.sv").into();
        (
            format!("mesh{side}"),
            yardstick(side),
            verilog,
            vec![format!("-GSIDE={side}")],
            (960_000 / side / side).to_string(),
        )
    } else {
        let wiring = match network {
            "crossbars" => Wiring::Crossbars,
            "tangled" => Wiring::Tangled,
            _ => panic!("expected a side of the mesh, `crossbars` or `tangled`, not `{network}`"),
        };
        let irregular = Irregular::new(400, wiring, 1);
        (network.into(), irregular.rust(), irregular.verilog(), Vec::new(), "30000".into())
    };
    let (theirs, ours) =
        (verilate(scratch, &name, &verilog, &options), build(scratch, &name, &rust));
    println!("{name}: builds in {ours:.1} s, and with Verilator in {theirs:.1} s");

    let ratios = LOADS.map(|(load, threshold)| {
        let mut verilated = Command::new(scratch.folder.join(&name).join("obj_dir/Vmesh"));
        let mut generated = scratch.binary("release", &name);
        verilated.args([&format!("+threshold={threshold}"), &cycles]);
        generated.args([&threshold.to_string(), &cycles]);
        let first = RefCell::new(None);
        let time = |program: &mut Command| {
            let run = run(program);
            let result = (run.delivered, run.checksum);
            assert_eq!(
                *first.borrow_mut().get_or_insert(result.clone()),
                result,
                "the checksums differ"
            );
            run.ns_per_cycle
        };
        let [theirs, ours, ratio] =
            alternate(ROUNDS, || time(&mut verilated), || time(&mut generated));
        println!("  {load:9} {ours:7.0} ns a cycle, Verilator {theirs:7.0} ns: {ratio:4.1}×");
        ratio
    });
    println!("  geometric mean {:.1}×; the checksums agree", ratios.iter().product::<f64>().cbrt());
}

fn main() {
    if Command::new("verilator").arg("--version").output().is_err() {
        eprintln!("this benchmark needs Verilator: apt-get install verilator");
        std::process::exit(1);
    }
    let mut networks: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    if networks.is_empty() {
        networks = ["4", "8", "11", "16", "crossbars", "tangled"].map(String::from).into();
    }
    let scratch = prepared("verilator");
    println!("the sources of both sides are in {}", scratch.folder.display());
    networks.iter().for_each(|network| compare(&scratch, network));
}
