//! What a property covers, and the limits within which it is settled.

use std::{
    hash::{Hash, Hasher},
    time::Duration,
};

use xmas_runtime::{Limit, Network, Search, Step, xmas_network};

#[derive(Clone, Debug)]
struct Cache {
    lines: [u32; 256],
    served: u32,
}

impl PartialEq for Cache {
    fn eq(&self, other: &Self) -> bool {
        self.lines == other.lines
    }
}

impl Eq for Cache {}

impl Hash for Cache {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.lines.hash(hasher);
    }
}

xmas_network! {
    network Busy {
        end = sink(state: bool = false, ready = |is_busy, _| !std::mem::take(is_busy), take = |is_busy, _| *is_busy = true);
        source::<u8>(|_| Some(7)) -> end;
    }

    network Counting {
        client = source::<u8>(state: u64 = 0, |sent, _| { *sent += 1; Some(7) });
        client -> queue(2) -> sink();
    }

    network FilledRing {
        first = queue::<u8>(2, initial = [7]);
        first -> queue(2) -> first;
    }

    network PatientRing {
        enter = merge();
        source::<u8>(state: bool = false, |is_sent, _| (!std::mem::replace(is_sent, true)).then_some(1), patient = true) -> enter.a;
        enter -> queue(2) -> queue(2) -> enter.b;
    }

    network Tired {
        source::<u8>(|_| Some(7)) -> queue(2) -> machine(1, 0, state: Cache = Cache { lines: [0; 256], served: 0 }, |cache, _, _: &u8| {
            if cache.served < 1_000 { Step::to(Cache { served: cache.served + 1, ..*cache }) } else { Step::wait() }
        });
    }

    network Flags {
        for n in 0..20 {
            flag[n] = machine(1, 0, state: bool = false, |&is_set, _, _: &()| Step::to(!is_set));
            source::<()>(|oracle| oracle.chance(0.5).then_some(())) -> flag[n];
        }
    }

    network Sum {
        total = machine(1, 0, state: u16 = 0, |&sum, _, &add: &u16| Step::to((sum + add) % 16));
        source::<u16>(|oracle| Some(oracle.below(4_000))) -> total;
    }

    network Starving(length: usize) {
        both = merge(policy = priority);
        source::<u8>(|_| Some(1)) -> both.a -> sink(ready = |oracle| oracle.cycle() % 2 == 0);
        source::<u8>(|_| None) -> both.b;
        for _n in 0..20 { source::<u8>(|_| Some(1)) -> queue(4, capacity = length) -> sink(); }
    }
}

#[test]
fn always_holds_between_cycles_too() {
    let ask = || Search::new().always("never busy", "end", |is_busy: &[&bool]| !*is_busy[0]);
    for verdict in [Busy::new().verify_with(ask()), Busy::new().prove_with(ask())] {
        let trace = verdict.violations()[0].trace();
        let mut net = Busy::new();
        net.follow(trace);
        net.run(trace.cycles());
        assert_eq!(net.state("end"), Ok(&true));
    }
}

#[test]
fn nothing_is_proved_of_the_state_of_a_played_source() {
    let ask = || {
        let search = Search::new().offers("client", [7_u8]);
        let search = search.always("few", "client", |sent: &[&u64]| *sent[0] < 3);
        search.invariant("fewer", |wires| wires.state::<u64>("client").is_ok_and(|&sent| sent < 2))
    };
    for verdict in [Counting::new().verify_with(ask()), Counting::new().prove_with(ask())] {
        assert!(verdict.unsettled().eq(["few", "fewer"]), "{verdict}");
    }
}

#[test]
fn a_packet_that_circles_counts_wherever_it_has_come_from() {
    let ask = || Search::new().productive();
    let verdicts = [
        FilledRing::new().prove_with(ask()),
        FilledRing::new().verify_with(ask()),
        PatientRing::new().prove_with(ask()),
        PatientRing::new().verify_with(ask()),
    ];
    for verdict in verdicts {
        assert!(verdict.violations()[0].to_string().contains("circles for ever"), "{verdict}");
    }
}

#[test]
fn the_longest_route_is_given_as_a_bound() {
    let verdict = Counting::new().prove_with(Search::new().offers("client", [7_u8]).productive());
    assert!(verdict.to_string().contains("the longest route passes 1 queue at most"), "{verdict}");
}

#[test]
fn long_states_that_only_look_equal_are_shown_where_they_differ() {
    let verdict = Tired::new().prove().to_string();
    assert!(verdict.contains("served: 0 }") && verdict.contains("served: 1 }"), "{verdict}");
}

#[test]
fn the_search_of_a_protocol_is_held_to_the_limits() {
    let search = Search::new().max_states(0).max_memory(2_000_000);
    let verdict = Flags::new().prove_with(search.always("any", "flag[*]", |_: &[&bool]| true));
    assert!(verdict.to_string().contains(&Limit::Memory.to_string()), "{verdict}");

    let search = Search::new().max_states(0).max_time(Duration::from_millis(300));
    let verdict =
        Sum::new().prove_with(search.always("small", "total", |sum: &[&u16]| *sum[0] < 16));
    assert!(verdict.to_string().contains(&Limit::Time.to_string()), "{verdict}");
}

#[test]
fn more_states_are_only_advised_where_a_search_could_finish() {
    let advice = |length| Starving::new(length).prove_with(Search::new().max_states(0)).to_string();
    assert!(advice(1).contains("Search::max_states"), "{}", advice(1));
    assert!(advice(4).contains("no search of all states could finish"), "{}", advice(4));
}
