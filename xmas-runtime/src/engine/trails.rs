//! Where packets begin, are made from others, and end: all that it takes to follow them.

use super::{PacketId, View, lanes::Lanes, plan::Place};
use crate::netlist::ComponentId;

impl View<'_> {
    /// How many handles a pool has.
    pub fn handles(self, pool: u32) -> usize {
        self.engine.handles[pool as usize].all()
    }

    /// Visits the packets that sources and input ports offer for the first time, or that leave them,
    /// each with whether it is new.
    #[inline]
    pub fn each_start(self, mut visit: impl FnMut(ComponentId, PacketId, bool)) {
        let (words, cells) = (&*self.engine.words, &*self.engine.cells);
        for sources in &self.engine.plan.sources {
            let offers = words[sources.irdy.index()] & sources.lanes;
            let (new, taken) = (!words[sources.old.index()], words[sources.taken.index()]);
            for lane in Lanes(offers & (new | taken)) {
                let (id, cell) = sources.members[lane];
                visit(id, cell.packet(cells), new >> lane & 1 == 1);
            }
        }
    }

    /// The low bits of the cycle in which the next packet of an open-loop source or an input port
    /// was created.
    pub fn birth(self, source: ComponentId) -> u32 {
        let Place { bank, lane } = self.engine.plan.places[source.index()];
        let sources = &self.engine.plan.sources[bank as usize];
        let Some(backlog) = sources.backlog else {
            let port = self.netlist().ports.binary_search(&source);
            return port.map_or(self.cycle(), |port| self.engine.arrivals[port].birth) as u32;
        };
        let (backlog, offers) = (
            &self.engine.backlogs[backlog as usize],
            sources.irdy.bit(lane).get(&self.engine.words),
        );
        let next = backlog.lines[usize::from(lane)].front().filter(|_| !offers);
        next.map_or(backlog.births[usize::from(lane)], |&(_, birth)| birth)
    }

    /// Visits the packets that functions, joins and forks make and pass on, from upstream to
    /// downstream, each after the packet that it is made from.
    #[inline]
    pub fn each_derived(self, mut visit: impl FnMut(PacketId, PacketId)) {
        let (words, cells) = (&*self.engine.words, &*self.engine.cells);
        for trail in &self.engine.plan.derivers {
            for lane in Lanes(trail.when.peek(words)) {
                let (from, made) = trail.lanes[lane];
                visit(from.packet(cells), made.packet(cells));
            }
        }
    }

    /// Visits the packets that sinks and output ports take. What a filter drops is left out.
    #[inline]
    pub fn each_arrival(self, mut visit: impl FnMut(ComponentId, PacketId)) {
        let (words, cells) = (&*self.engine.words, &*self.engine.cells);
        for trail in &self.engine.plan.takers {
            for lane in Lanes(trail.when.peek(words)) {
                let (id, taken) = trail.lanes[lane];
                visit(id, taken.packet(cells));
            }
        }
    }
}
