//! What the benchmarks that build and time whole programs share.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod irregular;
#[path = "../../tests/support/scratch.rs"]
pub mod scratch;

use std::{process::Command, thread, time::Instant};

use scratch::{Scratch, output};

/// The yardstick's loads, in 256ths of a packet for each source and cycle.
pub const LOADS: [(&str, u32); 3] = [("light", 5), ("busy", 51), ("saturated", 256)];

pub fn seconds(action: impl FnOnce()) -> f64 {
    let start = Instant::now();
    action();
    start.elapsed().as_secs_f64()
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Measures `a` and `b` in turn. Returns the median of each, and the median of `a / b`.
pub fn alternate(
    rounds: usize,
    mut a: impl FnMut() -> f64,
    mut b: impl FnMut() -> f64,
) -> [f64; 3] {
    let pairs: Vec<_> = (0..rounds).map(|_| (a(), b())).collect();
    [
        median(pairs.iter().map(|&(a, _)| a)),
        median(pairs.iter().map(|&(_, b)| b)),
        median(pairs.iter().map(|(a, b)| a / b)),
    ]
}

/// Runs the `parts` that the command line names, or else all.
pub fn run_chosen(parts: &[(&str, fn())]) {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with("--")));
    for word in &chosen {
        assert!(parts.iter().any(|(name, _)| name == word), "this benchmark has no part `{word}`");
    }
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            run();
        }
    }
}

/// What a benchmark program prints.
pub struct Run {
    pub delivered: u64,
    pub checksum: String,
    pub ns_per_cycle: f64,
}

/// Runs a benchmark program, always on the same core. A core that has been idle is slow at first,
/// which would count against whichever program follows the longest one.
pub fn run(command: &mut Command) -> Run {
    let pinned = || {
        let core = core_affinity::get_core_ids().and_then(|mut cores| cores.pop());
        core.map(core_affinity::set_for_current);
        output(command)
    };
    let printed = thread::scope(|scope| scope.spawn(pinned).join().unwrap());
    let fields: Vec<_> = printed.split_whitespace().collect();
    Run {
        delivered: fields[0].parse().unwrap(),
        checksum: fields[1].into(),
        ns_per_cycle: fields[2].parse().unwrap(),
    }
}

/// A crate with the runtime already built in the default release profile.
pub fn prepared(name: &str) -> Scratch {
    let scratch = Scratch::new(name, "");
    build(&scratch, "empty", "fn main() {}");
    scratch
}

/// Builds a program, and returns how many seconds that took.
pub fn build(scratch: &Scratch, name: &str, source: &str) -> f64 {
    scratch.write(&format!("src/bin/{name}.rs"), source);
    seconds(|| drop(output(&mut scratch.cargo(&format!("build --release --bin {name}")))))
}
