//! Packets that own memory.

use std::rc::Rc;

use xmas_runtime::{Network, Outcome, xmas_network};

use crate::{drained, panic_of};

type Shared = (Rc<()>, Box<String>);

xmas_network! {
    network Everything {
        input rx: Shared;
        output tx: Shared;
        split = fork(3);
        pair = join(|a, b| (a.0.clone(), Box::new(format!("{}{}", a.1, b.1))));
        first = join();
        either = adaptive(2, |_, _| true);
        arbiter = merge();

        rx -> filter(|packet| *packet.1 != "drop") -> split;
        split.o[0] -> queue(2) -> pair.a;
        split.o[1] -> queue(3, latency = 2) -> function(|packet| { assert_ne!(*packet.1, "panic"); packet.clone() }) -> pair.b;
        split.o[2] -> queue(2) -> first.b;
        pair -> first.a -> queue(1) -> either;
        either.a -> function(|packet| packet.clone()) -> queue(1) -> arbiter.a;
        either.b -> function(|packet| packet.clone()) -> queue(1) -> arbiter.b;
        arbiter -> tx;
    }
}

fn loaded(token: &Rc<()>, words: &str) -> Everything {
    let mut net = Everything::new();
    net.ports.rx.extend(words.split(' ').map(|word| (token.clone(), Box::new(word.into()))));
    net
}

#[test]
fn a_drained_network_keeps_no_packet() {
    let token = Rc::new(());
    let mut net = loaded(&token, "a drop b c d e f g");
    net.ports.tx.stall();
    net.run(30);
    net.ports.tx.resume();
    assert_eq!(net.run_to_end(100), Outcome::Drained);
    let mut words: Vec<_> = drained(&mut net.ports.tx).into_iter().map(|(_, word)| *word).collect();
    words.sort();
    assert_eq!(words, ["aa", "bb", "cc", "dd", "ee", "ff", "gg"]);
    assert_eq!(Rc::strong_count(&token), 1);
}

#[test]
fn copies_and_half_finished_runs_drop_all_their_packets() {
    let token = Rc::new(());
    for cycles in 0..12 {
        let mut net = loaded(&token, "a b c d e f g");
        net.ports.tx.stall();
        net.run(cycles);
        let count = Rc::strong_count(&token);
        drop((net.clone(), net.evaluate(), net.deadlock(), net.verify()));
        assert_eq!(Rc::strong_count(&token), count);
    }
    panic_of(|| loaded(&token, "a b panic c").run(20));
    assert_eq!(Rc::strong_count(&token), 1);
}

#[test]
fn packets_move_and_are_not_cloned() {
    #[derive(Debug)]
    struct Unique;
    impl Clone for Unique {
        fn clone(&self) -> Self {
            panic!("cloned")
        }
    }
    xmas_network! {
        network Moves {
            input rx: Unique;
            output tx: Unique;
            route = switch(|_| true);
            arbiter = merge();
            gate = join();
            rx -> queue(2) -> route.a -> arbiter.a -> gate.a -> queue(1) -> tx;
            route.b -> arbiter.b;
            source::<()>(|_| Some(())) -> gate.b;
        }
    }
    let mut net = Moves::new();
    net.ports.rx.extend([Unique, Unique]);
    net.run(10);
    assert_eq!(net.ports.tx.len(), 2);
}
