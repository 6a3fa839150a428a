//! Holds `verify` and `deadlock` against a search over the reference.

use std::collections::BTreeSet;

use xmas_runtime::{Search, Wires};

use super::{
    checks::Subject,
    design::{Flat, Kind, Policy},
    reference::{Reference, Streams},
    search::{self, Space},
};

const MOST_TRANSITIONS: usize = 40_000;

/// Returns the number of states, of those that are stuck, and of those that `deadlock` reports.
/// Then 1 if every source may offer and every sink may become ready, as `deadlock` assumes.
/// Returns nothing for a network with too many states.
pub fn agree(subject: Box<dyn Subject>, flat: Flat) -> Vec<usize> {
    let start = Reference::new(flat);
    let Some(space) = search::explore(&start, MOST_TRANSITIONS) else { return Vec::new() };
    let is_stuck = |&state: &usize| !space.stuck[state].is_empty();
    let first_stuck = (0..space.states.len()).find(is_stuck);

    let verdict = subject.verify_with(Search::new());
    assert_eq!(
        (verdict.is_deadlock(), verdict.is_live()),
        (first_stuck.is_some(), first_stuck.is_none()),
        "{verdict}"
    );
    // A search may stop as soon as it has a shortest trace.
    let is_complete = verdict.states() == space.states.len();
    assert!(is_complete || verdict.is_deadlock() && verdict.states() < space.states.len());
    assert_eq!(
        verdict.trace().map(|trace| trace.cycles()),
        first_stuck.map(|state| space.distances[state])
    );
    if let Some(deadlock) = verdict.deadlock() {
        let mut replayed = subject.fork(0);
        replayed.replay(&verdict);
        let wires = replayed.evaluate();
        let reported = deadlock.stuck().collect::<BTreeSet<_>>();
        let components = || start.flat.components.iter();
        let matches = |state: usize| {
            let mut queues = components()
                .zip(&space.states[state])
                .filter(|(it, _)| matches!(it.kind, Kind::Queue { .. }));
            let stuck =
                space.stuck[state].iter().map(|&id| start.flat.components[id].path.as_str());
            let stuck: BTreeSet<_> = stuck.collect();
            queues.all(|(it, state)| wires.occupancy(&it.path) == Ok(state.packets.len()))
                && (reported == stuck || !is_complete && reported.is_subset(&stuck))
        };
        assert!(
            (0..space.states.len()).any(matches),
            "the reference has no state like the replayed one: {verdict}"
        );
        for _ in 0..100 {
            replayed.watch(&mut |wires: &Wires| {
                let left = reported.iter().find(|path| wires.channel(path).unwrap().fires());
                assert_eq!(left, None, "a packet left after all: {verdict}");
            });
        }
    }
    let is_mute =
        |kind| matches!(kind, Kind::Source { rate: 0.0, .. } | Kind::Sink { rate: Some(0.0) });
    let is_fair = !start.flat.components.iter().any(|it| is_mute(it.kind));
    let stuck = (0..space.states.len()).filter(is_stuck).count();
    vec![space.states.len(), stuck, visit_all(subject, &start, &space), is_fair.into()]
}

/// Returns 1 if a packet can starve, and else 0. Returns nothing where the reference cannot tell.
pub fn agree_on_starvation(subject: Box<dyn Subject>, flat: Flat) -> Vec<usize> {
    let asks_an_oracle = |kind| {
        matches!(
            kind,
            Kind::Merge { policy: Policy::Oracle, .. }
                | Kind::Machine { policy: Policy::Oracle, .. }
        )
    };
    let start = Reference::new(flat);
    let is_plain = !start.flat.components.iter().any(|part| asks_an_oracle(part.kind));
    let Some(space) = search::explore(&start, MOST_TRANSITIONS / 4).filter(|_| is_plain) else {
        return Vec::new();
    };
    let starves = space.starves(&start.flat);
    let verdict = subject.verify_with(Search::new().productive());
    let circles = verdict.to_string().contains("a packet circles for ever");
    assert!(circles || verdict.violations().len() == usize::from(starves), "{verdict}");
    assert_eq!(verdict.proved().count(), usize::from(!starves && !circles), "{verdict}");
    vec![starves.into()]
}

/// Brings the network into every state, by trying seeds until one takes the step that is wanted,
/// and returns in how many `deadlock` reports something.
fn visit_all(subject: Box<dyn Subject>, start: &Reference, space: &Space) -> usize {
    let mut open = vec![(0, subject)];
    let mut seen = BTreeSet::from([0]);
    let mut found = 0;
    while let Some((state, subject)) = open.pop() {
        if let Some(reported) = subject.stuck() {
            let stuck: Vec<_> =
                space.stuck[state].iter().map(|&id| &start.flat.components[id].path).collect();
            assert!(
                reported.iter().all(|path| stuck.contains(&path)),
                "{reported:?} are reported, but {stuck:?} are stuck in {:?}",
                space.states[state]
            );
            found += 1;
        }
        let mut seeds = 0..;
        while !space.successors[state].is_subset(&seen) {
            let seed = seeds.next().unwrap();
            let mut reference = start.clone();
            reference.states.clone_from(&space.states[state]);
            reference.step(&mut Streams::new(&start.flat, seed));
            let next = space.numbers[&reference.states];
            if seen.insert(next) {
                let mut subject = subject.fork(seed);
                subject.run(1);
                open.push((next, subject));
            }
        }
    }
    found
}
