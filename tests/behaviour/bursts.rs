//! Proofs of networks whose machines send bursts.

use xmas_runtime::{__private::without_rule, Limit, Network, Search, Step, Verdict, xmas_network};

/// The beat of a write, or its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Part {
    Address,
    Beat { is_last: bool },
}

const TAIL: Part = Part::Beat { is_last: true };

xmas_network! {
    use xmas_runtime::blocks::Serialiser;

    /// A read takes a ticket, which its last beat returns.
    network Reads(long: usize) {
        tickets = queue(2, initial = [(); 2], patient = true);
        admit = join();
        ends = switch(|is_last| *is_last);
        source::<usize>(|oracle| oracle.pick(&[None, Some(1), Some(long)])) -> admit.a -> queue(2)
            -> Serialiser::<usize, bool>(|length| *length, |length, n| n + 1 == *length) -> ends;
        ends.a -> function(|_| -> () {}) -> tickets -> admit.b;
        ends.b -> sink();
    }

    /// A write is one worm, of its address and then its beats. It may lack its last beat.
    network Writes(is_endless: bool) {
        split = fork();
        pack = machine(2, 1, state: bool = false, |&is_open, _, part: &Part| match (is_open, part) {
            (false, Part::Address) => Step::to(true).send(0, *part),
            (true, Part::Beat { .. }) if is_endless => Step::to(true).send(0, Part::Beat { is_last: false }).keep(),
            (true, Part::Beat { is_last }) => Step::to(!is_last).send(0, *part),
            _ => Step::wait(),
        });
        wire = merge(last = |part| *part == TAIL);
        // The endless write comes too late for any random run.
        source::<usize>(state: u16 = if is_endless { 2_500 } else { 2 }, |left, oracle| {
            *left = left.checked_sub(1)?;
            (*left < 2).then(|| oracle.pick(&[1, 3]))
        }, patient = true) -> split;
        split.a -> function(|_| -> Part { Part::Address }) -> queue(2, patient = true) -> pack.i[0];
        split.b -> queue(2, patient = true) -> beats -> queue(1, patient = true) -> pack.i[1];
        beats = machine(1, 1, state: usize = 1, |&nth, _, &length: &usize| -> Step<usize, Part> {
            if nth < length { Step::to(nth + 1).send(0, Part::Beat { is_last: false }).keep() } else { Step::to(1).send(0, TAIL) }
        });
        pack -> queue(2) -> wire.a -> sink();
        source::<Part>(|oracle| oracle.chance(0.5).then_some(TAIL)) -> wire.b;
    }

    /// If the host stalls `log`, the serialiser ends one packet's worm with another's tail.
    network Tap {
        output log: bool;
        copy = fork();
        share = merge();
        steer = switch(|&(is_left, _)| is_left);
        wire = merge(last = |&(_, is_last)| is_last);
        source::<bool>(state: u16 = 0, |n, _| { *n = (*n + 1).min(301); (*n == 300).then_some(true) }) -> copy.a -> share.a;
        copy.b -> log;
        source::<bool>(|_| Some(false)) -> share.b;
        share -> Serialiser::<bool, (bool, bool)>(|_| 2, |&is_left, n| (is_left, n == 1)) -> steer;
        steer.a -> wire.a;
        steer.b -> wire.b;
        wire -> sink();
    }
}

fn without(rule: &str) -> Search<'static> {
    without_rule(Search::new().max_states(0), rule)
}

fn is_unknown(verdict: &Verdict) -> bool {
    verdict.limit() == Some(&Limit::States)
}

#[test]
fn a_machine_meets_the_packet_that_it_has_kept() {
    for long in [2, 4, 16] {
        Reads::new(long).prove_with(without("").productive()).assert_live();
    }
    Reads::new(4).verify().assert_live();
    assert!(is_unknown(&Reads::new(4).prove_with(without("KeptPacket"))));
}

#[test]
fn a_machine_with_two_inputs_begins_whole_worms() {
    Writes::new(false).verify().assert_live();
    Writes::new(false).prove_with(without("")).assert_live();
    assert!(is_unknown(&Writes::new(false).prove_with(without("MachineWorms"))));
}

#[test]
fn a_worm_that_a_machine_never_ends_starves_the_others() {
    let net = Writes::new(true);
    assert!(net.verify().is_deadlock());
    assert!(!net.prove_with(without("")).is_live());
    assert!(net.prove_with(without("WormsEnd")).is_live());
}

#[test]
fn a_stall_that_takes_an_offer_back_can_break_a_worm() {
    assert!(Tap::new().verify().is_deadlock());
    assert!(!Tap::new().prove_with(without("")).is_live());
}
