//! The larger examples.

use std::collections::HashMap;

use xmas_runtime::{Network, Outcome, Reason};

use crate::{
    credits::CreditLink,
    torus::{self, Torus},
    wormhole::{SIDE, VCS, Wormhole, worm},
};

const NODES: usize = SIDE * SIDE;

#[test]
fn credits_keep_the_wire_clear_and_bound_the_throughput() {
    let mut net = CreditLink::new(3);
    net.ports.words.extend((0..1_000).map(|n| n.to_string()));
    net.ports.received.stall();
    net.run(50);
    assert_eq!((net.occupancy("receiver.buffer"), net.occupancy("forward")), (Ok(4), Ok(0)));
    net.ports.received.resume();
    net.run(800);
    // Four credits, and a round trip of two wires and two queues.
    assert!(net.ports.received.drain().eq((0..4 * 800 / (2 * 3 + 2)).map(|n| n.to_string())));
}

#[test]
fn every_worm_arrives_once_whole_and_in_order() {
    let mut random = 1_usize;
    let mut below = |limit: usize| {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (random >> 40) % limit
    };
    let (mut net, mut sent) = (Wormhole::new(), Vec::new());
    for number in 0..2_000 {
        let (from, to, vc, length) = (below(NODES), below(NODES), below(VCS), 1 + below(9));
        sent.push((from, to, vc, length));
        // Flits come late at random, so worms have gaps.
        worm(number, to, vc, length).for_each(|flit| {
            net.ports.inject[from][vc].push_at((number / 2 + below(30)) as u64, flit)
        });
    }
    for _ in 0..60 {
        let (node, vc) = (below(NODES), below(VCS));
        net.ports.eject[node][vc].stall();
        net.run(15);
        net.ports.eject[node][vc].resume();
    }
    assert_eq!(net.run_to_end(100_000), Outcome::Drained);

    let (mut arrived, mut latest) = (0, HashMap::new());
    for (node, vc) in (0..NODES).flat_map(|node| (0..VCS).map(move |vc| (node, vc))) {
        let flits: Vec<_> = net.ports.eject[node][vc].drain().collect();
        for packet in flits.split_inclusive(|flit| flit.is_tail) {
            let number = packet[0].payload.0;
            let (from, .., length) = sent[number];
            assert_eq!((sent[number].1, sent[number].2), (node, vc));
            assert_eq!(packet, Vec::from_iter(worm(number, node, vc, length)));
            assert!(latest.insert((from, node, vc), number) < Some(number));
            arrived += 1;
        }
    }
    assert_eq!(arrived, sent.len());
}

#[test]
fn a_lone_worm_takes_two_cycles_a_hop_and_one_for_each_flit() {
    for (from, to) in (0..NODES).flat_map(|from| (0..NODES).map(move |to| (from, to))) {
        let (mut net, vc, length) = (Wormhole::new(), to % VCS, 1 + (from + to) % 11);
        net.ports.inject[from][vc].extend(worm(0, to, vc, length));
        assert!(net.run_until(100, |net| net.ports.eject[to][vc].len() == length));
        let hops = (from % SIDE).abs_diff(to % SIDE) + (from / SIDE).abs_diff(to / SIDE);
        assert_eq!(net.cycle() as usize, 2 * hops + length, "from {from} to {to}");
    }
}

#[test]
fn a_blocked_virtual_channel_lets_the_other_pass() {
    let mut net = Wormhole::new();
    net.ports.eject[3][0].stall();
    for vc in 0..VCS {
        net.ports.inject[0][vc].extend(worm(vc, 3, vc, 40));
    }
    net.run(100);
    assert_eq!((net.ports.eject[3][0].len(), net.ports.eject[3][1].len()), (0, 40));
}

#[test]
fn an_overloaded_torus_locks_up_in_a_ring_unless_it_has_its_dateline() {
    for seed in 0..5 {
        let deadlock = Torus::new(1.0, false).with_seed(seed).run_checked(5_000, 50).unwrap_err();
        let ring = deadlock.ring();
        assert_eq!(ring.len(), torus::SIDE, "{deadlock}");
        for (wait, next) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            assert!(wait.resource().contains("buffer"));
            assert_eq!(
                (wait.reason(), wait.occupancy(), wait.awaited()),
                (Reason::Full, 2, next.resource()),
                "{deadlock}"
            );
        }

        let mut net = Torus::new(1.0, true).with_seed(seed);
        assert_eq!(net.run_checked(5_000, 50), Ok(()));
        assert!(*net.state::<u64>("node[0][0].eject").unwrap() > 500);
    }
}
