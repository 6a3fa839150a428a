//! Holds the proofs of `always`, `arrives` and `productive` against a search of all states, and
//! replays what is said to break them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::prelude::*;
use xmas_ir::primitive::Kind;
use xmas_runtime::{Network, Search, Verdict, Violation, Wires};

use crate::{
    design::mix,
    network::Net,
    proofs::{Case, MOST_STATES, seeds},
    sketch::Family,
};

const NAMES: [&str; 3] = ["always", "arrives", "productive"];

/// The components that the properties are about, and what they forbid.
#[derive(Clone, Copy)]
struct Claims {
    /// Which states are wrong depends on this.
    salt: u32,
    agent: Option<usize>,
    sink: usize,
    wrong_packet: u8,
}

impl Claims {
    fn of(case: &mut Case) -> Option<Self> {
        let sketch = &mut case.sketch;
        let salt = sketch.below(1_000) as u32;
        let ids = || (0..sketch.parts.len()).cycle().skip(salt as usize).take(sketch.parts.len());
        let agent = ids().find(|&id| sketch.parts[id].states > 1);
        let sink =
            ids().find(|&id| matches!(sketch.parts[id].kind, Kind::Sink { .. } | Kind::Output))?;
        Some(Self { salt, agent, sink, wrong_packet: sketch.below(4) as u8 })
    }

    /// Half of them are about all components with a state.
    fn agents(self) -> Option<String> {
        self.agent
            .map(|id| if self.salt.is_multiple_of(2) { "c*".into() } else { format!("c{id}") })
    }

    fn allows(self, states: &[&u8]) -> bool {
        let all = states.iter().fold(0, |all, &&state| 5 * all % 9_973 + u32::from(state));
        all == 0 || mix(all, 0, self.salt, 3) > 0
    }

    fn ask(self, search: Search<'static>) -> Search<'static> {
        let search =
            search.productive().arrives(&format!("c{}", self.sink), move |_, packet: &u8| {
                *packet != self.wrong_packet
            });
        match self.agents() {
            Some(pattern) => search.always("always", &pattern, move |states| self.allows(states)),
            None => search,
        }
    }

    fn assert_replays(self, case: &Case, mut net: Net, violation: &Violation) {
        let trace = violation.trace();
        let end = net.cycle() + trace.cycles();
        net.follow(trace);
        net.run(trace.loops_from().unwrap_or(end) - net.cycle());
        let parts = || case.sketch.parts.iter().enumerate();
        let paths = |only: Option<usize>| {
            let agents =
                parts().filter(|&(id, part)| part.states > 1 && only.is_none_or(|only| only == id));
            Vec::from_iter(agents.map(|(id, _)| format!("c{id}")))
        };
        let replays = if violation.invariant() == "always" {
            let only = self.agent.filter(|_| !self.salt.is_multiple_of(2));
            let paths = paths(only);
            let wires = net.evaluate();
            let within = Vec::from_iter(paths.iter().map(|path| wires.state::<u8>(path).unwrap()));
            let between = Vec::from_iter(paths.iter().map(|path| net.state::<u8>(path).unwrap()));
            !self.allows(&within) || !self.allows(&between)
        } else if violation.invariant().starts_with("arrives") {
            let wires = net.evaluate();
            let mut ends = wires
                .channels()
                .filter(|channel| channel.fires() && channel.data() == Some(self.wrong_packet));
            ends.any(|channel| {
                channel
                    .transfer()
                    .targets()
                    .any(|target| target.resource() == format!("c{}", self.sink))
            })
        } else {
            let snapshot = |net: &Net| {
                let wires: Wires = net.evaluate();
                let queues = parts()
                    .filter(|(_, part)| part.kind == Kind::Queue)
                    .map(|(id, _)| wires.occupancy(&format!("c{id}")).unwrap());
                let agents = parts()
                    .filter(|(_, part)| part.states > 1)
                    .map(|(id, _)| *net.state::<u8>(&format!("c{id}")).unwrap());
                (Vec::from_iter(queues), Vec::from_iter(agents))
            };
            let before = snapshot(&net);
            net.run(end - net.cycle());
            before == snapshot(&net)
        };
        assert!(replays, "{violation}\n{}", case.story());
    }
}

/// Whether each property holds, if the verdict says.
fn findings(verdict: &Verdict) -> [Option<bool>; 3] {
    NAMES.map(|name| {
        let is_proved = verdict.proved().any(|proved| proved.starts_with(name));
        let is_broken =
            verdict.violations().iter().any(|broken| broken.invariant().starts_with(name));
        (is_proved || is_broken).then_some(is_proved)
    })
}

/// What the search and the proof find.
fn compare(family: Family, seed: u32) -> Option<[[Option<bool>; 3]; 2]> {
    let mut case = Case::new(family, seed);
    let claims = Claims::of(&mut case)?;
    let net = catch_unwind(AssertUnwindSafe(|| case.network())).ok()?;
    let truth =
        catch_unwind(AssertUnwindSafe(|| net.verify_with(claims.ask(case.search(MOST_STATES)))))
            .ok()?;
    let verdict = net.prove_with(claims.ask(case.search(0)));
    let outcome = [findings(&truth), findings(&verdict)];
    let differ = |pair| matches!(pair, (Some(searched), Some(proved)) if searched != proved);
    assert!(
        !outcome[0].into_iter().zip(outcome[1]).any(differ),
        "search: {truth}\nproof: {verdict}\n{}",
        case.story()
    );
    assert!(!verdict.to_string().contains("contradicts the proof"), "{verdict}\n{}", case.story());
    for violation in truth.violations().iter().chain(verdict.violations()) {
        // After a trace, a played source is left to itself again, and may make a closure panic.
        if violation.invariant() != "productive"
            || !(family == Family::Asserting && case.plays_sources())
        {
            claims.assert_replays(&case, net.clone(), violation);
        }
    }
    Some(outcome)
}

/// A machine keeps a packet behind a merge whose `last` would panic on it.
#[test]
fn what_is_read_before_a_panic_is_not_overlooked() {
    let [_, [always, arrives, _]] = compare(Family::Asserting, 3861).unwrap();
    assert_eq!((always, arrives), (Some(false), None));
}

#[test]
fn no_property_is_wrongly_proved_or_broken() {
    let cases = Vec::from_iter(
        Family::ALL.into_iter().flat_map(|family| seeds(96, 600).map(move |seed| (family, seed))),
    );
    let outcomes = Vec::from_par_iter(
        cases.into_par_iter().filter_map(|(family, seed)| compare(family, seed)),
    );
    for (property, name) in NAMES.into_iter().enumerate() {
        let tally = |truth, found| {
            outcomes
                .iter()
                .filter(|outcome| {
                    outcome.map(|findings| findings[property]) == [Some(truth), found]
                })
                .count()
        };
        let [proved, broken] = [true, false].map(|truth| tally(truth, Some(truth)));
        let [open_true, open_false] = [true, false].map(|truth| tally(truth, None));
        println!(
            "{name}: {proved} proved and {broken} broken; {open_true} true and {open_false} false ones unsettled"
        );
        assert!(proved > open_true && broken > open_false, "too few are settled");
    }
}
