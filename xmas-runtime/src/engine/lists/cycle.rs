//! What the emitted code sees of a cycle: the lists, and each member's row.

use std::cell::Cell;

use xmas_ir::families::{
    List, PORT_BITS, Profile,
    rows::{counter, slot},
};

use crate::{
    engine::site::{Operands, SingleSite},
    netlist::ComponentId,
};

/// Where the entries of a list begin, and where they end.
type Header<'a> = [&'a Cell<u32>; 2];

/// The words of a network, in one cycle.
#[derive(Debug)]
pub struct Cycle<'a> {
    pub(super) words: &'a [Cell<u32>],
    pub(super) epoch: u32,
    pub(super) now: u64,
    /// The statistics have lent their counters. The rest is as in [`Tallies`](super::Tallies).
    pub(super) is_watched: bool,
    pub(super) counters: &'a [Cell<u64>],
    pub(super) clock: u64,
    pub(super) weight: u64,
}

/// One component, with its row.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    pub(super) cycle: &'a Cycle<'a>,
    pub(super) profile: &'a Profile,
    pub(super) number: u32,
    row: &'a [Cell<u32>],
}

impl<'a> Cycle<'a> {
    /// The flag of an offer whose fate is known already.
    pub const UNREAD: u32 = 0;

    /// Tells the optimiser what the emitted code knows: how many `words` there are, and whether
    /// statistics count this cycle.
    #[inline(always)]
    pub fn expect(&self, words: u32, is_watched: bool) {
        self.expect_words(words);
        assert!(self.is_watched == is_watched);
    }

    /// The first of those alone.
    #[inline(always)]
    pub fn expect_words(&self, words: u32) {
        assert!(self.words.len() == words as usize);
    }

    /// There is a power of two of words, so a mask replaces the check of an address.
    #[inline(always)]
    fn word(&self, address: u32) -> &'a Cell<u32> {
        let masked = address as usize & (self.words.len() - 1);
        debug_assert_eq!(masked, address as usize);
        &self.words[masked]
    }

    /// The member with this `number`, of the family with this `profile`.
    #[inline(always)]
    pub fn member(&'a self, profile: &'a Profile, number: u32) -> Member<'a> {
        debug_assert!(number < profile.table.rows);
        let number = number & (profile.table.rows.next_power_of_two() - 1);
        let stride = profile.table.stride as usize;
        let start = profile.table.base as usize + number as usize * stride;
        Member { cycle: self, profile, number, row: &self.words[start..start + stride] }
    }

    /// Tells whoever has made an offer that it is taken.
    #[inline(always)]
    pub fn take(&self, flag: u32) {
        self.word(flag).set(self.epoch);
    }

    /// Empties a list, and returns what was on it. While that is read, each entry may be put back.
    #[inline(always)]
    pub fn drain(&self, [start, end]: Header<'_>) -> impl Iterator<Item = u32> {
        (start.get()..end.replace(start.get())).map(|address| self.word(address).get())
    }

    /// One of a family's lists.
    #[inline(always)]
    pub fn list(&self, profile: &Profile, list: List) -> Header<'a> {
        let address = profile.headers + 2 * list as u32;
        [self.word(address), self.word(address + 1)]
    }

    /// The levels of a stage that have a task, each with a list for each of its steps. `first` is the
    /// list of its first step.
    #[inline(always)]
    pub fn levels<const STEPS: usize>(
        &self,
        first: Header<'_>,
    ) -> impl Iterator<Item = [Header<'a>; STEPS]> {
        let [start, end] = first.map(|address| address.get() as usize);
        let levels = self.words[start..end].as_chunks::<2>().0.as_chunks::<STEPS>().0.iter();
        let busy = levels.filter(|lists| lists.iter().any(|[start, end]| start != end));
        busy.map(|lists| lists.each_ref().map(|header| header.each_ref()))
    }

    /// Each list has a place to spare, so this needs no branch.
    #[inline(always)]
    fn push_if(&self, is_wanted: bool, header: u32, entry: u32) {
        let end = self.word(header + 1);
        let place = end.get();
        self.word(place).set(entry);
        end.set(place + u32::from(is_wanted));
    }

    /// The member and the port or output of a link, or of an entry for one output.
    #[inline(always)]
    pub fn split(link: u32) -> (u32, u32) {
        (link >> PORT_BITS, link & ((1 << PORT_BITS) - 1))
    }
}

impl<'a> Member<'a> {
    #[inline(always)]
    pub(super) fn word(self, offset: u32) -> &'a Cell<u32> {
        &self.row[offset as usize]
    }

    #[inline(always)]
    pub(super) fn state(self, field: u32) -> &'a Cell<u32> {
        self.word(self.profile.offsets.state + field)
    }

    #[inline(always)]
    pub(super) fn address(self, offset: u32) -> u32 {
        self.profile.table.base + self.number * self.profile.table.stride + offset
    }

    #[inline(always)]
    pub(super) fn component(self) -> ComponentId {
        ComponentId(self.word(self.profile.offsets.site).get())
    }

    /// The site of its closure with this `place` among its closures.
    #[inline(always)]
    pub fn site(self, place: u32, [first, second, result]: [u32; 3], way: u32) -> SingleSite {
        let offsets = &self.profile.offsets;
        let value = |index: u32| {
            if index < offsets.values {
                self.word(offsets.site + 1 + place * offsets.values + index).get()
            } else {
                0
            }
        };
        SingleSite {
            component: self.component(),
            handles: Operands { first, second, result },
            values: [value(0), value(1), value(2)],
            way: way as usize,
        }
    }

    /// The member and the port that an output leads to.
    #[inline(always)]
    pub fn link(self, way: u32) -> (u32, u32) {
        Cycle::split(self.word(self.profile.offsets.links + way).get())
    }

    /// Puts it on a list of its family.
    #[inline(always)]
    pub fn enlist_if(self, is_wanted: bool, list: List) {
        let header = match list {
            List::Whole if self.profile.has_levels[0] => {
                self.word(self.profile.offsets.lists).get()
            }
            _ => self.profile.headers + 2 * list as u32,
        };
        self.cycle.push_if(is_wanted, header, self.number);
    }

    /// Puts its task for one output on its list.
    #[inline(always)]
    pub(super) fn enlist_way_if(self, is_wanted: bool, way: u32) {
        let header = if self.profile.has_levels[1] {
            self.word(self.profile.offsets.lists + 1 + way).get()
        } else {
            self.profile.headers + 2 * List::ByWay as u32
        };
        self.cycle.push_if(is_wanted, header, self.number << PORT_BITS | way);
    }

    #[inline(always)]
    fn slot(self, port: u32, field: u32) -> &'a Cell<u32> {
        self.word(self.profile.offsets.slots + port * slot::WORDS + field)
    }

    /// Keeps an offer for a later step.
    #[inline(always)]
    pub fn keep(self, port: u32, packet: u32, flag: u32) {
        self.slot(port, slot::EPOCH).set(self.cycle.epoch);
        self.slot(port, slot::PACKET).set(packet);
        self.slot(port, slot::FLAG).set(flag);
    }

    /// Whether it has kept an offer at `port` in this cycle.
    #[inline(always)]
    pub fn is_offered(self, port: u32) -> bool {
        self.slot(port, slot::EPOCH).get() == self.cycle.epoch
    }

    /// The packet of that offer.
    #[inline(always)]
    pub fn kept_packet(self, port: u32) -> u32 {
        self.slot(port, slot::PACKET).get()
    }

    /// Its flag.
    #[inline(always)]
    pub fn kept_flag(self, port: u32) -> u32 {
        self.slot(port, slot::FLAG).get()
    }

    #[inline(always)]
    pub(super) fn counter(self, offset: u32) -> &'a Cell<u64> {
        let table = &self.profile.table;
        let row = table.counter_base + self.number * table.counter_stride;
        &self.cycle.counters[(row + self.profile.offsets.counters + offset) as usize]
    }

    #[inline(always)]
    fn count(self, offset: u32) {
        if self.cycle.is_watched {
            self.counter(offset).update(|count| count + self.cycle.weight);
        }
    }

    /// Tells the statistics of an offer on an output. A fork, and a join with a passive holder, tell
    /// only of the cycles in which their outputs differ from the rule.
    #[inline(always)]
    pub fn count_offer(self, way: u32) {
        self.count(way * counter::PER_OUTPUT + counter::OFFERS);
    }

    /// Tells the statistics that an output fires.
    #[inline(always)]
    pub fn count_transfer(self, way: u32) {
        self.count(way * counter::PER_OUTPUT + counter::TRANSFERS);
    }
}
