//! Searches every future of a state for a packet that can never leave.
//!
//! The search is breadth first, so each state's path from the start is a shortest one. It runs the
//! same generated code as a simulation does, under every combination of oracle answers.

mod bits;
mod codec;
mod explorer;
mod graph;
mod options;
mod packer;
mod verdict;

use std::{ops::ControlFlow, time::Instant};

pub use self::{
    codec::{Codecs, Verifiable},
    options::{Progress, Search},
    verdict::{Limit, Trace, Verdict, Violation},
};
use self::{explorer::Explorer, graph::Graph};
use crate::{
    Deadlock, Wires,
    analyse::deadlock::{self, Futures},
    engine::View,
    engine::oracle::{Answer, Refusal},
    engine::ports::Ports,
    netlist::ChannelId,
};

/// How many transitions pass between two looks at the clock.
const CLOCK_INTERVAL: u64 = 256;
/// How many of the last states of an unfinished search are shown to `deadlock`.
const LAST_STATES: u32 = 16;

/// How many futures of a doomed state are searched for the jam that explains it.
const LATER_STATES: usize = 10_000;

struct Verifier<'a> {
    explorer: Explorer<'a>,
    graph: Graph,
    /// The outputs of the queues and sources in which no packet may stay for ever.
    exits: Vec<ChannelId>,
    /// The state that a transition leads to.
    successor: Vec<u8>,
    first_cycle: u64,
}

pub(crate) fn verify(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: Codecs,
    mut search: Search<'_>,
) -> Verdict {
    let impatient = start
        .netlist()
        .components
        .iter()
        .filter(|it| it.kind.holds_packets() && !it.options.patient);
    let exits: Vec<_> = impatient.map(|it| it.output()).collect();
    let (explorer, graph) = (Explorer::new(start, ports, codecs), Graph::new(exits.len()));
    let mut verifier =
        Verifier { explorer, graph, exits, successor: Vec::new(), first_cycle: start.cycle() };

    let began = Instant::now();
    let mut failures = vec![None; search.invariants.len()];
    let limit = verifier.explore(&mut search, began, &mut failures).break_value();
    let effort = verifier.progress(began);
    let deadlock = match verifier.graph.first_doomed() {
        Some(state) => Some((state, verifier.explain(state))),
        None if matches!(limit, Some(Limit::States | Limit::Memory | Limit::Time)) => {
            verifier.plainly_stuck()
        }
        None => None,
    };
    let deadlock = deadlock.map(|(state, deadlock)| (deadlock, verifier.trace(state, None)));
    let violations = search.invariants.iter().zip(failures).filter_map(|((name, _), failure)| {
        let (state, answers) = failure?;
        Some(Violation { invariant: name.clone(), trace: verifier.trace(state, Some(answers)) })
    });
    let violations = violations.collect();
    Verdict { effort: Progress { elapsed: began.elapsed(), ..effort }, limit, deadlock, violations }
}

/// The first state in which an invariant fails, and the answers under which it does.
type Failure = Option<(u32, Vec<Answer>)>;

impl Verifier<'_> {
    fn progress(&self, began: Instant) -> Progress {
        Progress {
            states: self.graph.len() as usize,
            bytes: self.graph.bytes() + self.explorer.bytes(),
            elapsed: began.elapsed(),
        }
    }

    /// Builds the graph of states, or as much of it as the limits allow.
    fn explore(
        &mut self,
        search: &mut Search<'_>,
        began: Instant,
        failures: &mut [Failure],
    ) -> ControlFlow<Limit> {
        self.explorer.save(&mut self.successor);
        self.graph.insert(&self.successor, 0);
        let (mut transitions, mut successors) = (0_u64, Vec::new());
        while self.graph.expanded() < self.graph.len() {
            let state = self.graph.expanded();
            let mut marks = self.graph.new_marks();
            successors.clear();
            loop {
                self.explorer.load(self.graph.state(state));
                let is_first = successors.is_empty();
                for (index, &exit) in self.exits.iter().enumerate().filter(|_| is_first) {
                    marks.hold(index, {
                        let view = self.explorer.view();
                        view.held(view.netlist().link(exit).initiator) > 0
                    });
                }
                self.explorer.begin_cycle();
                let view = self.explorer.view();
                match self.explorer.refusal() {
                    Some(Refusal::ReadsCycle(id)) => {
                        return ControlFlow::Break(Limit::ReadsCycle(view.netlist().path(id)));
                    }
                    Some(Refusal::AsksWithoutEnd(id)) => {
                        return ControlFlow::Break(Limit::Questions(view.netlist().path(id)));
                    }
                    None => {}
                }
                for (index, &exit) in self.exits.iter().enumerate() {
                    marks.leave(index, view.fires(exit));
                }
                for ((_, holds), failure) in search.invariants.iter_mut().zip(&mut *failures) {
                    if failure.is_none() && !holds(&Wires::borrowed(view)) {
                        *failure = Some((state, self.explorer.answers()));
                    }
                }
                self.explorer.end_cycle(&mut self.successor);
                let next = self.graph.insert(&self.successor, state);
                graph::add_successor(&mut successors, next);

                transitions += 1;
                search.check_size(
                    self.graph.len() as usize,
                    self.graph.bytes() + self.explorer.bytes(),
                )?;
                if transitions % CLOCK_INTERVAL == 1 {
                    search.check_time(self.progress(began))?;
                }
                if !self.explorer.next_answers() {
                    break;
                }
            }
            self.graph.expand(&mut successors, &marks);
        }
        ControlFlow::Continue(())
    }

    /// The report on a doomed state, from what the channels do in all its futures.
    fn explain(&mut self, state: u32) -> Deadlock {
        let netlist = self.explorer.view().netlist();
        let mut futures = Futures(vec![[false; 3]; netlist.channels.len()]);
        let reachable = self.graph.reachable(state);
        for &(future, _) in &reachable {
            self.explorer.each_transition(self.graph.state(future), |explorer| {
                let view = explorer.view();
                for (channel, [irdy, trdy, fires]) in netlist.all_channels().zip(&mut futures.0) {
                    *irdy |= view.irdy(channel);
                    *trdy |= view.trdy(channel);
                    *fires |= view.fires(channel);
                }
                ControlFlow::<()>::Continue(())
            });
        }
        let deadlock =
            self.report(state, Some(&futures)).expect("a packet never leaves in these futures");
        let mut later =
            reachable.into_iter().take(if deadlock.is_explained() { 0 } else { LATER_STATES });
        match later.find_map(|(future, delay)| Some((self.report(future, None)?, delay))) {
            Some((jam, delay)) => deadlock.explained_by(jam, delay.into()),
            None => deadlock,
        }
    }

    fn report(&mut self, state: u32, futures: Option<&Futures>) -> Option<Deadlock> {
        let cycle = self.first_cycle + self.graph.path(state).len() as u64 - 1;
        self.explorer.load(self.graph.state(state));
        let (snapshot, ports) = (self.explorer.unscripted(), self.explorer.ports);
        deadlock::find(snapshot.view(), ports, futures).map(|deadlock| deadlock.in_cycle(cycle))
    }

    /// Beside a counter that never repeats, no search can close the graph around a stuck packet.
    /// `deadlock` may still prove one stuck, and then somewhere on its path is where that begins.
    fn plainly_stuck(&mut self) -> Option<(u32, Deadlock)> {
        let mut last = (0..self.graph.len()).rev().take(LAST_STATES as usize);
        let state = last.find(|&state| self.report(state, None).is_some())?;
        let path = self.graph.path(state);
        let first = path.partition_point(|&state| self.report(state, None).is_none());
        [*path.get(first).unwrap_or(&state), state]
            .into_iter()
            .find_map(|state| Some((state, self.report(state, None)?)))
    }

    /// The answers that lead to `state`, and then those of `last`.
    fn trace(&mut self, state: u32, last: Option<Vec<Answer>>) -> Trace {
        let path = self.graph.path(state);
        let step = |pair: &[u32]| {
            let answers = self.explorer.each_transition(self.graph.state(pair[0]), |explorer| {
                explorer.end_cycle(&mut self.successor);
                if self.successor == self.graph.state(pair[1]) {
                    ControlFlow::Break(explorer.answers())
                } else {
                    ControlFlow::Continue(())
                }
            });
            answers.expect("a closure gave two results for one state, so it depends on something outside the network")
        };
        let steps = path.windows(2).map(step).chain(last).collect();
        Trace {
            netlist: self.explorer.view().netlist(),
            first_cycle: self.first_cycle,
            cycles: path.len() as u64 - 1,
            steps,
        }
    }
}
