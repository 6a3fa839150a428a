//! What is changed from outside the cycle: the ports, the sources and the queues' capacities.

use std::{collections::VecDeque, sync::Arc};

use super::{
    Bell, Engine, Model, PacketId,
    handles::Fifo,
    oracle::Oracles,
    ports::{AnyPort, Ports},
    seam::{Core, Holdings, with_core, with_holdings},
};
use crate::{
    error::Error,
    netlist::{ComponentId, Kind, Netlist, PortPlace},
};

/// What the engine knows about the ports. It looks only at those that have rung its bell, and at the
/// inputs that have packets.
#[derive(Debug)]
pub(super) struct Boundary {
    /// For each port.
    pub ports: Box<[PortState]>,
    /// A clone has none, until its first cycle has looked at every port.
    bell: Option<Arc<Bell>>,
    /// The inputs that have pending packets, or have had some in the last cycle.
    pub active: Vec<u32>,
    /// The outputs that have taken a packet since the host was last told of them.
    filled: Fifo<u32>,
    /// A script has played the host in the last cycle.
    was_scripted: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PortState {
    /// How many packets have become due in this cycle.
    pub newly_due: usize,
    /// The cycle in which the one that it offers did.
    pub birth: u64,
    /// It had pending packets at the start of this cycle.
    has_pending: bool,
    /// Of those that it still has: whether one is due, and the cycle of the first that is not.
    pub has_due: bool,
    pub next_due: Option<u64>,
    /// It is among the `active` or the `filled`.
    is_listed: bool,
}

impl Clone for Boundary {
    fn clone(&self) -> Self {
        let Self { ports, filled, .. } = self;
        let mut active = Vec::with_capacity(ports.len());
        active.extend(&self.active);
        Self { ports: ports.clone(), bell: None, active, filled: filled.clone(), ..*self }
    }
}

impl Boundary {
    pub fn new(netlist: &Netlist) -> Self {
        let count = netlist.ports.len();
        Self {
            ports: vec![PortState::default(); count].into(),
            bell: Some(Bell::new(count)),
            active: Vec::with_capacity(count),
            filled: Fifo(VecDeque::with_capacity(count)),
            was_scripted: false,
        }
    }

    /// Whether some input has a pending packet.
    pub fn any_pending(&self, ports: &dyn Ports) -> bool {
        let has_pending = |index: usize| ports.nth(index).due(0).is_some();
        match self.bell.as_ref().filter(|bell| ports.are_attached(bell)) {
            Some(bell) => self
                .active
                .iter()
                .map(|&index| index as usize)
                .chain(bell.ringers())
                .any(has_pending),
            None => (0..self.ports.len()).any(has_pending),
        }
    }

    /// The next of the outputs that have taken a packet, and that the host has not emptied.
    pub fn next_filled(&mut self, ports: &dyn Ports) -> Option<usize> {
        while let Some(index) = self.filled.0.pop_front().map(|index| index as usize) {
            self.ports[index].is_listed = false;
            if ports.nth(index).has_taken() {
                return Some(index);
            }
        }
        None
    }
}

impl Engine {
    #[inline(always)]
    pub(super) fn held(&self, holder: ComponentId) -> usize {
        with_holdings!(&self.core, core => core.held(holder))
    }

    fn begin_offer(&mut self, source: ComponentId, model: &mut dyn Model) -> PacketId {
        let pool = self.netlist.pool_of(source);
        let handle = with_holdings!(&mut self.core, core => core.begin_offer(source, pool, model));
        PacketId { pool, handle }
    }

    /// Begins a cycle at the ports.
    pub(super) fn serve_ports(&mut self, ports: &mut dyn Ports, model: &mut dyn Model) {
        let is_scripted = self.frame.oracles.script.is_some();
        let is_quiet = |bell: &Arc<Bell>| !bell.has_rung() && ports.are_attached(bell);
        if is_scripted | self.boundary.was_scripted
            || !self.boundary.bell.as_ref().is_some_and(is_quiet)
        {
            self.answer_the_bell(is_scripted, ports, model);
        }
        let now = self.cycle();
        let mut kept = 0;
        for place in 0..self.boundary.active.len() {
            let index = self.boundary.active[place];
            let state = &mut self.boundary.ports[index as usize];
            state.newly_due = 0;
            state.is_listed = state.has_due || state.next_due.is_some();
            state.has_pending = state.is_listed;
            self.boundary.active[kept] = index;
            kept += usize::from(state.is_listed);
            if state.has_due || state.next_due.is_some_and(|due| due <= now) {
                self.feed(index as usize, ports, model);
            }
        }
        self.boundary.active.truncate(kept);
    }

    /// Looks at the ports that have rung. If those are not the ports that it knows, it looks at all.
    fn answer_the_bell(&mut self, is_scripted: bool, ports: &mut dyn Ports, model: &mut dyn Model) {
        let count = self.boundary.ports.len();
        let bell = self.boundary.bell.take().unwrap_or_else(|| Bell::new(count));
        let was_scripted = std::mem::replace(&mut self.boundary.was_scripted, is_scripted);
        let mut knows_them = !is_scripted && !was_scripted && ports.are_attached(&bell);
        bell.answer(|index| {
            let port = ports.nth_mut(index);
            knows_them &= port.cord().leads_to(&bell, index);
            if knows_them {
                self.heed(index, port, model);
            }
        });
        if !knows_them {
            for index in 0..count {
                let port = ports.nth_mut(index);
                port.cord().attach(&bell, index);
                self.heed(index, port, model);
            }
        }
        self.boundary.bell = Some(bell);
    }

    /// Takes note of what the host may have done to a port.
    fn heed(&mut self, index: usize, port: &mut dyn AnyPort, model: &mut dyn Model) {
        port.cord().rearm();
        if self.netlist.component(self.netlist.ports[index]).kind == Kind::Output {
            self.poll(index, port, 0, model);
            return;
        }
        let state = &mut self.boundary.ports[index];
        state.next_due = Some(0);
        if !std::mem::replace(&mut state.is_listed, true) {
            self.boundary.active.push(index as u32);
        }
    }

    /// Has an input offer its next packet, if that is due and the last has left.
    #[inline(always)]
    fn feed(&mut self, index: usize, ports: &mut dyn Ports, model: &mut dyn Model) {
        let Self { netlist, core, boundary, frame, .. } = self;
        let id = netlist.ports[index];
        let state = &mut boundary.ports[index];
        let port = ports.nth_mut(index);
        if state.next_due.is_some_and(|due| due <= frame.cycle()) {
            state.newly_due = port.ripen(frame.cycle());
            (state.has_due, state.next_due) = port.outlook();
            state.has_pending = state.has_due || state.next_due.is_some();
        }
        if state.has_due && with_holdings!(core, core => core.held(id)) == 0 {
            let pool = netlist.place_of_port(id).pool;
            let handle = with_holdings!(core, core => core.begin_offer(id, pool, model));
            (state.birth, state.has_due) = port.give(model.pool_mut(pool as usize), handle);
        }
    }

    /// Hands the outputs what they take, between the two halves of the update.
    #[inline]
    pub(super) fn deliver(&mut self, ports: &mut dyn Ports, model: &mut dyn Model) {
        let Self { netlist, core, boundary, .. } = self;
        with_holdings!(core, core => core.each_delivery(|port, handle| {
            let PortPlace { index, pool } = netlist.place_of_port(port);
            ports.nth_mut(index as usize).take(model.pool_mut(pool as usize), handle);
            if !std::mem::replace(&mut boundary.ports[index as usize].is_listed, true) {
                boundary.filled.0.push_back(index);
            }
        }));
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
            with_holdings!(&mut self.core, core => {
                if is_stalled && core.is_ready(id) {
                    core.forget_results(model);
                }
                core.set_ready(id, !is_stalled);
            });
            return None;
        }
        let due = port.due(nth);
        self.boundary.ports[index].has_pending = due.is_some();
        let due = due.filter(|&due| due <= self.cycle() && self.held(id) == 0)?;
        self.boundary.ports[index].birth = due;
        Some(self.begin_offer(id, model))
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
            if self.held(menu.source) > 0
                || port.is_ok_and(|port| self.boundary.ports[port].has_pending)
            {
                continue;
            }
            let Oracles { script: Some(script), cursors, .. } = &mut self.frame.oracles else {
                continue;
            };
            if let Some(item) = menu.choose(&mut cursors[number], script) {
                let packet = self.begin_offer(menu.source, model);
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
        with_holdings!(&mut self.core, core => {
            let had_room = core.held(queue) < core.capacity(queue);
            core.set_capacity(queue, capacity);
            Ok(had_room && core.held(queue) >= capacity)
        })
    }
}
