//! The equations of the eight primitives.

use xmas_runtime::{Network, xmas_network};

use crate::{drained, panic_of};

#[test]
fn a_queue_of_depth_one_carries_half_and_one_of_depth_two_all() {
    xmas_network! {
        network Lines {
            output tx[2]: ();
            for n in 0..2 {
                source::<()>(|_| Some(())) -> queue(n + 1) -> tx[n];
            }
        }
    }
    let mut net = Lines::new();
    net.run(1_001);
    assert_eq!((net.ports.tx[0].len(), net.ports.tx[1].len()), (500, 1_000));
}

#[test]
fn a_network_without_queues_delivers_in_the_same_cycle() {
    xmas_network! {
        network Direct {
            output even: u32;
            output odd: u32;
            count = source::<u32>(state: u32 = 0, |next, _| Some(std::mem::replace(next, *next + 1)));
            by_parity = switch(|n| n % 2 == 0);
            count -> function(|n| n + 10) -> by_parity.a -> even;
            by_parity.b -> odd;
        }
    }
    let mut net = Direct::new();
    net.run(3);
    assert_eq!(
        (drained(&mut net.ports.even), drained(&mut net.ports.odd)),
        (vec![10, 12], vec![11])
    );
}

xmas_network! {
    network Three {
        input rx[3]: usize;
        output tx: usize;
        arbiter = merge(3);
        for n in 0..3 {
            rx[n] -> arbiter.i[n];
        }
        arbiter -> tx;
    }
}

#[test]
fn a_stalled_merge_keeps_its_packet_when_an_earlier_input_begins_to_offer() {
    let mut net = Three::new();
    net.ports.tx.stall();
    net.ports.rx[2].push(2);
    net.step();
    net.ports.rx[0].push(0);
    net.step();
    assert_eq!(net.evaluate().channel("arbiter").unwrap().data(), Some(2_usize));
    net.ports.tx.resume();
    net.run(2);
    assert_eq!(drained(&mut net.ports.tx), [2, 0]);
}

#[test]
fn a_merge_shares_evenly_among_the_inputs_that_offer() {
    let mut net = Three::new();
    for (n, count) in [100, 10, 100].into_iter().enumerate() {
        net.ports.rx[n].extend(vec![n; count]);
    }
    net.run(30);
    assert_eq!(drained(&mut net.ports.tx), [0, 1, 2].repeat(10));
    net.run(30);
    assert_eq!(drained(&mut net.ports.tx), [0, 2].repeat(15));
}

#[test]
fn a_fork_with_one_sink_stalled_fires_on_no_leg() {
    xmas_network! {
        network Split {
            input rx: u8;
            output tx[2]: u8;
            split = fork();
            rx -> split.a -> tx[0];
            split.b -> tx[1];
        }
    }
    let mut net = Split::new();
    net.ports.rx.extend([1, 2]);
    net.ports.tx[1].stall();
    net.run(5);
    assert_eq!(net.evaluate().transfers().count(), 0);
    assert!(net.ports.tx.iter().all(|port| port.is_empty()));
    net.ports.tx[1].resume();
    net.run(5);
    assert_eq!(net.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(), [[1, 2], [1, 2]]);
}

#[test]
fn a_join_waits_for_both_inputs_and_may_change_the_type() {
    xmas_network! {
        network Pairs {
            input names: &str;
            input numbers: u8;
            output tx: String;
            pair = join(|name, number| -> String { format!("{name}{number}") });
            names -> pair.i[0] -> tx;
            numbers -> pair.i[1];
        }
    }
    let mut net = Pairs::new();
    net.ports.names.extend(["a", "b"]);
    net.ports.numbers.push_at(3, 7);
    net.run(3);
    assert!(net.ports.tx.is_empty());
    net.run(3);
    assert_eq!(drained(&mut net.ports.tx), ["a7"]);
}

#[test]
fn a_sink_stays_ready_until_it_takes_a_packet() {
    xmas_network! {
        network Once {
            input rx: u8;
            asked = sink(state: u32 = 0, ready = |asked, _| { *asked += 1; *asked == 2 });
            rx -> asked;
        }
    }
    let mut net = Once::new();
    net.ports.rx.push_at(10, 1);
    net.run(11);
    assert_eq!(net.state::<u32>("asked"), Ok(&2));
    net.run(3);
    assert_eq!(net.state::<u32>("asked"), Ok(&5));
}

#[test]
fn closures_see_only_packets_that_are_offered_to_them() {
    xmas_network! {
        network Guarded {
            output tx: u8;
            is_zero = switch(|n| *n == 0);
            source::<u8>(|oracle| oracle.chance(0.5).then(|| oracle.below(3))) -> queue(2) -> is_zero;
            is_zero.a -> sink(ready = |oracle| oracle.chance(0.3));
            is_zero.b -> function(|n| 6 / n) -> tx;
        }
    }
    let mut net = Guarded::new();
    for _ in 0..200 {
        assert!(net.evaluate().channels().all(|channel| channel.routing().targets().len() > 0));
        net.step();
    }
    let results = drained(&mut net.ports.tx);
    assert!(results.contains(&3) && results.contains(&6));
}

#[test]
fn a_switch_index_out_of_range_names_the_switch_and_the_cycle() {
    xmas_network! {
        block Node {
            input rx: usize;
            route = switch(3, |way| *way);
            rx -> route;
            for way in 0..3 { route.o[way] -> sink(); }
        }
        network Wild {
            input rx[3]: usize;
            for n in 0..3 { node[n] = Node(); rx[n] -> node[n]; }
        }
    }
    let mut net = Wild::new();
    net.ports.rx[1].push_at(4, 3);
    assert_eq!(
        panic_of(|| net.run(9)),
        "switch `node[1].route` chose output 3 in cycle 4, but its outputs are 0..3"
    );
}

#[test]
fn wide_primitives_work() {
    xmas_network! {
        network Wide {
            input rx: usize;
            output tx: usize;
            output copies[100]: usize;
            route = switch(300, |n| *n);
            gather = merge(300);
            copy = fork(101);
            rx -> route;
            for way in 0..300 { route.o[way] -> function(|n| n + way) -> gather.i[way]; }
            gather -> copy.o[100] -> tx;
            for leg in 0..100 { copy.o[leg] -> copies[leg]; }
        }
    }
    let mut net = Wide::new();
    net.ports.rx.extend([299, 0, 256]);
    net.run(3);
    assert_eq!(drained(&mut net.ports.tx), [598, 0, 512]);
    assert!(net.ports.copies.iter_mut().all(|port| drained(port) == [598, 0, 512]));
}
