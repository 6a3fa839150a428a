//! Knows where and when each packet was made, without touching it: beside every slot lies a tag,
//! and the tags move by the same tables as the packets.

use hashbrown::HashMap;

use super::latency::Flows;
use crate::{
    engine::{Engine, View, lanes::Lanes},
    netlist::{ComponentId, Drain, Kind, Origin},
};

#[derive(Clone, Copy)]
struct Tag {
    source: ComponentId,
    /// The low bits of the cycle.
    made: u32,
}

/// For a packet from a `patient` source, or one that was under way before the watching began.
const UNKNOWN: Tag = Tag { source: ComponentId(u32::MAX), made: 0 };

/// The sources whose channels are in one pair of words.
#[derive(Clone)]
struct Sources {
    irdy: usize,
    trdy: usize,
    lanes: u64,
    /// The lanes whose packet is from an earlier cycle.
    holding: u64,
    /// By lane: the source, and its tag unless it is `patient`.
    members: Vec<(ComponentId, Option<usize>)>,
}

#[derive(Clone)]
pub struct Tags {
    tags: Vec<Tag>,
    /// For each pool, the tag of its first slot.
    first_tags: Vec<usize>,
    sources: Vec<Sources>,
    /// For each cell, its kind if it is a sink.
    sinks: Vec<Option<Kind>>,
    /// For each component, the packets that it has made.
    pub made: Vec<u64>,
}

impl Tags {
    pub fn new(view: View<'_>) -> Self {
        let (layout, cells) = (view.layout(), &view.engine.cells);
        let (mut first_tags, mut count) = (Vec::new(), 0);
        for pool in 0..layout.drains.len() {
            first_tags.push(count);
            count += cells.slots(pool);
        }
        let mut sources = HashMap::new();
        for (id, source) in layout.all_components().filter(|(_, it)| it.kind.is_source()) {
            let link = layout.link(source.output());
            let (irdy, trdy, bit) =
                (link.irdy as usize, link.trdy as usize, link.lane as usize % 64);
            let word = sources.entry(irdy).or_insert(Sources {
                irdy,
                trdy,
                lanes: 0,
                holding: 0,
                members: Vec::new(),
            });
            word.lanes |= 1 << bit;
            word.holding |= u64::from(view.held(source) > 0) << bit;
            word.members.resize(word.members.len().max(bit + 1), (id, None));
            let tag = first_tags[layout.cells[source.cell()].pool as usize]
                + cells.rings()[source.cell()].slot(0);
            word.members[bit] = (id, (!source.patient).then_some(tag));
        }
        let sinks = layout
            .cells
            .iter()
            .map(|cell| Some(layout.component(cell.owner).kind).filter(|kind| kind.is_sink()));
        Self {
            tags: vec![UNKNOWN; count],
            first_tags,
            sources: sources.into_values().collect(),
            sinks: sinks.collect(),
            made: vec![0; layout.components.len()],
        }
    }

    /// The network has run unwatched, so the packets in it are strangers.
    pub fn lose_track(&mut self) {
        self.tags.fill(UNKNOWN);
        self.sources.iter_mut().for_each(|sources| sources.holding = u64::MAX);
    }

    /// Tags this cycle's new packets, and moves the tags of those that move.
    pub fn follow(&mut self, engine: &Engine, flows: &mut Flows) {
        let (words, now) = (&engine.words, engine.cycle() as u32);
        for sources in &mut self.sources {
            let offering = words[sources.irdy] & sources.lanes;
            for lane in Lanes(offering & !sources.holding) {
                let (source, tag) = sources.members[lane];
                self.made[source.index()] += 1;
                if let Some(tag) = tag {
                    self.tags[tag] = Tag { source, made: now };
                }
            }
            sources.holding = offering & !words[sources.trdy];
        }
        for (pool, drains) in engine.layout.drains.iter().enumerate() {
            for (list, has_ways) in [(&drains.forward, true), (&drains.backward, false)] {
                list.each_firing(words, |drain, fire| {
                    self.drain(engine, self.first_tags[pool], (drain, fire), has_ways, flows)
                });
            }
        }
    }

    #[inline]
    fn drain(
        &mut self,
        engine: &Engine,
        first_tag: usize,
        (drain, fire): (&Drain, u64),
        has_ways: bool,
        flows: &mut Flows,
    ) {
        let (layout, rings) = (engine.layout, engine.cells.rings());
        let is_original =
            matches!(layout.origins[drain.origin as usize], Origin::Cell { made_from: None, .. });
        for lane in Lanes(fire) {
            let ring = &rings[drain.cell(layout, &engine.words, lane)];
            let tag = if is_original {
                self.tags[first_tag + ring.slot(0)]
            } else {
                self.inherited(engine, drain, lane)
            };
            let target = drain.target(lane, if has_ways { ring.way } else { 0 });
            match self.sinks[target] {
                None => self.tags[first_tag + rings[target].slot(rings[target].len())] = tag,
                Some(kind) if kind != Kind::Bin && tag.source != UNKNOWN.source => {
                    let latency = (engine.cycle() as u32).wrapping_sub(tag.made);
                    flows.record(tag.source, layout.cells[target].owner, latency);
                }
                Some(_) => {}
            }
        }
    }

    /// A copy or a closure's result has the tag of the packet that it was made from.
    fn inherited(&self, engine: &Engine, drain: &Drain, lane: usize) -> Tag {
        let mut origin = drain.origin;
        loop {
            match engine.layout.trace(&engine.words, origin, drain.first_lane as usize + lane) {
                (_, Some(earlier)) => origin = earlier,
                (cell, None) => {
                    let first_tag = self.first_tags[engine.layout.cells[cell].pool as usize];
                    return self.tags[first_tag + engine.cells.rings()[cell].slot(0)];
                }
            }
        }
    }
}
