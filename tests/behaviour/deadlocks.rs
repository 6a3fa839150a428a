//! Networks whose verdicts are known from a separate search of all their states.

use std::time::Duration;

use xmas_runtime::{
    Deadlock, Network, Outcome, Reason, Search, Verdict, Verifiable, Wires, xmas_network,
};

use crate::{mesh::Mesh, red_blue::Colour, stuck_response::Message};

xmas_network! {
    use crate::two_agents::Fabric;

    block Maybe<T>(packet: T) { output tx: T; source(|oracle| oracle.chance(0.5).then_some(packet)) -> tx; }
    block Fair<T> { input rx: T; rx -> sink(ready = |oracle| oracle.chance(0.5)); }

    block Diamond<const BOTH: bool> {
        split = fork();
        pair = join();
        leg = queue(2);
        Maybe::<()>(()) -> split.a -> leg -> pair.a -> Fair::<()>();
        if BOTH { split.b -> queue(2) -> pair.b; } else { split.b -> pair.b; }
    }
    network OneLeg { net = Diamond::<false>(); }
    network BothLegs { net = Diamond::<true>(); }

    network Colours(is_swapped: bool) {
        arbiter = merge();
        split = fork();
        Maybe::<Colour>(Colour::Red) -> arbiter.a -> queue(2) -> split;
        Maybe::<Colour>(Colour::Blue) -> arbiter.b;
        for leg in 0..2 {
            sort[leg] = switch(|colour| (*colour == Colour::Red) != (is_swapped && leg == 1));
            pair[leg] = join();
            split.o[leg] -> queue(2) -> sort[leg];
            sort[0].o[leg] -> pair[leg].a -> Fair::<Colour>();
            sort[1].o[leg] -> pair[leg].b;
        }
    }

    network Requests {
        arbiter = merge();
        split = fork();
        sort = switch(|message| *message == Message::Request);
        pair = join();
        Maybe::<Message>(Message::Request) -> arbiter.a -> queue(2) -> split;
        Maybe::<Message>(Message::Response) -> arbiter.b;
        split.a -> queue(2) -> pair.a -> Fair::<Message>();
        split.b -> queue(2) -> sort.a -> Fair::<Message>();
        sort.b -> pair.b;
    }

    block Series<const JOINS: bool> {
        for n in 0..2 { sort[n] = switch(|is_red| *is_red); }
        source::<bool>(|oracle| oracle.pick(&[None, Some(false), Some(true)])) -> sort[0].a -> queue(2) -> sort[1];
        sort[0].b -> Fair::<bool>();
        if JOINS {
            pair = join();
            sort[1].a -> queue(2) -> pair.a -> Fair::<bool>();
            sort[1].b -> pair.b;
        } else {
            sort[1].a -> Fair::<bool>();
            sort[1].b -> sink(ready = |_| false);
        }
    }
    network UnusedWay { net = Series::<false>(); }
    network AwaitedWay { net = Series::<true>(); }

    network Agents12 { net = Fabric::<1, 2, true>(); }
    network Agents13 { net = Fabric::<1, 3, true>(); }
    network Hasty13 { net = Fabric::<1, 3, false>(); }

    network HalfDead {
        output flowing: ();
        dead = Diamond::<false>();
        Maybe::<()>(()) -> queue(2) -> flowing;
    }
}

/// With no limit on time, so that a slow machine changes no verdict.
fn verify(net: &(impl Network + Verifiable)) -> Verdict {
    net.verify_with(Search::new().max_time(Duration::MAX))
}

/// The network has a deadlock, and its trace leads to a state whose stuck packets stay stuck.
#[track_caller]
fn counterexample(mut net: impl Network + Verifiable) -> Deadlock {
    let verdict = verify(&net);
    assert!(verdict.is_deadlock() && !verdict.is_live() && verdict.limit().is_none(), "{verdict}");
    let (deadlock, trace) = (verdict.deadlock().unwrap(), verdict.trace().unwrap());
    net.follow(trace);
    (0..trace.cycles()).for_each(|_| net.step());
    assert_eq!(deadlock.cycle(), net.cycle());
    assert_eq!(verify(&net).trace().unwrap().cycles(), 0);
    for seed in 0..10 {
        net.clone().with_seed(seed).watch(200, &mut |wires: &Wires| {
            for channel in deadlock.stuck().map(|path| wires.channel(path).unwrap()) {
                assert!(channel.irdy() && !channel.trdy(), "{channel:?} after {verdict}");
            }
        });
    }
    deadlock.clone()
}

#[test]
fn a_fork_and_a_join_need_a_queue_on_each_leg() {
    let deadlock = counterexample(OneLeg::new());
    assert_eq!(
        deadlock.to_string(),
        "deadlock in cycle 1: packets are stuck in `net.split.from_Maybe.tx.from_source`\n  \
         `net.split.from_Maybe.tx.from_source` (1 of 1, head ()) waits at `net.pair` for a packet from `net.leg`\n  \
         `net.leg` (empty) waits at `net.pair` for a packet from `net.leg`"
    );
    BothLegs::new().assert_live();
}

#[test]
fn like_colours_meet_unless_a_switch_is_swapped() {
    Colours::new(false).assert_live();
    counterexample(Colours::new(true));
}

#[test]
fn requests_that_wait_for_responses_behind_them_deadlock() {
    counterexample(Requests::new());
}

#[test]
fn a_way_that_is_never_taken_matters_only_to_a_join() {
    UnusedWay::new().assert_live();
    let deadlock = counterexample(AwaitedWay::new());
    let last = deadlock.chain().last().unwrap();
    assert_eq!(
        (last.reason(), last.awaited(), last.at()),
        (Reason::NeverOffered, "net.sort[1].b", Some("net.pair"))
    );
}

#[test]
#[ignore = "long"]
fn two_agents_deadlock_with_too_many_credits() {
    verify(&Agents12::new()).assert_live();
    verify(&Hasty13::new()).assert_live();
    assert_eq!(counterexample(Agents13::new()).ring().len(), 4);
}

#[test]
fn one_branch_can_be_stuck_while_another_delivers() {
    counterexample(HalfDead::new());
    let mut net = HalfDead::new();
    let deadlock = net.run_checked(1_000, 100).unwrap_err();
    assert_eq!((net.cycle(), deadlock.stuck().len()), (100, 1));
    assert!(net.ports.flowing.len() > 30);
    assert!(matches!(net.run_to_end(100_000), Outcome::Deadlock(_)));
    assert!(net.cycle() <= 100 + 1_024);
}

#[test]
fn idle_slow_and_saturated_networks_are_not_deadlocked() {
    xmas_network! {
        network Quiet {
            pair = join();
            source::<u8>(|_| None) -> queue(1) -> pair.a -> sink();
            source::<u8>(|_| Some(1)) -> queue(1) -> pair.b;
            source::<u8>(|_| Some(1)) -> queue(2) -> sink(ready = |oracle| oracle.cycle() % 100_000 == 99_999);
        }
    }
    assert_eq!(Quiet::new().run_checked(250_000, 997), Ok(()));
    assert_eq!(Mesh::new(1.0).run_checked(2_000, 100), Ok(()));
}

#[test]
fn a_blocked_winner_holds_its_merge_against_packets_that_could_go_on() {
    xmas_network! {
        network Held {
            input rx[2]: bool;
            arbiter = merge();
            route = switch(|goes_on| *goes_on);
            pair = join();
            never = queue::<()>(1);
            split = fork();
            rx[0] -> arbiter.a -> route.a -> sink();
            rx[1] -> arbiter.b;
            route.b -> pair.a -> split.a -> sink();
            split.b -> function(|_| -> () {}) -> never -> pair.b;
        }
    }
    let mut net = Held::new();
    net.ports.rx[1].push(false);
    net.ports.rx[0].push_at(1, true);
    net.run(2);
    assert!(net.deadlock().unwrap().stuck().eq(["rx[0]", "rx[1]"]));
}

#[test]
fn spare_credits_are_no_deadlock_if_they_are_patient() {
    xmas_network! {
        block Spare<const PATIENT: bool> {
            spend = join();
            source::<()>(|_| None) -> spend.a -> sink();
            source::<()>(|_| None) -> queue(1, initial = [()], patient = PATIENT) -> spend.b;
        }
        network Patient { net = Spare::<true>(); }
        network Impatient { net = Spare::<false>(); }
    }
    Patient::new().assert_live();
    assert_eq!(counterexample(Impatient::new()).chain()[0].reason(), Reason::NeverOffered);
}
