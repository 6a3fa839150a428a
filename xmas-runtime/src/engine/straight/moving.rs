//! How packets get from one place of their pool to another.
//!
//! Whether a channel fires is hard for the processor to predict. A packet that is `Copy` can be
//! copied whether it does or not, since nobody can tell. `(&PacketsOf::<T>::TYPE).__moves()` is
//! that of [`Copyable`] if it can be, and else that of [`Movable`].

use std::marker::PhantomData;

use crate::engine::store::Pool;

/// A larger packet is not worth copying in vain.
const LARGEST_COPIED: usize = 32;

/// A way to move and clone packets of type `T`.
pub trait Moves<T>: Copy {
    /// Moves the packet `from` to the free place `to`, at least if `is_wanted`.
    fn relocate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>);
    /// Puts a clone of the packet `from` at `to`, at least if `is_wanted`.
    fn duplicate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>);
}

#[derive(Clone, Copy, Debug)]
pub struct ByCopy;

impl<T: Copy + 'static> Moves<T> for ByCopy {
    #[inline]
    fn relocate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>) {
        if const { size_of::<T>() <= LARGEST_COPIED } || is_wanted {
            pool.copy(from, to);
        }
    }

    #[inline]
    fn duplicate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>) {
        self.relocate(is_wanted, from, to, pool);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ByMove;

impl<T: 'static> Moves<T> for ByMove {
    #[inline]
    fn relocate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>) {
        if const { size_of::<T>() <= LARGEST_COPIED && !std::mem::needs_drop::<T>() } {
            pool.relocate(std::hint::select_unpredictable(is_wanted, from, to), to);
        } else if is_wanted {
            pool.relocate(from, to);
        }
    }

    #[inline]
    fn duplicate(self, is_wanted: bool, from: u32, to: u32, pool: &mut Pool<T>) {
        if is_wanted && !pool.keeps(to) {
            pool.clone_to(from, to);
        }
    }
}

/// Stands for a type of packets.
#[derive(Debug)]
pub struct PacketsOf<T>(PhantomData<T>);

impl<T> PacketsOf<T> {
    /// The only value.
    pub const TYPE: Self = Self(PhantomData);
}

/// Packets that are `Copy`.
pub trait Copyable {
    /// How to move them.
    #[inline]
    fn __moves(&self) -> ByCopy {
        ByCopy
    }
}

impl<T: Copy> Copyable for PacketsOf<T> {}

/// Any packets.
pub trait Movable {
    /// How to move them.
    #[inline]
    fn __moves(&self) -> ByMove {
        ByMove
    }
}

impl<T> Movable for &PacketsOf<T> {}
