//! The vector instructions: handles through merges and queues, and the answers of closures.

use fearless_simd::{Simd, f32x16, i16x16, i32x16, mask32x16, prelude::*, u32x16};

use crate::engine::{
    calls::Ways,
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
    let (half, block) = (lanes >> (block / 2 * 32), block % 2);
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
    let (cells, mut column) = (cells.run::<64>(at), [u32x16::splat(simd, 0); BLOCKS]);
    for (block, column) in column.iter_mut().enumerate() {
        *column = load(simd, cells, block);
    }
    column
}

/// Replaces the handles in `chosen` by those of each of `others`, in the lanes of its word.
#[inline(always)]
fn overlay<S: Simd>(
    simd: S,
    words: &Words<'_>,
    cells: &Cells<'_>,
    others: &[(Word, u32)],
    chosen: &mut [u32x16<S>],
) {
    for &(lanes, column) in others {
        let (lanes, column) = (words.get(lanes), cells.run::<64>(column));
        for (block, chosen) in chosen.iter_mut().enumerate() {
            *chosen = pick(simd, lanes, block, load(simd, column, block), *chosen);
        }
    }
}

/// Fills the column `to` from others: the data of a merge, or of a link with several distances.
#[derive(Debug)]
pub struct Choice {
    /// It is skipped while this is 0.
    pub when: Word,
    pub to: u32,
    /// From 1 to 4.
    pub blocks: u8,
    /// The column for the lanes that none of `others` takes.
    pub first: u32,
    pub others: Box<[(Word, u32)]>,
}

impl Choice {
    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, words: &Words<'_>, cells: &mut Cells<'_>) {
        match self.blocks {
            1 => self.blend::<S, 1>(simd, words, cells),
            _ if words.get(self.when) == 0 => {}
            4 => self.blend::<S, 4>(simd, words, cells),
            3 => self.blend::<S, 3>(simd, words, cells),
            _ => self.blend::<S, 2>(simd, words, cells),
        }
    }

    #[inline(always)]
    fn blend<S: Simd, const BLOCKS: usize>(
        &self,
        simd: S,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
    ) {
        let mut chosen = column::<S, BLOCKS>(simd, cells, self.first);
        // The loop is unrolled for the commonest sizes.
        match *self.others {
            [only] => overlay(simd, words, cells, &[only], &mut chosen),
            [a, b, c, d] => overlay(simd, words, cells, &[a, b, c, d], &mut chosen),
            _ => overlay(simd, words, cells, &self.others, &mut chosen),
        }
        let to = cells.run_mut::<64>(self.to);
        for (block, chosen) in chosen.iter().enumerate() {
            chosen.store_slice(&mut to[BLOCK * block..][..BLOCK]);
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
            let (mut stays, here) = (last, 4 * slot + block);
            if slot + 1 < SLOTS {
                let next = if slot + 2 < SLOTS { load(simd, slots, here + 4) } else { last };
                (stays, old) = (pick(simd, popped >> lane, block, next, old), next);
            }
            pick(simd, kept >> lane, block, stays, new)
                .store_slice(&mut slots[BLOCK * here..][..BLOCK]);
        }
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
    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, words: &mut Words<'_>, ways: &[Ways]) {
        let (offered, ways) = (words.get(self.offered) & self.lanes, &ways[self.ways as usize]);
        match self.count {
            5 => self.sort(simd, ways, offered, words.run_mut::<5>(self.outputs)),
            2 => self.sort(simd, ways, offered, words.run_mut::<2>(self.outputs)),
            count @ ..=32 => self.sort(
                simd,
                ways,
                offered,
                &mut words.run_mut::<32>(self.outputs)[..count as usize],
            ),
            count => {
                let outputs = &mut words.all()[self.outputs.index()..][..count as usize];
                outputs.fill(0);
                Lanes(offered).for_each(|lane| outputs[ways[lane] as usize] |= 1 << lane);
            }
        }
    }

    /// Gives each of `outputs` those of `lanes` that have chosen it.
    #[inline(always)]
    fn sort<S: Simd>(&self, simd: S, ways: &Ways, lanes: u64, outputs: &mut [u64]) {
        let block = |block: usize| i16x16::from_slice(simd, &ways[BLOCK * block..][..BLOCK]);
        let low = block(0).saturating_narrow(block(1));
        if self.lanes >> 32 == 0 {
            for (output, way) in outputs.iter_mut().zip(0..) {
                *output = low.simd_eq(way).to_bitmask() & lanes;
            }
            return;
        }
        let all = low.combine(block(2).saturating_narrow(block(3)));
        for (output, way) in outputs.iter_mut().zip(0..) {
            *output = all.simd_eq(way).to_bitmask() & lanes;
        }
    }
}
