//! A copy of the network that can be put into any saved state and run under chosen answers.

use std::ops::ControlFlow;

use super::packer::Packer;
use crate::{
    analyse::{
        question::limit::Limit,
        tables::{
            codec::Codecs,
            gate::{self, Gated, Hazard},
        },
    },
    engine::{
        Host, Snapshot, View,
        oracle::{Answer, Script},
        ports::Ports,
    },
    netlist::{ComponentId, Kind, Role},
};

pub struct Explorer<'a> {
    network: Snapshot,
    ports: &'a dyn Ports,
    /// For each port, how many of its pending packets have entered.
    fed: Vec<usize>,
    pub packer: Packer,
    /// Some closure other than `take` runs in the update.
    has_late_closures: bool,
    /// The sinks whose `take` has looked inside an `Opaque`, and those with one that has not yet.
    pub peeking_sinks: Vec<ComponentId>,
    other_sinks: Vec<ComponentId>,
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
        let netlist = start.netlist();
        let taking = netlist
            .all_components()
            .filter(|(_, sink)| netlist.closure(sink, Role::Take).is_some());
        Self {
            has_late_closures,
            peeking_sinks: Vec::new(),
            other_sinks: taking.map(|(id, _)| id).collect(),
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

    /// Like [`begin_cycle`](Self::begin_cycle), but breaks if the cycle does not stand for all
    /// that begin in an equal state.
    pub fn begin_blind_cycle(&mut self, from: &[u8]) -> ControlFlow<Limit> {
        let netlist = self.view().netlist();
        match gate::run(self, Self::begin_cycle) {
            Ok(()) => return ControlFlow::Continue(()),
            Err(Hazard::Refused(refusal)) => {
                return ControlFlow::Break(Limit::of(refusal, netlist));
            }
            Err(Hazard::LooksInside | Hazard::Panics) => {}
        }
        let roles = [Role::Compute, Role::Test, Role::Choose, Role::Permit, Role::Step];
        let culprit =
            self.unscripted().first_to_look_inside(&roles).or_else(|| self.peeking_oracle(from));
        ControlFlow::Break(Limit::LooksInside(
            culprit.map_or_else(|| netlist.name().into(), |id| netlist.path(id)),
        ))
    }

    /// The source or sink that looks inside an `Opaque` of its own state, if it is asked in the state
    /// `from`. If only some answers of its oracle lead to that, it is the first that could.
    fn peeking_oracle(&mut self, from: &[u8]) -> Option<ComponentId> {
        self.load(from);
        let cycle = self.view().cycle();
        let all = self.view().netlist().all_components();
        let mut ends = all.filter(|(_, end)| end.kind.is_resource() && end.state.is_some());
        let peeking = ends.clone().find(|&(id, end)| {
            let ask = |copy: &mut Snapshot| {
                if end.kind.is_source() { copy.ask(id, cycle) } else { copy.becomes_ready(id) }
            };
            gate::run(&mut self.unscripted(), ask).is_err()
        });
        peeking.or_else(|| ends.next()).map(|(id, _)| id)
    }

    /// The same for [`end_cycle`](Self::end_cycle), which has begun in the state `from`.
    pub fn end_blind_cycle(&mut self, from: &[u8], state: &mut Vec<u8>) -> ControlFlow<Limit> {
        let netlist = self.view().netlist();
        let hazard = gate::run(&mut self.network, Snapshot::update).err();
        self.save(state);
        match hazard {
            Some(Hazard::Refused(refusal)) => ControlFlow::Break(Limit::of(refusal, netlist)),
            Some(_) if self.has_late_closures || !self.other_sinks.is_empty() => {
                let culprit =
                    self.late_culprit(from).map(|id| Limit::LooksInside(netlist.path(id)));
                culprit.map_or(ControlFlow::Continue(()), ControlFlow::Break)
            }
            _ => ControlFlow::Continue(()),
        }
    }

    /// Runs the closures of the update from the state `from` again, one by one, for one that may not
    /// look inside an `Opaque` and does. A sink's `take` may, unless that can steer its `ready`.
    fn late_culprit(&mut self, from: &[u8]) -> Option<ComponentId> {
        let netlist = self.view().netlist();
        self.load(from);
        self.network.oracles_mut().script.iter_mut().for_each(|script| script.rewind());
        self.begin_cycle();
        for id in self.other_sinks.clone() {
            let sink = netlist.component(id);
            let input = netlist.inputs(sink)[0];
            let Some(packet) = self.view().offered(input).filter(|_| self.view().fires(input))
            else {
                continue;
            };
            if gate::run(&mut self.unscripted(), |copy| copy.take(id, packet.handle)).is_err() {
                if sink.state.is_some() && sink.kind == (Kind::Sink { gated: true }) {
                    return Some(id);
                }
                self.other_sinks.retain(|&other| other != id);
                self.peeking_sinks.push(id);
            }
        }
        self.network.first_to_look_inside(&[Role::Last, Role::Update])
    }

    fn script(&self) -> Option<&Script> {
        self.network.oracles().script.as_deref()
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

impl Gated for Explorer<'_> {
    fn network(&mut self) -> &mut Snapshot {
        &mut self.network
    }
}
