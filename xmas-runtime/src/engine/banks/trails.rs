//! Where packets begin, are made from others, and end: all that it takes to follow them.

use super::{Banks, lanes::Lanes, ops::Sources};
use crate::{
    engine::{PacketId, trails::Trails},
    netlist::ComponentId,
};

impl Banks {
    #[inline(always)]
    fn each_offer(
        &self,
        lanes: impl Fn(&Sources, &[u64]) -> u64,
        mut visit: impl FnMut(ComponentId, PacketId),
    ) {
        let words = &*self.words;
        let cells = &*self.cells;
        for sources in &self.plan.resources.sources {
            let members = &*sources.members;
            for lane in Lanes(words[sources.irdy.index()] & sources.lanes & lanes(sources, words)) {
                let (id, cell) = members[lane];
                visit(id, cell.packet(cells));
            }
        }
    }
}

impl Trails for Banks {
    fn handles(&self, pool: u32) -> usize {
        self.handles[pool as usize].all()
    }

    #[inline(always)]
    fn each_first_offer(&self, visit: impl FnMut(ComponentId, PacketId)) {
        self.each_offer(|sources, words| !words[sources.old.index()], visit);
    }

    #[inline(always)]
    fn each_late_start(&self, mut visit: impl FnMut(PacketId)) {
        let late = |sources: &Sources, words: &[u64]| {
            words[sources.old.index()] & words[sources.taken.index()]
        };
        self.each_offer(late, |_, packet| visit(packet));
    }

    #[inline]
    fn each_derived(&self, mut visit: impl FnMut(PacketId, PacketId)) {
        let cells = &*self.cells;
        for trail in &self.plan.derivers {
            for lane in Lanes(trail.when.peek(&self.words)) {
                let (from, made) = trail.lanes[lane];
                visit(from.packet(cells), made.packet(cells));
            }
        }
    }

    #[inline]
    fn each_arrival(&self, mut visit: impl FnMut(ComponentId, PacketId)) {
        let cells = &*self.cells;
        for trail in &self.plan.takers {
            for lane in Lanes(trail.when.peek(&self.words)) {
                let (id, taken) = trail.lanes[lane];
                visit(id, taken.packet(cells));
            }
        }
    }

    fn is_first_offer(&self, source: ComponentId) -> bool {
        let (sources, lane) = self.plan.sources_of(source);
        sources.irdy.bit(lane).get(&self.words) && !sources.old.bit(lane).get(&self.words)
    }

    #[inline]
    fn each_backlog_change(&self, mut visit: impl FnMut(ComponentId, i64)) {
        let words = &*self.words;
        for sources in
            self.plan.resources.sources.iter().filter(|sources| sources.backlog.is_some())
        {
            let made = words[sources.made.index()];
            let begun = words[sources.irdy.index()] & !words[sources.old.index()];
            for lane in Lanes((made ^ begun) & sources.lanes) {
                let (id, _) = sources.members[lane];
                visit(id, if made >> lane & 1 == 1 { 1 } else { -1 });
            }
        }
    }

    fn birth(&self, source: ComponentId) -> u32 {
        let (sources, lane) = self.plan.sources_of(source);
        let backlog = &self.backlogs[sources.backlog.expect("it is open-loop") as usize];
        let offers = sources.irdy.bit(lane).get(&self.words);
        let next = backlog.lines[usize::from(lane)].front().filter(|_| !offers);
        next.map_or(backlog.births[usize::from(lane)], |&(_, birth)| birth)
    }

    #[cfg(feature = "rayon")]
    fn all_waiting(&self) -> usize {
        self.backlogs.iter().map(|backlog| backlog.total).sum()
    }
}
