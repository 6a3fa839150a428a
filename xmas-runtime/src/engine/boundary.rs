//! What is changed from outside the cycle: the ports, the sources and the queues' capacities.

use super::{
    Engine, Model, PacketId,
    oracle::Oracles,
    ports::AnyPort,
    seam::{Core, with_core},
};
use crate::{
    error::Error,
    netlist::{ComponentId, Kind},
};

/// What an input port has been given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PortState {
    /// How many packets have become due in this cycle.
    pub newly_due: usize,
    /// The cycle in which the one that it offers did.
    pub birth: u64,
    has_pending: bool,
}

impl Engine {
    #[inline(always)]
    pub(super) fn held(&self, holder: ComponentId) -> usize {
        with_core!(&self.core, core => core.held(holder))
    }

    fn begin_offer(&mut self, source: ComponentId) -> PacketId {
        let handle = with_core!(&mut self.core, core => core.begin_offer(source));
        PacketId { pool: self.netlist.pool_of(source), handle }
    }

    /// Looks at a port at the start of a cycle. If it is an input whose packet `nth` enters now,
    /// returns the place for that.
    pub(super) fn poll(
        &mut self,
        index: usize,
        port: &dyn AnyPort,
        nth: usize,
        model: &mut dyn Model,
    ) -> Option<PacketId> {
        let id = self.netlist.ports[index];
        let component = self.netlist.component(id);
        if component.kind == Kind::Output {
            let is_stalled = self.frame.oracles.host_stalls(id).unwrap_or(port.is_stalled());
            with_core!(&mut self.core, core => {
                if is_stalled && core.trdy(self.netlist.inputs(component)[0]) {
                    core.forget_results(model);
                }
                core.set_ready(id, !is_stalled);
            });
            return None;
        }
        let due = port.due(nth);
        self.ports[index].has_pending = due.is_some();
        let due = due.filter(|&due| due <= self.cycle() && self.held(id) == 0)?;
        self.ports[index].birth = due;
        Some(self.begin_offer(id))
    }

    /// If a port is an output that takes a packet in this cycle, returns that.
    pub(super) fn delivered(&self, index: usize) -> Option<PacketId> {
        let port = self.netlist.ports[index];
        let &channel = self.netlist.inputs(self.netlist.component(port)).first()?;
        let handle = with_core!(&self.core, core => core.delivered(port))?;
        Some(PacketId { pool: self.netlist.link(channel).pool, handle })
    }

    /// Asks the oracles, and computes the signals that the update needs.
    #[inline]
    pub(super) fn evaluate(&mut self, model: &mut dyn Model) {
        let oracles = &self.frame.oracles;
        if oracles.script.is_some() && !oracles.menus.is_empty() {
            return self.evaluate_with_menus(model);
        }
        with_core!(&mut self.core, core => core.evaluate(&mut self.frame, model));
    }

    /// A source with a menu first offers what it has left, and then what the script chooses.
    fn evaluate_with_menus(&mut self, model: &mut dyn Model) {
        let menus = self.frame.oracles.menus.clone();
        for (number, menu) in menus.iter().enumerate() {
            with_core!(&mut self.core, core => core.set_scripted(menu.source, true));
            let port = self.netlist.ports.binary_search(&menu.source);
            if self.held(menu.source) > 0 || port.is_ok_and(|port| self.ports[port].has_pending) {
                continue;
            }
            let Oracles { script: Some(script), cursors, .. } = &mut self.frame.oracles else {
                continue;
            };
            if let Some(item) = menu.choose(&mut cursors[number], script) {
                let packet = self.begin_offer(menu.source);
                item.put(model.pool_mut(packet.pool as usize), packet.handle);
            }
        }
        with_core!(&mut self.core, core => {
            core.evaluate(&mut self.frame, model);
            menus.iter().for_each(|menu| core.set_scripted(menu.source, false));
        });
    }

    /// Runs the closure of one source, which holds no packet, as if in `cycle`. Returns whether it
    /// has made one.
    pub(super) fn ask(&mut self, source: ComponentId, cycle: u64, model: &mut dyn Model) -> bool {
        let now = std::mem::replace(&mut self.frame.oracles.cycle, cycle);
        let has_made = with_core!(&mut self.core, core => core.ask(source, &mut self.frame, model));
        self.frame.oracles.cycle = now;
        has_made
    }

    /// Returns whether the queue has withdrawn its `trdy`.
    pub(super) fn set_capacity(
        &mut self,
        queue: ComponentId,
        capacity: usize,
    ) -> Result<bool, Error> {
        let depth = self.netlist.component(queue).depth;
        if !(1..=depth as usize).contains(&capacity) {
            let path = self.netlist.path(queue);
            return Err(Error::new(format!(
                "the capacity of queue `{path}` must be from 1 to its depth of {depth}, not {capacity}"
            )));
        }
        with_core!(&mut self.core, core => {
            let had_room = core.held(queue) < core.capacity(queue);
            core.set_capacity(queue, capacity);
            Ok(had_room && core.held(queue) >= capacity)
        })
    }
}
