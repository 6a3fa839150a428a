//! The host's side: ports, and running to the end.

use xmas_runtime::{Network, Outcome, Wires, xmas_network};

use crate::drained;

xmas_network! {
    network Line {
        input rx: char;
        output tx: char;
        rx -> queue(1) -> tx;
    }
}

#[test]
fn timed_packets_keep_their_order_against_back_pressure() {
    let mut net = Line::new();
    for (cycle, packet) in [(3, 'a'), (3, 'b'), (10, 'c')] {
        net.ports.rx.push_at(cycle, packet);
    }
    let mut entered = Vec::new();
    net.clone().watch(20, &mut |wires: &Wires| {
        entered.extend(wires.channel("rx").unwrap().fires().then(|| wires.cycle()))
    });
    assert_eq!(entered, [3, 5, 10]);

    let mut free = net.clone();
    assert_eq!((free.run_to_end(100), free.cycle()), (Outcome::Drained, 12));

    net.ports.tx.stall();
    net.run(15);
    assert_eq!((net.ports.rx.pending(), net.ports.tx.len()), (1, 0));
    net.ports.tx.resume();
    assert_eq!(net.run_to_end(100), Outcome::Drained);
    assert_eq!(drained(&mut net.ports.tx), ['a', 'b', 'c']);
}

#[test]
fn running_to_the_end_says_why_it_stopped() {
    let mut net = Line::new();
    assert_eq!((net.run_to_end(100), net.cycle()), (Outcome::Drained, 0));
    net.ports.rx.extend("abc".chars());
    assert_eq!((net.run_to_end(2), net.cycle()), (Outcome::OutOfCycles, 2));
    net.ports.tx.stall();
    assert_eq!(net.run_to_end(100), Outcome::Blocked);
    net.ports.tx.resume();
    assert_eq!(net.clone().run_to_end(3), Outcome::Drained, "the last cycle of the budget counts");
}

#[test]
fn a_slow_sink_or_a_long_wire_is_waited_for_and_other_traffic_is_not() {
    xmas_network! {
        network Slow {
            input rx: u8;
            rx -> queue(1, latency = 50) -> sink(ready = |oracle| oracle.cycle() == 5_000);
            source::<u8>(|_| Some(0)) -> queue(2) -> sink(ready = |oracle| oracle.cycle() % 100 == 0);
        }
    }
    let mut net = Slow::new();
    net.ports.rx.push(1);
    assert_eq!((net.run_to_end(10_000), net.cycle()), (Outcome::Drained, 5_001));
}

#[test]
fn run_until_stops_when_the_condition_holds() {
    let mut net = Line::new();
    net.ports.rx.extend("abc".chars());
    assert!(net.run_until(100, |net| net.ports.tx.len() == 2));
    assert!(net.run_until(100, |net| net.cycle() == 4));
    assert!(!net.run_until(10, |net| net.ports.tx.len() == 4));
    assert_eq!(net.cycle(), 14);
}

#[test]
fn stalling_a_port_can_change_the_winner_behind_a_fork() {
    xmas_network! {
        network Withdrawn {
            input rx[2]: u8;
            output copy: u8;
            output tx: u8;
            split = fork();
            arbiter = merge();
            rx[0] -> split.a -> arbiter.a -> function(|n| n + 100) -> tx;
            split.b -> copy;
            rx[1] -> arbiter.b;
        }
    }
    let mut net = Withdrawn::new();
    net.ports.rx[0].push(0);
    net.ports.rx[1].push(1);
    net.ports.tx.stall();
    net.step();
    net.ports.copy.stall();
    net.ports.tx.resume();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some(101));
}
