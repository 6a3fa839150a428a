//! Holds `prove` against a search of all states.
//!
//! `XMAS_NETWORKS=30000` makes the run longer, and `XMAS_SEED=5000` starts it elsewhere.

use std::{
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::atomic::Ordering::Relaxed,
};

use rayon::prelude::*;
use xmas_ir::primitive::Kind;
use xmas_runtime::{Limit, Network, Search, Verdict, Wires};

use crate::{
    network::{self, Net, Port},
    parts::LAST,
    share::{setting, share},
    sketch::{Family, Sketch},
};

pub const MOST_STATES: usize = 1_500;

/// A network, what has happened to it so far, and what is assumed of it.
pub struct Case {
    family: Family,
    seed: u32,
    pub sketch: Sketch,
    pending: Vec<Vec<u8>>,
    cycles: u64,
    /// A queue, and its new capacity.
    resized: Option<(usize, usize)>,
    assumed: usize,
    colour: u8,
}

impl Case {
    pub fn new(family: Family, seed: u32) -> Self {
        let mut sketch = Sketch::new(family, seed);
        let inputs = sketch.parts.iter().filter(|part| part.kind == Kind::Input).count();
        let pending = (0..inputs)
            .map(|_| Vec::from_iter((0..sketch.below(4)).map(|_| sketch.below(4) as u8)))
            .collect();
        let cycles = if seed.is_multiple_of(8) { sketch.below(6) as u64 } else { 0 };
        let assumed = sketch.below(3);
        let colour = sketch.below(2) as u8;
        let deep =
            sketch.parts.iter().rposition(|part| part.kind == Kind::Queue && part.sizes[0] > 1);
        let resized = deep
            .filter(|_| family != Family::Basic && seed % 5 == 3)
            .map(|queue| (queue, 1 + sketch.below(2)));
        let mut case = Self { family, seed, sketch, pending, cycles, resized, assumed, colour };
        if family == Family::Asserting {
            case.forbid_pairs();
        }
        case
    }

    /// Has the closures panic on pairs that a search has not met, and in some cases on one that it has.
    fn forbid_pairs(&mut self) {
        let _ = self.network().verify_with(self.search(MOST_STATES));
        for id in 0..self.sketch.parts.len() {
            let is_strict = self.sketch.below(4) > 0;
            let part = &mut self.sketch.parts[id];
            part.forbidden = if is_strict { !part.met.load(Relaxed) } else { 0 };
        }
        if self.seed % 4 == 2 {
            let id = self.sketch.below(self.sketch.parts.len());
            let part = &mut self.sketch.parts[id];
            part.forbidden |= 1 << (part.met.load(Relaxed) | 1).ilog2();
        }
    }

    pub fn network(&self) -> Net {
        let mut net = network::build(&self.sketch.parts, &self.sketch.targets);
        let inputs = net
            .1
            .iter_mut()
            .filter_map(|port| if let Port::In(port) = port { Some(port) } else { None });
        for (port, pending) in inputs.zip(&self.pending) {
            (0..).zip(pending).for_each(|(cycle, &packet)| port.push_at(cycle, packet));
        }
        net.run(self.cycles);
        if let Some((queue, capacity)) = self.resized {
            net.set_capacity(&format!("c{queue}"), capacity).unwrap();
        }
        net
    }

    pub fn plays_sources(&self) -> bool {
        self.family != Family::Basic && self.seed % 16 == 1
    }

    pub fn search(&self, states: usize) -> Search<'static> {
        let mut search = Search::new().max_states(states);
        for (id, part) in
            self.sketch.parts.iter().enumerate().filter(|_| self.family != Family::Basic)
        {
            let path = format!("c{id}");
            let is_played = match part.kind {
                Kind::Input => self.assumed > 0,
                kind => kind == Kind::Source && !part.options.trivial && self.plays_sources(),
            };
            search = match self.assumed {
                1 if is_played => search.offers(&path, [LAST, self.colour]),
                _ if is_played => {
                    search.offers_worms(&path, [[self.colour, self.colour | LAST], [0, LAST]])
                }
                0 if part.kind == (Kind::Sink { gated: true }) && part.is_fair() => {
                    search.fair_sinks(&path)
                }
                _ => search,
            };
        }
        search
    }

    pub fn story(&self) -> String {
        let parts = self.sketch.parts.iter().zip(&self.sketch.targets).enumerate();
        format!(
            "{:?} {}\n{:#?}",
            self.family,
            self.seed,
            Vec::from_iter(parts.map(|part| format!("{part:?}")))
        )
    }
}

/// The search's verdict and the proof's, each of which may be unknown. A panic counts as not live.
fn compare(family: Family, seed: u32) -> [Option<bool>; 2] {
    let case = Case::new(family, seed);
    let Ok(mut net) = catch_unwind(AssertUnwindSafe(|| case.network())) else { return [None; 2] };
    let truth = catch_unwind(AssertUnwindSafe(|| net.verify_with(case.search(MOST_STATES)))).ok();
    let verdict = net.prove_with(case.search(0));
    let story = || format!("search: {truth:?}\nproof: {verdict}\n{}", case.story());
    let settle = |verdict: &Verdict| {
        let is_dead = verdict.is_deadlock() || matches!(verdict.limit(), Some(Limit::Panic(_)));
        (verdict.is_live() || is_dead).then(|| verdict.is_live())
    };
    let has_a_doubt =
        verdict.assumptions().any(|assumption| assumption.ends_with("makes it panic"));
    let outcome =
        [truth.as_ref().map_or((!has_a_doubt).then_some(false), settle), settle(&verdict)];

    assert!(!matches!(outcome, [Some(a), Some(b)] if a != b), "{}", story());
    assert!(!matches!(verdict.limit(), Some(Limit::SelfCheck(_))), "{}", story());
    if outcome[0] == Some(true) {
        assert!(!matches!(net.deadlock_with(case.search(0)), Ok(Some(_))), "{}", story());
    }
    // Left to itself, a source with an assumption may do anything.
    if case.plays_sources()
        || outcome[0].is_none()
        || truth.is_none()
        || family == Family::Asserting && verdict.is_deadlock()
    {
        return outcome;
    }
    if let Some(proof) = verdict.proof() {
        net.watch(40, &mut |wires: &Wires| {
            for channel in wires.channels() {
                let Some(packet) = channel.data::<u8>().map(|packet| packet.to_string()) else {
                    continue;
                };
                let path = channel.path();
                assert!(
                    proof.packets(&path).unwrap().any(|known| known == packet),
                    "{packet} on {path}: {}",
                    story()
                );
            }
        });
    }
    if let Some((deadlock, trace)) = verdict.deadlock().zip(verdict.trace()) {
        net.follow(trace);
        net.run(trace.cycles());
        for _ in 0..20 {
            let wires = net.evaluate();
            let is_stuck = |path| {
                wires.channel(path).is_ok_and(|exit| !exit.fires())
                    && wires.occupancy(path) != Ok(0)
            };
            assert!(deadlock.stuck().all(is_stuck), "the trace leads elsewhere: {}", story());
            net.step();
        }
    }
    outcome
}

/// The seeds of each family, if all families together have so many networks in a quick run and in a long one.
pub fn seeds(quick: u32, long: u32) -> Range<u32> {
    let first = setting("XMAS_SEED").unwrap_or(0);
    first..first + share("XMAS_NETWORKS", quick, long).div_ceil(Family::ALL.len() as u32)
}

/// Returns the share that the proof settles, of the networks that the search does.
fn hold(family: Family) -> f64 {
    // A sketch's own panics print nothing.
    let outcome = |seed| {
        catch_unwind(|| compare(family, seed)).unwrap_or_else(|_| panic!("{family:?} {seed} fails"))
    };
    let mut verdicts = Vec::from_par_iter(seeds(240, 1_500).into_par_iter().map(outcome));
    let count = verdicts.len();
    verdicts.retain(|[truth, _]| truth.is_some());
    let tally =
        |truth, verdict| verdicts.iter().filter(|it| **it == [Some(truth), verdict]).count();
    let [proved, found] = [true, false].map(|truth| tally(truth, Some(truth)));
    println!(
        "{family:?}: of {} networks, {proved} proved and {found} with a deadlock found; {} live and {} dead ones unknown",
        verdicts.len(),
        tally(true, None),
        tally(false, None)
    );
    assert!(
        10 * proved.min(found) > verdicts.len() && 3 * verdicts.len() > count,
        "the verdicts are one-sided"
    );
    (proved + found) as f64 / verdicts.len() as f64
}

#[test]
fn basic_networks_agree_and_nine_in_ten_are_settled() {
    assert!(hold(Family::Basic) >= 0.9);
}

#[test]
fn networks_with_every_option_agree() {
    assert!(hold(Family::Everything) >= 0.8);
}

#[test]
fn whole_and_broken_worms_agree() {
    assert!(hold(Family::Worms) >= 0.8);
}

#[test]
fn offers_that_come_and_go_agree() {
    assert!(hold(Family::Unsteady) >= 0.8);
}

#[test]
fn closures_that_panic_agree() {
    assert!(hold(Family::Asserting) >= 0.6);
}

#[test]
fn legs_that_meet_again_agree() {
    assert!(hold(Family::Ordered) >= 0.8);
}

#[test]
fn machines_that_collect_worms_agree() {
    assert!(hold(Family::Collecting) >= 0.7);
}

#[test]
fn bursts_behind_stalled_ports_agree() {
    assert!(hold(Family::Bursting) >= 0.7);
}

/// Each of these gets a false proof if one rarely needed condition is left out.
#[test]
fn networks_that_need_a_rare_condition_agree() {
    let rare = [
        (Family::Everything, 1312),
        (Family::Everything, 1688),
        (Family::Worms, 517),
        (Family::Worms, 1076),
    ];
    for (family, seed) in rare {
        assert_eq!(
            compare(family, seed)[0],
            Some(false),
            "{family:?} {seed} no longer has a deadlock"
        );
    }
    // Here a sequel comes first on a channel, and so belongs in the tables behind that.
    assert_eq!(compare(Family::Worms, 1022)[1], Some(true));
}
