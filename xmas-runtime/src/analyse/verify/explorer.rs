//! A copy of the network that can be put into any saved state and run under chosen answers.

use std::ops::ControlFlow;

use super::{Codecs, packer::Packer};
use crate::{
    engine::oracle::{Answer, Refusal, Script},
    engine::ports::Ports,
    engine::{Snapshot, View},
};

pub struct Explorer<'a> {
    network: Snapshot,
    pub ports: &'a dyn Ports,
    /// For each port, how many of its pending packets have entered.
    fed: Vec<usize>,
    packer: Packer,
}

impl<'a> Explorer<'a> {
    pub fn new(start: View<'_>, ports: &'a dyn Ports, codecs: Codecs) -> Self {
        let mut network = start.snapshot();
        network.oracles_mut().script = Some(Box::default());
        Self {
            network,
            ports,
            fed: vec![0; start.netlist().ports.len()],
            packer: Packer::new(start, ports, codecs),
        }
    }

    pub fn view(&self) -> View<'_> {
        self.network.view()
    }

    /// The memory taken by the distinct packets and states that it has seen.
    pub fn bytes(&self) -> usize {
        self.packer.bytes()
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

    fn script(&self) -> Option<&Script> {
        self.network.oracles().script.as_deref()
    }

    pub fn refusal(&self) -> Option<Refusal> {
        self.script()?.refusal
    }

    /// What the oracles said in this cycle.
    pub fn answers(&self) -> Vec<Answer> {
        self.script().map(|script| script.answers.clone()).unwrap_or_default()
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
        self.network.oracles_mut().script = Some(Box::default());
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
