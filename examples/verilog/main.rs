//! Exports a 4×4 mesh as SystemVerilog, with a test bench of 10,000 busy cycles.
//!
//! Usage: `verilog FOLDER`

mod network;

use std::{error::Error, process::ExitCode};

use network::{NODES, Noc, Word, any_packets};
use xmas_runtime::{Network, fabrics::Flit};

const CYCLES: u64 = 10_000;

/// Marsaglia's xorshift.
fn random(state: &mut u64) -> u64 {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    *state
}

fn export(folder: &str) -> Result<(), Box<dyn Error>> {
    let mut net = Noc::new();
    let verilog = net.verilog_with(any_packets(NODES))?;
    let mut bench = verilog.test_bench(folder)?;
    let mut seed = 1;
    let mut delivered = 0;
    for _ in 0..CYCLES {
        for port in net.ports.rx.iter_mut().flatten().filter(|port| port.pending() == 0) {
            let target = random(&mut seed) as usize % NODES;
            let flits = 1 + random(&mut seed) % 4;
            port.extend(Flit::worm(target, (0..flits).map(|_| Word::new(random(&mut seed)))));
        }
        for port in net.ports.tx.iter_mut().flatten() {
            if random(&mut seed).is_multiple_of(4) {
                port.stall()
            } else {
                port.resume()
            }
            delivered += port.drain().len();
        }
        net.watch(1, &mut bench);
    }
    bench.finish()?;

    println!(
        "The model has delivered {delivered} flits in {CYCLES} cycles. To hold the RTL against that:\n"
    );
    println!("cd '{}'", folder.replace('\'', r"'\''"));
    println!("verilator --binary -j 0 --top-module bench bench.sv design.sv && obj_dir/Vbench");
    println!("iverilog -g2012 -s bench -o bench.vvp bench.sv design.sv && vvp bench.vvp");
    println!("yosys -p 'read_verilog -sv design.sv; synth -top Noc; check -assert; stat'");
    Ok(())
}

fn main() -> ExitCode {
    let result = match &Vec::from_iter(std::env::args().skip(1))[..] {
        [folder] if !folder.starts_with('-') => export(folder),
        _ => Err("usage: verilog FOLDER".into()),
    };
    result
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
