//! Where packets begin, are made from others, and end: all that it takes to follow them.

use super::{PacketId, View, lanes::Lanes, ops::Sources, plan::Place};
use crate::netlist::ComponentId;

impl View<'_> {
    /// How many handles a pool has.
    pub fn handles(self, pool: u32) -> usize {
        self.engine.handles[pool as usize].all()
    }

    /// Visits the packets that sources and input ports offer for the first time.
    #[inline(always)]
    pub fn each_first_offer(self, visit: impl FnMut(ComponentId, PacketId)) {
        self.each_offer(|sources, words| !words[sources.old.index()], visit);
    }

    /// Visits the packets that leave sources and input ports after a wait.
    #[inline(always)]
    pub fn each_late_start(self, mut visit: impl FnMut(PacketId)) {
        self.each_offer(
            |it, words| words[it.old.index()] & words[it.taken.index()],
            |_, packet| visit(packet),
        );
    }

    #[inline(always)]
    fn each_offer(
        self,
        lanes: impl Fn(&Sources, &[u64]) -> u64,
        mut visit: impl FnMut(ComponentId, PacketId),
    ) {
        let (words, cells) = (&*self.engine.words, &*self.engine.cells);
        for sources in &self.engine.plan.sources {
            let members = &*sources.members;
            for lane in Lanes(words[sources.irdy.index()] & sources.lanes & lanes(sources, words)) {
                let (id, cell) = members[lane];
                visit(id, cell.packet(cells));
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
