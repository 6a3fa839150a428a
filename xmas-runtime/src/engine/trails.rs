//! The seam for the statistics: where packets begin, are made from others, and end, and how often
//! each channel and queue is in use.

use super::{
    PacketId, View, banks,
    lists::{CountingPhases, Tallies, meter::ListMeter},
    seam::{AnyCore, with_holdings},
    straight,
};
use crate::netlist::{ChannelId, ComponentId, Kind};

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
        with_holdings!(&self.engine.core, core => core.handles(pool))
    }

    /// Visits the packets that sources and input ports offer for the first time.
    #[inline(always)]
    pub fn each_first_offer(self, visit: impl FnMut(ComponentId, PacketId)) {
        with_holdings!(&self.engine.core, core => core.each_first_offer(visit));
    }

    /// Visits the packets that leave sources and input ports after a wait.
    #[inline(always)]
    pub fn each_late_start(self, visit: impl FnMut(PacketId)) {
        with_holdings!(&self.engine.core, core => core.each_late_start(visit));
    }

    /// Visits the packets that pass on under a new handle, each after the packet that it is made
    /// from, from upstream to downstream.
    #[inline]
    pub fn each_derived(self, visit: impl FnMut(PacketId, PacketId)) {
        with_holdings!(&self.engine.core, core => core.each_derived(visit));
    }

    /// Visits the packets that sinks and output ports take. What a filter drops is left out.
    #[inline]
    pub fn each_arrival(self, visit: impl FnMut(ComponentId, PacketId)) {
        with_holdings!(&self.engine.core, core => core.each_arrival(visit));
    }

    /// The low bits of the cycle in which the next packet of an open-loop source or an input port
    /// was created.
    pub fn birth(self, source: ComponentId) -> u32 {
        let netlist = self.netlist();
        if netlist.component(source).kind == Kind::Input {
            return self.engine.boundary.ports[netlist.place_of_port(source).index as usize].birth
                as u32;
        }
        with_holdings!(&self.engine.core, core => core.birth(source))
    }

    /// How many packets wait behind the offers of all open-loop sources.
    #[cfg(feature = "rayon")]
    pub fn all_waiting(self) -> usize {
        with_holdings!(&self.engine.core, core => core.all_waiting())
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
        *self = Self {
            sum: self.sum.saturating_add(held as u64),
            peak: self.peak.max(held),
            last: held,
        };
    }

    /// The last cycle that it has recorded stands for so many `more`.
    pub(super) fn repeat(&mut self, more: u64) {
        self.sum = self.sum.saturating_add((self.last as u64).saturating_mul(more));
    }

    /// Forgets all but the last.
    pub(super) fn reset(&mut self) {
        *self = Self { last: self.last, ..Self::default() };
    }
}

/// Statistics that can follow a cycle on the lists, which show no wires.
pub(crate) trait Counter {
    /// Its meter, if it is for this network.
    fn meter(&mut self, view: View<'_>) -> &mut Meter;
    /// After the evaluation of a cycle that stands for so many `cycles`.
    fn see_offers(&mut self, view: View<'_>, cycles: u64);
    /// After the first half of its update.
    fn see_moves(&mut self, view: View<'_>);
}

/// Counts, for every channel and queue at once, what happens in the cycles that it is shown.
#[derive(Clone)]
pub(crate) struct Meter {
    wires: WireMeter,
    lists: Option<ListMeter>,
    /// The lists have run the last cycle, so they know what the queues hold.
    is_on_lists: bool,
}

#[derive(Clone)]
enum WireMeter {
    Straight(straight::meter::RecordMeter),
    Banks(banks::meter::WordMeter),
}

impl Meter {
    /// `phases` are those of the network's model.
    pub fn new(view: View<'_>, phases: Option<CountingPhases>) -> Self {
        let mut wires = None;
        let mut lists = None;
        for core in view.engine.cores() {
            match core {
                AnyCore::Straight(core) => {
                    wires = Some(WireMeter::Straight(straight::meter::RecordMeter::new(core)))
                }
                AnyCore::Banks(core) => {
                    wires = Some(WireMeter::Banks(banks::meter::WordMeter::new(core)))
                }
                AnyCore::Lists(core) => lists = phases.map(|phases| ListMeter::new(core, phases)),
            }
        }
        let wires = wires.expect("the lists never run alone");
        let mut meter = Self { wires, lists, is_on_lists: false };
        meter.follow_the_lists(view);
        meter
    }

    /// Counts wires that stay as they are for so many `cycles`.
    #[inline]
    pub fn count(&mut self, view: View<'_>, cycles: u64) {
        self.is_on_lists = false;
        match (&mut self.wires, &view.engine.core) {
            (WireMeter::Straight(meter), AnyCore::Straight(core)) => meter.count(core, cycles),
            (WireMeter::Banks(meter), AnyCore::Banks(core)) => meter.count(core, cycles),
            _ => unreachable!("all networks of a type show their wires by the same core"),
        }
    }

    /// Whether it can count on the lists.
    pub fn knows_the_lists(&self) -> bool {
        self.lists.is_some()
    }

    /// Gets ready for a cycle, if that is on the lists.
    #[inline]
    pub(super) fn follow_the_lists(&mut self, view: View<'_>) {
        if let (AnyCore::Lists(lists), Some(meter)) = (&view.engine.core, &mut self.lists) {
            meter.follow(lists);
            self.is_on_lists = true;
        }
    }

    /// The counters for that cycle, which stands for so many `cycles`.
    #[inline]
    pub(super) fn lend(&mut self, cycles: u64) -> Tallies<'_> {
        self.lists.as_mut().map(|meter| meter.lend(cycles)).unwrap_or_default()
    }

    /// Ends it.
    #[inline]
    pub(super) fn tick(&mut self, cycles: u64) {
        self.lists.iter_mut().for_each(|meter| meter.tick(cycles));
    }

    pub fn reset(&mut self) {
        self.lists.iter_mut().for_each(ListMeter::reset);
        match &mut self.wires {
            WireMeter::Straight(meter) => meter.reset(),
            WireMeter::Banks(meter) => meter.reset(),
        }
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        let seen = match &self.wires {
            WireMeter::Straight(meter) => meter.channel(channel),
            WireMeter::Banks(meter) => meter.channel(channel),
        };
        let Some(listed) = self.lists.as_ref().map(|meter| meter.channel(channel)) else {
            return seen;
        };
        ChannelCounts {
            transfers: seen.transfers + listed.transfers,
            stalls: seen.stalls + listed.stalls,
        }
    }

    pub fn queue(&self, queue: ComponentId) -> Occupancy {
        let seen = match &self.wires {
            WireMeter::Straight(meter) => meter.queue(queue),
            WireMeter::Banks(meter) => meter.queue(queue),
        };
        let Some(listed) = self.lists.as_ref().map(|meter| meter.queue(queue)) else { return seen };
        Occupancy {
            sum: seen.sum.saturating_add(listed.sum),
            peak: seen.peak.max(listed.peak),
            last: if self.is_on_lists { listed.last } else { seen.last },
        }
    }
}
