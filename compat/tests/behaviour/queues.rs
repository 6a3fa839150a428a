//! Initial packets, latency and capacity.

use xmas_runtime::{Network, xmas_network};

use crate::{drained, panic_of};

xmas_network! {
    network Link(latency: usize, capacity: usize, initial: u64) {
        output tx: u64;
        wire = queue(6, latency = latency, capacity = capacity, initial = 100..100 + initial);
        source(|oracle| Some(oracle.cycle())) -> wire -> tx;
    }
}

#[test]
fn latency_delays_each_packet_at_full_throughput() {
    for latency in 1..=5 {
        let mut net = Link::new(latency, 6, 0);
        net.run(100);
        assert_eq!(drained(&mut net.ports.tx), Vec::from_iter(0..100 - latency as u64));
    }
}

#[test]
fn throughput_is_capacity_over_latency_plus_one() {
    let mut net = Link::new(5, 2, 0);
    net.run(605);
    assert_eq!(net.ports.tx.len(), 200);
}

#[test]
fn initial_packets_come_first_and_at_once() {
    let mut net = Link::new(4, 6, 2);
    net.run(5);
    assert_eq!(drained(&mut net.ports.tx), [100, 101, 0]);
}

#[test]
fn lowering_the_capacity_loses_nothing() {
    let mut net = Link::new(1, 6, 0);
    net.ports.tx.stall();
    net.run(10);
    net.set_capacity("wire", 2).unwrap();
    net.ports.tx.resume();
    net.run(5);
    assert_eq!((drained(&mut net.ports.tx), net.occupancy("wire")), (vec![0, 1, 2, 3, 4], Ok(1)));
    net.ports.tx.stall();
    net.run(10);
    assert_eq!(net.occupancy("wire"), Ok(2));
    net.set_capacity("wire", 5).unwrap();
    net.run(10);
    assert_eq!(net.occupancy("wire"), Ok(5));
}

#[test]
fn impossible_options_name_the_queue() {
    let too_large = "the capacity of queue `wire` must be from 1 to its depth of 6, not 7";
    assert_eq!(Link::new(1, 6, 0).set_capacity("wire", 7).unwrap_err().to_string(), too_large);
    assert!(Link::new(1, 6, 0).set_capacity("wire", 0).is_err());
    assert_eq!(panic_of(|| Link::new(1, 7, 0)), too_large);
    assert_eq!(panic_of(|| Link::new(0, 6, 0)), "the latency of queue `wire` must be at least 1");
    assert_eq!(
        panic_of(|| Link::new(1, 6, 7)),
        "queue `wire` has more initial packets than its depth of 6"
    );
}
