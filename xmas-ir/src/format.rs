//! How a description becomes one byte string, which costs rustc next to nothing.
//!
//! Numbers are LEB128: seven bits a byte, the lowest first. A list is its length and then its
//! items, and a record is its fields in order.

use std::ops::Range;

use super::primitive::{Kind, Policy, Role};

/// A value that can be written as bytes, and read back.
pub trait Field {
    fn write(&self, output: &mut Vec<u8>);
    fn read(input: &mut &[u8]) -> Self;
}

impl Field for u64 {
    #[inline]
    fn write(&self, output: &mut Vec<u8>) {
        let mut value = *self;
        while value >= 0x80 {
            output.push(value as u8 | 0x80);
            value >>= 7;
        }
        output.push(value as u8);
    }

    #[inline]
    fn read(input: &mut &[u8]) -> Self {
        let length = input.iter().position(|byte| byte & 0x80 == 0).expect("a whole number") + 1;
        let (number, rest) = input.split_at(length);
        *input = rest;
        number.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f))
    }
}

impl Field for u32 {
    #[inline]
    fn write(&self, output: &mut Vec<u8>) {
        u64::from(*self).write(output);
    }

    #[inline]
    fn read(input: &mut &[u8]) -> Self {
        u64::read(input) as u32
    }
}

impl Field for bool {
    fn write(&self, output: &mut Vec<u8>) {
        output.push(u8::from(*self));
    }

    fn read(input: &mut &[u8]) -> Self {
        u64::read(input) != 0
    }
}

impl Field for String {
    fn write(&self, output: &mut Vec<u8>) {
        (self.len() as u64).write(output);
        output.extend_from_slice(self.as_bytes());
    }

    fn read(input: &mut &[u8]) -> Self {
        let length = u64::read(input) as usize;
        let (text, rest) = input.split_at(length);
        *input = rest;
        String::from_utf8_lossy(text).into_owned()
    }
}

impl<T: Field> Field for Vec<T> {
    fn write(&self, output: &mut Vec<u8>) {
        (self.len() as u64).write(output);
        for item in self {
            item.write(output);
        }
    }

    fn read(input: &mut &[u8]) -> Self {
        (0..u64::read(input)).map(|_| T::read(input)).collect()
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    fn write(&self, output: &mut Vec<u8>) {
        for item in self {
            item.write(output);
        }
    }

    fn read(input: &mut &[u8]) -> Self {
        std::array::from_fn(|_| T::read(input))
    }
}

impl<T: Field> Field for Option<T> {
    fn write(&self, output: &mut Vec<u8>) {
        self.is_some().write(output);
        if let Some(value) = self {
            value.write(output);
        }
    }

    fn read(input: &mut &[u8]) -> Self {
        bool::read(input).then(|| T::read(input))
    }
}

impl Field for Range<u32> {
    fn write(&self, output: &mut Vec<u8>) {
        [self.start, self.end - self.start].write(output);
    }

    fn read(input: &mut &[u8]) -> Self {
        let [start, length] = <[u32; 2]>::read(input);
        start..start + length
    }
}

/// Declares structs that are written field by field.
macro_rules! records {
    ($($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $field:ident: $ty:ty,)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $name { $($(#[$doc])* pub $field: $ty,)* }

        impl Field for $name {
            fn write(&self, output: &mut Vec<u8>) {
                $(self.$field.write(output);)*
            }

            fn read(input: &mut &[u8]) -> Self {
                Self { $($field: Field::read(input),)* }
            }
        }
    )*};
}
pub(super) use records;

/// Writes a variant as its number in the list, and then its fields.
macro_rules! variants {
    ($($name:ident: $($variant:ident $({ $($field:ident),* })?),*;)*) => {$(
        impl Field for $name {
            fn write(&self, output: &mut Vec<u8>) {
                enum Tag { $($variant),* }
                match self {$(
                    Self::$variant $({ $($field),* })? => {
                        output.push(Tag::$variant as u8);
                        $($($field.write(output);)*)?
                    }
                )*}
            }

            fn read(input: &mut &[u8]) -> Self {
                enum Tag { $($variant),* }
                let tag = u64::read(input);
                $(if tag == Tag::$variant as u64 {
                    return Self::$variant $({ $($field: Field::read(input)),* })?;
                })*
                unreachable!("the runtime pins the macro's version")
            }
        }
    )*};
}

variants! {
    Policy: RoundRobin, Priority, Oracle;
    Kind: Source, Input, Queue, Sink { gated }, Output, Bin, Function, Fork, Join { combines },
        Switch, Filter, Adaptive { policy }, Machine { policy }, Merge { policy, locks };
    Role: Make, Ready, Take, Compute, Test, Choose, Permit, Update, Last, Step, Copy, Argument, State,
        Depth, Capacity, Initial, Latency, Weights, Callback;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{description::Description, sample};

    #[test]
    fn a_description_reads_back() {
        let mut network = sample::red_and_blue();
        network.spilled = vec![0, 127, 128, u64::MAX];
        let mut bytes = Vec::new();
        network.write(&mut bytes);
        let mut input = &bytes[..];
        assert_eq!(format!("{:?}", Description::read(&mut input)), format!("{network:?}"));
        assert!(input.is_empty());
    }
}
