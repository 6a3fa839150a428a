//! Simulates an 8×8 mesh, and prints what it delivered and how fast that went.
//!
//! Usage: `mesh [LOAD [CYCLES]]`.

mod network;

use std::{env, error::Error, time::Instant};

use network::{Mesh, SIDE};
use xmas_runtime::Network;

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "usage: mesh [LOAD [CYCLES]], with a load from 0 to 1";
    let load: f64 = env::args().nth(1).map_or(Ok(0.2), |text| text.parse()).or(Err(USAGE))?;
    let cycles: u64 = env::args().nth(2).map_or(Ok(500_000), |text| text.parse()).or(Err(USAGE))?;
    if !(0.0..=1.0).contains(&load) || cycles == 0 {
        return Err(USAGE.into());
    }

    let mut net = Mesh::new(load);
    let start = Instant::now();
    net.run(cycles);
    let seconds = start.elapsed().as_secs_f64();

    let mut delivered = 0;
    for node in 0..SIDE * SIDE {
        delivered += net.state::<u64>(&format!("eject[{}][{}]", node % SIDE, node / SIDE))?;
    }
    let accepted = delivered as f64 / cycles as f64 / (SIDE * SIDE) as f64;
    println!("{SIDE}×{SIDE} mesh at load {load}: {delivered} packets delivered in {cycles} cycles");
    println!("that is {accepted:.3} packets for each node and cycle");
    println!("it took {seconds:.2} s, or {:.0} cycles a second", cycles as f64 / seconds);
    Ok(())
}
