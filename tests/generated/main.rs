//! Compiles generated networks with the real macro, and holds them against the reference.
//!
//! `XMAS_NETWORKS=1000` makes the run longer, and `XMAS_SEED=5000` starts it elsewhere.

#[allow(dead_code, reason = "the generated programs use the rest")]
#[path = "../harness/lib.rs"]
mod harness;
#[allow(dead_code, reason = "shared with other tests")]
#[path = "../support/scratch.rs"]
mod scratch;
#[path = "../support/share.rs"]
mod share;

use std::{fmt::Write, ops::Range, sync::LazyLock};

use harness::{
    generate::{self, Purpose},
    print,
};
use rayon::prelude::*;
use scratch::{FAST_RUNTIME, Scratch, in_workspace, output};
use share::{setting, share};

/// Several programs compile on several cores, and keep rustc's memory small.
const NETWORKS_PER_PROGRAM: usize = 20;

fn seeds() -> Range<u64> {
    let first = setting("XMAS_SEED").unwrap_or(0);
    first.into()..(first + share("XMAS_NETWORKS", 12, 80)).into()
}

fn program(seeds: Range<u64>) -> String {
    let mut modules = String::new();
    let mut subjects = String::new();
    for seed in seeds {
        for (name, purpose) in [("Simulation", Purpose::Simulation), ("Search", Purpose::Search)] {
            let module = format!("{}_{seed}", name.to_lowercase());
            let source = print::source(&generate::design(seed, purpose));
            writeln!(modules, "mod {module} {{\nuse super::*;\n{source}}}").unwrap();
            writeln!(subjects, "({seed}, Purpose::{name}, subject({module}::Net::new(0), |net| (&mut net.ports.rx, &mut net.ports.tx))),").unwrap();
        }
    }
    format!(
        "#![deny(warnings)]\n\
         use harness::{{checks::*, design::*, generate::Purpose, packets::*}};\n\
         use xmas_runtime::xmas_network;\n{modules}\
         fn main() {{ harness::checks::main(|| vec![\n{subjects}]) }}\n"
    )
}

static PROGRAMS: LazyLock<(Scratch, Vec<String>)> = LazyLock::new(|| {
    // For a few networks, the optimiser would take longer than it saves.
    let is_long = seeds().count() > NETWORKS_PER_PROGRAM;
    let profile = is_long.then(|| format!("{FAST_RUNTIME}harness.opt-level = 2\n"));
    let more = format!("harness = {{ path = \"harness\" }}\n{}", profile.unwrap_or_default());
    let scratch = Scratch::new("generated", &more);
    let [library, runtime] = ["tests/harness/lib.rs", "xmas-runtime"].map(in_workspace);
    let manifest = format!(
        "[package]\nname = \"harness\"\nedition = \"2024\"\n[lib]\npath = {library:?}\n\
         [dependencies]\nxmas-runtime = {{ path = {runtime:?}, features = [\"stats\"] }}\n"
    );
    scratch.write("harness/Cargo.toml", &manifest);
    let names = seeds().step_by(NETWORKS_PER_PROGRAM).map(|first| {
        let last = seeds().end.min(first + NETWORKS_PER_PROGRAM as u64);
        scratch.write(&format!("src/bin/from_{first}.rs"), &program(first..last));
        format!("from_{first}")
    });
    let names = names.collect();
    output(&mut scratch.cargo("build"));
    (scratch, names)
});

const GROUPINGS: [&str; 2] = ["tiles", "strands"];
/// A machine that lacks one of these instruction sets runs its best.
const VECTORS: [&str; 4] = ["", "avx2", "sse4.2", "baseline"];

/// The figures that `check` prints for each network.
fn run(check: &str) -> Vec<Vec<usize>> {
    run_with("", check)
}

fn run_with(overrides: &str, check: &str) -> Vec<Vec<usize>> {
    let (scratch, names) = &*PROGRAMS;
    let run = |name: &String| output(scratch.binary("debug", name).args([check, overrides]));
    let printed: String = names.par_iter().map(run).collect();
    printed
        .lines()
        .map(|line| line.split(' ').map(|figure| figure.parse().unwrap()).collect())
        .collect()
}

#[test]
fn every_signal_agrees_with_the_reference() {
    let delivered = run("agreement");
    assert_eq!(run_with("banks", "agreement"), delivered);
    assert_eq!(delivered.len(), seeds().count());
    let busy = delivered.iter().filter(|it| it[0] >= 100 && it[1] >= 10).count();
    println!("{busy} of {} networks carry traffic to the end", delivered.len());
    assert!(busy * 4 >= delivered.len() * 3, "only {busy} networks carry traffic");
}

/// The run that is held against the reference is the same, signal for signal, on every engine.
#[test]
fn every_engine_gives_the_same_signals() {
    let digests = run("digest");
    assert_eq!(digests.len(), seeds().count());
    for engine in GROUPINGS
        .into_iter()
        .flat_map(|grouping| VECTORS.map(|vectors| format!("banks {grouping} {vectors}")))
    {
        let differs = run_with(&engine, "digest").iter().zip(&digests).position(|(a, b)| a != b);
        assert_eq!(differs, None, "a network differs on {engine:?}");
    }
}

#[test]
fn the_lists_give_the_same_wires_and_statistics_across_changes_of_engine() {
    let networks = run_with("banks", "shifts");
    let listed = networks.iter().filter(|figures| figures[0] > 0).count();
    println!("{listed} of {} networks have lists", networks.len());
    assert!(listed * 10 >= seeds().count() * 8, "only {listed} networks have lists");
}

/// The searches take longest, and two tests read them.
static VERDICTS: LazyLock<Vec<Vec<usize>>> = LazyLock::new(|| run("verdicts"));

#[test]
fn every_engine_gives_the_same_verdicts() {
    assert_eq!(run_with("banks", "verdicts"), *VERDICTS);
}

#[test]
fn obligations_conservation_and_persistence_hold() {
    let kept = run("properties");
    assert_eq!(kept.len(), seeds().count());
    assert!(
        kept.iter().filter(|it| it[0] > 0).count() * 2 > kept.len(),
        "too few channels were ever blocked"
    );
}

#[test]
fn verify_and_deadlock_agree_with_a_search_over_the_reference() {
    let networks = &*VERDICTS;
    let dead = networks.iter().filter(|it| it[1] > 0).count();
    let [states, stuck, found] =
        [0, 1, 2].map(|column| networks.iter().map(|it| it[column]).sum::<usize>());
    println!(
        "{} networks, {dead} with a deadlock; {states} states, {stuck} stuck, {found} of them found by `deadlock`",
        networks.len()
    );
    let [stuck, found] =
        [1, 2].map(|column| networks.iter().map(|it| it[column] * it[3]).sum::<usize>());
    println!("with no silent source or never-ready sink: {stuck} stuck, {found} found");
    assert!(networks.len() * 2 >= seeds().count(), "too few networks were small enough");
    assert!(
        dead * 10 >= networks.len() && dead * 10 <= networks.len() * 9,
        "the verdicts are one-sided"
    );
    assert!(found > 0);
}

#[test]
fn starvation_agrees_with_a_search_over_the_reference() {
    let networks = run("starvation");
    let starving = networks.iter().filter(|figures| figures[0] > 0).count();
    println!("{} networks, {starving} with starvation", networks.len());
    let least = seeds().count().div_ceil(16);
    assert!(starving.min(networks.len() - starving) >= least, "the verdicts are one-sided");
}
