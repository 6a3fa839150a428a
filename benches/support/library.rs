//! The library's 8×8 mesh under uniform traffic.
//!
//! Usage: `library LOAD CYCLES`. Prints the delivered flits, a dash, and the ns for each cycle.

use std::{env, time::Instant};

use xmas_runtime::{
    Network,
    fabrics::{Order, Pattern, Traffic},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Injector, Mesh};

    network Noc(traffic: &Traffic) {
        mesh = Mesh::<u32, 8, 8>(Order::Xy, 4);
        for n in 0..64 {
            node[n] = Injector::<u32>(n, traffic, |_, place| place as u32);
            for vc in 0..2 {
                eject[n][vc] = sink(state: u64 = 0, take = |count, _| *count += 1);
                node[n].tx[vc] -> mesh.rx[n][vc];
                mesh.tx[n][vc] -> eject[n][vc];
            }
        }
    }
}

fn main() {
    let [load, cycles] = [1, 2].map(|n| env::args().nth(n).unwrap().parse::<f64>().unwrap());
    let mut net = Noc::new(&Traffic::new(Pattern::Uniform, [8, 8]).unwrap().load(load));
    let start = Instant::now();
    net.run(cycles as u64);
    let time = start.elapsed().as_nanos() as f64 / cycles;
    let count = |n: usize| net.state::<u64>(&format!("eject[{}][{}]", n / 2, n % 2)).unwrap();
    println!("{} - {time:.1}", (0..128).map(count).sum::<u64>());
}
