//! Skips the cycles in which nothing can happen.
//!
//! If nothing fires in a cycle and no oracle is left to ask, the next has the same wires: a blocked
//! winner keeps its grant. That goes on until a packet is due in a queue or at a port.

use super::{
    Running, View, Watcher,
    ports::Ports,
    seam::{AnyCore, Holdings, with_holdings},
};
use crate::netlist::{Component, ComponentId, Kind};

/// A run looks for a rest after so many cycles. The interval doubles each time that it finds none.
const SHORTEST_INTERVAL: u64 = 8;
const LONGEST_INTERVAL: u64 = 1_024;
/// On the lists, a look costs next to nothing.
const LONGEST_INTERVAL_ON_LISTS: u64 = 32;

/// What has happened in a cycle.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    /// No channel fires.
    pub is_quiet: bool,
    pub rest: Option<Rest>,
}

/// A quiet cycle after which no oracle can bring a change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rest {
    /// The first cycle that has to be run again.
    pub until: u64,
    /// Time cannot bring a change either, but only the host.
    pub is_for_good: bool,
}

impl Rest {
    pub(super) const FOR_GOOD: Self = Self { until: u64::MAX, is_for_good: true };

    /// Something has to be noted in the cycle `due`. A queue gets ready for that a cycle earlier.
    fn pause_by(&mut self, due: u64) {
        self.until = self.until.min(due.saturating_sub(1));
    }

    /// Something new is offered in the cycle `due`.
    pub(super) fn end_by(&mut self, due: u64) {
        self.pause_by(due);
        self.is_for_good = false;
    }
}

impl View<'_> {
    /// In a quiet cycle.
    fn rest(self) -> Option<Rest> {
        let netlist = self.netlist();
        let mut rest = match &self.engine.core {
            AnyCore::Lists(lists) => lists.rest(self.cycle())?,
            _ => self.rest_of_the_wires()?,
        };
        let boundary = &self.engine.boundary;
        for &index in &boundary.active {
            let Some(due) = boundary.ports[index as usize].next_due else { continue };
            if self.held(netlist.ports[index as usize]) == 0 {
                rest.end_by(due)
            } else {
                rest.pause_by(due)
            }
        }
        if !self.can_rest() {
            rest.until = 0;
        }
        Some(rest)
    }

    /// Whether there is nothing that has to be asked in every cycle, whatever it holds.
    fn can_rest(self) -> bool {
        #[cfg(feature = "stats")]
        if self.asks_copies() {
            return false;
        }
        !self.netlist().has_backlogs && self.oracles().script.is_none()
    }

    fn rest_of_the_wires(self) -> Option<Rest> {
        let netlist = self.netlist();
        let is_settled = |(id, component): (ComponentId, &Component)| match component.kind {
            Kind::Source => component.options.trivial || self.held(id) > 0,
            Kind::Sink { .. } => self.trdy(netlist.inputs(component)[0]),
            Kind::Machine { .. } => self.winner(id).is_none(),
            Kind::Input
            | Kind::Queue
            | Kind::Output
            | Kind::Bin
            | Kind::Function
            | Kind::Fork
            | Kind::Join { .. }
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Merge { .. } => true,
        };
        if !netlist.all_components().all(is_settled) {
            return None;
        }
        let mut rest = Rest::FOR_GOOD;
        for (id, queue) in netlist
            .all_components()
            .filter(|(id, queue)| queue.options.delayed && self.held(*id) > 0)
        {
            let dues = with_holdings!(&self.engine.core, core => core.dues(id, self.cycle()));
            let Some(&due) = dues.first() else { continue };
            if self.irdy(queue.output()) { rest.pause_by(due) } else { rest.end_by(due) }
        }
        Some(rest)
    }

    /// Whether some input port has a pending packet.
    pub fn any_pending(self, ports: &dyn Ports) -> bool {
        self.engine.boundary.any_pending(ports)
    }

    /// Whether no packet that has to leave is pending or under way, and no source could make one.
    pub fn is_idle(self, ports: &dyn Ports) -> bool {
        !self.netlist().makes_packets && !self.any_pending(ports) && !self.any_holder(|_| true)
    }
}

impl Running<'_> {
    /// Between an evaluation and its update. It says nothing unless it `is_wanted`.
    #[inline]
    pub(super) fn pace(&self, is_wanted: bool) -> Pace {
        let is_quiet = is_wanted && !self.view().anything_fires();
        Pace { is_quiet, rest: is_quiet.then(|| self.view().rest()).flatten() }
    }

    /// Runs `cycles` cycles that nothing watches.
    #[inline]
    pub fn run(&mut self, cycles: u64) {
        if cycles <= SHORTEST_INTERVAL { self.run_each(cycles) } else { self.advance(cycles, None) }
    }

    /// Runs `cycles` cycles, and skips those that it can.
    pub fn advance(&mut self, cycles: u64, mut watcher: Option<&mut (dyn Watcher + '_)>) {
        let end = self.engine.cycle().saturating_add(cycles);
        let can_skip = !self.engine.netlist.has_backlogs
            && watcher.as_ref().is_none_or(|watcher| watcher.can_skip());
        let mut interval = if can_skip { SHORTEST_INTERVAL } else { u64::MAX };
        loop {
            let stretch = interval.min(end - self.engine.cycle());
            match &mut watcher {
                Some(watcher) => (0..stretch).for_each(|_| _ = self.step(Some(*watcher), 1, false)),
                None => self.run_each(stretch),
            }
            if self.engine.cycle() == end {
                return;
            }
            let rest = self.step(watcher.as_deref_mut(), 1, true).rest;
            let until = rest.map_or(0, |rest| rest.until.min(end));
            let is_on_lists = matches!(self.engine.core, AnyCore::Lists(_));
            interval = (2 * interval).min(if is_on_lists {
                LONGEST_INTERVAL_ON_LISTS
            } else {
                LONGEST_INTERVAL
            });
            if until > self.engine.cycle() {
                self.skip_to(until, watcher.as_deref_mut());
                interval = SHORTEST_INTERVAL;
            }
        }
    }

    /// After a cycle with a [`Rest`], goes on to a later `cycle` within that.
    pub fn skip_to(&mut self, cycle: u64, watcher: Option<&mut (dyn Watcher + '_)>) {
        if watcher.is_some() {
            self.step(watcher, cycle - self.engine.cycle(), false);
        }
        self.engine.frame.oracles.cycle = cycle;
    }
}
