//! Finds a *stuck state*, with a packet that can never leave, in the graph so far, and explains it.

use std::{collections::HashSet, ops::ControlFlow};

use super::{Verifier, graph::Unexplored};
use crate::{
    Deadlock,
    analyse::refute::deadlock::{self, Future, Futures},
    netlist::ComponentId,
};

/// How many of the last states of an unfinished search are shown to `deadlock`.
const LAST_STATES: usize = 16;
/// How many futures of a stuck state are searched for the jam that explains it.
const LATER_STATES: usize = 10_000;
/// `deadlock` costs about as much as finding this many states, and may take as long as the search.
const STATES_FOR_A_LOOK: usize = 32;

/// A state with packets that can never leave these queues and sources.
pub struct StuckState {
    pub state: u32,
    pub holders: Vec<ComponentId>,
}

impl Verifier<'_, '_, '_> {
    pub fn first_stuck(&self, unexplored: Unexplored) -> Option<StuckState> {
        let (state, exits) = self.graph.first_stuck(unexplored)?;
        let holder = |exit: usize| self.explorer.view().netlist().link(self.exits[exit]).initiator;
        Some(StuckState { state, holders: exits.into_iter().map(holder).collect() })
    }

    fn stuck(&mut self, state: u32) -> Vec<ComponentId> {
        self.explorer.load(self.graph.state(state));
        deadlock::stuck(self.explorer.unscripted().view(), self.explorer.host())
    }

    /// The stuck state that a complete search would report, if that is certain already: every
    /// packet of an earlier state has been seen to leave, and this one's futures all run into a jam.
    pub fn surely_first(&mut self) -> Option<StuckState> {
        let StuckState { state, mut holders } = self.first_stuck(Unexplored::Stuck)?;
        let mut open = vec![state];
        let mut seen = HashSet::from([state]);
        for _ in 0..self.graph.len() as usize / STATES_FOR_A_LOOK + 64 {
            let Some(future) = open.pop() else { return Some(StuckState { state, holders }) };
            let stuck = self.stuck(future);
            let is_stuck = |id: &ComponentId| stuck.binary_search(id).is_ok();
            if holders.iter().any(is_stuck) {
                holders.retain(is_stuck);
            } else if future < self.graph.expanded() && !self.budget.is_up() {
                open.extend(
                    self.graph.successors(future).filter(|&successor| seen.insert(successor)),
                );
            } else {
                break;
            }
        }
        None
    }

    /// Beside a counter that never repeats, no search can close the graph around a stuck packet.
    /// `deadlock` may still prove one stuck, and then somewhere on its path is where that begins.
    pub fn plainly_stuck(&mut self) -> Option<StuckState> {
        let mut last = (0..self.graph.len()).rev().take(LAST_STATES);
        let state = last.find(|&state| !self.budget.is_up() && !self.stuck(state).is_empty())?;
        let path = self.graph.path(state);
        let first =
            path.partition_point(|&state| self.budget.is_up() || self.stuck(state).is_empty());
        [*path.get(first).unwrap_or(&state), state].into_iter().find_map(|state| {
            Some(StuckState { state, holders: self.stuck(state) })
                .filter(|stuck| !stuck.holders.is_empty())
        })
    }

    /// What the channels do in all of `states`, if those are explored and there is the time.
    fn futures(&mut self, states: &[(u32, u32)]) -> Option<Futures> {
        let netlist = self.explorer.view().netlist();
        let mut futures = Futures::all(Future::default(), netlist.channels.len());
        let is_explored = states.iter().all(|&(state, _)| state < self.graph.expanded());
        let is_whole = is_explored
            && states.iter().all(|&(state, _)| {
                let stop = self.explorer.each_transition(self.graph.state(state), |explorer| {
                    let view = explorer.view();
                    for (channel, future) in netlist.all_channels().zip(&mut futures.channels) {
                        future.offers |= view.irdy(channel);
                        future.accepts |= view.trdy(channel);
                        future.fires |= view.fires(channel);
                    }
                    if self.budget.is_up() {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                });
                stop.is_none()
            });
        is_whole.then_some(futures)
    }

    /// The report on a stuck state. Its chain is from the first future that shows the cause.
    pub fn explain(&mut self, StuckState { state, holders }: &StuckState) -> Deadlock {
        let netlist = self.explorer.view().netlist();
        let reachable = self.graph.reachable(*state);
        let complete = self.futures(&reachable);
        let mut known = Futures::all(Future::ANYTHING, netlist.channels.len());
        holders
            .iter()
            .for_each(|&id| known.channels[netlist.component(id).output().index()].fires = false);
        let deadlock = self.report(*state, complete.as_ref().or(Some(&known)));
        let deadlock = deadlock.expect("a packet never leaves in these futures");
        if deadlock.is_explained() {
            return deadlock;
        }
        let mut first = None;
        for &(future, delay) in reachable.iter().take(LATER_STATES) {
            match (!self.budget.is_up()).then(|| self.report(future, None)) {
                None => break,
                Some(Some(jam)) if jam.is_explained() => return deadlock.explained_by(jam, delay),
                Some(jam) => first = first.or(jam.map(|jam| (jam, delay))),
            }
        }
        match complete
            .and_then(|_| self.in_the_end(&reachable))
            .filter(|found| found.0.is_explained())
            .or(first)
        {
            Some((later, delay)) => deadlock.explained_by(later, delay),
            None => deadlock,
        }
    }

    /// The report on the nearest of the futures that the network never leaves, with its distance.
    fn in_the_end(&mut self, reachable: &[(u32, u32)]) -> Option<(Deadlock, u32)> {
        let mut last = reachable.to_vec();
        while !self.budget.is_up() {
            let later = self.graph.reachable(last.last()?.0);
            if std::mem::replace(&mut last, later).len() == last.len() {
                break;
            }
        }
        let members: HashSet<_> = last.iter().map(|&(state, _)| state).collect();
        let &(state, delay) = reachable.iter().find(|(state, _)| members.contains(state))?;
        let futures = self.futures(&last)?;
        Some((self.report(state, Some(&futures))?, delay))
    }

    fn report(&mut self, state: u32, futures: Option<&Futures>) -> Option<Deadlock> {
        self.explorer.load(self.graph.state(state));
        let snapshot = self.explorer.unscripted();
        let channels = snapshot.view().netlist().channels.len();
        let mut futures =
            futures.cloned().unwrap_or_else(|| Futures::all(Future::ANYTHING, channels));
        futures.feeds.clone_from(&self.task.feeds);
        let deadlock = deadlock::find(snapshot.view(), self.explorer.host(), Some(&futures))?;
        Some(deadlock.in_cycle(self.first_cycle + self.graph.path(state).len() as u64 - 1))
    }
}
