//! A copy of the network that can be put into any saved state and run under chosen answers.

use std::ops::ControlFlow;

use super::packer::Packer;
use crate::{
    analyse::{question::limit::Limit, tables::codec::Codecs},
    engine::{
        Host, Snapshot, View,
        opaque::looks_inside,
        oracle::{Answer, Script},
        ports::Ports,
    },
    netlist::Role,
};

pub struct Explorer<'a> {
    network: Snapshot,
    ports: &'a dyn Ports,
    /// For each port, how many of its pending packets have entered.
    fed: Vec<usize>,
    pub packer: Packer,
    /// Some closure other than `take` runs in the update.
    has_late_closures: bool,
}

impl<'a> Explorer<'a> {
    pub fn new(start: View<'_>, host: Host<'a>, codecs: Codecs) -> Self {
        let mut network = start.snapshot();
        network.oracles_mut().script = Some(Box::default());
        let packer = Packer::new(start, host.ports, codecs);
        let has_late_closures = start
            .netlist()
            .closures
            .iter()
            .any(|closure| matches!(closure.role, Role::Last | Role::Update));
        Self {
            has_late_closures,
            network,
            ports: host.ports,
            fed: host.fed(start.netlist()),
            packer,
        }
    }

    pub fn view(&self) -> View<'_> {
        self.network.view()
    }

    pub fn host(&self) -> Host<'_> {
        Host { ports: self.ports, taken: &self.fed }
    }

    /// For each component, a hash of its part of the state.
    pub fn fingerprints(&mut self) -> Vec<u64> {
        self.packer.fingerprints(self.network.view())
    }

    pub fn save(&mut self, state: &mut Vec<u8>) {
        self.packer.save(self.network.view(), &self.fed, state);
    }

    pub fn load(&mut self, state: &[u8]) {
        self.packer.load(&mut self.network, &mut self.fed, state);
    }

    /// A copy that draws its answers, as a simulation does.
    pub fn unscripted(&self) -> Snapshot {
        let mut copy = self.view().snapshot();
        copy.oracles_mut().script = None;
        copy
    }

    pub fn begin_cycle(&mut self) {
        self.network.evaluate(self.ports, &mut self.fed);
    }

    /// Finishes the cycle, and saves the state that it ends in.
    pub fn end_cycle(&mut self, state: &mut Vec<u8>) {
        self.network.update();
        self.save(state);
    }

    /// Like [`begin_cycle`](Self::begin_cycle), but breaks if a closure looks inside an `Opaque`.
    pub fn begin_blind_cycle(&mut self) -> ControlFlow<Limit> {
        if !looks_inside(|| self.begin_cycle()) {
            return ControlFlow::Continue(());
        }
        let netlist = self.view().netlist();
        let roles = [Role::Compute, Role::Test, Role::Choose, Role::Permit, Role::Step];
        // Otherwise it was a source or a `ready`, and in its own state.
        let has_a_state = || {
            netlist.all_components().find(|(_, end)| end.kind.is_resource() && end.state.is_some())
        };
        let culprit = self
            .unscripted()
            .first_to_look_inside(&roles)
            .or_else(|| has_a_state().map(|(id, _)| id));
        ControlFlow::Break(Limit::LooksInside(
            culprit.map_or_else(|| netlist.name().into(), |id| netlist.path(id)),
        ))
    }

    /// The same for [`end_cycle`](Self::end_cycle), which has begun in the state `from`.
    pub fn end_blind_cycle(&mut self, from: &[u8], state: &mut Vec<u8>) -> ControlFlow<Limit> {
        let is_seen = looks_inside(|| self.network.update());
        self.save(state);
        if !is_seen || !self.has_late_closures {
            return ControlFlow::Continue(());
        }
        // A sink's `take` may look. So the other closures of the update run again, one by one.
        self.load(from);
        self.network.oracles_mut().script.iter_mut().for_each(|script| script.rewind());
        self.begin_cycle();
        let culprit = self.network.first_to_look_inside(&[Role::Last, Role::Update]);
        culprit.map_or(ControlFlow::Continue(()), |id| {
            ControlFlow::Break(Limit::LooksInside(self.view().netlist().path(id)))
        })
    }

    fn script(&self) -> Option<&Script> {
        self.network.oracles().script.as_deref()
    }

    /// Breaks if not every answer of this cycle can be tried.
    pub fn check_answers(&self) -> ControlFlow<Limit> {
        let refusal = self.script().and_then(|script| script.refusal);
        refusal.map_or(ControlFlow::Continue(()), |refusal| {
            ControlFlow::Break(Limit::of(refusal, self.view().netlist()))
        })
    }

    /// What the oracles said in this cycle.
    pub fn answers(&self) -> &[Answer] {
        self.script().map_or(&[], |script| &script.answers)
    }

    /// Goes back to the first combination of answers.
    pub fn restart(&mut self) {
        self.network.oracles_mut().script = Some(Box::default());
    }

    /// Runs a cycle in which the oracles answer with `values`, and then with zeros.
    pub fn replay(&mut self, values: Vec<u64>) -> Vec<Answer> {
        self.network.oracles_mut().script = Some(Box::new(Script::beginning_with(values)));
        self.begin_cycle();
        self.network.update();
        self.answers().to_vec()
    }

    /// Prepares the next combination of answers for the same state. False if there is none.
    pub fn next_answers(&mut self) -> bool {
        self.network.oracles_mut().script.as_mut().is_some_and(|script| script.advance())
    }

    /// Begins a cycle from `state` under each combination of answers, until `visit` breaks.
    pub fn each_transition<B>(
        &mut self,
        state: &[u8],
        mut visit: impl FnMut(&mut Self) -> ControlFlow<B>,
    ) -> Option<B> {
        self.restart();
        loop {
            self.load(state);
            self.begin_cycle();
            let found = visit(self).break_value();
            if found.is_some() || !self.next_answers() {
                return found;
            }
        }
    }
}
