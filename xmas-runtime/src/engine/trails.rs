//! The seam for the statistics: where packets begin, are made from others, and end, and how often
//! each channel and queue is in use.

use super::{
    PacketId, View, banks,
    seam::{AnyCore, with_core},
    straight,
};
use crate::netlist::{ChannelId, ComponentId};

/// What happens to packets in the present cycle. See the methods of [`View`] with these names.
pub(super) trait Trails {
    fn handles(&self, pool: u32) -> usize;
    fn each_first_offer(&self, visit: impl FnMut(ComponentId, PacketId));
    fn each_late_start(&self, visit: impl FnMut(PacketId));
    fn each_derived(&self, visit: impl FnMut(PacketId, PacketId));
    fn each_arrival(&self, visit: impl FnMut(ComponentId, PacketId));
    /// Whether a source offers a packet that it did not offer before.
    fn is_first_offer(&self, source: ComponentId) -> bool;
    /// Visits the open-loop sources that make a packet but begin no offer, with 1, and those that
    /// begin an offer but make no packet, with -1.
    fn each_backlog_change(&self, visit: impl FnMut(ComponentId, i64));
    /// The low bits of the cycle in which the next packet of an open-loop source was made.
    fn birth(&self, source: ComponentId) -> u32;
    #[cfg(feature = "rayon")]
    fn all_waiting(&self) -> usize;
}

impl View<'_> {
    /// How many handles a pool has.
    pub fn handles(self, pool: u32) -> usize {
        with_core!(&self.engine.core, core => core.handles(pool))
    }

    /// Visits the packets that sources and input ports offer for the first time.
    #[inline(always)]
    pub fn each_first_offer(self, visit: impl FnMut(ComponentId, PacketId)) {
        with_core!(&self.engine.core, core => core.each_first_offer(visit));
    }

    /// Visits the packets that leave sources and input ports after a wait.
    #[inline(always)]
    pub fn each_late_start(self, visit: impl FnMut(PacketId)) {
        with_core!(&self.engine.core, core => core.each_late_start(visit));
    }

    /// Visits the packets that pass on under a new handle, each after the packet that it is made
    /// from, from upstream to downstream.
    #[inline]
    pub fn each_derived(self, visit: impl FnMut(PacketId, PacketId)) {
        with_core!(&self.engine.core, core => core.each_derived(visit));
    }

    /// Visits the packets that sinks and output ports take. What a filter drops is left out.
    #[inline]
    pub fn each_arrival(self, visit: impl FnMut(ComponentId, PacketId)) {
        with_core!(&self.engine.core, core => core.each_arrival(visit));
    }

    /// The low bits of the cycle in which the next packet of an open-loop source or an input port
    /// was created.
    pub fn birth(self, source: ComponentId) -> u32 {
        match self.netlist().ports.binary_search(&source) {
            Ok(port) => self.engine.ports[port].birth as u32,
            Err(_) => with_core!(&self.engine.core, core => core.birth(source)),
        }
    }

    /// How many packets wait behind the offers of all open-loop sources.
    #[cfg(feature = "rayon")]
    pub fn all_waiting(self) -> usize {
        with_core!(&self.engine.core, core => core.all_waiting())
    }
}

/// In how many cycles a channel fired, and in how many it offered in vain.
#[derive(Clone, Copy)]
pub(crate) struct ChannelCounts {
    pub transfers: u64,
    pub stalls: u64,
}

/// What a queue has held at the starts of the cycles, and what it holds after the last.
#[derive(Clone, Copy, Default)]
pub(crate) struct Occupancy {
    pub sum: u64,
    pub peak: usize,
    pub last: usize,
}

impl Occupancy {
    #[inline]
    pub(super) fn record(&mut self, held: usize) {
        *self = Self { sum: self.sum + held as u64, peak: self.peak.max(held), last: held };
    }

    /// Forgets all but the last.
    pub(super) fn reset(&mut self) {
        *self = Self { last: self.last, ..Self::default() };
    }
}

/// Counts, for every channel and queue at once, what happens in the cycles that it is shown.
#[derive(Clone)]
pub(crate) struct Meter(AnyMeter);

#[derive(Clone)]
enum AnyMeter {
    Straight(straight::meter::RecordMeter),
    Banks(banks::meter::WordMeter),
}

impl Meter {
    pub fn new(view: View<'_>) -> Self {
        Self(match &view.engine.core {
            AnyCore::Straight(core) => AnyMeter::Straight(straight::meter::RecordMeter::new(core)),
            AnyCore::Banks(core) => AnyMeter::Banks(banks::meter::WordMeter::new(core)),
        })
    }

    #[inline]
    pub fn count(&mut self, view: View<'_>) {
        match (&mut self.0, &view.engine.core) {
            (AnyMeter::Straight(meter), AnyCore::Straight(core)) => meter.count(core),
            (AnyMeter::Banks(meter), AnyCore::Banks(core)) => meter.count(core),
            _ => unreachable!("all networks of a type have the same core"),
        }
    }

    pub fn reset(&mut self) {
        match &mut self.0 {
            AnyMeter::Straight(meter) => meter.reset(),
            AnyMeter::Banks(meter) => meter.reset(),
        }
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        match &self.0 {
            AnyMeter::Straight(meter) => meter.channel(channel),
            AnyMeter::Banks(meter) => meter.channel(channel),
        }
    }

    pub fn queue(&self, queue: ComponentId) -> Occupancy {
        match &self.0 {
            AnyMeter::Straight(meter) => meter.queue(queue),
            AnyMeter::Banks(meter) => meter.queue(queue),
        }
    }
}
