//! Blocks from other invocations.

use xmas_runtime::{Network, Outcome, xmas_network};

use crate::drained;

mod library {
    use std::collections::BTreeSet;

    pub trait Weighed {
        type Unit: Clone + std::fmt::Debug;
        fn weight(&self) -> Self::Unit;
    }

    impl Weighed for String {
        type Unit = usize;
        fn weight(&self) -> usize {
            self.len()
        }
    }

    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Seen(BTreeSet<usize>);

    const HIDDEN_DEPTH: usize = 2;

    fn secret(n: usize) -> usize {
        n * 100
    }

    xmas_runtime::xmas_network! {
        use xmas_runtime::blocks::Delay as Wait;

        const STAGES: usize = 3;

        block Stage(n: usize, names: &[&'static str]) {
            input rx: usize;
            output tx: usize;
            rx -> queue(HIDDEN_DEPTH) -> function(|sum| sum + secret(n) + names[n].len()) -> Wait::<usize>(0.5) -> tx;
        }

        pub block Pipeline(names: &[&'static str]) {
            input rx: usize;
            output tx: usize;
            for n in 0..STAGES {
                stage[n] = Stage(n, names);
                if n > 0 { stage[n - 1] -> stage[n]; }
            }
            rx -> filter(state: Seen = Seen(BTreeSet::new()), |seen, n| !seen.0.contains(n), update = |seen, n| { seen.0.insert(*n); }) -> stage[0];
            stage[STAGES - 1] -> tx;
        }

        pub(crate) block Scale<T: Weighed, const N: usize> {
            input rx: T;
            output tx: [T::Unit; N];
            weigh = function(
                state: (Option<T>, [f32; N]) = (None, [0.5; N]),
                |_, packet| -> T::Unit { packet.weight() },
                update = |(last, _), packet| *last = Some(packet.clone()),
            );
            rx -> weigh -> queue(N) -> function(|unit| -> [T::Unit; N] { std::array::from_fn(|_| unit.clone()) }) -> tx;
        }
    }
}

mod facade {
    pub use super::library::Pipeline as Renamed;

    xmas_runtime::xmas_network! {
        use self::Renamed;

        pub block Wrapped {
            input rx: usize;
            output tx: usize;
            rx -> Renamed(&["", "", "four"]) -> function(|n| n + 1) -> tx;
        }
    }
}

#[test]
fn an_imported_block_brings_what_its_closures_mention() {
    xmas_network! {
        use {facade::Wrapped, library::{Pipeline, Scale}};

        // These do not disturb the library's.
        const STAGES: usize = 0;
        block Stage {}

        network User(names: &Vec<&'static str>) {
            input numbers[2]: usize;
            output sums[2]: usize;
            input words: String;
            output weights: [usize; 2];
            numbers[0] -> Pipeline(names) -> sums[0];
            numbers[1] -> Wrapped() -> sums[1];
            words -> Scale::<String, 2>() -> weights;
        }
    }
    let mut net = User::new(&vec!["a", "b", "c"]);
    net.ports.numbers[0].extend([1, 1, 2]);
    net.ports.numbers[1].push(0);
    net.ports.words.push("five!".into());
    assert_eq!(net.run_to_end(1_000), Outcome::Drained);
    assert_eq!(
        net.ports.sums.iter_mut().map(drained).collect::<Vec<_>>(),
        [vec![304, 305], vec![305]]
    );
    assert_eq!(net.ports.weights.pop(), Some([5, 5]));
    assert_eq!(
        net.state::<(Option<String>, [f32; 2])>("words.Scale.weigh"),
        Ok(&(Some("five!".into()), [0.5; 2]))
    );
}

#[test]
fn a_private_state_of_an_imported_block_can_be_verified() {
    xmas_network! {
        use facade::Wrapped;
        network Twice { source(|oracle| Some(oracle.below(2))) -> Wrapped() -> sink(); }
    }
    Twice::new().assert_live();
}

#[test]
fn a_public_block_works_inside_a_function() {
    struct Offset(u8);
    xmas_network! { pub block Add { input rx: u8; output tx: u8; rx -> function(|n| n + Offset(2).0) -> tx; } }
    xmas_network! { use Add; network Local { output tx: u8; source(|_| Some(1)) -> Add() -> tx; } }
    let mut net = Local::new();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some(3));
}

xmas_network! {
    use xmas_runtime::blocks::{CreditCounter, Crossbar, Delay};

    network Shipped(probability: f64) {
        output issued: ();
        input returned: ();
        returned -> CreditCounter::<3>() -> issued;

        output delayed: u8;
        source(|_| Some(1)) -> Delay::<u8>(probability) -> delayed;

        output tx[3]: usize;
        bar = Crossbar::<usize, 4, 3>(|from| from % 3);
        for n in 0..4 { source(|_| Some(n)) -> Crossbar::<usize, 1, 1>(|_| 0) -> bar.rx[n]; }
        for n in 0..3 { bar.tx[n] -> tx[n]; }
    }
}

#[test]
fn the_credit_counter_never_has_more_than_its_credits_out() {
    let mut net = Shipped::new(1.0);
    net.run(10);
    assert_eq!(net.ports.issued.len(), 3);
    net.ports.returned.extend([(); 2]);
    net.run(10);
    assert_eq!(net.ports.issued.len(), 5);
}

#[test]
fn the_delay_passes_packets_at_its_rate() {
    let mut net = Shipped::new(0.25);
    net.run(4_000);
    assert!((900..1_100).contains(&net.ports.delayed.len()));
}

#[test]
fn the_crossbar_serves_every_output_in_each_cycle() {
    let mut net = Shipped::new(1.0);
    net.run(4);
    assert_eq!(
        net.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(),
        [[0, 3, 0, 3], [1; 4], [2; 4]]
    );
}
