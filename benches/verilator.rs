//! Builds the same networks with the macro and with Verilator, checks that they agree, and prints
//! how much faster ours build and run.
//!
//! Usage: `cargo bench --bench verilator [-- NETWORK…]`, with sides of the mesh, `red_blue`,
//! `wormhole`, `layers`, or an irregular network as `WIRING-COMPONENTS-SEED`. The wirings are
//! `crossbars`, `tangled` and `forked`, and the default is `-400-1`.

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
const NETWORKS: [&str; 14] = [
    "red_blue",
    "forked-24-1",
    "tangled-90-1",
    "forked-160-1",
    "2",
    "4",
    "8",
    "11",
    "16",
    "wormhole",
    "layers",
    "crossbars",
    "tangled",
    "forked",
];

/// Ours reads from its environment which instruction set to use, and whether to go step by step.
fn instrumented(program: &str) -> String {
    let run = "net.run(cycles);";
    assert!(program.contains(run) && program.contains("fn main()"));
    let either = "if IS_STEPPED.load(Relaxed) { (0..cycles).for_each(|_| std::hint::black_box(&mut net).step()) } else { net.run(cycles) }";
    let main = r#"
        use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
        static IS_STEPPED: AtomicBool = AtomicBool::new(false);
        fn main() -> impl std::process::Termination {
            let overrides = std::env::var("XMAS_OVERRIDES").unwrap_or_default();
            overrides.parse::<xmas_runtime::__private::Overrides>().unwrap().apply();
            IS_STEPPED.store(std::env::var("XMAS_STEPS").is_ok(), Relaxed);
            measure()
        }"#;
    program.replace(run, either).replace("fn main()", "fn measure()") + main
}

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
        let mut words = name.split('-');
        let family = words.next().unwrap_or_default();
        let mut irregular = |wiring: Wiring| {
            let [components, seed] = [400, 1].map(|default| {
                words.next().map_or(default, |word| word.parse().expect("a number"))
            });
            let network = Irregular::new(components, wiring, seed as u64);
            println!("{name} has {} components", network.components());
            Self { cycles: 8_000_000 / components, ..pair(&network.rust(), &network.verilog()) }
        };
        match (family, name.parse::<usize>()) {
            (_, Ok(side)) => Self {
                name: format!("mesh{side}"),
                side: Some(side),
                cycles: 640_000 / side / side,
                ..pair(&yardstick(side), include_str!("yardstick/mesh.sv"))
            },
            ("red_blue", _) => Self {
                cycles: 1_000_000,
                ..pair(include_str!("yardstick/red_blue.rs"), include_str!("yardstick/red_blue.sv"))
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
            _ => panic!("expected a network such as one of {NETWORKS:?}, not `{name}`"),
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
        let name = &self.name;
        let cycles = self.cycles.to_string();
        let theirs = self.verilate(scratch);
        let ours = build(scratch, name, &instrumented(&self.rust));
        println!("{name}: builds in {ours:.1} s, and with Verilator in {theirs} s");

        let mut products = [1.0; 3];
        for (load, threshold) in self.loads {
            let mut verilated = Command::new(scratch.folder.join(name).join("obj_dir/Vmesh"));
            verilated.args([&format!("+threshold={threshold}"), &cycles]);
            let [avx2, mut stepped, best] = ["avx2", "avx2", ""].map(|overrides| {
                let mut generated = scratch.binary("release", name);
                generated.args([&threshold.to_string(), &cycles]).env("XMAS_OVERRIDES", overrides);
                generated
            });
            stepped.env("XMAS_STEPS", "yes");
            let mut programs = [verilated, avx2, stepped, best];
            let rounds = Vec::from_iter((0..ROUNDS).map(|_| programs.each_mut().map(run)));
            let mut results = rounds.iter().flatten().map(|run| (run.delivered, &run.checksum));
            let first = results.next();
            assert!(results.all(|result| Some(result) == first), "the checksums differ");

            let time = |which: usize| median(rounds.iter().map(|round| round[which].ns_per_cycle));
            let ratio = |which: usize| {
                median(rounds.iter().map(|round| round[0].ns_per_cycle / round[which].ns_per_cycle))
            };
            let ratios = [1, 2, 3].map(ratio);
            products = [0, 1, 2].map(|which| products[which] * ratios[which]);
            println!(
                "  {load:9} {:7.0} ns a cycle, Verilator {:7.0} ns: {}",
                time(1),
                time(0),
                times(ratios)
            );
        }
        let means = products.map(|product: f64| product.powf(1.0 / self.loads.len() as f64));
        println!("  geometric mean {}; the checksums agree", times(means));
    }
}

fn times([avx2, stepped, best]: [f64; 3]) -> String {
    format!("{avx2:4.1}× ({best:.1}×), by `step()` {stepped:.1}×")
}

fn main() {
    if Command::new("verilator").arg("--version").output().is_err() {
        eprintln!("this benchmark needs Verilator: apt-get install verilator");
        std::process::exit(1);
    }
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let mut pairs: Vec<_> = arguments.map(|name| Pair::named(&name)).collect();
    if pairs.is_empty() {
        pairs = NETWORKS.map(Pair::named).into();
    }
    let scratch = prepared("verilator");
    println!("the sources of both sides are in {}", scratch.folder.display());
    println!("ours run with at most AVX2, and in brackets with the best that this machine has");
    pairs.iter().for_each(|pair| pair.compare(&scratch));
}
