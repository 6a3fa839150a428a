//! Searches every future of a state for a packet that can never leave.
//!
//! The search is breadth first, so each state's path from the start is a shortest one. It runs the
//! same generated code as a simulation does, under every combination of oracle answers.

mod bits;
mod explorer;
pub(crate) mod fairness;
mod graph;
mod lasso;
pub(crate) mod packer;
mod stuck;
pub(crate) mod transitions;

use std::{collections::HashSet, ops::ControlFlow};

use smallvec::{SmallVec, smallvec};

use self::{
    explorer::Explorer,
    graph::{Graph, Unexplored},
    stuck::Doom,
};
use super::{standing::Standing, trace::Trace};
use crate::{
    Deadlock,
    analyse::{
        question::{budget::Clock, limit::Limit},
        tables::codec::{Codecs, Sameness},
        verdict::Verdict,
    },
    engine::{Host, View, oracle::Answer},
    netlist::ChannelId,
};

/// With this many states, and at each doubling, the search looks whether it can stop.
const FIRST_LOOK: u32 = 128;
/// How many states are read to tell which components make them many, and how many are named.
const CENSUS: [usize; 2] = [2_000, 3];
/// A search that tells packets apart by their text may find this many times the states, or more.
const FINER_STATES: [usize; 2] = [8, 100_000];
/// What the working copies of a network take, for each of its channels.
const COPY_BYTES: usize = 1_500;

/// Why a network with a deadlock is not productive.
pub(crate) const DEADLOCKED: &str = "there is a deadlock";

struct Verifier<'a, 'b, 'c> {
    explorer: Explorer<'a>,
    graph: Graph,
    clock: &'a mut Clock<'b, 'c>,
    /// The outputs of the queues and sources in which no packet may stay for ever.
    exits: Vec<ChannelId>,
    /// The state that a transition leads to.
    successor: Vec<u8>,
    first_cycle: u64,
    transitions: u64,
    /// For each property.
    failures: Vec<Option<Failure>>,
}

/// The first state in which a property fails, the answers under which it does, and how.
#[derive(Clone)]
struct Failure {
    state: u32,
    answers: Vec<Answer>,
    explanation: String,
}

pub(crate) fn explore(
    start: View<'_>,
    host: Host<'_>,
    codecs: fn(Sameness) -> Codecs,
    clock: &mut Clock<'_, '_>,
) -> Verdict {
    let explorer = |sameness: Sameness| Explorer::new(start, host, codecs(sameness));
    let mut verdict = Verifier::new(explorer(Sameness::Sampled), clock).run();
    if verdict.lookalikes.is_none() || verdict.limit.is_some() {
        return verdict;
    }
    // An `Eq` may ignore a field on purpose, to keep the states few, or by mistake.
    let most = (FINER_STATES[0] * verdict.states()).max(FINER_STATES[1]);
    clock.search.max_states = clock.search.max_states.min(most);
    clock.allow(0);
    let finer = Verifier::new(explorer(Sameness::ByText), clock).run();
    let is_settled = finer.limit.is_none() || finer.is_deadlock() || !finer.violations().is_empty();
    if is_settled && (finer.is_live() != verdict.is_live() || !finer.proved().eq(verdict.proved()))
    {
        finer
    } else {
        verdict.lookalikes.take_if(|_| is_settled);
        verdict
    }
}

impl<'a, 'b, 'c> Verifier<'a, 'b, 'c> {
    fn new(explorer: Explorer<'a>, clock: &'a mut Clock<'b, 'c>) -> Self {
        let start = explorer.view();
        let components = start.netlist().components.iter();
        let impatient = components.filter(|component| component.must_drain());
        let exits: Vec<_> = impatient.map(|component| component.output()).collect();
        let first_cycle = start.cycle();
        let graph = Graph::new(exits.len());
        let failures = vec![None; clock.search.properties.len()];
        Self {
            explorer,
            graph,
            clock,
            exits,
            successor: Vec::new(),
            first_cycle,
            transitions: 0,
            failures,
        }
    }

    fn run(mut self) -> Verdict {
        let (mut limit, doom) = match self.explore() {
            ControlFlow::Break(limit) => (Some(limit), None),
            ControlFlow::Continue(doom) => (None, doom),
        };
        let is_large = matches!(limit, Some(Limit::States | Limit::Memory | Limit::Time));
        self.clock.allow(1);
        let doom = doom.or_else(|| self.first_doomed(Unexplored::Free));
        let doom = doom.or_else(|| is_large.then(|| self.plainly_stuck())?);

        // A trace that there is no time for leaves the verdict unknown.
        self.clock.allow(2);
        let failures = std::mem::take(&mut self.failures).into_iter();
        let faults = Vec::from_iter(failures.map(|failure| {
            failure.map(|Failure { state, answers, explanation }| {
                Some((explanation, self.trace(state, Some(answers))?))
            })
        }));
        let trace = doom.as_ref().and_then(|doom| self.trace(doom.state, None));
        if faults.iter().flatten().any(Option::is_none) || doom.is_some() && trace.is_none() {
            limit = Some(Limit::Time);
        }
        self.clock.allow(3);
        let deadlock = doom.zip(trace).map(|(doom, trace)| (self.explain(&doom), trace));

        let mut rulings = Vec::new();
        for (number, fault) in faults.into_iter().enumerate() {
            let standing =
                self.standing(number, fault.flatten(), limit.as_ref(), deadlock.as_ref());
            rulings.push(self.clock.search.properties[number].ruling(standing));
        }
        let varied = if is_large && deadlock.is_none() { self.census() } else { Vec::new() };
        let mut verdict = Verdict::new(self.clock.progress());
        verdict.set_rulings(rulings);
        verdict.limit = limit;
        verdict.deadlock = deadlock;
        verdict.varied = varied;
        verdict.lookalikes = self.explorer.packer.codecs.lookalikes();
        verdict
    }

    /// How the property with this `number` stands after the search.
    fn standing(
        &mut self,
        number: usize,
        fault: Option<(String, Trace)>,
        limit: Option<&Limit>,
        deadlock: Option<&(Deadlock, Trace)>,
    ) -> Standing {
        let is_productivity = self.clock.search.properties[number].is_productivity();
        let fault = match (fault, limit, deadlock) {
            (Some(fault), ..) => Some(fault),
            (_, _, Some((_, trace))) if is_productivity => Some((DEADLOCKED.into(), trace.clone())),
            (_, Some(limit), _) => return Standing::Unsettled(limit.to_string()),
            _ if is_productivity => match self.unproductive_loop() {
                Ok(found) => found,
                Err(why) => return Standing::Unsettled(why),
            },
            _ => None,
        };
        match fault {
            Some((explanation, trace)) => {
                self.clock.search.properties[number].broken(explanation, trace)
            }
            None => Standing::Proved(format!("in all {} states", self.graph.len())),
        }
    }

    /// Builds the graph of states, until it is complete, shows the verdict, or meets a limit.
    fn explore(&mut self) -> ControlFlow<Limit, Option<Doom>> {
        self.explorer.save(&mut self.successor);
        self.graph.insert(&self.successor, 0, [].into_iter());
        self.clock.size[0] = 1;
        let mut successors = Vec::new();
        let mut next_look = FIRST_LOOK;
        while self.graph.expanded() < self.graph.len() {
            self.expand(&mut successors)?;
            let mut properties = self.clock.search.properties.iter().zip(&self.failures);
            if self.graph.expanded() == next_look
                && properties
                    .all(|(property, failure)| failure.is_some() || property.is_productivity())
            {
                if let Some(doom) = self.surely_first() {
                    return ControlFlow::Continue(Some(doom));
                }
                self.explorer.restart();
            }
            if self.graph.expanded() == next_look {
                next_look = next_look.saturating_mul(2);
            }
        }
        ControlFlow::Continue(None)
    }

    /// Tries every transition of the next state.
    fn expand(&mut self, successors: &mut Vec<u32>) -> ControlFlow<Limit> {
        let state = self.graph.expanded();
        let mut marks = self.graph.new_marks();
        successors.clear();
        let mut leaves: SmallVec<[bool; 64]> = smallvec![false; self.exits.len()];
        loop {
            self.explorer.load(self.graph.state(state));
            let view = self.explorer.view();
            let is_first = successors.is_empty();
            for (index, &exit) in self.exits.iter().enumerate().filter(|_| is_first) {
                marks.hold(index, view.held(view.netlist().link(exit).initiator) > 0);
            }
            self.explorer.begin_blind_cycle()?;
            self.explorer.check_answers()?;
            let view = self.explorer.view();
            leaves
                .iter_mut()
                .zip(&self.exits)
                .for_each(|(leaves, &exit)| *leaves |= view.fires(exit));
            for (property, failure) in
                self.clock.search.properties.iter_mut().zip(&mut self.failures)
            {
                if failure.is_none()
                    && let Some(explanation) = property.fault(view)
                {
                    *failure = Some(Failure {
                        state,
                        answers: self.explorer.answers().to_vec(),
                        explanation,
                    });
                }
            }
            self.explorer.end_blind_cycle(self.graph.state(state), &mut self.successor)?;
            self.explorer.check_answers()?;
            let values = self.explorer.answers().iter().map(|answer| answer.value);
            let successor = self.graph.insert(&self.successor, state, values);
            graph::add_successor(successors, successor);
            if successor + 1 == self.graph.len() {
                self.clock.size = [self.graph.len() as usize, self.bytes()];
                self.clock.search.check_size(self.clock.size)?;
            }
            self.transitions += 1;
            if self.transitions > self.clock.search.max_transitions {
                return ControlFlow::Break(Limit::States);
            }
            if self.clock.is_up_after_a_step() {
                return ControlFlow::Break(Limit::Time);
            }
            if !self.explorer.next_answers() {
                leaves.iter().enumerate().for_each(|(index, &leaves)| marks.leave(index, leaves));
                self.graph.expand(successors, &marks);
                return ControlFlow::Continue(());
            }
        }
    }

    /// The memory that the search holds.
    fn bytes(&self) -> usize {
        let copies = COPY_BYTES * self.explorer.view().netlist().channels.len();
        copies + self.graph.bytes() + self.explorer.packer.codecs.bytes()
    }

    /// The answers that lead to `state`, and then those of `last`.
    fn trace(&mut self, state: u32, last: Option<Vec<Answer>>) -> Option<Trace> {
        let path = self.graph.path(state);
        self.explorer.load(self.graph.state(0));
        let mut steps = Vec::new();
        for &state in &path[1..] {
            steps.push(self.explorer.replay(self.graph.answers(state)));
            if self.clock.is_up() {
                return None;
            }
        }
        let shows_a_fault = last.is_some();
        steps.extend(last);
        let trace = Trace::new(self.explorer.view(), self.first_cycle, steps);
        Some(if shows_a_fault { trace.before_its_last_cycle() } else { trace })
    }

    /// The components that differ most among a sample of the states, with how many values each has.
    fn census(&mut self) -> Vec<(String, usize)> {
        let netlist = self.explorer.view().netlist();
        let mut seen = vec![HashSet::new(); netlist.components.len()];
        let step = (self.graph.len() as usize).div_ceil(CENSUS[0]);
        for state in (0..self.graph.len()).step_by(step).take_while(|_| !self.clock.is_up()) {
            self.explorer.load(self.graph.state(state));
            seen.iter_mut()
                .zip(self.explorer.fingerprints())
                .for_each(|(seen, fingerprint)| _ = seen.insert(fingerprint));
        }
        let mut varied: Vec<_> =
            netlist.all_components().zip(seen).map(|((id, _), seen)| (id, seen.len())).collect();
        varied.sort_by_key(|&(_, values)| std::cmp::Reverse(values));
        let varied = varied.into_iter().take(CENSUS[1]).filter(|&(_, values)| values > 1);
        varied.map(|(id, values)| (netlist.path(id), values)).collect()
    }
}
