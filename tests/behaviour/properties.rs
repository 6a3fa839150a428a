//! `always`, `arrives` and `productive`, and the proofs that need order or whole worms.

use xmas_runtime::{
    Limit, Network, Opaque, Search, Step, Verdict,
    fabrics::{Exit, Flit, Order, Traffic},
    xmas_network,
};

use crate::{
    mesi::{self, Chip, Flaw, Lines},
    panic_of,
    provable::uniform,
};

fn no_search() -> Search<'static> {
    Search::new().max_states(0)
}

fn one_writer() -> Search<'static> {
    no_search().always("one writer", "cache[*]", mesi::has_one_writer)
}

#[track_caller]
fn assert_says(verdict: &Verdict, words: &str) {
    assert!(verdict.to_string().contains(words), "{verdict}");
}

#[test]
fn four_caches_have_one_writer_under_any_timing() {
    let verdict = Chip::new(None).prove_with(one_writer());
    verdict.assert_live();
    assert!(verdict.proved().eq(["one writer"]));
    assert_says(&verdict, "for any timing, in 48502 × 48502 states");
}

#[test]
fn a_race_has_a_trace_that_replays() {
    let mut net = Chip::new(Some(Flaw::Hasty));
    let verdict = net.prove_with(one_writer());
    assert!(verdict.proof().is_some() && !verdict.is_live(), "{verdict}");
    let trace = verdict.violations()[0].trace();
    assert!(trace.cycles() < 100, "{verdict}");
    net.follow(trace);
    net.run(trace.cycles());
    let caches = [0, 1, 2, 3].map(|n| net.state::<Lines>(&format!("cache[{n}]")).unwrap());
    assert!(!mesi::has_one_writer(&caches));
}

#[test]
fn a_chain_leads_to_the_cache_that_refuses_a_snoop() {
    let verdict = Chip::new(Some(Flaw::Deaf)).prove_with(no_search());
    let report = verdict.deadlock().unwrap().to_string();
    let last = report.lines().last().unwrap();
    assert!(last.contains("machine `cache[") && last.contains("Writing"), "{report}");
}

#[test]
fn a_race_that_only_the_timing_hides_is_not_proved() {
    xmas_network! {
        /// The second message takes longer, so it never overtakes the first.
        network Race {
            send = machine(1, 2, state: bool = false, |&is_sent, _, _| -> Step<bool, u8> {
                if is_sent { Step::wait() } else { Step::to(true).send(0, 1).send(1, 2) }
            });
            last = machine(2, 0, state: u8 = 0, |&before, _, &number: &u8| Step::to(10 * before % 100 + number));
            source::<()>(|_| Some(()), patient = true) -> send;
            send.o[0] -> queue(1) -> last.i[0];
            send.o[1] -> queue(1, latency = 3) -> last.i[1];
        }
    }
    let search = || Search::new().always("in order", "last", |last: &[&u8]| *last[0] != 2);
    Race::new().verify_with(search()).assert_live();
    let verdict = Race::new().prove_with(search());
    assert!(verdict.unsettled().eq(["in order"]) && !verdict.is_live());
    assert_says(&verdict, "2. `last` takes 2 and becomes 2");
}

type Word = Opaque<u64>;

xmas_network! {
    use xmas_runtime::{blocks::{CreditCounter, CreditReceiver, CreditSender, Crossbar, Delay, Deserialiser, ReorderBuffer, Serialiser, TokenBucket}, fabrics::{FatTree, Grid, Injector, Mesh, Torus}};

    /// `KIND` 0 to 2 are a mesh, a torus and a fat tree. 3 has the `route`.
    block Noc<const KIND: usize>(traffic: &Traffic, route: impl Fn([usize; 2], usize) -> usize) {
        if KIND == 0 {
            fabric = Mesh::<Word, 4, 4, 1>(Order::Xy, 1);
        } else if KIND == 1 {
            fabric = Torus::<Word, 4, 4, 1>(1);
        } else if KIND == 2 {
            fabric = FatTree::<Word, 4, 2, 1>(1);
        } else {
            fabric = Grid::<Word, 4, 4, 1>(1, |here, target, _, _| Exit::port(route(here, target)));
        }
        for n in 0..16 {
            eject[n] = sink();
            Injector::<Word, 1>(n, traffic, |target, flit| Opaque::new((target << flit) as u64)) -> fabric.rx[n][0];
            fabric.tx[n][0] -> eject[n];
        }
    }

    network WordMesh { noc = Noc::<0>(&uniform(16), |_, _| 0); }
    network WordTorus { noc = Noc::<1>(&uniform(16), |_, _| 0); }
    network WordTree { noc = Noc::<2>(&uniform(16), |_, _| 0); }
    network Routed(route: fn([usize; 2], usize) -> usize) { noc = Noc::<3>(&uniform(16), route); }

    /// Each node has every block of the library.
    network Everything {
        mesh = Mesh::<(), 4, 4, 1, 2>(Order::Xy, 1);
        for n in 0..16 {
            targets[n] = source::<usize>(|oracle| oracle.chance(0.1).then(|| oracle.below(16)));
            cut[n] = Serialiser::<usize, Flit>(|_| 4, |to, k| Flit::part(*to, k == 3, ()));
            targets[n] -> TokenBucket::<usize, { 1 + n % 2 }>(1, 4) -> Delay::<usize>(0.5) -> queue(2) -> cut[n] -> mesh.rx[n][0];

            sender[n] = CreditSender::<usize, 1, 2>();
            receiver[n] = CreditReceiver::<usize, 1, 2>();
            mesh.tx[n][0] -> Deserialiser::<Flit, usize>(|flit| flit.is_last(), |flits| flits.len()) -> sender[n].rx[0];
            sender[n].tx -> receiver[n].rx;
            receiver[n].credit -> sender[n].credit;

            counter[n] = CreditCounter::<2>();
            number[n] = function(state: usize = 0, |next, _| -> usize { *next }, update = |next, _| *next = (*next + 1) % 2);
            spend[n] = join();
            done[n] = fork();
            counter[n].issued -> queue(2, patient = true) -> spend[n].b;
            receiver[n].tx[0] -> Crossbar::<usize, 1, 1>(|_| 0) -> spend[n].a -> number[n] -> queue(2)
                -> ReorderBuffer::<usize, 2>(|number| *number) -> done[n].a -> sink();
            done[n].b -> function(|_| -> () {}) -> queue(2) -> counter[n].returned;
        }
    }
}

fn delivery() -> Search<'static> {
    no_search()
        .productive()
        .arrives("noc.eject[*]", |at: &[usize], flit: &Flit<Word>| flit.target() == at[0])
}

#[test]
fn the_librarys_fabrics_deliver_any_payload() {
    let verdicts = [
        (WordMesh::new().prove_with(delivery()), 9),
        (WordTorus::new().prove_with(delivery()), 7),
        (WordTree::new().prove_with(delivery()), 5),
    ];
    for (verdict, queues) in verdicts {
        verdict.assert_live();
        assert!(verdict.proved().eq(["productive", "arrives at noc.eject[*]"]));
        assert_says(&verdict, &format!("the longest route passes {queues} queues"));
    }
}

fn along_the_row([x, _]: [usize; 2], target: usize) -> usize {
    [1, 0, 2][(1 + x.cmp(&(target % 4)) as isize) as usize]
}

#[test]
fn a_wrong_route_is_found() {
    let verdict = Routed::new(along_the_row).prove_with(delivery());
    assert!(verdict.proved().eq(["productive"]));
    assert_eq!(verdict.violations()[0].invariant(), "arrives at noc.eject[*]");
    assert_says(&verdict, "} arrives at `noc.eject[");
}

#[test]
fn a_route_that_loops_is_found() {
    let route = |[x, y]: [usize; 2], target| match along_the_row([x, y], target) {
        _ if target == 15 && x < 2 && y < 2 => [[1, 3], [4, 2]][y][x],
        0 => [3, 0, 4][(1 + y.cmp(&(target / 4)) as isize) as usize],
        port => port,
    };
    let verdict = Routed::new(route).prove_with(delivery());
    assert!(verdict.violations()[0].trace().loops_from().is_some(), "{verdict}");
    assert_says(&verdict, "a packet circles for ever through `noc.fabric.router[");
}

#[test]
fn a_merge_by_priority_starves_and_one_in_turn_does_not() {
    xmas_network! {
        block Pair<const IS_FAIR: bool> {
            if IS_FAIR { both = merge(); } else { both = merge(policy = priority); }
            high = source::<u8>(|oracle| oracle.chance(0.5).then_some(1));
            low = source::<u8>(|oracle| oracle.chance(0.5).then_some(2));
            high -> both.a -> queue(2) -> sink();
            low -> both.b;
        }
        network Fair { pair = Pair::<true>(); }
        network Unfair { pair = Pair::<false>(); }
    }
    Fair::new().prove_with(no_search().productive()).assert_live();
    let net = Unfair::new();
    for verdict in
        [net.prove_with(no_search().productive()), net.verify_with(Search::new().productive())]
    {
        assert_says(&verdict, "the oldest packet in `pair.low` starves at merge `pair.both`");
        assert!(!verdict.is_deadlock() && verdict.violations()[0].trace().loops_from().is_some());
    }
}

#[test]
fn a_mesh_with_every_block_at_its_nodes_is_live() {
    Everything::new().prove_with(no_search()).assert_live();
}

#[test]
fn the_legs_of_a_fork_keep_one_order() {
    xmas_network! {
        /// A queue remembers which way each packet has taken. With `is_crossed` it is misread.
        network Select(is_crossed: bool) {
            copy = fork();
            spread = switch(|is_left| *is_left);
            select = switch(|is_left| *is_left != is_crossed);
            gather = merge();
            source::<bool>(|oracle| oracle.pick(&[None, Some(true), Some(false)])) -> copy.a -> queue(2) -> spread;
            copy.b -> queue(4) -> select;
            for way in 0..2 {
                pass[way] = join();
                spread.o[way] -> queue(2) -> pass[way].a -> gather.i[way];
                select.o[way] -> pass[way].b;
            }
            gather -> sink(ready = |oracle| oracle.chance(0.5));
        }

        network Rejoined {
            copy = fork();
            check = join(|a: &bool, b: &bool| -> () { assert_eq!(a, b) });
            source::<bool>(|oracle| Some(oracle.chance(0.5))) -> copy.a -> queue(3) -> check.a -> sink();
            copy.b -> queue(1) -> queue(2) -> check.b;
        }
    }
    Select::new(false).prove_with(no_search()).assert_live();
    assert!(Select::new(true).prove_with(no_search()).is_deadlock());
    Rejoined::new().prove_with(no_search()).assert_live();
}

#[test]
fn a_broken_invariant_leaves_the_proof() {
    let is_short = |wires: &xmas_runtime::Wires| {
        wires.occupancy("noc.fabric.grid.router[5].link[0].buffer[0]").unwrap() < 3
    };
    let verdict = WordMesh::new().prove_with(no_search().invariant("short", is_short));
    assert!(verdict.proof().is_some() && !verdict.is_live());
    assert_eq!(verdict.violations()[0].invariant(), "short");
}

#[test]
fn a_closure_that_looks_inside_ends_the_analysis() {
    xmas_network! {
        network Nosy {
            peek = switch(|word: &Word| *word.get() == 7);
            source::<Word>(|oracle| Some(Opaque::new(oracle.below(9)))) -> peek.a -> sink(ready = |_| false);
            peek.b -> sink();
        }
    }
    for verdict in [Nosy::new().verify(), Nosy::new().prove()] {
        assert!(
            verdict.is_deadlock() || verdict.limit() == Some(&Limit::LooksInside("peek".into())),
            "{verdict}"
        );
    }
}

#[test]
fn a_property_of_the_wrong_type_is_refused() {
    let search = no_search().arrives("noc.eject[*]", |_, _: &u8| true);
    assert!(
        panic_of(|| WordMesh::new().prove_with(search))
            .contains("is no sink or output port of type `u8`")
    );
}
