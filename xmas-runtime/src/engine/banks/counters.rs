//! Counts, for each bit of a row of words, in how many rows it is set.
//!
//! The counts are in binary, with a row for each digit, so one instruction works on hundreds.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, prelude::*, u64x4};

use super::lanes::Lanes;

/// A row is a multiple of this many words.
const VECTOR: usize = 4;
/// The digits of one tier.
const DIGITS: usize = 4;
/// The rows that a tier keeps as they are, before it adds them up in one go.
const BATCH: usize = 1 << DIGITS;

/// Each tier counts to [`BATCH`], and hands a row of carries to the next.
#[derive(Clone)]
pub struct Counters {
    width: usize,
    tiers: Vec<Tier>,
    /// For each bit, how often it was set in rows that were only repeated. It is empty until one is.
    repeats: Vec<u64>,
}

#[derive(Clone)]
struct Tier {
    /// Room for a batch of rows, and how many of them are there.
    rows: Vec<u64>,
    count: usize,
    digits: Vec<u64>,
}

/// A full adder: it adds `a` and `b` to `digit`, and returns the carries.
#[inline(always)]
fn add<S: Simd>(digit: &mut u64x4<S>, a: u64x4<S>, b: u64x4<S>) -> u64x4<S> {
    let carries = a & b | *digit & (a ^ b);
    *digit ^= a ^ b;
    carries
}

/// Adds the vector `at` of eight `rows` to three digits, and returns the carries.
#[inline(always)]
fn add_eight<S: Simd>(
    simd: S,
    rows: &[&[[u64; VECTOR]]],
    at: usize,
    [ones, twos, fours]: [&mut u64x4<S>; 3],
) -> u64x4<S> {
    let mut pairs = [u64x4::splat(simd, 0); 4];
    for (pair, carries) in pairs.iter_mut().enumerate() {
        let a = u64x4::from_slice(simd, &rows[2 * pair][at]);
        let b = u64x4::from_slice(simd, &rows[2 * pair + 1][at]);
        *carries = add(ones, a, b);
    }
    let first = add(twos, pairs[0], pairs[1]);
    let second = add(twos, pairs[2], pairs[3]);
    add(fours, first, second)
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
        let carries = carries.as_chunks_mut::<VECTOR>().0;
        let width = carries.len();
        let rows = &self.rows.as_chunks::<VECTOR>().0[..BATCH * width];
        let rows: [_; BATCH] = from_fn(|row| &rows[row * width..][..width]);
        let stored = self.digits.as_chunks_mut::<VECTOR>().0;
        for (at, carry) in carries.iter_mut().enumerate() {
            let mut digits = [u64x4::splat(simd, 0); DIGITS];
            for (weight, digit) in digits.iter_mut().enumerate() {
                *digit = u64x4::from_slice(simd, &stored[weight * width + at]);
            }
            let [ones, twos, fours, eights] = &mut digits;
            let first = add_eight(simd, &rows[..8], at, [ones, twos, fours]);
            let second = add_eight(simd, &rows[8..], at, [ones, twos, fours]);
            add(eights, first, second).store_slice(carry);
            for (weight, digit) in digits.iter().enumerate() {
                digit.store_slice(&mut stored[weight * width + at]);
            }
        }
        self.count = 0;
    }
}

impl Counters {
    /// Its rows have at least so many `words`.
    pub fn new(words: usize) -> Self {
        let width = words.max(1).next_multiple_of(VECTOR);
        // These count to some millions, so that a run rarely has to allocate another.
        Self { width, tiers: vec![Tier::new(width); 6], repeats: Vec::new() }
    }

    pub fn reset(&mut self) {
        self.repeats.clear();
        for tier in &mut self.tiers {
            tier.count = 0;
            tier.digits.fill(0);
        }
    }

    /// A further row, for the caller to fill.
    #[inline]
    pub fn next_row(&mut self, level: Level) -> &mut [u64] {
        if self.tiers[0].count == BATCH {
            self.make_room(0, level);
        }
        self.tiers[0].next_row(self.width)
    }

    fn make_room(&mut self, tier: usize, level: Level) {
        if tier + 1 == self.tiers.len() {
            self.tiers.push(Tier::new(self.width));
        }
        if self.tiers[tier + 1].count == BATCH {
            self.make_room(tier + 1, level);
        }
        let (lower, higher) = self.tiers.split_at_mut(tier + 1);
        let carries = higher[0].next_row(self.width);
        dispatch!(level, simd => lower[tier].add_up(simd, carries));
    }

    /// The row that was added last, unless there was a reset since.
    pub fn last_row(&self) -> Option<&[u64]> {
        let Tier { rows, count, .. } = &self.tiers[0];
        rows.chunks(self.width).nth(count.checked_sub(1)?)
    }

    /// Counts the last row so many `more` times.
    #[cold]
    pub fn repeat_last_row(&mut self, more: u64) {
        let mut repeats = std::mem::take(&mut self.repeats);
        repeats.resize(64 * self.width, 0);
        for (&word, repeats) in
            self.last_row().unwrap_or_default().iter().zip(repeats.chunks_mut(64))
        {
            Lanes(word).for_each(|lane| repeats[lane] += more);
        }
        self.repeats = repeats;
    }

    /// In how many rows `lane` of the word at `place` was set.
    pub fn total(&self, place: usize, lane: u8) -> u64 {
        let bit = |row: &[u64]| row[place] >> lane & 1;
        let used = self.tiers.iter().take_while(|tier| tier.count > 0).count();
        let repeats = self.repeats.get(64 * place + usize::from(lane)).unwrap_or(&0);
        repeats
            + self.tiers[..used].iter().rfold(0, |higher, tier| {
                let added =
                    tier.digits.chunks(self.width).rfold(higher, |sum, row| 2 * sum + bit(row));
                added + tier.rows.chunks(self.width).take(tier.count).map(bit).sum::<u64>()
            })
    }
}

#[test]
fn each_bit_is_counted_through_several_tiers() {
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
