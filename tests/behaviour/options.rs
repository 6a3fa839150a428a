//! Weights, bypasses, balancing, events, single ways and closures as parameters.

use xmas_runtime::{Limit, Network, xmas_network};

use crate::{drained, panic_of};

xmas_network! {
    network Weighted(weights: &[u32]) {
        input rx[2]: char;
        output tx: char;
        share = merge(weights = weights);
        rx[0] -> share.a -> tx;
        rx[1] -> share.b;
    }

    network Skid {
        input rx: u8;
        output tx: u8;
        skid = queue(1, bypass = true);
        rx -> skid -> tx;
    }

    network Balanced {
        input rx: u8;
        output tx[3]: u8;
        deal = adaptive(3, |_, _, _| true, policy = round_robin,
            state: Vec<usize> = Vec::new(), update = |ways, _, event| ways.push(event.way()));
        rx -> deal;
        for k in 0..3 { deal.o[k] -> tx[k]; }
    }

    network Clocked {
        end = sink(state: u64 = 0, take = |last, _, event| *last = event.cycle());
        source::<u8>(|_| Some(0)) -> queue(1) -> end;
    }

    block Add(amount: impl Fn(&u32) -> u32) {
        input rx: u32;
        output tx: u32;
        rx -> function(|n| n + amount(n)) -> tx;
    }

    network Single(scale: u32) {
        output tx[2]: u32;
        for k in 0..2 {
            source::<u32>(|_| Some(1)) -> merge(1) -> fork(1) -> switch(1, |_| 0) -> adaptive(1, |_, _| k == 1)
                -> Add(|n| n * scale + k as u32) -> tx[k];
        }
    }
}

#[test]
fn weights_share_a_merge_and_an_idle_share_goes_to_the_others() {
    let mut net = Weighted::new(&[3, 1]);
    net.ports.rx[0].extend(['a'; 7]);
    net.ports.rx[1].extend(['b'; 5]);
    net.run(12);
    assert_eq!(String::from_iter(net.ports.tx.drain()), "aaabaaababbb");
}

#[test]
fn wrong_weights_are_refused() {
    let message = |weights| panic_of(|| Weighted::new(weights));
    assert_eq!(message(&[1]), "merge `share` needs 2 weights, one for each input, but has 1");
    assert_eq!(
        message(&[1, 0]),
        "the weight of input 1 of merge `share` must be from 1 to 2^32 - 1"
    );
}

#[test]
fn a_bypass_stores_only_what_is_refused() {
    let mut net = Skid::new();
    net.ports.rx.extend([1, 2, 3]);
    net.step();
    assert_eq!((net.ports.tx.pop(), net.occupancy("skid")), (Some(1), Ok(0)));
    net.ports.tx.stall();
    net.run(3);
    assert_eq!(net.occupancy("skid"), Ok(1));
    net.ports.tx.resume();
    net.run(2);
    assert_eq!(drained(&mut net.ports.tx), [2, 3]);
}

#[test]
fn a_balancing_adaptive_takes_the_ready_outputs_in_turn() {
    let mut net = Balanced::new();
    net.ports.rx.extend(0..6);
    net.run(3);
    net.ports.tx[1].stall();
    net.run(3);
    assert_eq!(net.state::<Vec<usize>>("deal").unwrap(), &[0, 1, 2, 0, 2, 0]);
}

#[test]
fn an_event_has_the_cycle_and_a_search_refuses_that() {
    let mut net = Clocked::new();
    net.run(7);
    assert_eq!(net.state::<u64>("end"), Ok(&5));
    assert_eq!(net.verify().limit(), Some(&Limit::ReadsCycle("end".into())));
}

#[test]
fn single_ways_are_legal_and_a_closure_parameter_captures() {
    let mut net = Single::new(10);
    net.step();
    assert_eq!([0, 1].map(|k| net.ports.tx[k].pop()), [None, Some(12)]);
}
