//! Builds a fabric from an edge list, routes it up and down, and prints its latency curve.

mod network;

use network::{Bench, LINKS, NODES};
use xmas_runtime::{
    Error, Sweep,
    fabrics::{Pattern, Traffic, UpDown},
};

fn main() -> Result<(), Error> {
    let routes = UpDown::new(&LINKS)?;
    let traffic = Traffic::new(Pattern::Uniform, [NODES])?;
    let sweep = Sweep::new([0.1, 0.3, 0.5, 0.7]).seeds(0..4);
    println!("{}", traffic.latency_curve(sweep, 1_000, 10_000, |it| Bench::new(&routes, it)));
    Ok(())
}
