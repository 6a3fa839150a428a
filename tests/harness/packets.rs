//! The types that generated networks carry. Each stands for a `u32`, and prints as that.

use std::{
    cell::Cell,
    fmt::{self, Debug},
    hash::Hash,
};

pub const NAMES: [&str; 4] = ["u32", "Padded", "Wide", "Owning"];

pub trait Packet: Clone + Debug + Eq + Hash + 'static {
    fn of(value: u32) -> Self;
    fn value(&self) -> u32;
}

impl Packet for u32 {
    fn of(value: u32) -> Self {
        value
    }

    fn value(&self) -> u32 {
        *self
    }
}

/// 12 bytes, some of them padding.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Padded(u8, u32, u32);

impl Packet for Padded {
    fn of(value: u32) -> Self {
        Self(value as u8, value, !value)
    }

    fn value(&self) -> u32 {
        assert!(*self == Self::of(self.1), "a packet was torn");
        self.1
    }
}

/// 64 bytes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Wide([u32; 16]);

impl Packet for Wide {
    fn of(value: u32) -> Self {
        Self([value; 16])
    }

    fn value(&self) -> u32 {
        assert!(*self == Self::of(self.0[0]), "a packet was torn");
        self.0[0]
    }
}

/// It owns memory, and is counted while it lives.
#[derive(PartialEq, Eq, Hash)]
pub struct Owning(Box<u32>);

thread_local! {
    static ALIVE: Cell<isize> = const { Cell::new(0) };
}

pub fn alive() -> isize {
    ALIVE.get()
}

impl Packet for Owning {
    fn of(value: u32) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        Self(Box::new(value))
    }

    fn value(&self) -> u32 {
        *self.0
    }
}

impl Clone for Owning {
    fn clone(&self) -> Self {
        Self::of(self.value())
    }
}

impl Drop for Owning {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
    }
}

macro_rules! print_as_values {
    ($($ty:ty),*) => {$(
        impl Debug for $ty {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Debug::fmt(&self.value(), f)
            }
        }
    )*};
}

print_as_values!(Padded, Wide, Owning);
