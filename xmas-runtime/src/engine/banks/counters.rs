//! Counts, for each bit of a row of words, in how many rows it is set.
//!
//! The counts are in binary, with a row for each digit, so one instruction works on hundreds.

use fearless_simd::{Level, Simd, dispatch, prelude::*, u64x4};

/// A row is a multiple of this many words.
const VECTOR: usize = 4;
/// The digits of one stage.
const DIGITS: usize = 4;
/// The rows that a stage keeps as they are, before it adds them up in one go.
const BATCH: usize = 1 << DIGITS;

/// Each stage counts to [`BATCH`], and hands a row of carries to the next.
#[derive(Clone)]
pub struct Counters {
    width: usize,
    stages: Vec<Tier>,
}

#[derive(Clone)]
struct Tier {
    /// Room for a batch of rows, and how many of them are there.
    rows: Vec<u64>,
    count: usize,
    digits: Vec<u64>,
}

impl Tier {
    fn new(width: usize) -> Self {
        Self { rows: vec![0; BATCH * width], count: 0, digits: vec![0; DIGITS * width] }
    }

    #[inline]
    fn next_row(&mut self, width: usize) -> &mut [u64] {
        self.count += 1;
        &mut self.rows[(self.count - 1) * width..][..width]
    }

    #[inline(always)]
    fn add_up<S: Simd>(&mut self, simd: S, carries: &mut [u64]) {
        let width = carries.len();
        for at in (0..width).step_by(VECTOR) {
            let mut rows = [u64x4::splat(simd, 0); BATCH];
            for (number, row) in rows.iter_mut().enumerate() {
                *row = u64x4::from_slice(simd, &self.rows[number * width + at..][..VECTOR]);
            }
            for weight in 0..DIGITS {
                let stored = &mut self.digits[weight * width + at..][..VECTOR];
                let mut digit = u64x4::from_slice(simd, stored);
                // A full adder takes two rows and the digit, and leaves one row of twice the weight.
                for pair in 0..BATCH >> (weight + 1) {
                    let a = rows[2 * pair];
                    let b = rows[2 * pair + 1];
                    rows[pair] = a & b | digit & (a ^ b);
                    digit = digit ^ a ^ b;
                }
                digit.store_slice(stored);
            }
            rows[0].store_slice(&mut carries[at..][..VECTOR]);
        }
        self.count = 0;
    }
}

impl Counters {
    /// Its rows have at least so many `words`.
    pub fn new(words: usize) -> Self {
        let width = words.max(1).next_multiple_of(VECTOR);
        // These count to some millions, so that a run rarely has to allocate another.
        Self { width, stages: vec![Tier::new(width); 6] }
    }

    pub fn reset(&mut self) {
        for stage in &mut self.stages {
            stage.count = 0;
            stage.digits.fill(0);
        }
    }

    /// A further row, for the caller to fill.
    #[inline]
    pub fn next_row(&mut self, level: Level) -> &mut [u64] {
        if self.stages[0].count == BATCH {
            self.make_room(0, level);
        }
        self.stages[0].next_row(self.width)
    }

    fn make_room(&mut self, stage: usize, level: Level) {
        if stage + 1 == self.stages.len() {
            self.stages.push(Tier::new(self.width));
        }
        if self.stages[stage + 1].count == BATCH {
            self.make_room(stage + 1, level);
        }
        let (lower, higher) = self.stages.split_at_mut(stage + 1);
        let carries = higher[0].next_row(self.width);
        dispatch!(level, simd => lower[stage].add_up(simd, carries));
    }

    /// The row that was added last, unless there was a reset since.
    pub fn last_row(&self) -> Option<&[u64]> {
        let Tier { rows, count, .. } = &self.stages[0];
        rows.chunks(self.width).nth(count.checked_sub(1)?)
    }

    /// In how many rows `lane` of the word at `place` was set.
    pub fn total(&self, place: usize, lane: u8) -> u64 {
        let bit = |row: &[u64]| row[place] >> lane & 1;
        let used = self.stages.iter().take_while(|stage| stage.count > 0).count();
        self.stages[..used].iter().rfold(0, |higher, stage| {
            let added =
                stage.digits.chunks(self.width).rfold(higher, |sum, row| 2 * sum + bit(row));
            added + stage.rows.chunks(self.width).take(stage.count).map(bit).sum::<u64>()
        })
    }
}

#[test]
fn each_bit_is_counted_through_several_stages() {
    let mut counters = Counters::new(5);
    for rows in [3, 16, 17, 5_000] {
        counters.reset();
        for number in 0..rows {
            let row = counters.next_row(Level::new());
            row[0] = number;
            row[4] = u64::from(number % 3 == 0) << 63;
        }
        assert_eq!(counters.total(0, 0), rows / 2);
        assert_eq!(counters.total(4, 63), rows.div_ceil(3));
        assert_eq!(counters.last_row().map(|row| row[0]), Some(rows - 1));
    }
}
