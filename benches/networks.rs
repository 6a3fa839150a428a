//! Cycles a second of three networks, with criterion.

#[path = "../examples/mesh/network.rs"]
mod mesh;
#[path = "../examples/red_blue/network.rs"]
mod red_blue;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use xmas_runtime::{Network, xmas_network};

const CYCLES: u64 = 1_000;

xmas_network! {
    network Pipeline {
        for n in 0..16 {
            stage[n] = queue(2);
            if n > 0 {
                stage[n - 1] -> function(|value| value.rotate_left(5) ^ n as u32) -> stage[n];
            }
        }
        source::<u32>(|oracle| Some(oracle.cycle() as u32)) -> stage[0];
        stage[15] -> sink(state: u32 = 0, take = |sum, value| *sum ^= value);
    }
}

fn measure(criterion: &mut Criterion, name: &str, mut net: impl Network) {
    let mut group = criterion.benchmark_group("cycles");
    group.throughput(Throughput::Elements(CYCLES));
    group.bench_function(name, |bencher| bencher.iter(|| net.run(CYCLES)));
}

fn networks(criterion: &mut Criterion) {
    measure(criterion, "pipeline", Pipeline::new());
    measure(criterion, "red and blue", red_blue::RedBlue::new(0.8, 0.5));
    for (name, load) in [("light mesh", 0.02), ("busy mesh", 0.2), ("saturated mesh", 1.0)] {
        measure(criterion, name, mesh::Mesh::new(load));
    }
}

criterion_group!(benches, networks);
criterion_main!(benches);
