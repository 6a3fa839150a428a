//! Where packets begin, are made from others, and end: all that it takes to follow them.

use super::{PacketId, View, lanes::Lanes};
use crate::netlist::ComponentId;

impl View<'_> {
    /// How many handles a pool has.
    pub fn handles(self, pool: u32) -> usize {
        self.engine.handles[pool as usize].all()
    }

    /// Visits the packets that sources and input ports offer for the first time.
    #[inline]
    pub fn each_new(self, mut visit: impl FnMut(ComponentId, PacketId)) {
        for trail in &self.engine.plan.makers {
            for lane in Lanes(trail.when.peek(&self.engine.words)) {
                let (id, made) = trail.lanes[lane];
                visit(id, made.packet(&self.engine.cells));
            }
        }
    }

    /// Visits the packets that functions, joins and forks make and pass on, from upstream to
    /// downstream, each after the packet that it is made from.
    #[inline]
    pub fn each_derived(self, mut visit: impl FnMut(PacketId, PacketId)) {
        for trail in &self.engine.plan.derivers {
            for lane in Lanes(trail.when.peek(&self.engine.words)) {
                let (from, made) = trail.lanes[lane];
                visit(from.packet(&self.engine.cells), made.packet(&self.engine.cells));
            }
        }
    }

    /// Visits the packets that sinks and output ports take. What a filter drops is left out.
    #[inline]
    pub fn each_arrival(self, mut visit: impl FnMut(ComponentId, PacketId)) {
        for trail in &self.engine.plan.takers {
            for lane in Lanes(trail.when.peek(&self.engine.words)) {
                let (id, taken) = trail.lanes[lane];
                visit(id, taken.packet(&self.engine.cells));
            }
        }
    }
}
