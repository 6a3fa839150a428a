//! A fabric under uniform traffic in packets of five flits, from terminals or from a host.
//!
//! Usage: `loaded DRIVER LOAD CYCLES`, where DRIVER is `terminals` or `host`, with `+statistics` if
//! those watch. Prints the flits that a host receives, a checksum, and the ns for each cycle.
//!
//! The benchmark puts other sides and fabrics in place of these.

use std::{env, time::Instant};

use xmas_runtime::{
    Network, Statistics,
    fabrics::{self, Flit, Pattern, Traffic},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Mesh as Fabric, Terminal};

    const SIDE: usize = 8;
    const NODES: usize = SIDE * SIDE;

    network WithTerminals(traffic: &Traffic) {
        fabric = Fabric::<(), SIDE, SIDE>(fabrics::Order::Xy, 4);
        for n in 0..NODES {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }

    network WithPorts {
        input rx[NODES][2]: Flit<u64>;
        output tx[NODES][2]: Flit<u64>;
        fabric = Fabric::<u64, SIDE, SIDE>(fabrics::Order::Xy, 4);
        for n in 0..NODES {
            for vc in 0..2 { rx[n][vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> tx[n][vc]; }
        }
    }
}

fn advance(net: &mut impl Network, cycles: u64, statistics: &mut Option<Statistics>) {
    match statistics {
        Some(statistics) => net.watch(cycles, statistics),
        None => net.run(cycles),
    }
}

fn with_terminals(load: f64, cycles: u64, is_watched: bool) {
    let traffic = Traffic::new(Pattern::Uniform, [SIDE, SIDE]).unwrap().load(load);
    let mut net = WithTerminals::new(&traffic);
    let mut statistics = is_watched.then(|| Statistics::new(&net));
    let start = Instant::now();
    advance(&mut net, cycles, &mut statistics);
    println!("0 - {:.1}", start.elapsed().as_nanos() as f64 / cycles as f64);
}

/// It pushes the baseline's packets, steps, and polls every output port.
fn with_a_host(load: f64, cycles: u64, is_watched: bool) {
    let mut net = WithPorts::new();
    let mut statistics = is_watched.then(|| Statistics::new(&net));
    let mut random = 88_172_645_463_325_252_u64;
    let mut owed = 0.0;
    let mut flits = 0_u64;
    let mut checksum = 0_u64;
    let start = Instant::now();
    for cycle in 0..cycles {
        owed += load * NODES as f64 / 5.0;
        while owed >= 1.0 {
            owed -= 1.0;
            random ^= random << 13;
            random ^= random >> 7;
            random ^= random << 17;
            let port = random as usize % (2 * NODES);
            let target = (random >> 20) as usize % NODES;
            net.ports.rx[port / 2][port % 2].extend(Flit::worm(target, [random; 5]));
        }
        advance(&mut net, 1, &mut statistics);
        for node in &mut net.ports.tx {
            for vc in 0..2 {
                while let Some(flit) = node[vc].pop() {
                    flits += 1;
                    checksum = checksum.wrapping_mul(31).wrapping_add(flit.payload() ^ cycle);
                }
            }
        }
    }
    println!("{flits} {checksum:016x} {:.1}", start.elapsed().as_nanos() as f64 / cycles as f64);
}

fn main() {
    let words = Vec::from_iter(env::args());
    let drive = if words[1].starts_with("host") { with_a_host } else { with_terminals };
    drive(words[2].parse().unwrap(), words[3].parse().unwrap(), words[1].ends_with("+statistics"));
}
