//! `prove` on fabrics, and what it says. `tests/sketches` holds it against the search.

use std::time::Duration;

use xmas_runtime::{Limit, Network, Search, Step, Verdict, Verifiable, xmas_network};

use crate::{panic_of, protocol, provable::uniform, wormhole};

xmas_network! {
    use crate::{provable::{Library, Plain, Protocol}, two_agents::Fabric};

    network CreditMesh { it = Plain::<4, 4, false>(); }
    network PlainTorus { it = Plain::<5, 0, true>(); }
    network TwoMeshes { it = Protocol::<3, 2>(); }
    network WormMesh { it = Library::<3, 0>(&uniform(9)); }
    network WormTorus { it = Library::<4, 1>(&uniform(16)); }
    network TurnMesh { it = Library::<3, 2>(&uniform(9)); }
    network Agents { it = Fabric::<64, 64, true>(); }

    /// The gate lets a request out, and waits for the answer.
    network OneAtATime(answers: u8) {
        gate = machine(2, 1, state: bool = false, |&is_busy, input, &n| match (is_busy, input) {
            (false, 0) => Step::to(true).send(0, n),
            (true, 1) if n < answers => Step::to(false),
            (true, 0) | (true, 1) => Step::wait(),
            _ => panic!("an answer without a request"),
        });
        wire = queue(4);
        ask = source::<u8>(|oracle| Some(oracle.below(2)));
        ask -> gate.i[0] -> wire -> gate.i[1];
    }

    network Stamped {
        for n in 0..2 {
            feed[n] = source::<u64>(|oracle| Some(oracle.cycle()));
            count[n] = sink(state: u64 = 0, ready = |_, oracle| oracle.chance(0.5), take = |count, _| *count += 1);
            feed[n] -> queue(1) -> count[n];
        }
    }

    network Counting {
        feed = source::<u64>(state: u64 = 0, |next, _| { *next += 1; Some(*next) });
        feed -> sink();
    }

    network Pairs {
        input rx: bool;
        sort = switch(|is_left| *is_left);
        pair = join();
        rx -> sort.a -> queue(2) -> pair.a -> sink();
        sort.b -> queue(2) -> pair.b;
    }

    network Mute {
        end = sink(ready = |_| false);
        source::<u8>(|_| Some(1)) -> queue(9) -> end;
    }

    /// Only a head knows its way, and each switch insists on whole worms.
    network Strict {
        for n in 0..2 {
            feed[n] = source::<(Option<usize>, bool)>(state: bool = false, |is_open, oracle| {
                let way = (!*is_open).then(|| oracle.below(2));
                *is_open = oracle.chance(0.5);
                Some((way, !*is_open))
            });
            steer[n] = switch(state: Option<usize> = None, 2, |held, flit| held.xor(flit.0).unwrap(),
                update = |held, flit, event| *held = (!flit.1).then_some(event.way()));
            claim[n] = merge(last = |flit| flit.1);
            feed[n] -> queue(2) -> steer[n];
            for way in 0..2 { steer[n].o[way] -> claim[way].i[n]; }
            claim[n] -> sink();
        }
    }

    /// Its second packet waits for a state that the first always brings.
    network Alternating {
        feed = source::<u8>(state: u8 = 1, |last, _| { *last ^= 1; Some(*last) });
        check = function(state: u8 = 0, |next, n| { assert_eq!(n, next); *n }, update = |next, _| *next ^= 1);
        feed -> queue(2) -> check -> sink();
    }
}

fn without_search(net: &(impl Network + Verifiable)) -> Verdict {
    net.prove_with(Search::new().max_states(0))
}

#[track_caller]
fn assert_replays(mut net: impl Network, verdict: &Verdict) {
    let trace = verdict.trace().unwrap_or_else(|| panic!("{verdict}"));
    net.follow(trace);
    net.run(trace.cycles());
    assert!(net.deadlock().unwrap().stuck().eq(verdict.deadlock().unwrap().stuck()));
}

#[test]
fn fabrics_are_proved() {
    without_search(&CreditMesh::new()).assert_live();
    without_search(&TwoMeshes::new()).assert_live();
    without_search(&Agents::new()).assert_live();
    without_search(&protocol::TwoChannels::new()).assert_live();
}

#[test]
fn the_librarys_wormhole_fabrics_are_proved() {
    without_search(&WormMesh::new()).assert_live();
    without_search(&WormTorus::new()).assert_live();
    without_search(&TurnMesh::new()).assert_live();
}

#[test]
fn a_deadlock_comes_with_a_ring_and_a_trace() {
    let verdict = without_search(&PlainTorus::new());
    assert_replays(PlainTorus::new(), &verdict);
    assert_eq!(verdict.deadlock().unwrap().ring().len(), 5, "{verdict}");
    assert_replays(protocol::OneChannel::new(), &protocol::OneChannel::new().prove());
}

#[test]
fn a_users_router_is_proved_only_for_whole_worms() {
    let (net, nodes) = (wormhole::Wormhole::new(), 0..wormhole::SIDE * wormhole::SIDE);
    let worms = |vc| nodes.clone().map(move |to| wormhole::worm(0, to, vc, 3));
    let pattern = |vc| format!("inject[*][{vc}]");
    let whole =
        (0..2).fold(Search::new(), |search, vc| search.offers_worms(&pattern(vc), worms(vc)));
    net.prove_with(whole.max_states(0)).assert_live();

    let cut = Search::new().offers(&pattern(0), worms(0).flatten());
    let verdict = net.prove_with(cut.max_states(0));
    assert!(
        !verdict.is_live()
            && (verdict.is_deadlock() || verdict.to_string().contains("not known to be whole")),
        "{verdict}"
    );
}

#[test]
fn a_switch_that_holds_a_way_meets_only_the_rest_of_its_worm() {
    without_search(&Strict::new()).assert_live();
}

#[test]
fn a_machine_takes_part_in_the_invariants() {
    let verdict = without_search(&OneAtATime::new(2));
    let proof = verdict.proof().unwrap_or_else(|| panic!("{verdict}"));
    assert!(
        proof.invariants().eq(["[gate is true] = #wire"]),
        "{:?}",
        Vec::from_iter(proof.invariants())
    );
    assert!(proof.packets("wire").unwrap().eq(["0", "1"]));
    assert!(without_search(&OneAtATime::new(1)).is_deadlock());
}

#[test]
fn a_panic_that_the_invariants_do_not_exclude_is_no_proof() {
    let verdict = without_search(&Alternating::new());
    assert!(
        verdict.candidate().next().unwrap().starts_with("a closure of `check` panics on "),
        "{verdict}"
    );
    let verdict = Alternating::new().prove();
    assert!(verdict.is_live() && verdict.proof().is_none() && verdict.states() > 0, "{verdict}");
}

#[test]
fn endless_tables_ask_for_assumptions_and_the_verdict_lists_them() {
    let verdict = Counting::new().prove();
    assert_eq!(verdict.limit(), Some(&Limit::Table("feed".into())));
    let verdict = Stamped::new().prove();
    assert!(verdict.to_string().contains("Search::new().offers(\"feed[*]\", "), "{verdict}");

    let search = || Search::new().max_states(0).offers("feed[*]", [0_u64, 1]);
    let verdict = Stamped::new().prove_with(search());
    assert!(!verdict.is_live() && verdict.to_string().contains("fair_sinks(\"count["), "{verdict}");
    let verdict = Stamped::new().prove_with(search().fair_sinks("count*"));
    verdict.assert_live();
    assert!(
        verdict
            .assumptions()
            .eq(["`feed[*]` may offer 0 or 1 at any time", "`count*` can always become ready"])
    );
    assert_eq!(
        panic_of(|| Stamped::new().prove_with(Search::new().offers("fed[*]", [0_u64]))),
        "no input port or active source of `u64` in `Stamped` matches `fed[*]`; did you mean `feed[0]`?"
    );
}

#[test]
fn a_trace_plays_an_assumed_port() {
    Pairs::new().prove().assert_live();
    assert_replays(
        Pairs::new(),
        &Pairs::new().prove_with(Search::new().offers("rx", [true, false])),
    );
}

#[test]
fn tables_show_what_is_stuck_now() {
    let mut net = Mute::new();
    net.run(2);
    assert_eq!(net.deadlock(), None);
    let deadlock = net.deadlock_with(Search::new()).unwrap().unwrap();
    assert!(deadlock.to_string().ends_with("waits for `end`, which is never ready"), "{deadlock}");

    let mut net = Pairs::new();
    net.ports.rx.push(true);
    net.run(2);
    let stuck =
        |packets: &[bool]| net.deadlock_with(Search::new().offers("rx", packets.to_vec())).unwrap();
    assert!(stuck(&[true]).is_some() && stuck(&[true, false]).is_none());
}

#[test]
fn limits_hold_and_invariants_are_searched() {
    let net = WormMesh::new();
    assert_eq!(net.prove_with(Search::new().max_time(Duration::ZERO)).limit(), Some(&Limit::Time));
    assert_eq!(net.prove_with(Search::new().max_memory(10_000)).limit(), Some(&Limit::Memory));
    let search = Search::new().invariant("idle", |wires| wires.occupancy("wire") == Ok(0));
    assert_eq!(OneAtATime::new(2).prove_with(search).violations().len(), 1);
}
