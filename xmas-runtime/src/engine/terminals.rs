//! What the host changes from outside the cycle: its ports, and the queues' capacities.

use super::{Engine, PacketId, plan::Place, ports::AnyPort};
use crate::{
    Error,
    netlist::{ComponentId, Kind},
};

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
            let trdy = self.plan.wire(self.netlist.inputs(component)[0]).ready;
            let stalled = self.oracles.host_stalls(id).unwrap_or(port.is_stalled());
            if stalled && trdy.get(&self.words) {
                self.forget_results();
            }
            trdy.set(&mut self.words, !stalled);
            return None;
        }
        let irdy = self.plan.wire(component.output()).offer;
        if irdy.get(&self.words) || port.due(nth)? > self.oracles.cycle {
            return None;
        }
        irdy.set(&mut self.words, true);
        Some(self.packet_on(component.output()))
    }

    /// If a port is an output that takes a packet in this cycle, returns that.
    pub(super) fn collect(&self, index: usize) -> Option<PacketId> {
        let &channel =
            self.netlist.inputs(self.netlist.component(self.netlist.ports[index])).first()?;
        let wire = self.plan.wire(channel);
        (wire.offer.get(&self.words) && wire.ready.get(&self.words))
            .then(|| self.packet_on(channel))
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
