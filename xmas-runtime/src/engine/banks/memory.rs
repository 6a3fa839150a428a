//! The words and cells of an engine, which the steps of a cycle reach without bounds checks.
//!
//! This is the only module with `unsafe`. The steps are tables of addresses, and a check on each
//! would be a quarter of their instructions. An address is masked instead:
//!
//! 1. A [`Memory`] has a power of two of places, followed by [`LONGEST_RUN`] more.
//! 2. [`Masked::new`] takes its mask from the length of the slice that it holds, so a masked
//!    address is one of those places, and a run of up to `LONGEST_RUN` from there is in the slice.
//!
//! So no plan, however wrong, can reach outside. A debug build also checks that the mask changes
//! no address.
//!
//! A [`MadeInLanes`] is the other use. Its tags say which of its values exist, and both are private.
#![allow(unsafe_code)]

use std::{
    mem::MaybeUninit,
    ops::{Deref, DerefMut},
};

use super::lanes::{Bit, Lanes};

/// The cells of the deepest bank of shift registers.
const LONGEST_RUN: usize = 16 * 64;
const CACHE_LINE: usize = 64;

/// Places that begin at the start of a cache line, so that no vector of a column straddles two.
#[derive(Debug)]
pub(super) struct Memory<T> {
    padded: Box<[T]>,
    start: usize,
    used: usize,
}

impl<T: Copy + Default> Memory<T> {
    pub fn new(values: &[T]) -> Self {
        let spare = CACHE_LINE / size_of::<T>();
        let length = spare + values.len().next_power_of_two() + LONGEST_RUN;
        let mut padded = vec![T::default(); length].into_boxed_slice();
        let start = padded.as_ptr().align_offset(CACHE_LINE).min(spare);
        padded[start..][..values.len()].copy_from_slice(values);
        Self { padded, start, used: values.len() }
    }

    #[inline(always)]
    pub fn masked(&mut self) -> Masked<&mut [T]> {
        Masked::new(&mut self.padded[self.start..][..self.used.next_power_of_two() + LONGEST_RUN])
    }
}

impl<T: Copy> Memory<T> {
    #[cfg(feature = "stats")]
    #[inline(always)]
    pub fn reader(&self) -> Masked<&[T]> {
        Masked::new(&self.padded[self.start..][..self.used.next_power_of_two() + LONGEST_RUN])
    }
}

impl<T: Copy + Default> Clone for Memory<T> {
    fn clone(&self) -> Self {
        Self::new(self)
    }
}

impl<T> Deref for Memory<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.padded[self.start..][..self.used]
    }
}

impl<T> DerefMut for Memory<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.padded[self.start..][..self.used]
    }
}

/// A slice of a [`Memory`], shared or not, that is reached at masked addresses.
#[derive(Debug)]
pub(super) struct Masked<Slice> {
    values: Slice,
    mask: u32,
}

impl<T: Copy, Slice: Deref<Target = [T]>> Masked<Slice> {
    #[inline(always)]
    fn new(values: Slice) -> Self {
        let mask = values.len().checked_sub(LONGEST_RUN + 1).expect("a memory is padded");
        Self { values, mask: mask as u32 }
    }

    #[inline(always)]
    fn place<const N: usize>(&self, address: u32) -> usize {
        const { assert!(N <= LONGEST_RUN) };
        debug_assert!(address <= self.mask);
        (address & self.mask) as usize
    }

    /// The `N` values from `address`.
    #[inline(always)]
    pub fn run<const N: usize>(&self, address: impl Into<u32>) -> &[T; N] {
        let place = self.place::<N>(address.into());
        // SAFETY: `place + N <= mask + LONGEST_RUN < values.len()`, by point 2.
        unsafe { &*self.values.as_ptr().add(place).cast() }
    }

    #[inline(always)]
    pub fn get(&self, address: impl Into<u32>) -> T {
        self.run::<1>(address)[0]
    }
}

impl<T: Copy> Masked<&mut [T]> {
    #[inline(always)]
    pub fn run_mut<const N: usize>(&mut self, address: impl Into<u32>) -> &mut [T; N] {
        let place = self.place::<N>(address.into());
        // SAFETY: as in `run`, and `self` is borrowed for as long as the result.
        unsafe { &mut *self.values.as_mut_ptr().add(place).cast() }
    }

    /// Like [`run_mut`](Self::run_mut), with a bounds check that a short constant `length` spares.
    #[inline(always)]
    pub fn slice_mut(&mut self, address: impl Into<u32>, length: usize) -> &mut [T] {
        if length <= LONGEST_RUN {
            &mut self.run_mut::<LONGEST_RUN>(address)[..length]
        } else {
            &mut self.values[address.into() as usize..][..length]
        }
    }

    #[inline(always)]
    pub fn at(&mut self, address: impl Into<u32>) -> &mut T {
        &mut self.run_mut::<1>(address)[0]
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> Masked<&mut [T]> {
        Masked { values: &mut *self.values, mask: self.mask }
    }

    /// All of it, with bounds checks.
    #[inline(always)]
    pub fn all(&mut self) -> &mut [T] {
        self.values
    }
}

pub(super) type Words<'a> = Masked<&'a mut [u64]>;
pub(super) type Cells<'a> = Masked<&'a mut [u32]>;

impl Words<'_> {
    #[inline(always)]
    pub fn is_set(&self, bit: Bit) -> bool {
        self.get(bit.word()) >> bit.lane() & 1 == 1
    }

    /// Gives `bit` a value, and returns the one that it had.
    #[inline(always)]
    pub fn replace(&mut self, bit: Bit, value: bool) -> bool {
        let was_set = self.is_set(bit);
        *self.at(bit.word()) ^= u64::from(was_set != value) << bit.lane();
        was_set
    }
}

/// An `Option<T>` for each lane, with the tags apart from the values, as vector instructions need
/// them. It does not drop what it holds.
pub(super) struct MadeInLanes<T> {
    /// 1 where `values` is initialised, and else 0.
    tags: [u8; 64],
    values: [MaybeUninit<T>; 64],
}

impl<T> MadeInLanes<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { tags: [0; 64], values: [const { MaybeUninit::uninit() }; 64] }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Option<T>) {
        self.tags[lane] = value.is_some().into();
        self.values[lane] = value.map_or(MaybeUninit::uninit(), MaybeUninit::new);
    }

    /// Hands out the values, and returns their lanes.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(usize, T)) -> u64 {
        // The product has the lowest bit of each byte in its highest byte.
        let bits =
            |tags: &[u8; 8]| u64::from_le_bytes(*tags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let tags = std::mem::replace(&mut self.tags, [0; 64]);
        let lanes = tags.as_chunks().0.iter().rfold(0, |lanes, tags| lanes << 8 | bits(tags));
        for lane in Lanes(lanes) {
            // SAFETY: its tag was 1 and is 0 now, so no value is read twice.
            take(lane, unsafe { self.values[lane].assume_init_read() });
        }
        lanes
    }
}
