//! Merge policies, worms, adaptive routing and filters.

use xmas_runtime::{Network, Search, xmas_network};

use crate::drained;

macro_rules! two_into {
    ($name:ident, $($merge:tt)*) => {
        xmas_network! {
            network $name {
                input rx[2]: char;
                output tx: char;
                arbiter = $($merge)*;
                rx[0] -> arbiter.a -> tx;
                rx[1] -> arbiter.b;
            }
        }
    };
}

two_into!(Priority, merge(policy = priority));
two_into!(ByOracle, merge(policy = oracle));
two_into!(Worms, merge(last = |flit| flit.is_uppercase()));

#[test]
fn priority_starves_later_inputs_but_keeps_a_blocked_winner() {
    let mut net = Priority::new();
    net.ports.rx[1].extend("xy".chars());
    net.ports.tx.stall();
    net.step();
    net.ports.rx[0].extend("abc".chars());
    net.ports.tx.resume();
    net.run(5);
    assert_eq!(String::from_iter(net.ports.tx.drain()), "xabcy");
}

#[test]
fn the_oracles_merge_is_even_in_a_run_and_tries_every_winner_in_a_search() {
    let mut net = ByOracle::new();
    net.ports.rx[0].extend(['a'; 2_000]);
    net.ports.rx[1].extend(['b'; 2_000]);
    net.run(2_000);
    let order = String::from_iter(net.ports.tx.drain());
    assert!((900..1_100).contains(&order.matches('a').count()) && order.contains("bbb"));

    let mut net = ByOracle::new();
    net.ports.rx[0].push('a');
    net.ports.rx[1].push('b');
    let first_is = |letter| {
        move |wires: &xmas_runtime::Wires| {
            wires.cycle() > 0 || wires.channel("arbiter").unwrap().data() == Some(letter)
        }
    };
    let verdict = net.verify_with(
        Search::new().invariant("a first", first_is('a')).invariant("b first", first_is('b')),
    );
    assert_eq!(verdict.violations().len(), 2);
}

#[test]
fn starvation_by_an_eager_priority_is_a_deadlock() {
    xmas_network! {
        network Starved {
            arbiter = merge(policy = priority);
            low = source::<()>(|_| Some(()));
            source::<()>(|_| Some(())) -> arbiter.a -> sink();
            low -> arbiter.b;
        }
    }
    assert!(Starved::new().verify().deadlock().unwrap().stuck().eq(["low"]));
}

#[test]
fn worms_do_not_interleave_even_with_gaps() {
    let mut net = Worms::new();
    for (cycle, flit) in [(0, 'a'), (5, 'b'), (9, 'C'), (9, 'D')] {
        net.ports.rx[0].push_at(cycle, flit);
    }
    net.ports.rx[1].extend("xYZ".chars());
    net.run_to_end(100);
    assert_eq!(String::from_iter(net.ports.tx.drain()), "abCxYDZ");
}

#[test]
fn an_adaptive_takes_the_first_permitted_output_that_is_ready() {
    xmas_network! {
        network Either {
            input rx: u8;
            output tx[3]: u8;
            choose = adaptive(3, |mask, way| mask >> way & 1 == 1);
            rx -> choose;
            for way in 0..3 { choose.o[way] -> tx[way]; }
        }
    }
    let mut net = Either::new();
    net.ports.tx[0].stall();
    net.ports.rx.extend([0b111, 0b101, 0b001, 0b110]);
    net.run(10);
    assert_eq!(
        net.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(),
        [vec![], vec![0b111], vec![0b101]]
    );
    net.ports.tx[0].resume();
    net.run(2);
    assert_eq!(
        net.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(),
        [vec![0b001], vec![0b110], vec![]]
    );
}

#[test]
fn adaptives_can_feed_a_crossbar_without_queues() {
    xmas_network! {
        network Allocator {
            output tx[2]: usize;
            for n in 0..2 {
                choose[n] = adaptive(2, |_, _| true);
                arbiter[n] = merge();
                source::<usize>(|_| Some(n)) -> choose[n];
                arbiter[n] -> tx[n];
                for way in 0..2 { choose[n].o[way] -> arbiter[way].i[n]; }
            }
        }
    }
    let mut net = Allocator::new();
    net.run(4);
    assert_eq!(
        net.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(),
        [[0, 1, 0, 1], [1, 0, 1, 0]]
    );
}

#[test]
fn a_filter_drops_even_while_its_output_is_stalled() {
    xmas_network! {
        network Evens {
            input rx: u8;
            output tx: u8;
            even = filter(|n| n % 2 == 0);
            rx -> even -> tx;
        }
    }
    let mut net = Evens::new();
    net.ports.rx.extend([1, 3, 4, 5]);
    net.ports.tx.stall();
    assert_eq!(net.evaluate().channel("rx").unwrap().transfer().to_string(), "even.dropped: 1");
    net.run(5);
    assert_eq!(net.evaluate().channel("even").unwrap().data(), Some(4_u8));
    net.ports.tx.resume();
    net.run_to_end(5);
    assert_eq!(drained(&mut net.ports.tx), [4]);
}
