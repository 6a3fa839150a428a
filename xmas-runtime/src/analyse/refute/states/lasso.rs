//! Settles productivity on the complete graph of a search.

use std::ops::ControlFlow;

use super::{
    Verifier,
    fairness::{self, Lasso},
    transitions::Transitions,
};
use crate::{analyse::refute::trace::Trace, engine::View};

impl Lasso {
    /// What goes wrong, and the trace from `first_cycle` of the network in `view`.
    pub fn tell(self, view: View<'_>, first_cycle: u64) -> (String, Trace) {
        let loops_from = Some(first_cycle + self.stem as u64);
        (self.explanation, Trace { loops_from, ..Trace::new(view, first_cycle, self.answers) })
    }
}

impl Verifier<'_, '_, '_> {
    /// A fair run in which a packet starves or circles, or else why that stays open.
    pub fn unproductive_loop(&mut self) -> Result<Option<(String, Trace)>, String> {
        self.explorer.load(self.graph.state(0));
        let mut transitions = Transitions::new(self.explorer.view());
        transitions.bytes = self.bytes();
        for state in 0..self.graph.len() {
            let limit = self.explorer.each_transition(self.graph.state(state), |explorer| {
                let mut transition = transitions.observe(explorer.view());
                explorer.end_cycle(&mut self.successor);
                transition.to = self.graph.number(&self.successor).expect("the graph is complete");
                transition.answers = explorer.answers().to_vec();
                transitions.add(state, transition);
                self.budget
                    .check(transitions.bytes)
                    .err()
                    .map_or(ControlFlow::Continue(()), ControlFlow::Break)
            });
            limit.map_or(Ok(()), |limit| Err(limit.to_string()))?;
        }
        let is_possible = possible_duties(&transitions);
        let finding = fairness::find(
            &transitions,
            |duty, state| is_possible[duty][state as usize],
            self.budget,
        );
        let finding = finding.map_err(|limit| limit.to_string())?;
        if finding.lasso.is_none() && finding.is_doubtful {
            return Err("it depends on whom a machine with `policy = oracle` serves; give that `round_robin`".into());
        }
        Ok(finding.lasso.map(|lasso| lasso.tell(self.explorer.view(), self.first_cycle)))
    }
}

/// For each duty and state, whether some future of that state grants it.
fn possible_duties(transitions: &Transitions) -> Vec<Vec<bool>> {
    let states = transitions.from.len();
    let mut predecessors = vec![Vec::new(); states];
    for (state, own) in transitions.from.iter().enumerate() {
        own.iter().for_each(|transition| predecessors[transition.to as usize].push(state));
    }
    let possible = |duty: usize| {
        let grants = |&state: &usize| {
            transitions.from[state].iter().any(|transition| transition.grants[duty])
        };
        let mut open = Vec::from_iter((0..states).filter(grants));
        let mut is_possible = vec![false; states];
        while let Some(state) = open.pop() {
            if !std::mem::replace(&mut is_possible[state], true) {
                open.extend(&predecessors[state]);
            }
        }
        is_possible
    };
    (0..transitions.duties.len()).map(possible).collect()
}
