//! The bits of words.

use super::memory::Words;
pub(super) use crate::engine::lanes::Lanes;

/// The place of a word among the engine's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Word(pub u32);

impl Word {
    pub const ZERO: Self = Self(0);
    pub const ONES: Self = Self(1);
    /// Takes what nothing reads.
    pub const WASTE: Self = Self(2);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The word `count` places on.
    #[inline(always)]
    pub fn plus(self, count: usize) -> Self {
        Self(self.0 + count as u32)
    }

    pub fn bit(self, lane: u8) -> Bit {
        Bit(self.0 * 64 + u32::from(lane))
    }
}

impl From<Word> for u32 {
    #[inline(always)]
    fn from(word: Word) -> Self {
        word.0
    }
}

/// One lane of one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Bit(pub u32);

impl Bit {
    #[inline(always)]
    pub fn word(self) -> Word {
        Word(self.0 / 64)
    }

    #[inline(always)]
    pub fn lane(self) -> u8 {
        (self.0 % 64) as u8
    }

    #[inline(always)]
    pub fn get(self, words: &[u64]) -> bool {
        words[self.word().index()] >> self.lane() & 1 == 1
    }

    #[inline(always)]
    pub fn set(self, words: &mut [u64], value: bool) {
        let word = &mut words[self.word().index()];
        *word = *word & !(1 << self.lane()) | u64::from(value) << self.lane();
    }
}

/// The lanes in which a step has work: those of `lanes` in `a` and in `b`, or else not in `b`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guard {
    pub lanes: u64,
    pub a: Word,
    pub b: Word,
    flip: i8,
}

impl Guard {
    pub fn both(lanes: u64, a: Word, b: Word) -> Self {
        Self { lanes, a, b, flip: 0 }
    }

    pub fn unless(lanes: u64, a: Word, b: Word) -> Self {
        Self { lanes, a, b, flip: -1 }
    }

    pub fn inverts(&self) -> bool {
        self.flip != 0
    }

    pub fn within(self, lanes: u64) -> Self {
        Self { lanes, ..self }
    }

    #[inline(always)]
    pub fn read(&self, words: &Words<'_>) -> u64 {
        self.of([words.get(self.a), words.get(self.b)])
    }

    /// The same from outside the cycle.
    #[inline(always)]
    pub fn peek(&self, words: &[u64]) -> u64 {
        self.of([words[self.a.index()], words[self.b.index()]])
    }

    #[inline(always)]
    fn of(&self, [a, b]: [u64; 2]) -> u64 {
        a & (b ^ self.flip as u64) & self.lanes
    }
}
