//! What is changed from outside the cycle: the ports, the sources and the queues' capacities.

use super::{Engine, Model, PacketId, View, oracle::Oracles, plan::Place, ports::AnyPort};
use crate::{
    Error,
    netlist::{ComponentId, Kind},
};

/// What an input port has been given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Arrivals {
    /// The packets that have become due in this cycle.
    pub count: usize,
    /// The cycle in which the one that it offers did.
    pub birth: u64,
    is_pending: bool,
}

impl Engine {
    /// Looks at a port at the start of a cycle. If it is an input whose packet `nth` enters now,
    /// returns the place for that.
    pub(super) fn poll(
        &mut self,
        index: usize,
        port: &dyn AnyPort,
        nth: usize,
    ) -> Option<PacketId> {
        let id = self.netlist.ports[index];
        let component = self.netlist.component(id);
        if component.kind == Kind::Output {
            let trdy = self.plan.wire(self.netlist.inputs(component)[0]).ready[0];
            let stalled = self.oracles.host_stalls(id).unwrap_or(port.is_stalled());
            if stalled && trdy.get(&self.words) {
                self.forget_results();
            }
            trdy.set(&mut self.words, !stalled);
            return None;
        }
        let irdy = self.plan.wire(component.output()).offer;
        self.arrivals[index].is_pending = port.due(nth).is_some();
        if irdy.get(&self.words) || port.due(nth)? > self.oracles.cycle {
            return None;
        }
        irdy.set(&mut self.words, true);
        self.arrivals[index].birth = port.due(nth)?;
        Some(self.packet_on(component.output()))
    }

    /// Asks the oracles, and computes the signals that the update needs.
    #[inline]
    pub(super) fn evaluate(&mut self, model: &mut dyn Model) {
        if self.oracles.script.is_some() && !self.oracles.menus.is_empty() {
            return self.evaluate_with_menus(model);
        }
        self.run(&self.plan.cycle[..self.plan.update], model);
    }

    /// A source with a menu first offers what it has left, and then what the script chooses.
    fn evaluate_with_menus(&mut self, model: &mut dyn Model) {
        let (menus, plan) = (self.oracles.menus.clone(), self.plan);
        let seat = |source: ComponentId| {
            let Place { bank, lane } = plan.places[source.index()];
            (&plan.sources[bank as usize], lane)
        };
        for (number, menu) in menus.iter().enumerate() {
            let (sources, lane) = seat(menu.source);
            sources.own.bit(lane).set(&mut self.words, false);
            if sources.backlog.is_some() {
                sources.made.bit(lane).set(&mut self.words, false);
            }
            let port = self.netlist.ports.binary_search(&menu.source);
            if (View { engine: self, model }).held(menu.source) > 0
                || port.is_ok_and(|it| self.arrivals[it].is_pending)
            {
                continue;
            }
            let packet = self.packet_on(self.netlist.component(menu.source).output());
            let Oracles { script: Some(script), cursors, .. } = &mut self.oracles else { continue };
            if let Some(item) = menu.choose(&mut cursors[number], script) {
                item.put(model.pool_mut(packet.pool as usize), packet.handle);
                sources.irdy.bit(lane).set(&mut self.words, true);
            }
        }
        self.run(&plan.cycle[..plan.update], model);
        for (sources, lane) in menus.iter().map(|menu| seat(menu.source)) {
            sources.own.bit(lane).set(&mut self.words, true);
        }
    }

    /// Runs the closure of one source, which holds no packet, as if in `cycle`. Returns whether it
    /// has made one.
    pub(super) fn ask(&mut self, source: ComponentId, cycle: u64, model: &mut dyn Model) -> bool {
        let Place { bank, lane } = self.plan.places[source.index()];
        let sources = &self.plan.sources[bank as usize];
        // Only the lanes without an offer are asked.
        let offers = std::mem::replace(&mut self.words[sources.irdy.index()], !(1 << lane));
        let now = std::mem::replace(&mut self.oracles.cycle, cycle);
        self.run(&sources.asking, model);
        let made = self.words[sources.made.index()] & 1 << lane;
        (self.words[sources.irdy.index()], self.oracles.cycle) =
            (offers & !(1 << lane) | made, now);
        made != 0
    }

    /// If a port is an output that takes a packet in this cycle, returns that.
    pub(super) fn collect(&self, index: usize) -> Option<PacketId> {
        let &channel =
            self.netlist.inputs(self.netlist.component(self.netlist.ports[index])).first()?;
        let wire = self.plan.wire(channel);
        (wire.offer.get(&self.words) && wire.is_ready(&self.words)).then(|| self.packet_on(channel))
    }

    pub(super) fn set_capacity(
        &mut self,
        queue: ComponentId,
        capacity: usize,
    ) -> Result<(), Error> {
        let depth = self.netlist.component(queue).depth;
        if !(1..=depth as usize).contains(&capacity) {
            let path = self.netlist.path(queue);
            return Err(Error::new(format!(
                "the capacity of queue `{path}` must be from 1 to its depth of {depth}, not {capacity}"
            )));
        }
        let Place { bank, lane } = self.plan.places[queue.index()];
        let queues = &self.plan.queues[bank as usize];
        let had_room = queues.trdy.bit(lane).get(&self.words);
        queues.set_capacity(&mut self.words, &mut self.rings, lane, capacity);
        if had_room && !queues.trdy.bit(lane).get(&self.words) {
            self.forget_results();
        }
        Ok(())
    }

    /// Makes every closure run again. Their results are reused while a channel is blocked, which
    /// is only right as long as no resource withdraws its `trdy`.
    pub(super) fn forget_results(&mut self) {
        for word in &self.plan.caches {
            self.words[word.index()] = 0;
        }
    }
}
