//! What exporting Verilog costs, and how large the result is beside RTL that is written by hand.
//!
//! Usage: `cargo bench --bench rtl`. It needs Yosys.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/support/heap.rs"]
mod heap;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/support/rtl.rs"]
mod rtl;

use std::{cmp::Ordering, time::Instant};

use rtl::Rtl;
use xmas_runtime::{
    Bits, Network, Opaque, Search,
    fabrics::{Flit, Order},
    xmas_network,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
struct Payload(#[bits(26)] u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
struct Packet {
    #[bits(3)]
    x: u8,
    #[bits(3)]
    y: u8,
    payload: Opaque<Payload>,
}

fn xy_route(packet: &Packet) -> usize {
    match (packet.x.cmp(&3), packet.y.cmp(&4)) {
        (Ordering::Greater, _) => 1,
        (Ordering::Less, _) => 2,
        (_, Ordering::Greater) => 3,
        (_, Ordering::Less) => 4,
        _ => 0,
    }
}

xmas_network! {
    use xmas_runtime::fabrics::Mesh;

    network Router {
        input rx[5]: Packet;
        output tx[5]: Packet;

        for port in 0..5 {
            route[port] = switch(5, xy_route);
            arbiter[port] = merge(5);
            rx[port] -> queue(4) -> route[port];
            arbiter[port] -> tx[port];
            for from in 0..5 { route[from].o[port] -> arbiter[port].i[from]; }
        }
    }

    network Noc {
        input rx[64][2]: Flit<Opaque<u64>>;
        output tx[64][2]: Flit<Opaque<u64>>;

        mesh = Mesh::<Opaque<u64>, 8, 8>(Order::Xy, 4);
        for n in 0..64 {
            for vc in 0..2 { rx[n][vc] -> mesh.rx[n][vc]; mesh.tx[n][vc] -> tx[n][vc]; }
        }
    }
}

fn cells(verilog: &str, top: &str) -> f64 {
    let rtl = Rtl::new(top);
    rtl.write("design.sv", verilog);
    let text = rtl.yosys("", &format!("synth -flatten -top {top}")).unwrap();
    let line = text.lines().rfind(|line| line.contains("Number of cells")).unwrap();
    line.split(' ').next_back().unwrap().parse().unwrap()
}

fn main() {
    let worms = (0..64).map(|target| Flit::worm(target, [Opaque::new(0_u64); 2]));
    let start = Instant::now();
    let text =
        Noc::new().verilog_with(Search::new().offers_worms("rx*", worms)).unwrap().to_string();
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "the 8×8 mesh: {seconds:.1} s, {} MB, {} lines",
        heap::peak() / 1_000_000,
        text.lines().count()
    );

    let (parts, _) = include_str!("yardstick/mesh.sv").split_once("module mesh").unwrap();
    let by_hand = cells(&[parts, include_str!("yardstick/router.sv")].concat(), "router");
    let exported = cells(&Router::new().verilog().unwrap().to_string(), "Router");
    println!("a router: {exported} cells, and by hand {by_hand}: {:.2}×", exported / by_hand);
}
