//! The limits, invariants and refusals of `verify`.

use std::time::Duration;

use xmas_runtime::{Limit, Network, Oracle, Reason, Search, Verdict, xmas_network};

use crate::panic_of;

xmas_network! {
    network Counts {
        source::<()>(|_| Some(())) -> sink(state: u64 = 0, take = |count, _| *count += 1);
    }
    network Asks(ask: fn(&mut Oracle) -> bool) {
        src = source::<()>(|oracle| ask(oracle).then_some(()));
        q = queue(3);
        drain = sink(ready = |oracle| oracle.chance(0.5));
        src -> q -> drain;
    }
}

#[track_caller]
fn assert_unknown(verdict: Verdict, limit: Limit) {
    assert_eq!(
        (verdict.is_live(), verdict.is_deadlock(), verdict.limit()),
        (false, false, Some(&limit))
    );
    assert!(panic_of(|| verdict.assert_live()).starts_with("unknown after"));
}

#[test]
fn each_limit_ends_a_hopeless_search_as_unknown() {
    assert_unknown(Counts::new().verify_with(Search::new().max_states(1_000)), Limit::States);
    assert_unknown(Counts::new().verify_with(Search::new().max_memory(100_000)), Limit::Memory);
    assert_unknown(Counts::new().verify_with(Search::new().max_time(Duration::ZERO)), Limit::Time);
    let endless = Asks::new(|oracle| oracle.below(u64::MAX) == 0);
    assert_unknown(
        endless.verify_with(Search::new().max_time(Duration::from_millis(20))),
        Limit::Time,
    );
}

#[test]
fn memory_that_states_own_counts_against_the_limit() {
    xmas_network! {
        network Logs { source::<u64>(|_| Some(1)) -> sink(state: Vec<u64> = Vec::new(), take = |log, n| log.push(n)); }
    }
    let verdict = Logs::new().verify_with(Search::new().max_memory(4_000_000));
    assert!(verdict.states() < 1_100, "{verdict}");
    assert_unknown(verdict, Limit::Memory);
}

#[test]
fn a_limit_that_is_just_met_still_proves() {
    let states = Asks::new(|oracle| oracle.chance(0.5)).verify().states();
    Asks::new(|oracle| oracle.chance(0.5))
        .verify_with(Search::new().max_states(states))
        .assert_live();
}

#[test]
fn closures_that_no_search_can_cover_are_refused_by_name() {
    assert_unknown(
        Asks::new(|oracle| oracle.cycle() > 5).verify(),
        Limit::ReadsCycle("src".into()),
    );
    let insists = Asks::new(|oracle| std::iter::repeat_with(|| oracle.chance(0.5)).any(|yes| yes));
    assert_unknown(insists.verify(), Limit::Questions("src".into()));
}

#[test]
fn a_plain_deadlock_is_found_beside_an_endless_counter() {
    xmas_network! {
        network Both {
            ring = queue::<()>(1, initial = [()]);
            ring -> ring;
            source::<()>(|_| Some(())) -> sink(state: u64 = 0, take = |count, _| *count += 1);
        }
    }
    let verdict = Both::new().verify_with(Search::new().max_states(500));
    assert_eq!(
        (verdict.is_deadlock(), verdict.trace().map(|trace| trace.cycles())),
        (true, Some(0))
    );
}

#[test]
fn each_broken_invariant_gets_a_shortest_trace_that_replays() {
    let net = Asks::new(|oracle| oracle.chance(0.001));
    let mut reports = Vec::new();
    let search = Search::new()
        .invariant("bounded", |wires| wires.occupancy("q").unwrap() <= 3)
        .invariant("nearly empty", |wires| wires.occupancy("q").unwrap() <= 1)
        .invariant("never blocks", |wires| {
            wires.channel("src").is_ok_and(|it| !it.irdy() || it.trdy())
        })
        .on_progress(|progress| reports.push(progress.states()));
    let verdict = net.verify_with(search);
    assert!(
        !reports.is_empty()
            && !verdict.is_live()
            && !verdict.is_deadlock()
            && verdict.limit().is_none()
    );
    let found: Vec<_> =
        verdict.violations().iter().map(|it| (it.invariant(), it.trace().cycles())).collect();
    assert_eq!(found, [("nearly empty", 2), ("never blocks", 3)]);

    let (mut net, trace) = (net, verdict.violations()[1].trace());
    net.follow(trace);
    net.run(trace.cycles());
    let wires = net.evaluate();
    assert!(wires.channel("src").is_ok_and(|it| it.irdy() && !it.trdy()));
    assert_eq!(
        panic_of(|| net.follow(trace)),
        "the trace begins in cycle 0 of `Asks`, but this is cycle 3 of `Asks`"
    );
}

#[test]
fn a_sink_that_is_never_ready_is_named() {
    xmas_network! { network Shut { shut = sink(ready = |_| false); source::<()>(|_| Some(())) -> shut; } }
    let verdict = Shut::new().verify();
    let wait = &verdict.deadlock().unwrap().chain()[0];
    assert_eq!((wait.reason(), wait.awaited()), (Reason::NeverReady, "shut"));
}

#[test]
fn the_search_covers_pending_packets_and_a_host_that_stalls() {
    xmas_network! {
        network Overflow {
            input rx: u8;
            output tx: u8;
            either = adaptive(2, |_, _| true);
            rx -> either.a -> tx;
            either.b -> queue(1) -> sink(ready = |_| false);
        }
    }
    let mut net = Overflow::new();
    net.assert_live();
    net.run(2);
    net.ports.rx.push_at(5, 1);
    let verdict = net.verify();
    assert_eq!(verdict.trace().unwrap().to_string(), "reached in 4 cycles\n  cycle 5: `tx` stalls");
    net.follow(verdict.trace().unwrap());
    net.run(4);
    assert_eq!(net.occupancy("either.b.queue"), Ok(1));
}
