//! Where packets begin, are made from others, and end: all that it takes to follow them.
//!
//! What begins is known after the evaluation, and the rest after the first half of the update.

use xmas_ir::families::{
    FamilyId, Form, List,
    rows::{holder, sink},
};

use super::Lists;
use crate::{
    engine::{PacketId, seam::Holdings, trails::Trails},
    netlist::ComponentId,
};

impl Lists {
    fn oldest(&self, source: ComponentId) -> PacketId {
        PacketId { pool: self.netlist.pool_of(source), handle: self.nth(source, 0, 0) }
    }

    /// Visits the sources that are on lists and offer: each with its family and its number there, and
    /// whether it offers its packet for the first time.
    #[inline(always)]
    fn each_offer(&self, mut visit: impl FnMut(FamilyId, u32, bool)) {
        for &family in
            self.plan.holders.iter().filter(|&&family| self.plan.profile(family).is_source)
        {
            for &member in self.entries(family, List::Offering) {
                let began = self.words[self.plan.state_address(family, member, holder::BEGAN)];
                visit(family, member, began == self.epoch);
            }
        }
    }

    fn component(&self, family: FamilyId, member: u32) -> ComponentId {
        self.plan.families.family(family).members[member as usize]
    }
}

impl Trails for Lists {
    fn handles(&self, pool: u32) -> usize {
        self.supplies.handles(pool).all()
    }

    #[inline(always)]
    fn each_first_offer(&self, mut visit: impl FnMut(ComponentId, PacketId)) {
        self.each_offer(|family, member, is_first| {
            if is_first {
                let source = self.component(family, member);
                visit(source, self.oldest(source));
            }
        });
        for &source in
            self.supplies.makers.iter().filter(|&&source| self.form(source) == Form::Passive)
        {
            visit(source, self.oldest(source));
        }
    }

    #[inline(always)]
    fn each_late_start(&self, mut visit: impl FnMut(PacketId)) {
        self.each_offer(|family, member, is_first| {
            if !is_first && self.is_taken(family, member) {
                visit(self.oldest(self.component(family, member)));
            }
        });
    }

    #[inline]
    fn each_derived(&self, mut visit: impl FnMut(PacketId, PacketId)) {
        self.supplies.derived.iter().for_each(|&[origin, made]| visit(origin, made));
    }

    #[inline]
    fn each_arrival(&self, mut visit: impl FnMut(ComponentId, PacketId)) {
        for &(family, pool) in &self.plan.ends {
            for &member in self.entries(family, List::Arrived) {
                let handle = self.words[self.plan.state_address(family, member, sink::PACKET)];
                visit(self.component(family, member), PacketId { pool, handle });
            }
        }
    }

    fn is_first_offer(&self, source: ComponentId) -> bool {
        self.count(source) > 0 && self.get(source, holder::BEGAN) == self.epoch
    }

    #[inline]
    fn each_backlog_change(&self, mut visit: impl FnMut(ComponentId, i64)) {
        for &source in &self.supplies.makers {
            if self.plan.profile(self.plan.families.seats[source.index()].family).has_backlog {
                visit(source, 1);
            }
        }
        self.each_offer(|family, member, is_first| {
            if is_first && self.plan.profile(family).has_backlog {
                visit(self.component(family, member), -1);
            }
        });
    }

    fn birth(&self, source: ComponentId) -> u32 {
        self.chain(source).next().map_or(0, |(_, link)| link.stamp as u32)
    }

    #[cfg(feature = "rayon")]
    fn all_waiting(&self) -> usize {
        self.waiting()
    }
}
