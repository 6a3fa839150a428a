//! How old the packets under way are.

use super::Statistics;
use crate::{
    engine::{View, trails::ChannelCounts},
    netlist::ComponentId,
};

/// A packet in a queue or source.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    pub age: u64,
    pub holder: ComponentId,
    /// How many packets are before it there.
    pub place: usize,
}

impl Statistics {
    /// The oldest packet that is not `patient`, of those that it has seen being made.
    pub(crate) fn oldest(&self, view: View<'_>) -> Option<Sighting> {
        let now = view.cycle() as u32;
        let holders = self.netlist.must_drain.iter().copied().filter(|&id| !view.only_counts(id));
        let sightings = holders.flat_map(|holder| {
            // A source's backlog has no tags yet, and is younger than its offer.
            let is_a_source = self.netlist.component(holder).kind.is_source();
            let packets = view.contents(holder).take(if is_a_source { 1 } else { usize::MAX });
            packets.enumerate().filter_map(move |(place, packet)| {
                let age = now.wrapping_sub(self.tags.get(packet)?.made).into();
                Some(Sighting { age, holder, place })
            })
        });
        sightings.min_by_key(|sighting| std::cmp::Reverse(sighting.age))
    }

    /// For each channel.
    pub(crate) fn channel_counts(&self) -> Vec<ChannelCounts> {
        self.netlist.all_channels().map(|channel| self.meter.channel(channel)).collect()
    }
}
