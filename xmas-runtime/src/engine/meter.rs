//! Counts, for every channel and queue at once, what happens in the cycles that it is shown.

use fearless_simd::dispatch;

use super::{
    View,
    lanes::Word,
    ops::Storage,
    plan::{Place, Plan},
};
use crate::netlist::{ChannelId, ComponentId};

/// The cycles that are kept as they are, before they are added up in one go.
const RECENT: usize = 16;
/// The binary digits of a count.
const DIGITS: usize = 64;

/// Each cycle gives a *row* of words: two for each handshake, and one for each slot of the shift
/// registers. The counts are in binary, a row for each digit, so 64 lanes count at once.
#[derive(Clone)]
pub(crate) struct Meter {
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

/// What one ring has held.
#[derive(Clone, Default)]
struct Occupancy {
    sum: u64,
    peak: usize,
    last: usize,
}

impl Meter {
    pub fn new(view: View<'_>) -> Self {
        let plan = view.engine.plan;
        let (mut levels, mut first_levels) = (Vec::new(), Vec::new());
        for queues in &plan.queues {
            first_levels.push(2 * plan.handshakes.len() + levels.len());
            if let Storage::Shift { slots } = queues.storage {
                levels.extend((0..slots.into()).map(|slot| queues.level(slot)));
            }
        }
        let width = (2 * plan.handshakes.len() + levels.len()).max(1).next_multiple_of(8);
        let (recent, digits) = (vec![0; RECENT * width], vec![0; DIGITS * width]);
        let (last, rings) = (vec![0; width], vec![Occupancy::default(); view.engine.rings.len()]);
        let mut meter =
            Self { plan, levels, first_levels, width, recent, rows: 0, digits, last, rings };
        meter.count(view);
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
        self.rings.iter_mut().for_each(|ring| (ring.sum, ring.peak) = (0, 0));
    }

    pub fn count(&mut self, view: View<'_>) {
        if self.rows == RECENT {
            dispatch!(self.plan.level, _ => self.add_up());
        }
        let word = view.engine.words.reader();
        let row = &mut self.recent[self.rows * self.width..][..self.width];
        let (pairs, levels) = row.split_at_mut(2 * self.plan.handshakes.len());
        for (pair, handshake) in pairs.as_chunks_mut().0.iter_mut().zip(&self.plan.handshakes) {
            *pair = [word(handshake.irdy), handshake.fired(&word)];
        }
        for (level, &slot) in levels.iter_mut().zip(&self.levels) {
            *level = word(slot);
        }
        self.rows += 1;
        for (seen, ring) in self.rings.iter_mut().zip(&view.engine.rings) {
            let last = ring.handles.0.len();
            *seen = Occupancy { sum: seen.sum + last as u64, peak: seen.peak.max(last), last };
        }
    }

    /// Adds the recent rows to the digits. A full adder takes two rows of one weight and a digit,
    /// and leaves one row of twice the weight.
    #[inline(always)]
    fn add_up(&mut self) {
        let (width, mut distance) = (self.width, 1);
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

    /// The cycles in which `channel` fired, and those in which it offered in vain.
    pub fn transfers_and_stalls(&self, channel: ChannelId) -> [u64; 2] {
        let Place { bank, lane } = self.plan.wire(channel).handshake;
        let [offers, transfers] = [0, 1].map(|which| self.total(2 * bank as usize + which, lane));
        [transfers, offers - transfers]
    }

    /// What a queue between these channels holds after the last cycle.
    pub fn held(&self, queue: ComponentId, input: ChannelId, output: ChannelId) -> usize {
        let bit = |place: usize, lane: u8| (self.last_row()[place] >> lane & 1) as usize;
        let [entered, left] = [input, output].map(|channel| {
            let Place { bank, lane } = self.plan.wire(channel).handshake;
            bit(2 * bank as usize + 1, lane)
        });
        let Place { bank, lane } = self.plan.places[queue.index()];
        let before = match self.plan.queues[bank as usize].storage {
            Storage::Rings { first } => self.rings[first as usize + usize::from(lane)].last,
            Storage::Shift { slots } => (self.first_levels[bank as usize]..)
                .take(slots.into())
                .map(|it| bit(it, lane))
                .sum(),
        };
        before + entered - left
    }

    /// The sum of a queue's occupancies, and the greatest.
    pub fn occupancy(&self, queue: ComponentId) -> (u64, usize) {
        let Place { bank, lane } = self.plan.places[queue.index()];
        match self.plan.queues[bank as usize].storage {
            Storage::Rings { first } => {
                let ring = &self.rings[first as usize + usize::from(lane)];
                (ring.sum, ring.peak)
            }
            Storage::Shift { slots } => {
                let levels = (self.first_levels[bank as usize]..).take(slots.into());
                let totals = levels.map(|place| self.total(place, lane));
                totals
                    .fold((0, 0), |(sum, peak), total| (sum + total, peak + usize::from(total > 0)))
            }
        }
    }
}
