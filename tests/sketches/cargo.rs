//! The packets of a sketch: two bits that steer, alone or with a bit of cargo.

use std::{fmt::Debug, hash::Hash};

use xmas_runtime::{Opaque, Oracle};

pub trait Carrier: Copy + Debug + Default + Eq + Hash + Send + Sync + 'static {
    /// A source's packet, with any cargo.
    fn drawn(bits: u8, oracle: &mut Oracle) -> Self;

    /// The same cargo, with other bits.
    fn with(self, bits: u8) -> Self;

    /// Its bits. To a closure that `peeks`, the cargo changes the colour of a tail.
    fn steering(self, peeks: bool) -> u8;
}

impl Carrier for u8 {
    fn drawn(bits: u8, _: &mut Oracle) -> Self {
        bits
    }

    fn with(self, bits: u8) -> Self {
        bits
    }

    fn steering(self, _: bool) -> u8 {
        self
    }
}

/// A bit that the analyses can see, or cannot.
pub trait Cargo: Copy + Debug + Default + Eq + Hash + From<bool> + Send + Sync + 'static {
    fn bit(self) -> bool;
}

impl Cargo for bool {
    fn bit(self) -> bool {
        self
    }
}

impl Cargo for Opaque<bool> {
    fn bit(self) -> bool {
        self.into_inner()
    }
}

impl<C: Cargo> Carrier for (u8, C) {
    fn drawn(bits: u8, oracle: &mut Oracle) -> Self {
        (bits, oracle.chance(0.5).into())
    }

    fn with(self, bits: u8) -> Self {
        (bits, self.1)
    }

    fn steering(self, peeks: bool) -> u8 {
        self.0 ^ u8::from(peeks && self.0 & crate::parts::LAST != 0 && self.1.bit())
    }
}
