//! Gathers bits from any words and lanes into one word.

use super::Logic;
use crate::engine::banks::{
    lanes::{Bit, Word},
    ops::{Outlets, Product},
    plan::by_lane::{ByLane, mask, split},
};

/// With this many bundles that follow no pattern, a table is quicker than a term for each.
const FEWEST_IRREGULAR: usize = 6;

/// The same for the outputs of switches, which are one table for all their ways.
const FEWEST_FROM_SWITCHES: usize = 4;

/// Bits that come from the same word, and move by the same number of lanes. One term can do that.
struct Bundle {
    bits: ByLane<Bit>,
    word: Word,
    distance: u8,
    /// The switches that `word` is an output of.
    switches: Option<Outlets>,
    /// It has too few of the bits to be worth a term, and they are not at hand anyway.
    is_irregular: bool,
}

impl Logic {
    /// The word that holds all of `bits` in their lanes already, if there is one.
    pub fn whole(&self, bits: &[(u8, Bit)], within: u64) -> Option<Word> {
        let mut set = bits.iter().filter(|(_, bit)| self.can_be_set(*bit));
        let Some(word) = set.clone().next().map(|(_, bit)| bit.word()) else {
            return Some(Word::ZERO);
        };
        let lanes = set.try_fold(0, |lanes, &(lane, bit)| {
            let is_there = bit == word.bit(lane) || [bit.word(), word] == [Word::ONES; 2];
            is_there.then_some(lanes | 1 << lane)
        })?;
        (self.live(word) & (within | mask(bits)) & !lanes == 0).then_some(word)
    }

    /// A word in which each lane is set if one of its `bits` is, and the rest of `within` is 0.
    pub fn any(&mut self, bits: &[(u8, Bit)], within: u64) -> Word {
        if let Some(word) = self.whole(bits, within) {
            return word;
        }
        let bits = Vec::from_iter(bits.iter().copied().filter(|(_, bit)| self.can_be_set(*bit)));
        let mut bundles = self.bundles(&bits);
        let scattered = self.take_those_for_tables(&mut bundles);

        let mut terms = Vec::new();
        if !scattered.is_empty() {
            let target = self.scatter(&scattered);
            if bundles.is_empty() {
                return target;
            }
            terms.push(Product::both(Word::WASTE, target, Word::ONES));
        }
        for Bundle { bits, word, distance, .. } in bundles {
            let lanes = mask(&bits);
            terms.push(match self.facts[word.index()].terms[..] {
                [gate] if distance == 0 && self.live(word) & !lanes == 0 => gate,
                _ => Product { distance, ..Product::both(Word::WASTE, word, self.constant(lanes)) },
            });
        }
        self.sum(mask(&bits), terms)
    }

    fn bundles(&self, bits: &[(u8, Bit)]) -> Vec<Bundle> {
        let origin = |lane: u8, bit: &Bit| match bit.word() {
            Word::ONES => (Word::ONES, 0),
            word => (word, lane.wrapping_sub(bit.lane()) % 64),
        };
        let all = mask(bits).count_ones() as usize;
        let bundles = split(bits, origin).into_iter().map(|bits| {
            let (word, distance) = origin(bits[0].0, &bits[0].1);
            let switches = self.outlet(word).map(|(outlets, _)| outlets);
            let is_worth_a_term = bits.len() == all || bits.len() >= 3 && 8 * bits.len() >= all;
            let is_at_hand = distance == 0 && switches.is_none();
            Bundle { bits, word, distance, switches, is_irregular: !is_worth_a_term && !is_at_hand }
        });
        bundles.collect()
    }

    /// A term costs the same in every cycle. A table costs for each offer, however many of its
    /// wires are in use. So it pays for many irregular bundles, and for switches that have a table
    /// anyway, unless one term does all the work.
    fn take_those_for_tables(&self, bundles: &mut Vec<Bundle>) -> ByLane<Bit> {
        let count =
            |fits: fn(&Bundle) -> bool| bundles.iter().filter(|bundle| fits(bundle)).count();
        let many_are_irregular = count(|bundle| bundle.is_irregular) >= FEWEST_IRREGULAR;
        let many_are_from_switches =
            count(|bundle| bundle.switches.is_some()) >= FEWEST_FROM_SWITCHES;
        let one_term_does_all = bundles.len() == 1;
        let goes_by_table = |bundle: &mut Bundle| {
            let has_a_table = bundle
                .switches
                .is_some_and(|switches| many_are_from_switches || self.tables.has(switches));
            has_a_table && !one_term_does_all || many_are_irregular && bundle.is_irregular
        };
        bundles.extract_if(.., goes_by_table).flat_map(|bundle| bundle.bits).collect()
    }
}
