//! Seeds, streams, and looking ahead.

use xmas_runtime::{Network, Oracle, xmas_network};

use crate::{drained, panic_of};

xmas_network! {
    block Noise { output tx: u64; source::<u64>(|oracle| Some(oracle.below(u64::MAX))) -> tx; }
    network Two { output tx[2]: u64; for n in 0..2 { Noise() -> tx[n]; } }
    network Three { output tx[2]: u64; Noise() -> sink(); for n in 0..2 { Noise() -> tx[n]; } }
    network Asks(ask: fn(&mut Oracle) -> usize) { output tx: usize; src = source(|oracle| Some(ask(oracle))); src -> tx; }
}

fn streams(mut net: Two) -> Vec<Vec<u64>> {
    net.run(20);
    net.ports.tx.iter_mut().map(drained).collect()
}

#[test]
fn a_seed_gives_the_same_run_and_another_source_leaves_the_streams_alone() {
    let first = streams(Two::new().with_seed(7));
    assert_eq!(first, streams(Two::new().with_seed(7)));
    assert_ne!(first, streams(Two::new().with_seed(8)));
    assert_ne!(first[0], first[1]);
    assert_eq!(streams(Two::new()), streams(Two::new().with_seed(0)));

    let mut larger = Three::new().with_seed(7);
    larger.run(20);
    assert_eq!(larger.ports.tx.iter_mut().map(drained).collect::<Vec<_>>(), first);
}

#[test]
fn answers_have_the_stated_probabilities() {
    let counts = |ask: fn(&mut Oracle) -> usize| {
        let (mut net, mut counts) = (Asks::new(ask), [0_i32; 3]);
        net.run(30_000);
        net.ports.tx.drain().for_each(|answer| counts[answer] += 1);
        counts
    };
    let is_near = |counts: [i32; 3], expected: [i32; 3]| {
        counts.iter().zip(expected).all(|(a, b)| (a - b).abs() < 300)
    };
    assert!(is_near(counts(|oracle| oracle.chance(0.1).into()), [27_000, 3_000, 0]));
    assert!(is_near(counts(|oracle| oracle.below(3)), [10_000; 3]));
    assert!(is_near(counts(|oracle| oracle.pick(&[2, 0, 2])), [10_000, 0, 20_000]));
    assert_eq!(
        counts(|oracle| usize::from(oracle.chance(1.0)) + usize::from(oracle.chance(0.0))),
        [0, 30_000, 0]
    );
    assert_eq!(counts(|oracle| oracle.cycle().min(2) as usize), [1, 1, 29_998]);
}

#[test]
fn a_question_without_an_answer_says_what_was_wrong() {
    let message = |ask: fn(&mut Oracle) -> usize| {
        panic_of(|| Asks::new(ask).step()).replace("the oracle of `src`, in cycle 0: ", "")
    };
    assert_eq!(message(|oracle| oracle.chance(1.5).into()), "the probability 1.5 is outside 0..=1");
    assert_eq!(
        message(|oracle| oracle.chance(f64::NAN).into()),
        "the probability NaN is outside 0..=1"
    );
    assert_eq!(
        message(|oracle| oracle.pick(&[])),
        "`pick` was given an empty slice, so it has nothing to pick"
    );
    assert_eq!(message(|oracle| oracle.below(0)), "`below(0)` needs a limit from 1 to 2^64 - 1");
    assert_eq!(
        message(|oracle| oracle.below(-3) as usize),
        "`below(-3)` needs a limit from 1 to 2^64 - 1"
    );
}

#[test]
fn evaluate_shows_the_coming_cycle_and_changes_nothing() {
    let mut net = Two::new();
    let mut seen = Vec::new();
    for _ in 0..20 {
        net.evaluate();
        seen.extend(net.evaluate().channel("tx[0].from_Noise.tx").unwrap().data::<u64>());
        net.step();
    }
    assert_eq!(seen, streams(Two::new())[0]);
    assert_eq!(drained(&mut net.ports.tx[0]), seen);
}
