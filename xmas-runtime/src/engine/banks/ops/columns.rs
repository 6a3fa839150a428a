//! The vector instructions: handles through merges and queues, and the answers of closures.

use fearless_simd::{Simd, f32x16, i16x16, i32x16, mask32x16, prelude::*, u32x16};

use super::CROSSBAR;
use crate::engine::banks::{
    calls::Choices,
    lanes::{Lanes, Word},
    memory::{Cells, Words},
};

/// A column is worked on in *blocks* of this many cells.
pub const BLOCK: usize = 16;

/// `yes` in the lanes of `block` that are set in `lanes`, and else `no`.
#[inline(always)]
fn pick<S: Simd>(simd: S, lanes: u64, block: usize, yes: u32x16<S>, no: u32x16<S>) -> u32x16<S> {
    if S::u32s::LEN != 8 {
        return mask32x16::from_bitmask(simd, lanes >> (BLOCK * block)).select(yes, no);
    }
    let half = lanes >> (block / 2 * 32);
    let block = block % 2;
    // AVX2 blends floats by their signs, and one shift brings each lane's bit there.
    let shifts = i32x16::from_fn(simd, |lane| (31 - BLOCK * block - lane) as i32);
    let lanes = (i32x16::splat(simd, half as i32) << shifts).simd_lt(0);
    lanes.select(f32x16::from_bits(yes), f32x16::from_bits(no)).to_bits()
}

#[inline(always)]
fn load<S: Simd>(simd: S, column: &[u32], block: usize) -> u32x16<S> {
    u32x16::from_slice(simd, &column[BLOCK * block..][..BLOCK])
}

#[inline(always)]
fn column<S: Simd, const BLOCKS: usize>(
    simd: S,
    cells: &Cells<'_>,
    at: u32,
) -> [u32x16<S>; BLOCKS] {
    let cells = cells.run::<64>(at);
    let mut column = [u32x16::splat(simd, 0); BLOCKS];
    for (block, column) in column.iter_mut().enumerate() {
        *column = load(simd, cells, block);
    }
    column
}

/// Fills a column from others: the data of a merge, or of a link with several distances.
#[derive(Debug)]
pub struct Blend {
    /// It is skipped while this is 0.
    pub when: Word,
    pub to: u32,
    /// From 1 to 4.
    pub blocks: u8,
    /// The column for the lanes that none of `others` takes.
    pub first: u32,
    pub others: Box<[(Word, u32)]>,
    /// How many columns it fills. The outputs of a crossbar choose from the same columns, and each
    /// has the words and the column after those of the one before.
    pub count: u8,
}

impl Blend {
    /// Takes over `later`, if that is the next output of a crossbar.
    pub fn absorb(&mut self, later: &Self) -> bool {
        let count = usize::from(self.count);
        let others = self.others.iter().map(|&(lanes, column)| (lanes.plus(count), column));
        let is_next = count < CROSSBAR
            && (later.when, later.first) == (self.when.plus(count), self.first)
            && (later.blocks, later.count) == (self.blocks, 1)
            && later.to as usize == self.to as usize + count * BLOCK * usize::from(self.blocks)
            && others.eq(later.others.iter().copied());
        self.count += u8::from(is_next);
        is_next
    }

    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, words: &Words<'_>, cells: &mut Cells<'_>) {
        match self.blocks {
            1 => self.unroll::<S, 1>(simd, words, cells),
            4 => self.unroll::<S, 4>(simd, words, cells),
            3 => self.unroll::<S, 3>(simd, words, cells),
            _ => self.unroll::<S, 2>(simd, words, cells),
        }
    }

    /// The loop is unrolled for the commonest sizes.
    #[inline(always)]
    fn unroll<S: Simd, const BLOCKS: usize>(
        &self,
        simd: S,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
    ) {
        match *self.others {
            [only] => self.blend::<S, BLOCKS>(simd, words, cells, &[only]),
            [a, b, c, d] => self.blend::<S, BLOCKS>(simd, words, cells, &[a, b, c, d]),
            _ => self.blend::<S, BLOCKS>(simd, words, cells, &self.others),
        }
    }

    #[inline(always)]
    fn blend<S: Simd, const BLOCKS: usize>(
        &self,
        simd: S,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
        others: &[(Word, u32)],
    ) {
        let Self { when, to, first, count, .. } = *self;
        for output in 0..usize::from(count).min(CROSSBAR) {
            let word = |first: Word| words.run::<CROSSBAR>(first)[output];
            if BLOCKS > 1 && word(when) == 0 {
                continue;
            }
            let mut chosen = column::<S, BLOCKS>(simd, cells, first);
            for &(lanes, column) in others {
                let lanes = word(lanes);
                let column = cells.run::<64>(column);
                for (block, chosen) in chosen.iter_mut().enumerate() {
                    *chosen = pick(simd, lanes, block, load(simd, column, block), *chosen);
                }
            }
            let to = &mut cells.run_mut::<{ 64 * CROSSBAR }>(to)[BLOCK * BLOCKS * output..];
            for (block, chosen) in chosen.iter().enumerate() {
                chosen.store_slice(&mut to[BLOCK * block..][..BLOCK]);
            }
        }
    }
}

/// For `BLOCKS` blocks of queues from `lane` on: moves the handles of those `popped` one slot on,
/// and writes what arrives into every slot that is not `kept`. The first such slot of a queue is
/// where a pushed packet belongs.
#[inline(always)]
pub fn shift<S: Simd, const SLOTS: usize, const BLOCKS: usize>(
    simd: S,
    cells: &mut Cells<'_>,
    [arriving, heads]: [u32; 2],
    (kept, popped): (&[u64; SLOTS], u64),
    lane: u32,
) {
    let arriving = column::<S, BLOCKS>(simd, cells, arriving + lane);
    // If the optimiser saw that these are stored where they came from, it would use a masked store,
    // which many processors with AVX2 take long over.
    let last = column::<S, BLOCKS>(simd, cells, heads + lane + 64 * (SLOTS as u32 - 1));
    let slots = cells.run_mut::<{ 16 * 64 }>(heads + lane);
    for (block, (&new, &last)) in arriving.iter().zip(&last).enumerate() {
        let mut old = load(simd, slots, block);
        for (slot, kept) in kept.iter().enumerate() {
            let mut stays = last;
            let here = 4 * slot + block;
            if slot + 1 < SLOTS {
                let next = if slot + 2 < SLOTS { load(simd, slots, here + 4) } else { last };
                stays = pick(simd, popped >> lane, block, next, old);
                old = next;
            }
            pick(simd, kept >> lane, block, stays, new)
                .store_slice(&mut slots[BLOCK * here..][..BLOCK]);
        }
    }
}

/// The same for only these `lanes`, one by one.
#[inline(always)]
pub fn shift_lanes<const SLOTS: usize>(
    cells: &mut Cells<'_>,
    [arriving, heads]: [u32; 2],
    kept: &[u64; SLOTS],
    popped: u64,
    lanes: u64,
) {
    for lane in Lanes(lanes) {
        let new = cells.get(arriving + lane as u32);
        let slots = cells.run_mut::<{ 16 * 64 }>(heads + lane as u32);
        let distance = (popped >> lane & 1) as usize;
        for slot in 0..SLOTS - 1 {
            slots[64 * slot] = slots[64 * (slot + distance)];
        }
        // One packet has left or one enters, so this slot is there.
        let first_free = kept.iter().map(|kept| kept >> lane & 1).sum::<u64>() as usize;
        slots[64 * (first_free % SLOTS)] = new;
    }
}

/// Turns the outputs that a bank of switches chose into the `irdy` of each output.
#[derive(Debug)]
pub struct Split {
    pub lanes: u64,
    pub offered: Word,
    pub ways: u32,
    pub outputs: Word,
    pub count: u32,
}

impl Split {
    /// Its number of outputs, and whether it has lanes beyond the first 32.
    #[inline(always)]
    pub fn shape(&self) -> (u32, bool) {
        (self.count, self.lanes >> 32 != 0)
    }

    /// Runs a `row` of one shape.
    #[inline(always)]
    pub fn run<S: Simd>(row: &[Self], simd: S, words: &mut Words<'_>, ways: &[Choices]) {
        // The loop is unrolled for the commonest sizes.
        match row[0].shape() {
            (5, false) => Self::sort(row, simd, words, ways, (5, false)),
            (5, true) => Self::sort(row, simd, words, ways, (5, true)),
            (2, is_wide) => Self::sort(row, simd, words, ways, (2, is_wide)),
            shape @ (..=32, _) => Self::sort(row, simd, words, ways, shape),
            _ => row.iter().for_each(|split| split.one_by_one(words, ways)),
        }
    }

    #[inline(always)]
    fn sort<S: Simd>(
        row: &[Self],
        simd: S,
        words: &mut Words<'_>,
        ways: &[Choices],
        (count, is_wide): (u32, bool),
    ) {
        for split in row {
            let offered = words.get(split.offered) & split.lanes;
            let ways = &ways[split.ways as usize];
            let outputs = words.run_mut::<32>(split.outputs)[..count as usize].iter_mut().zip(0..);
            let block = |block: usize| i16x16::from_slice(simd, &ways[BLOCK * block..][..BLOCK]);
            let low = block(0).saturating_narrow(block(1));
            if is_wide {
                let all = low.combine(block(2).saturating_narrow(block(3)));
                for (output, way) in outputs {
                    *output = all.simd_eq(way).to_bitmask() & offered;
                }
            } else {
                for (output, way) in outputs {
                    *output = low.simd_eq(way).to_bitmask() & offered;
                }
            }
        }
    }

    #[inline(always)]
    fn one_by_one(&self, words: &mut Words<'_>, ways: &[Choices]) {
        let offered = words.get(self.offered) & self.lanes;
        let ways = &ways[self.ways as usize];
        let outputs = &mut words.all()[self.outputs.index()..][..self.count as usize];
        outputs.fill(0);
        Lanes(offered).for_each(|lane| outputs[ways[lane] as usize] |= 1 << lane);
    }
}
