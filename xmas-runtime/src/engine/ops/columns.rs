//! The vector instructions: handles through merges and queues, and the answers of closures.

use fearless_simd::{Simd, f32x16, i16x16, i32x16, mask32x16, prelude::*, u32x16};

use crate::engine::{
    calls::Answers,
    lanes::{Guard, Lanes, Word},
    memory::{Cells, Words},
};

/// A column is worked on in *blocks* of this many cells.
pub const BLOCK: usize = 16;

/// `yes` in the lanes that are set in the lower or the upper block of `half`, and else `no`.
#[inline(always)]
fn pick<S: Simd>(simd: S, half: u32, block: usize, yes: u32x16<S>, no: u32x16<S>) -> u32x16<S> {
    if S::u32s::LEN != 8 {
        return mask32x16::from_bitmask(simd, u64::from(half >> (BLOCK * block))).select(yes, no);
    }
    // AVX2 blends floats by their signs, and one shift brings each lane's bit there.
    let shifts = i32x16::from_fn(simd, |lane| (31 - BLOCK * block - lane) as i32);
    let lanes = (i32x16::splat(simd, half as i32) << shifts).simd_lt(0);
    lanes.select(f32x16::from_bits(yes), f32x16::from_bits(no)).to_bits()
}

#[inline(always)]
fn load<S: Simd>(simd: S, column: &[u32], block: usize) -> u32x16<S> {
    u32x16::from_slice(simd, &column[BLOCK * block..][..BLOCK])
}

/// Fills the column `to` from others: the data of a merge, or of a link with several distances.
#[derive(Debug)]
pub struct Choice {
    /// It is skipped while this is 0.
    pub when: Word,
    pub to: u32,
    /// 1, 2 or 4.
    pub blocks: u8,
    /// The column for the lanes that none of `others` takes.
    pub first: u32,
    pub others: Box<[(Word, u32)]>,
}

impl Choice {
    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, words: &Words<'_>, cells: &mut Cells<'_>) {
        match self.blocks {
            _ if words.get(self.when) == 0 => {}
            4 => self.blend::<S, 4>(simd, words, cells),
            2 => self.blend::<S, 2>(simd, words, cells),
            _ => self.blend::<S, 1>(simd, words, cells),
        }
    }

    #[inline(always)]
    fn blend<S: Simd, const BLOCKS: usize>(
        &self,
        simd: S,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
    ) {
        let first = cells.run::<64>(self.first);
        let mut chosen = [load(simd, first, 0); BLOCKS];
        for (block, chosen) in chosen.iter_mut().enumerate() {
            *chosen = load(simd, first, block);
        }
        for &(lanes, column) in &self.others {
            let (lanes, column) = (words.get(lanes), cells.run::<64>(column));
            for (block, chosen) in chosen.iter_mut().enumerate() {
                let half = (lanes >> (block / 2 * 32)) as u32;
                *chosen = pick(simd, half, block % 2, load(simd, column, block), *chosen);
            }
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
    let arriving = cells.run::<32>(arriving + lane);
    let arriving = [load(simd, arriving, 0), load(simd, arriving, BLOCKS - 1)];
    let slots = cells.run_mut::<{ 16 * 64 }>(heads + lane);
    for (block, &new) in arriving[..BLOCKS].iter().enumerate() {
        let mut old = load(simd, slots, block);
        for (slot, kept) in kept.iter().enumerate() {
            let (mut stays, here) = (old, 4 * slot + block);
            if slot + 1 < SLOTS {
                old = load(simd, slots, here + 4);
                stays = pick(simd, (popped >> lane) as u32, block, old, stays);
            }
            pick(simd, (kept >> lane) as u32, block, stays, new)
                .store_slice(&mut slots[BLOCK * here..][..BLOCK]);
        }
    }
}

/// Gives word number `n` of `outputs` those of `lanes` whose answer is `first + n`.
#[inline(always)]
pub fn sort<S: Simd>(simd: S, answers: &Answers, lanes: u64, first: i8, outputs: &mut [u64]) {
    let block = |block: usize| i16x16::from_slice(simd, &answers[BLOCK * block..][..BLOCK]);
    let low = block(0).saturating_narrow(block(1));
    let high = block(2).saturating_narrow(block(3));
    for (output, answer) in outputs.iter_mut().zip(first..) {
        *output = low.combine(high).simd_eq(answer).to_bitmask() & lanes;
    }
}

/// Turns the outputs that a bank of switches chose into the `irdy` of each output.
#[derive(Debug)]
pub struct Split {
    pub offered: Guard,
    pub ways: u32,
    pub outputs: Word,
    pub count: u32,
}

impl Split {
    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, words: &mut Words<'_>, answers: &[Answers]) {
        let (offered, ways) = (self.offered.read(words), &answers[self.ways as usize]);
        match self.count {
            5 => sort(simd, ways, offered, 0, words.run_mut::<5>(self.outputs)),
            2 => sort(simd, ways, offered, 0, words.run_mut::<2>(self.outputs)),
            count @ ..=32 => sort(
                simd,
                ways,
                offered,
                0,
                &mut words.run_mut::<32>(self.outputs)[..count as usize],
            ),
            count => {
                let outputs = &mut words.all()[self.outputs.index()..][..count as usize];
                outputs.fill(0);
                Lanes(offered).for_each(|lane| outputs[ways[lane] as usize] |= 1 << lane);
            }
        }
    }
}
