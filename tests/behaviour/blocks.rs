//! The shipped blocks that shape, cut, order and carry packets.

use xmas_runtime::{Network, Outcome, Search, Wires, xmas_network};

use crate::drained;

xmas_network! {
    use xmas_runtime::blocks::{CreditReceiver, CreditSender, Crossbar, Deserialiser, ReorderBuffer, Serialiser, TokenBucket};

    network Shaped {
        input rx: u8;
        output tx: u8;
        rx -> TokenBucket::<u8, 4>(2, 5) -> tx;
    }

    network Letters {
        input rx: String;
        output tx: String;
        rx -> Serialiser::<String, (u8, bool)>(|word| word.len(), |word, n| (word.as_bytes()[n], n + 1 == word.len()))
            -> Deserialiser::<(u8, bool), String>(|flit| flit.1, |flits| flits.iter().map(|it| char::from(it.0)).collect())
            -> tx;
    }

    network Ordered {
        input rx: usize;
        output tx: usize;
        rx -> ReorderBuffer::<usize, 4>(|n| *n) -> tx;
    }

    network Linked {
        input rx[2]: u8;
        output tx[2]: u8;
        near = CreditSender::<u8, 2, 2>();
        far = CreditReceiver::<u8, 2, 2>();
        wire = queue(2);
        near.tx -> wire -> far.rx;
        far.credit -> near.credit;
        for vc in 0..2 {
            rx[vc] -> near.rx[vc];
            far.tx[vc] -> tx[vc];
        }
    }

    network Rotated {
        output tx[2][2]: u8;
        for k in 0..2 {
            bar[k] = Crossbar::<u8, 1, 2>(|n| (usize::from(*n) + k) % 2);
            source::<u8>(|_| Some(0)) -> bar[k];
            for way in 0..2 { bar[k].tx[way] -> tx[k][way]; }
        }
    }
}

#[test]
fn a_token_bucket_passes_a_burst_and_then_its_rate() {
    let mut net = Shaped::new();
    net.run(100);
    net.ports.rx.extend([0; 1_000]);
    net.run(4);
    assert_eq!(drained(&mut net.ports.tx).len(), 4);
    net.run(20);
    net.ports.tx.drain().count();
    net.run(500);
    assert_eq!(net.ports.tx.len(), 200);
}

#[test]
fn a_deserialiser_undoes_a_serialiser_at_a_flit_in_each_cycle() {
    let mut net = Letters::new();
    net.ports.rx.extend(["a", "fabric", "of", "worms"].map(String::from));
    assert_eq!((net.run_to_end(100), net.cycle()), (Outcome::Drained, 14 + 2));
    assert_eq!(drained(&mut net.ports.tx), ["a", "fabric", "of", "worms"]);
}

#[test]
fn a_reorder_buffer_restores_the_order() {
    let mut net = Ordered::new();
    net.ports.rx.extend([3, 1, 0, 2, 5, 7, 6, 4]);
    assert_eq!(net.run_to_end(100), Outcome::Drained);
    assert!(net.ports.tx.drain().eq(0..8));
}

#[test]
fn a_blocked_virtual_channel_never_blocks_the_wire() {
    let mut net = Linked::new();
    (0..2).for_each(|vc| net.ports.rx[vc].extend(0..4));
    let flows = |wires: &Wires| wires.channel("wire").is_ok_and(|it| !it.irdy() || it.trdy());
    net.verify_with(Search::new().invariant("the wire flows", flows)).assert_live();
    net.ports.tx[0].stall();
    net.run(30);
    assert_eq!([0, 1].map(|vc| drained(&mut net.ports.tx[vc])), [vec![], vec![0, 1, 2, 3]]);
}

#[test]
fn a_crossbar_takes_a_closure_that_captures() {
    let mut net = Rotated::new();
    net.step();
    assert!(net.ports.tx.iter().flatten().map(|port| port.len()).eq([1, 0, 0, 1]));
}
