//! One word for each bank of an arbiter.

use std::{
    array::from_fn,
    ops::{BitAnd, BitOr, BitXor, Not},
};

use fearless_simd::{Simd, prelude::*, u64x8};

use crate::engine::banks::{lanes::Word, memory::Words};

/// How many banks a crossbar's arbiter has room for.
pub const CROSSBAR: usize = 8;

/// A word, or a vector of [`CROSSBAR`] words.
pub trait Row<S>:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    const WIDTH: usize;

    fn zero(simd: S) -> Self;
    /// Row number `row` of `words`.
    fn read(simd: S, words: &[u64], row: usize) -> Self;
    fn write(self, words: &mut [u64], row: usize);

    #[inline(always)]
    fn gather(simd: S, words: &Words<'_>, each: &[Word; CROSSBAR]) -> Self {
        Self::read(simd, &from_fn::<_, CROSSBAR, _>(|n| words.get(each[n])), 0)
    }
}

impl<S: Simd> Row<S> for u64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn zero(_: S) -> Self {
        0
    }

    #[inline(always)]
    fn read(_: S, words: &[u64], row: usize) -> Self {
        words[row]
    }

    #[inline(always)]
    fn write(self, words: &mut [u64], row: usize) {
        words[row] = self;
    }
}

impl<S: Simd> Row<S> for u64x8<S> {
    const WIDTH: usize = CROSSBAR;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self::splat(simd, 0)
    }

    #[inline(always)]
    fn read(simd: S, words: &[u64], row: usize) -> Self {
        Self::from_slice(simd, &words[CROSSBAR * row..][..CROSSBAR])
    }

    #[inline(always)]
    fn write(self, words: &mut [u64], row: usize) {
        self.store_slice(&mut words[CROSSBAR * row..][..CROSSBAR]);
    }
}
