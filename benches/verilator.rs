//! Builds the same networks with the macro and with Verilator, checks that they agree, and prints
//! how much faster ours build and run.
//!
//! Usage: `cargo bench --bench verilator [-- NETWORK…]`, with sides of the mesh, `wormhole`,
//! `layers`, `crossbars`, `tangled` or `forked`.

mod support;

use std::{fs, process::Command};

use support::{
    LOADS, build,
    irregular::{Irregular, Wiring},
    median, prepared, run,
    scratch::{Scratch, output, yardstick},
    seconds,
};

/// Many short runs, so that all of a round meet the same load from the rest of the machine.
const ROUNDS: usize = 31;
const SIDES: [&str; 5] = ["2", "4", "8", "11", "16"];
const NETWORKS: [&str; 5] = ["wormhole", "layers", "crossbars", "tangled", "forked"];

/// One network in both languages.
struct Pair {
    name: String,
    rust: String,
    verilog: String,
    side: Option<usize>,
    loads: &'static [(&'static str, u32)],
    cycles: usize,
}

impl Pair {
    fn named(name: &str) -> Self {
        let pair = |rust: &str, verilog: &str| Self {
            name: name.into(),
            rust: rust.into(),
            verilog: verilog.into(),
            side: None,
            loads: &LOADS,
            cycles: 20_000,
        };
        let irregular = |wiring: Wiring| {
            let network = Irregular::new(400, wiring, 1);
            pair(&network.rust(), &network.verilog())
        };
        match (name, name.parse::<usize>()) {
            (_, Ok(side)) => Self {
                name: format!("mesh{side}"),
                side: Some(side),
                cycles: 640_000 / side / side,
                ..pair(&yardstick(side), include_str!("yardstick/mesh.sv"))
            },
            ("wormhole", _) => Self {
                loads: &[("light", 1), ("busy", 6), ("saturated", 256)],
                cycles: 4_000,
                ..pair(include_str!("yardstick/wormhole.rs"), include_str!("yardstick/wormhole.sv"))
            },
            ("layers", _) => Self {
                loads: &[("busy", 0)],
                ..pair(include_str!("yardstick/layers.rs"), include_str!("yardstick/layers.sv"))
            },
            ("crossbars", _) => irregular(Wiring::Crossbars),
            ("tangled", _) => irregular(Wiring::Tangled),
            ("forked", _) => irregular(Wiring::Forked),
            _ => panic!("expected a side of the mesh or one of {NETWORKS:?}, not `{name}`"),
        }
    }

    /// Builds the Verilog with Verilator's fastest settings, and returns how many seconds that
    /// took. It takes minutes, so a finished build of the same source is kept.
    fn verilate(&self, scratch: &Scratch) -> String {
        let folder = scratch.folder.join(&self.name);
        if fs::read_to_string(folder.join("mesh.sv")).is_ok_and(|old| old == self.verilog)
            && let Ok(time) = fs::read_to_string(folder.join("seconds"))
        {
            return time;
        }
        let _ = fs::remove_dir_all(&folder);
        scratch.write(&format!("{}/mesh.sv", self.name), &self.verilog);
        scratch.write(&format!("{}/main.cpp", self.name), include_str!("yardstick/main.cpp"));
        let mut verilator = Command::new("verilator");
        verilator.args(
            "--cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast --noassert".split(' '),
        );
        verilator.args(
            "-Wno-fatal -Wno-lint --unroll-count 4096 --top-module mesh -MAKEFLAGS".split(' '),
        );
        verilator
            .arg("OPT_FAST=\"-O3 -march=native\"")
            .args(self.side.map(|side| format!("-GSIDE={side}")));
        verilator.args(["mesh.sv", "main.cpp"]).current_dir(&folder);
        let time = format!("{:.0}", seconds(|| drop(output(&mut verilator))));
        fs::write(folder.join("seconds"), &time).unwrap();
        time
    }

    fn compare(&self, scratch: &Scratch) {
        let (name, cycles) = (&self.name, self.cycles.to_string());
        let (theirs, ours) = (self.verilate(scratch), build(scratch, name, &self.rust));
        println!("{name}: builds in {ours:.1} s, and with Verilator in {theirs} s");

        let mut products = [1.0; 2];
        for (load, threshold) in self.loads {
            let mut verilated = Command::new(scratch.folder.join(name).join("obj_dir/Vmesh"));
            verilated.args([&format!("+threshold={threshold}"), &cycles]);
            let [avx2, best] = ["avx2", "best"].map(|vectors| {
                let mut generated = scratch.binary("release", name);
                generated.args([&threshold.to_string(), &cycles]).env("XMAS_VECTORS", vectors);
                generated
            });
            let mut programs = [verilated, avx2, best];
            let rounds = Vec::from_iter((0..ROUNDS).map(|_| programs.each_mut().map(run)));
            let mut results = rounds.iter().flatten().map(|run| (run.delivered, &run.checksum));
            let first = results.next();
            assert!(results.all(|result| Some(result) == first), "the checksums differ");

            let time = |which: usize| median(rounds.iter().map(|it| it[which].ns_per_cycle));
            let ratios = [1, 2].map(|which| {
                median(rounds.iter().map(|it| it[0].ns_per_cycle / it[which].ns_per_cycle))
            });
            products = [0, 1].map(|which| products[which] * ratios[which]);
            println!(
                "  {load:9} {:7.0} ns a cycle, Verilator {:7.0} ns: {:4.1}× ({:.1}×)",
                time(1),
                time(0),
                ratios[0],
                ratios[1]
            );
        }
        let [avx2, best] = products.map(|product: f64| product.powf(1.0 / self.loads.len() as f64));
        println!("  geometric mean {avx2:.1}× ({best:.1}×); the checksums agree");
    }
}

fn main() {
    if Command::new("verilator").arg("--version").output().is_err() {
        eprintln!("this benchmark needs Verilator: apt-get install verilator");
        std::process::exit(1);
    }
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let mut pairs: Vec<_> = arguments.map(|name| Pair::named(&name)).collect();
    if pairs.is_empty() {
        pairs = SIDES.into_iter().chain(NETWORKS).map(Pair::named).collect();
    }
    let scratch = prepared("verilator");
    println!("the sources of both sides are in {}", scratch.folder.display());
    println!("ours run with at most AVX2, and in brackets with the best that this machine has");
    pairs.iter().for_each(|pair| pair.compare(&scratch));
}
