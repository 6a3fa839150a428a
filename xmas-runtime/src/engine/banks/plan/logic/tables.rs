//! Irregular wiring. The wires that leave a word, or a bank of switches, have one table, which
//! says for each where its bit goes. An entry can take a handle along.

use hashbrown::HashMap;

use super::{Draft, Logic};
use crate::engine::banks::{
    lanes::{Bit, Word},
    ops::{Destination, Fetch, Op, Outlets, Scatter},
    plan::by_lane::mask,
};

#[derive(Default)]
pub struct WiringTables {
    /// Each table, and the number of its step.
    all: Vec<(Scatter, usize)>,
    /// The last table for these wires.
    latest: HashMap<Outlets, usize>,
    /// The words that are scattered to, and must be cleared first.
    targets: Vec<Word>,
}

impl WiringTables {
    pub fn has(&self, outlets: Outlets) -> bool {
        self.latest.contains_key(&outlets)
    }

    pub fn take_targets(&mut self) -> Vec<Word> {
        std::mem::take(&mut self.targets)
    }

    pub fn take(&mut self, number: usize) -> Scatter {
        let (table, _) = &mut self.all[number];
        Scatter { destinations: std::mem::take(&mut table.destinations), ..*table }
    }
}

impl Logic {
    /// Enters `bits` in the tables of their words, and returns the word that they arrive in.
    pub(super) fn scatter(&mut self, bits: &[(u8, Bit)]) -> Word {
        let target = self.new_word(mask(bits));
        self.tables.targets.push(target);
        for &(lane, bit) in bits {
            if self.destination(bit, 0).is_none_or(|destination| destination.word != Word::WASTE) {
                self.new_table(self.outlets(bit).0);
            }
            let destination = self.destination(bit, 0).expect("it has a table now");
            destination.word = target;
            destination.lane = lane.into();
        }
        target
    }

    fn new_table(&mut self, from: Outlets) {
        self.need(from.offers);
        let destinations = vec![[Destination::UNUSED; 64]; from.count as usize].into();
        let number = self.tables.all.len();
        self.tables.all.push((Scatter { from, lanes: 0, destinations }, self.steps.len()));
        self.tables.latest.insert(from, number);
        self.steps.push(Draft::Scatter(number));
    }

    /// The wires that `bit` is one of, and its way.
    fn outlets(&self, bit: Bit) -> (Outlets, usize) {
        let alone = (Outlets { offers: bit.word(), ways: 0, count: 1 }, 0);
        let (outlets, way) = self.outlet(bit.word()).unwrap_or(alone);
        (outlets, way as usize)
    }

    /// The table with an entry for `bit`, if that runs after `since` steps, and its way.
    fn table_of(&self, bit: Bit, since: u32) -> Option<(usize, usize)> {
        let (outlets, way) = self.outlets(bit);
        let number = *self.tables.latest.get(&outlets)?;
        let (_, step) = self.tables.all[number];
        (step >= since as usize).then_some((number, way))
    }

    /// Whether a table sends `bit` somewhere after `since` steps, and could take a handle along.
    pub fn is_scattered(&self, bit: Bit, since: u32) -> bool {
        self.table_of(bit, since).is_some_and(|(number, way)| {
            let (table, _) = &self.tables.all[number];
            table.destinations[way][usize::from(bit.lane())].word != Word::WASTE
        })
    }

    /// Switches on the entry for `bit` in its table, if that runs after `since` steps.
    pub fn destination(&mut self, bit: Bit, since: u32) -> Option<&mut Destination> {
        let (number, way) = self.table_of(bit, since)?;
        let (table, _) = &mut self.tables.all[number];
        table.lanes |= 1 << bit.lane();
        Some(&mut table.destinations[way][usize::from(bit.lane())])
    }

    /// The `trdy` of switches, given the `irdy` and `trdy` of all their outputs, if those are wired
    /// by a table.
    pub fn fetch(&mut self, outputs: &[(u8, [Bit; 2])]) -> Option<Word> {
        let from = self.outlets(outputs[0].1[0]).0;
        let is_theirs = |&(lane, [irdy, _]): &(u8, [Bit; 2])| {
            irdy.lane() == lane && self.outlets(irdy).0 == from
        };
        if from.ways == 0 || !self.tables.has(from) || !outputs.iter().all(is_theirs) {
            return None;
        }
        let mut bits = vec![[(Word::ZERO, 0); 64]; from.count as usize];
        for &(lane, [irdy, trdy]) in outputs {
            self.need(trdy.word());
            bits[self.outlets(irdy).1][usize::from(lane)] = (trdy.word(), trdy.lane().into());
        }
        let lanes = mask(outputs);
        let to = self.new_word(mask(outputs));
        self.push(Op::Fetch(Fetch { from, lanes, bits: bits.into(), to }));
        Some(to)
    }
}
