//! Searches every future of a state for a packet that can never leave.
//!
//! The search is breadth first, so each state's path from the start is a shortest one. It runs the
//! same generated code as a simulation does, under every combination of oracle answers.

mod bits;
mod explorer;
pub(crate) mod fairness;
mod graph;
mod judging;
mod lasso;
pub(crate) mod packer;
mod stuck;
pub(crate) mod transitions;

use std::{collections::HashSet, ops::ControlFlow};

use smallvec::{SmallVec, smallvec};

use self::{
    explorer::Explorer,
    graph::{Graph, Unexplored},
    judging::Judgement,
    stuck::StuckState,
};
use super::{deadlock::Feeds, standing::Standing, trace::Trace};
use crate::{
    Deadlock, Progress,
    analyse::{
        question::{
            assumptions::untried_sinks, budget::Budget, limit::Limit, properties::Property,
        },
        tables::codec::{Codecs, Sameness},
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

/// What a search is for, beside deadlocks.
pub struct Task<'a, 'b> {
    pub properties: &'a mut [Property<'b>],
    /// What the tables know of where packets go, for its reports.
    pub feeds: Option<Feeds>,
    pub max_transitions: u64,
}

/// Every state has been seen, and none has a stuck packet. Only a search makes this.
#[derive(Clone)]
pub struct Exhausted(());

/// What a search has found.
pub struct Searched {
    pub exhausted: Option<Exhausted>,
    pub limit: Option<Limit>,
    pub deadlock: Option<(Deadlock, Trace)>,
    /// For each property.
    pub standings: Vec<Standing>,
    pub effort: Progress,
    /// The components that differ most among the states, with how many values each has.
    pub varied: Vec<(String, usize)>,
    pub lookalikes: Option<[String; 2]>,
    /// What it has had to assume.
    pub doubt: Option<String>,
}

impl Task<'_, '_> {
    pub fn new<'a, 'b>(properties: &'a mut [Property<'b>]) -> Task<'a, 'b> {
        Task { properties, feeds: None, max_transitions: u64::MAX }
    }
}

impl Searched {
    /// Whether it has no deadlock, and whether each property is proved.
    fn claims(&self) -> Vec<bool> {
        let proved = self.standings.iter().map(|standing| matches!(standing, Standing::Proved(_)));
        proved.chain([self.exhausted.is_some()]).collect()
    }
}

struct Verifier<'a, 'b, 'c> {
    explorer: Explorer<'a>,
    graph: Graph,
    budget: &'a mut Budget<'b>,
    task: Task<'a, 'c>,
    /// The outputs of the queues and sources in which no packet may stay for ever.
    exits: Vec<ChannelId>,
    /// The state that a transition leads to.
    successor: Vec<u8>,
    first_cycle: u64,
    transitions: u64,
    /// For each property.
    judgements: Vec<Judgement>,
}

pub fn explore(
    start: View<'_>,
    host: Host<'_>,
    codecs: fn(Sameness) -> Codecs,
    task: Task<'_, '_>,
    budget: &mut Budget<'_>,
) -> Searched {
    let search = &mut |sameness: Sameness, budget: &mut Budget<'_>| {
        let task = Task { properties: &mut *task.properties, feeds: task.feeds.clone(), ..task };
        Verifier::new(Explorer::new(start, host, codecs(sameness)), task, budget).run()
    };
    let mut first = search(Sameness::Sampled, budget);
    if first.lookalikes.is_none() || first.limit.is_some() {
        return first;
    }
    // An `Eq` may ignore a field on purpose, to keep the states few, or by mistake.
    let most = (FINER_STATES[0] * first.effort.states).max(FINER_STATES[1]);
    budget.max_states = budget.max_states.min(most);
    budget.allow(0);
    let finer = search(Sameness::ByText, budget);
    let breaks = finer.standings.iter().any(|standing| matches!(standing, Standing::Broken(_)));
    let is_settled = finer.limit.is_none() || finer.deadlock.is_some() || breaks;
    if is_settled && finer.claims() != first.claims() {
        return finer;
    }
    first.lookalikes.take_if(|_| is_settled);
    first
}

impl<'a, 'b, 'c> Verifier<'a, 'b, 'c> {
    fn new(explorer: Explorer<'a>, task: Task<'a, 'c>, budget: &'a mut Budget<'b>) -> Self {
        let start = explorer.view();
        let components = start.netlist().components.iter();
        let impatient = components.filter(|component| component.must_drain());
        let exits: Vec<_> = impatient.map(|component| component.output()).collect();
        let first_cycle = start.cycle();
        let graph = Graph::new(exits.len());
        let judgements = vec![Judgement::Holds; task.properties.len()];
        Self {
            explorer,
            graph,
            budget,
            exits,
            successor: Vec::new(),
            first_cycle,
            transitions: 0,
            task,
            judgements,
        }
    }

    fn run(mut self) -> Searched {
        let (mut limit, stuck) = match self.explore() {
            ControlFlow::Break(limit) => (Some(limit), None),
            ControlFlow::Continue(stuck) => (None, stuck),
        };
        let is_large = matches!(limit, Some(Limit::States | Limit::Memory | Limit::Time));
        self.budget.allow(1);
        let stuck = stuck.or_else(|| self.first_stuck(Unexplored::Free));
        let stuck = stuck.or_else(|| is_large.then(|| self.plainly_stuck())?);

        // A trace that there is no time for leaves the verdict unknown.
        self.budget.allow(2);
        let faults = Vec::from_iter(self.judgements.clone().into_iter().map(|judgement| {
            let Judgement::Fails { state, answers, explanation } = judgement else { return None };
            Some(self.trace(state, Some(answers)).map(|trace| (explanation, trace)))
        }));
        let trace = stuck.as_ref().and_then(|stuck| self.trace(stuck.state, None));
        if faults.iter().flatten().any(Option::is_none) || stuck.is_some() && trace.is_none() {
            limit = Some(Limit::Time);
        }
        self.budget.allow(3);
        let deadlock = stuck.zip(trace).map(|(stuck, trace)| (self.explain(&stuck), trace));

        let mut standings = Vec::new();
        for (number, fault) in faults.into_iter().enumerate() {
            let standing =
                self.standing(number, fault.flatten(), limit.as_ref(), deadlock.as_ref());
            standings.push(standing);
        }
        let varied = if is_large && deadlock.is_none() { self.census() } else { Vec::new() };
        Searched {
            exhausted: (limit.is_none() && deadlock.is_none()).then_some(Exhausted(())),
            limit,
            deadlock,
            standings,
            effort: self.budget.progress(),
            varied,
            lookalikes: self.explorer.packer.codecs.lookalikes(),
            doubt: untried_sinks(self.explorer.view().netlist(), &self.explorer.peeking_sinks),
        }
    }

    /// Builds the graph of states, until it is complete, shows the verdict, or meets a limit.
    fn explore(&mut self) -> ControlFlow<Limit, Option<StuckState>> {
        self.explorer.save(&mut self.successor);
        self.graph.insert(&self.successor, 0, [].into_iter());
        self.budget.size[0] = 1;
        let mut successors = Vec::new();
        let mut next_look = FIRST_LOOK;
        while self.graph.expanded() < self.graph.len() {
            self.expand(&mut successors)?;
            let mut properties = self.task.properties.iter().zip(&self.judgements);
            if self.graph.expanded() == next_look
                && properties.all(|(property, judgement)| {
                    !matches!(judgement, Judgement::Holds) || property.is_productivity()
                })
            {
                if let Some(stuck) = self.surely_first() {
                    return ControlFlow::Continue(Some(stuck));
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
            let between = if is_first { self.judge_between_cycles() } else { Vec::new() };
            self.explorer.begin_blind_cycle(self.graph.state(state))?;
            let view = self.explorer.view();
            leaves
                .iter_mut()
                .zip(&self.exits)
                .for_each(|(leaves, &exit)| *leaves |= view.fires(exit));
            self.judge(state, between);
            self.explorer.end_blind_cycle(self.graph.state(state), &mut self.successor)?;
            let values = self.explorer.answers().iter().map(|answer| answer.value);
            let successor = self.graph.insert(&self.successor, state, values);
            graph::add_successor(successors, successor);
            if successor + 1 == self.graph.len() {
                self.budget.grow_to(self.graph.len() as usize, self.bytes())?;
            }
            self.transitions += 1;
            if self.transitions > self.task.max_transitions {
                return ControlFlow::Break(Limit::States);
            }
            if self.budget.is_up_after_a_step() {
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
            if self.budget.is_up() {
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
        for state in (0..self.graph.len()).step_by(step).take_while(|_| !self.budget.is_up()) {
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
