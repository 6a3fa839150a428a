//! Streams reads through the interconnect of the example `axi`, and through its RTL under Verilator.
//!
//! Usage: `cargo bench --bench axi`

#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../examples/axi/network.rs"]
mod network;
mod support;

use std::{fs, path::Path, process::Command};

use network::{Core, address_map};
use support::{median, scratch::output, seconds};
use xmas_runtime::{
    Network,
    fabrics::axi::{Burst, Request, Status, Wrapper},
};

const CYCLES: usize = 200_000;
const ROUNDS: usize = 11;

/// Each of the first `managers` reads from its own subordinate. Returns the beats and the seconds.
fn simulate(managers: usize) -> (f64, f64) {
    let map = address_map();
    let mut core = Core::new();
    let mut beats = 0;
    let time = seconds(|| {
        for _ in 0..CYCLES {
            let ports = &mut core.ports;
            for n in 0..managers {
                if ports.ar[n].pending() == 0 {
                    ports.ar[n].push(Request::new(
                        0,
                        map.decode((n as u64) << 28),
                        Burst::new(16, 8),
                    ));
                }
                if let Some(read) = ports.sub_ar[n].pop() {
                    let beat =
                        |nth: u64| read.read_beat(nth.to_le_bytes(), Status::Okay, nth == 15);
                    ports.sub_r[n].extend((0..16).map(beat));
                }
                beats += ports.r[n].drain().count();
            }
            core.step();
        }
    });
    (beats as f64, time)
}

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("axi");
    let verilog = Wrapper::new("AxiSoc", &address_map(), 4).verilog::<8>(&Core::new()).unwrap();
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("design.sv"), verilog.to_string()).unwrap();
    fs::write(folder.join("axi.cpp"), include_str!("yardstick/axi.cpp")).unwrap();
    let flags = "--cc --exe --build -O3 --x-assign fast --x-initial fast --noassert --top-module AxiSoc \
                 -CFLAGS -march=native -MAKEFLAGS OPT_FAST=-O3 design.sv axi.cpp";
    output(Command::new("verilator").args(flags.split(' ')).current_dir(&folder));

    for managers in [1, 4] {
        let rounds = Vec::from_iter((0..ROUNDS).map(|_| {
            let (beats, time) = simulate(managers);
            let mut verilated = Command::new(folder.join("obj_dir/VAxiSoc"));
            let text = output(verilated.args([managers, CYCLES].map(|number| number.to_string())));
            let theirs =
                Vec::from_iter(text.split_whitespace().map(|word| word.parse::<f64>().unwrap()));
            assert!((theirs[0] - beats).abs() < 16.0, "{beats} beats, but Verilator has {text}");
            (beats / (managers * CYCLES) as f64, theirs[1] / time)
        }));
        let ratio = median(rounds.iter().map(|round| round.1));
        println!(
            "{managers} streaming: {:.3} beats a cycle each, {ratio:.1}× Verilator",
            rounds[0].0
        );
    }
}
