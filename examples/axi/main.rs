//! An AXI system that is measured, proved and exported. Usage: `axi DIR`.

mod host;
mod network;

use std::{env, error::Error};

use network::{Core, Proved, Simulated, address_map};
use xmas_runtime::{
    Network, Statistics,
    fabrics::{
        AddressMap,
        axi::{self, ReadBeat, Workload, Wrapper, WriteResponse},
    },
};

const CYCLES: u64 = 100_000;
const LENGTHS: [usize; 2] = [1, 4];

fn measure(map: &AddressMap) -> Result<(), Box<dyn Error>> {
    let everywhere = Workload::new(map, 0..4)?;
    let stream = Workload::new(map, [3])?.beats(16);
    let workloads = [
        everywhere.clone(),
        everywhere.loads(0.3, 0.1),
        stream.clone().loads(0.4, 0.0),
        stream.loads(0.0, 0.3),
    ];
    let mut net = Simulated::new(map, &workloads);
    let mut statistics = Statistics::new(&net);
    net.watch(CYCLES, &mut statistics);
    let report = statistics.report();

    println!("manager  bytes a cycle  mean latency");
    for n in 0..4 {
        let path = |part: &str| format!("soc.manager[{n}].{part}");
        for (beats, source, sink) in [("r", "reads", "read"), ("w", "writes", "written")] {
            let bytes = 8.0 * report.channel(&path(beats))?.transfers() as f64 / CYCLES as f64;
            let flow = report
                .flows()
                .iter()
                .find(|flow| flow.source() == path(source) && flow.sink() == path(sink));
            if let Some(latency) = flow.and_then(|flow| flow.latency().mean()) {
                println!("{n} {source:6} {bytes:13.2} {latency:13.1}");
            }
        }
    }
    Ok(())
}

fn prove(map: &AddressMap) -> Result<(), Box<dyn Error>> {
    let search = axi::assumptions(&LENGTHS)
        .max_states(0)
        .productive()
        .arrives("soc.manager[*].written", |at: &[usize], response: &WriteResponse| {
            response.manager() == at[0]
        })
        .arrives("soc.manager[*].read", |at: &[usize], beat: &ReadBeat<8>| beat.manager() == at[0]);
    let verdict = Proved::new(map, &LENGTHS).prove_with(search);
    println!("\n{verdict}\nin {:.1} s", verdict.effort().elapsed().as_secs_f64());
    if verdict.is_live() { Ok(()) } else { Err("the system is not proved".into()) }
}

fn export(map: &AddressMap, folder: &str) -> Result<(), Box<dyn Error>> {
    let mut core = Core::new();
    let verilog = Wrapper::new("AxiSoc", map, 4).verilog::<8>(&core)?;
    let mut bench = verilog.test_bench(folder)?;
    let mut host = host::Host::default();
    for _ in 0..500 {
        host.act(&mut core, map);
        core.watch(1, &mut bench);
    }
    bench.finish()?;
    println!("\n{folder}/design.sv has the module AxiSoc, and bench.sv tests its core");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = env::args().nth(1).ok_or("usage: axi DIR")?;
    let map = address_map();
    measure(&map)?;
    export(&map, &folder)?;
    prove(&map)
}
