//! Counts, for every channel and queue at once, what happens in the cycles that it is shown.

use fearless_simd::dispatch;

use super::{
    Banks,
    lanes::Word,
    ops::Storage,
    plan::{Plan, Position},
};
use crate::{
    engine::trails::{ChannelCounts, Occupancy},
    netlist::{ChannelId, ComponentId, Netlist},
};

/// The cycles that are kept as they are, before they are added up in one go.
const RECENT: usize = 16;
/// The binary digits of a count.
const DIGITS: usize = 64;

/// Each cycle gives a *row* of words: two for each handshake, and one for each slot of the shift
/// registers. The counts are in binary, a row for each digit, so 64 lanes count at once.
#[derive(Clone)]
pub(in crate::engine) struct WordMeter {
    netlist: &'static Netlist,
    plan: &'static Plan,
    levels: Vec<Word>,
    /// For each bank of queues, the place of its first slot in a row.
    first_levels: Vec<usize>,
    /// The length of a row.
    width: usize,
    recent: Vec<u64>,
    rows: usize,
    digits: Vec<u64>,
    /// The last row, which outlasts a reset.
    last: Vec<u64>,
    rings: Vec<Occupancy>,
}

impl WordMeter {
    pub fn new(banks: &Banks) -> Self {
        let plan = banks.plan;
        let mut levels = Vec::new();
        let mut first_levels = Vec::new();
        for queues in &plan.resources.queues {
            first_levels.push(2 * plan.handshakes.len() + levels.len());
            if let Storage::Shift { slots } = queues.storage {
                levels.extend((0..slots.into()).map(|slot| queues.level(slot)));
            }
        }
        let width = (2 * plan.handshakes.len() + levels.len()).max(1).next_multiple_of(8);
        let recent = vec![0; RECENT * width];
        let digits = vec![0; DIGITS * width];
        let last = vec![0; width];
        let rings = vec![Occupancy::default(); banks.rings.len()];
        let mut meter = Self {
            netlist: banks.netlist,
            plan,
            levels,
            first_levels,
            width,
            recent,
            rows: 0,
            digits,
            last,
            rings,
        };
        meter.count(banks);
        meter.reset();
        meter.last[..2 * plan.handshakes.len()].fill(0);
        meter
    }

    fn last_row(&self) -> &[u64] {
        self.rows
            .checked_sub(1)
            .map_or(&self.last, |row| &self.recent[row * self.width..][..self.width])
    }

    pub fn reset(&mut self) {
        self.last = self.last_row().to_vec();
        self.rows = 0;
        self.digits.fill(0);
        self.rings.iter_mut().for_each(Occupancy::reset);
    }

    pub fn count(&mut self, banks: &Banks) {
        if self.rows == RECENT {
            dispatch!(banks.level, _ => self.add_up());
        }
        let word = banks.words.reader();
        let row = &mut self.recent[self.rows * self.width..][..self.width];
        let (pairs, levels) = row.split_at_mut(2 * self.plan.handshakes.len());
        for (pair, handshake) in pairs.as_chunks_mut().0.iter_mut().zip(&self.plan.handshakes) {
            *pair = [word(handshake.irdy), handshake.fired(&word)];
        }
        for (level, &slot) in levels.iter_mut().zip(&self.levels) {
            *level = word(slot);
        }
        self.rows += 1;
        for (seen, ring) in self.rings.iter_mut().zip(&banks.rings) {
            seen.record(ring.handles.0.len());
        }
    }

    /// Adds the recent rows to the digits. A full adder takes two rows of one weight and a digit,
    /// and leaves one row of twice the weight.
    #[inline(always)]
    fn add_up(&mut self) {
        let width = self.width;
        let mut distance = 1;
        for digit in self.digits.chunks_exact_mut(width) {
            if distance < RECENT {
                for rows in self.recent.chunks_exact_mut(2 * distance * width) {
                    let (first, second) = rows.split_at_mut(distance * width);
                    for ((digit, a), &b) in digit.iter_mut().zip(first).zip(&*second) {
                        (*digit, *a) = (*digit ^ *a ^ b, *a & b | *digit & (*a ^ b));
                    }
                }
                distance *= 2;
                continue;
            }
            let mut carries = 0;
            for (digit, carry) in digit.iter_mut().zip(&mut self.recent) {
                (*digit, *carry) = (*digit ^ *carry, *digit & *carry);
                carries |= *carry;
            }
            if carries == 0 {
                break;
            }
        }
        self.rows = 0;
    }

    /// In how many cycles `lane` was set in the word at `place` of a row.
    fn total(&self, place: usize, lane: u8) -> u64 {
        let bit = |row: &[u64]| row[place] >> lane & 1;
        let earlier = self.digits.chunks(self.width).rfold(0, |total, row| 2 * total + bit(row));
        earlier + self.recent.chunks(self.width).take(self.rows).map(bit).sum::<u64>()
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        let Position { bank, lane } = self.plan.wire(channel).handshake;
        let offers = self.total(2 * bank as usize, lane);
        let transfers = self.total(2 * bank as usize + 1, lane);
        ChannelCounts { transfers, stalls: offers - transfers }
    }

    pub fn queue(&self, id: ComponentId) -> Occupancy {
        let last_bit = |place: usize, lane: u8| (self.last_row()[place] >> lane & 1) as usize;
        let has_fired = |channel: ChannelId| {
            let Position { bank, lane } = self.plan.wire(channel).handshake;
            last_bit(2 * bank as usize + 1, lane)
        };
        let Position { bank, lane } = self.plan.positions[id.index()];
        let mut occupancy = Occupancy::default();
        match self.plan.resources.queues[bank as usize].storage {
            Storage::Rings { first } => occupancy = self.rings[first as usize + usize::from(lane)],
            Storage::Shift { slots } => {
                for place in (self.first_levels[bank as usize]..).take(slots.into()) {
                    let total = self.total(place, lane);
                    occupancy.sum += total;
                    occupancy.peak += usize::from(total > 0);
                    occupancy.last += last_bit(place, lane);
                }
            }
        }
        let queue = self.netlist.component(id);
        let last =
            occupancy.last + has_fired(self.netlist.inputs(queue)[0]) - has_fired(queue.output());
        Occupancy { last, ..occupancy }
    }
}
