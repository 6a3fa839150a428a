//! Networks that a careless proof would call live, and what a verdict says of its own limits.

use std::{
    hash::{Hash, Hasher},
    sync::atomic::{AtomicU8, Ordering::Relaxed},
};

use xmas_runtime::{
    Limit, Network, Search, Step,
    fabrics::{Exit, Flit, Order, Pattern, Traffic},
    xmas_network,
};

fn no_search() -> Search<'static> {
    Search::new().max_states(0)
}

#[test]
fn a_worm_whose_tail_could_only_panic_is_not_whole() {
    xmas_network! {
        network Toll {
            worm = source::<bool>(state: bool = true, |is_last, _| { *is_last = !*is_last; Some(*is_last) }, patient = true);
            pay = join(|is_last: &bool, _: &()| { assert!(!is_last); false });
            out = merge(last = |is_last| *is_last);
            other = source::<bool>(|_| Some(true));
            source::<()>(|_| None) -> queue(1, initial = [()], patient = true) -> pay.b;
            worm -> pay.a -> out.a -> sink();
            other -> out.b;
        }
    }
    let verdict = Toll::new().prove();
    assert!(verdict.deadlock().unwrap().stuck().eq(["other"]), "{verdict}");
}

xmas_network! {
    network TwoTypes {
        input rx_wide: u64;
        input rx_narrow: u32;
        rx_wide -> sink();
        rx_narrow -> sink(ready = |_| false);
    }

    network Stub {
        cpu[0] = source::<u8>(|oracle| Some(oracle.below(2)));
        cpu[1] = source::<u8>(|_| None);
        cpu[0] -> sink();
        cpu[1] -> sink(ready = |_| false);
    }
}

#[test]
#[should_panic = "`rx_*` matches `rx_narrow`, but that carries no `u64`"]
fn a_named_port_of_another_type_is_not_skipped() {
    let _ = TwoTypes::new().prove_with(Search::new().offers("rx_*", [0_u64]));
}

#[test]
#[should_panic = "`cpu[*]` matches `cpu[1]`, but that is `|_| None`"]
fn a_named_silent_source_is_not_skipped() {
    let _ = Stub::new().verify_with(Search::new().offers_worms("cpu[*]", [[0_u8, 1]]));
}

#[test]
fn a_pattern_may_be_given_once_for_each_type() {
    let search = Search::new().offers("rx_*", [0_u64]).offers("rx_*", [0_u32]);
    assert!(TwoTypes::new().prove_with(search).is_deadlock());
}

#[test]
fn a_wide_pattern_lists_what_it_skips() {
    let verdict = Stub::new().prove_with(Search::new().offers("*", [0_u8]));
    assert!(verdict.is_live());
    assert!(verdict.assumptions().eq(["`*` may offer 0 at any time, except for `cpu[1]`"]));
}

#[test]
fn a_verdict_says_that_a_played_source_may_fall_silent() {
    xmas_network! {
        network Starving {
            hi = source::<u64>(state: u64 = 0, |count, _| { *count += 1; Some(*count) });
            arbiter = merge(policy = priority);
            hi -> arbiter.a -> sink();
            source::<u64>(|_| Some(0)) -> arbiter.b;
        }
    }
    let verdict = Starving::new().prove_with(Search::new().offers("hi", [0_u64])).to_string();
    assert!(
        verdict.ends_with("may also fall silent, which ends any starvation by them"),
        "{verdict}"
    );
}

#[test]
fn a_route_over_the_edge_is_named() {
    xmas_network! {
        use xmas_runtime::fabrics::{Grid, Terminal};
        network Eastward(traffic: &Traffic) {
            grid = Grid::<(), 2, 2, 1, 2>(1, |_, _, _, _| Exit::port(1));
            for n in 0..4 {
                node[n] = Terminal::<1>(n, traffic);
                node[n].tx[0] -> grid.rx[n][0];
                grid.tx[n][0] -> node[n].rx[0];
            }
        }
    }
    let verdict = Eastward::new(&Traffic::new(Pattern::Uniform, [2, 2]).unwrap()).prove();
    assert!(
        matches!(verdict.limit(), Some(Limit::Panic(message)) if message.contains("leaves the mesh")),
        "{verdict}"
    );
}

#[test]
fn a_rare_packet_that_makes_a_sink_panic_allows_no_proof() {
    xmas_network! {
        network Rare {
            end = sink(take = |packet| assert!(packet != 40_000));
            source::<u16>(|oracle| Some(oracle.below(50_000))) -> end;
        }
    }
    let verdict = Rare::new().prove_with(no_search());
    assert!(
        !verdict.is_live() && verdict.candidate().eq(["a closure of `end` panics on 40000"]),
        "{verdict}"
    );
}

#[test]
fn a_sink_that_checks_the_order_is_assumed_to_be_content() {
    xmas_network! {
        network Ordered {
            end = sink(state: u8 = 0, take = |next, packet| { assert_eq!(packet, *next); *next ^= 1; });
            source::<u8>(state: u8 = 1, |last, _| { *last ^= 1; Some(*last) }) -> queue(2) -> end;
        }
    }
    let verdict = Ordered::new().prove_with(no_search());
    assert!(
        verdict.is_live()
            && verdict
                .assumptions()
                .eq(["`end` never gets 1 in a state in which that makes it panic"]),
        "{verdict}"
    );
}

/// All are equal, whatever their number.
#[derive(Clone, Copy, Debug, Eq)]
struct Alike(u32);

impl PartialEq for Alike {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Hash for Alike {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[test]
fn a_field_that_eq_ignores_is_noticed_however_rarely_it_differs() {
    xmas_network! {
        network Dead(odds: u32) {
            sort = switch(|packet: &Alike| packet.0 == 0);
            source::<Alike>(|oracle| Some(Alike((oracle.below(odds) == odds - 1).into()))) -> sort.a -> sink();
            sort.b -> queue(1) -> sink(ready = |_| false);
        }
        network Live(odds: u32) {
            sort = switch(|packet: &Alike| packet.0 == 0);
            pair = join();
            source::<Alike>(|oracle| Some(Alike((oracle.below(odds) == odds - 1).into()))) -> sort.a -> sink();
            sort.b -> pair.b;
            source::<u8>(|_| Some(1)) -> pair.a -> sink();
        }
    }
    for odds in [64, 1_000] {
        assert!(Dead::new(odds).prove().is_deadlock() && Dead::new(odds).verify().is_deadlock());
        assert!(Live::new(odds).prove().is_live() && Live::new(odds).verify().is_live());
    }
}

#[test]
fn many_lookalikes_are_told_apart() {
    xmas_network! {
        network Numbered { src = source::<Alike>(|oracle| Some(Alike(oracle.below(65_536)))); src -> queue(1) -> sink(); }
    }
    let verdict = Numbered::new().prove_with(no_search());
    assert_eq!(verdict.proof().unwrap().packets("src").unwrap().len(), 65_536);
}

#[test]
fn states_that_only_look_equal_are_a_stated_assumption() {
    xmas_network! {
        network Counting {
            source::<u8>(state: Alike = Alike(0), |count, _| { count.0 += 1; Some(0) }) -> sink();
        }
    }
    let verdict = Counting::new().prove().to_string();
    assert!(verdict.contains("assuming that no closure tells Alike(0) from Alike(1)"), "{verdict}");
}

#[test]
fn a_pending_packet_is_offered_once() {
    xmas_network! {
        network InOrder(is_open: bool) {
            input rx: u8;
            check = switch(state: u8 = 0, |next, packet| { assert_eq!(packet, next); true }, update = |next, _| *next += 1);
            rx -> check.a -> queue(4, latency = 20) -> sink(ready = |_| is_open);
            check.b -> sink();
        }
    }
    for is_open in [true, false] {
        let mut net = InOrder::new(is_open);
        net.ports.rx.extend([0, 1, 2]);
        for verdict in [net.verify(), net.prove()] {
            assert_eq!(
                [verdict.is_live(), verdict.is_deadlock()],
                [is_open, !is_open],
                "{verdict}"
            );
        }
    }
}

#[test]
fn a_closure_with_a_memory_of_its_own_fails_the_self_check() {
    static CALLS: AtomicU8 = AtomicU8::new(0);
    xmas_network! {
        network Impure { source::<bool>(|_| Some(CALLS.fetch_add(1, Relaxed) > 5)) -> queue(1) -> sink(); }
    }
    let verdict = Impure::new().prove();
    assert!(
        matches!(verdict.limit(), Some(Limit::SelfCheck(finding)) if finding.contains("carries true")),
        "{verdict}"
    );
}

#[test]
fn a_fabric_that_outgrows_its_memory_blames_no_source() {
    xmas_network! {
        use xmas_runtime::fabrics::{Mesh, Terminal};
        network Noc(traffic: &Traffic) {
            mesh = Mesh::<(), 3, 3>(Order::Xy, 1);
            for n in 0..9 {
                node[n] = Terminal(n, traffic);
                for vc in 0..2 { node[n].tx[vc] -> mesh.rx[n][vc]; mesh.tx[n][vc] -> node[n].rx[vc]; }
            }
        }
    }
    let net = Noc::new(&Traffic::new(Pattern::Uniform, [3, 3]).unwrap());
    assert_eq!(net.prove_with(no_search().max_memory(500_000)).limit(), Some(&Limit::Memory));

    // The search that follows ends at another limit, which is not the cause.
    let short_search = || Search::new().max_states(1).max_memory(5_000_000);
    assert_eq!(net.verify_with(short_search()).limit(), Some(&Limit::States));
    let verdict = net.prove_with(short_search());
    assert_eq!(verdict.limit(), Some(&Limit::Memory));
    assert!(verdict.to_string().contains("`Search::max_memory`"), "{verdict}");

    // The working copies of the network count too, and alone pass this limit.
    let verdict = net.verify_with(Search::new().max_memory(500_000));
    assert_eq!((verdict.limit(), verdict.states()), (Some(&Limit::Memory), 1));
}

#[test]
fn a_state_that_grows_without_bound_is_named() {
    xmas_network! {
        network Hoard {
            gather = machine(1, 0, state: Vec<bool> = Vec::new(), |earlier, _, flit| Step::to([&earlier[..], &[*flit]].concat()));
            source::<bool>(|_| Some(true)) -> gather;
        }
    }
    let verdict = Hoard::new().prove_with(no_search().max_memory(100_000_000));
    assert_eq!(verdict.limit(), Some(&Limit::Table("gather".into())));
}

#[test]
fn a_patient_source_hides_a_lost_reply() {
    xmas_network! {
        block Client<const IS_PATIENT: bool> {
            client = machine(2, 1, state: bool = false, |waits, input, _| match (waits, input) {
                (false, 0) => Step::to(true).send(0, ()),
                (true, 1) => Step::to(false),
                _ => Step::wait(),
            });
            source::<()>(|_| Some(()), patient = IS_PATIENT) -> client.i[0];
            client.o[0] -> queue(1) -> filter(|_| false) -> queue(1) -> client.i[1];
        }
        network Patient { client = Client::<true>(); }
        network Eager { client = Client::<false>(); }
    }
    assert!(Patient::new().prove().is_live() && Eager::new().prove().is_deadlock());
}

#[test]
fn a_chain_leads_past_a_tie_off_to_the_cause() {
    xmas_network! {
        network Snoop {
            home = machine(2, 1, state: bool = false, |is_snooping, input, _| match (is_snooping, input) {
                (false, 0) => Step::to(true).send(0, ()),
                (true, 1) => Step::to(false),
                _ => Step::wait(),
            });
            cache = machine(1, 1, state: bool = true, |is_busy, _, _| if *is_busy { Step::wait() } else { Step::to(false).send(0, ()) });
            unused = source::<()>(|_| None);
            answers = merge();
            asking = queue(1);
            source::<()>(|_| Some(())) -> asking -> home.i[0];
            home.o[0] -> queue(1) -> cache.i[0];
            unused -> answers.a -> queue(1) -> home.i[1];
            cache.o[0] -> queue(1) -> answers.b;
        }
    }
    let report = Snoop::new().prove().deadlock().unwrap().to_string();
    assert!(report.contains("`cache`") && !report.contains("unused"), "{report}");
}

#[test]
fn a_random_trace_is_shortened() {
    xmas_network! {
        use xmas_runtime::fabrics::Grid;
        network Ring {
            ring = Grid::<(), 4, 1, 1, 2, 1, false, true>(1, |[x, _], target, _, _| Exit::port((x != target).into()));
            for n in 0..4 {
                source::<Flit>(|oracle| oracle.chance(0.1).then(|| Flit::new(oracle.below(4), ()))) -> ring.rx[n][0];
                ring.tx[n][0] -> sink();
            }
        }
    }
    let mut net = Ring::new();
    let verdict = net.prove_with(no_search());
    let trace = verdict.trace().unwrap();
    assert!(trace.cycles() <= 16, "{verdict}");
    net.follow(trace);
    net.run(trace.cycles() + 10);
    assert!(net.deadlock().is_some());
}
