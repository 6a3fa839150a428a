//! Networks that the prover would wrongly prove without one of its side conditions.

use xmas_runtime::{
    __private::without_rule, Limit, Network, Search, Step, Verifiable, xmas_network,
};

/// A flit: whether it is for the main way, and whether it is the last of its worm.
type Flit = (bool, bool);

xmas_network! {
    /// One packet, which comes too late for any random run.
    block Late {
        output tx: ();
        source::<()>(state: u16 = 2_500, |left, _| {
            *left = left.checked_sub(1)?;
            (*left == 0).then_some(())
        }) -> tx;
    }

    /// Offers whether the cycle is even, in the even cycles, the odd ones or both. It takes each offer back.
    block Blink(when_even: bool, when_odd: bool) {
        output tx: bool;
        offer = adaptive(2, |is_even: &bool, way| way == 1 || if *is_even { when_even } else { when_odd });
        source::<bool>(state: bool = false, |is_even, _| {
            *is_even = !*is_even;
            Some(*is_even)
        }, patient = true) -> offer;
        offer.o[0] -> tx;
        offer.o[1] -> sink();
    }

    /// The two gates are never open together.
    network TwoGates {
        first = join();
        second = join();
        Late() -> first.a -> second.a -> sink();
        Blink(true, false) -> first.b;
        Blink(false, true) -> second.b;
    }

    /// The host may stall the port whenever the gate is open.
    network GateAndPort {
        output tx: ();
        gate = join();
        Late() -> gate.a -> tx;
        Blink(true, false) -> gate.b;
    }

    /// The host may stall the ports in turn.
    network ForkToPorts {
        output tx[2]: ();
        copy = fork();
        Late() -> copy.a -> tx[0];
        copy.b -> tx[1];
    }

    /// The same, with a step that needs both.
    network MachineToPorts {
        output tx[2]: ();
        copy = machine(1, 2, state: bool = false, |_, _, _: &()| -> Step<bool, ()> { Step::to(true).send(0, ()).send(1, ()) });
        Late() -> copy.i[0];
        copy.o[0] -> tx[0];
        copy.o[1] -> tx[1];
    }

    /// The merge's blocked winner changes its packet in each cycle, and the host may stall the port that it is for.
    network ChangingWinner {
        output tx[2]: bool;
        share = merge();
        steer = switch(|is_even: &bool| *is_even);
        Blink(true, true) -> share.a -> steer;
        Late() -> function(|_| -> bool { true }) -> share.b;
        steer.a -> tx[0];
        steer.b -> tx[1];
    }

    /// The favourite may pause in a worm, but never between two.
    network PausesInWorms {
        wire = merge(policy = priority, last = |is_last: &bool| *is_last);
        source::<bool>(state: bool = false, |is_open, oracle| {
            if *is_open && oracle.chance(0.5) {
                return None;
            }
            *is_open = !*is_open;
            Some(!*is_open)
        }) -> wire.a -> sink();
        Late() -> function(|_| -> bool { true }) -> wire.b;
    }

    /// A head has the only ticket. So its worm hangs on a wire that other packets keep busy, and locks `exit`.
    network SharedWire {
        toll = join();
        wire = merge();
        sort = switch(|&(is_main, _): &Flit| is_main);
        exit = merge(last = |&(_, is_last): &Flit| is_last);
        source::<Flit>(state: bool = true, |is_last, _| {
            *is_last = !*is_last;
            Some((true, *is_last))
        }, patient = true) -> toll.a -> wire.a -> sort;
        source::<()>(|_| None) -> queue(1, initial = [()], patient = true) -> toll.b;
        source::<Flit>(|_| Some((false, true)), patient = true) -> wire.b;
        sort.a -> exit.a -> sink();
        sort.b -> sink();
        Late() -> function(|_| -> Flit { (true, true) }) -> exit.b;
    }
}

#[track_caller]
fn assert_needed(net: &(impl Network + Verifiable), condition: &str, ask: fn() -> Search<'static>) {
    let prove = |without| net.prove_with(without_rule(ask().max_states(0), without));
    let truth = net.verify_with(ask());
    assert!(truth.is_deadlock() || !truth.violations().is_empty(), "{condition}: {truth}");
    assert!(!prove("").is_live(), "{condition}");
    let waived = prove(condition);
    // The random runs after a false proof may notice, but nothing says that they will.
    let is_noticed = matches!(waived.limit(), Some(Limit::SelfCheck(_)));
    assert!(waived.is_live() || is_noticed, "{condition}: {waived}");
}

fn productive() -> Search<'static> {
    Search::new().productive()
}

#[test]
fn an_offer_that_is_taken_back_neither_stays_nor_fires() {
    assert_needed(&TwoGates::new(), "OfferIsSteady", Search::new);
}

#[test]
fn an_offer_may_miss_each_cycle_in_which_its_target_is_ready() {
    assert_needed(&GateAndPort::new(), "ReadyIsFirm", productive);
}

#[test]
fn two_ports_may_never_be_ready_together() {
    assert_needed(&ForkToPorts::new(), "LegsAreReadyTogether", productive);
    assert_needed(&ForkToPorts::new(), "OtherLegsAreFirm", productive);
    assert_needed(&MachineToPorts::new(), "OutputsAreCertain", productive);
}

#[test]
fn a_switch_that_is_stuck_may_have_no_output_that_is() {
    assert_needed(&ChangingWinner::new(), "SwitchInputIsSteady", productive);
}

#[test]
fn silence_within_a_worm_ends_no_starvation() {
    assert_needed(&PausesInWorms::new(), "SourceEndsWorms", Search::new);
}

#[test]
fn a_worm_may_hang_on_a_channel_that_moves() {
    assert_needed(&SharedWire::new(), "WormIsAlone", Search::new);
}
