//! Knows where and when each packet was made, without touching it: a tag lies beside its handle.

use super::latency::Flows;
use crate::{
    engine::{PacketId, View},
    netlist::ComponentId,
};

#[derive(Clone, Copy)]
struct Tag {
    source: ComponentId,
    /// The low bits of the cycle.
    made: u32,
}

/// For a packet from a `patient` source, or one that was under way before the watching began.
const UNKNOWN: Tag = Tag { source: ComponentId(u32::MAX), made: 0 };

#[derive(Clone)]
pub struct Tags {
    /// By pool and handle.
    tags: Vec<Vec<Tag>>,
    /// For each component, the packets that it has made, and whether it is `patient`.
    pub made: Vec<(u64, bool)>,
}

impl Tags {
    pub fn new(view: View<'_>) -> Self {
        let netlist = view.netlist();
        let made = netlist.components.iter().map(|it| (0, it.options.patient)).collect();
        Self { tags: vec![Vec::new(); netlist.pools as usize], made }
    }

    /// The network has run unwatched, so the packets in it are strangers.
    pub fn lose_track(&mut self) {
        self.tags.iter_mut().for_each(|tags| tags.fill(UNKNOWN));
    }

    #[inline]
    fn get(&self, packet: PacketId) -> Tag {
        self.tags[packet.pool as usize].get(packet.handle as usize).copied().unwrap_or(UNKNOWN)
    }

    #[inline]
    fn set(&mut self, view: View<'_>, packet: PacketId, tag: Tag) {
        let tags = &mut self.tags[packet.pool as usize];
        if tags.len() <= packet.handle as usize {
            tags.resize(view.handles(packet.pool), UNKNOWN);
        }
        tags[packet.handle as usize] = tag;
    }

    /// Tags this cycle's new packets, and records those that arrive.
    pub fn follow(&mut self, view: View<'_>, flows: &mut Flows) {
        let now = view.cycle() as u32;
        view.each_new(|source, packet| {
            let (made, is_patient) = &mut self.made[source.index()];
            *made += 1;
            let tag =
                if *is_patient || packet.handle == 0 { UNKNOWN } else { Tag { source, made: now } };
            self.set(view, packet, tag);
        });
        view.each_derived(|from, made| self.set(view, made, self.get(from)));
        view.each_arrival(|sink, packet| {
            let tag = self.get(packet);
            if tag.source != UNKNOWN.source {
                flows.record(tag.source, sink, now.wrapping_sub(tag.made));
            }
        });
    }
}
