//! What generated code calls. None of it is part of the API.

pub use std::{boxed::Box, sync::Arc, vec::Vec};

pub use xmas_ir::families::{List, Offsets, Profile, Table};
pub use xmas_macros::compile;

#[cfg(feature = "prove")]
pub use crate::analyse::rules::list::{rule_names, without_rule};
#[cfg(feature = "verilog")]
pub use crate::export::verilog::{
    bits::{Bits, Integer, StateBits},
    layout::{Layout, Value},
    shapes::{Exportable, Shaped, Shapeless, Shapes},
};
pub use crate::{
    __with_verilog as with_verilog, Input, Oracle, Output,
    analyse::tables::codec::{Codecs, Verifiable},
    engine::{
        Bell, Cord, Model, Parts, Program, Setup, Simulation,
        banks::calls::{Caller, Closures, Due, InTable},
        lists::{CountingPhases, Cycle, Listed, Looped, Supplies, first_permitted},
        overrides::Overrides,
        ports::{AnyPort, Ports, port_array},
        shifts::{cycles_on_lists, force_lists},
        site::{Frame, Reply, SingleSite, Site},
        step::{Event, Step, sealed},
        store::{
            AnyPool, Kept, Packet, Peek, Pool, Printable, Seal, State, Store, Unprintable, packet,
        },
        straight::{Copyable, Driven, Emitted, Movable, Moves, PacketsOf, Resources, Stepped, Way},
    },
};

/// Its items, if the feature `verilog` is on. The macro cannot know that.
#[cfg(feature = "verilog")]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_verilog {
    ($($items:tt)*) => { $($items)* };
}

/// Nothing, since the feature `verilog` is off.
#[cfg(not(feature = "verilog"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_verilog {
    ($($items:tt)*) => {};
}

macro_rules! closure_callers {
    ($($name:ident($($argument:ident: $ty:ident),*);)*) => {$(
        /// Gives a user's closure its types, and calls it.
        #[inline(always)]
        pub fn $name<$($ty,)* R>(closure: impl FnOnce($($ty),*) -> R, $($argument: $ty),*) -> R {
            closure($($argument),*)
        }
    )*};
}

closure_callers! {
    closure_of_1(a: A);
    closure_of_2(a: A, b: B);
    closure_of_3(a: A, b: B, c: C);
}

/// Holds when a channel's two ends agree on its type.
#[diagnostic::on_unimplemented(
    message = "mismatched types: this channel carries `{Self}`, but its target takes `{Wanted}`",
    label = "expected `{Wanted}`, found `{Self}`",
    note = "to convert the packets, put `function(|packet| -> {Wanted} {{ … }})` on the channel"
)]
pub trait Fits<Wanted> {}

#[diagnostic::do_not_recommend]
impl<T> Fits<T> for T {}

/// Compiles only if the two types are the same.
pub const fn connect<Found: Fits<Wanted>, Wanted>() {}

/// What the type of a parameter is.
#[diagnostic::on_unimplemented(
    message = "a parameter must be `Copy` or a reference, and `{Self}` is neither",
    note = "take a `&{Self}`: the network copies its target once"
)]
pub trait Parameter: Copy + 'static {}

#[diagnostic::do_not_recommend]
impl<P: Copy + 'static> Parameter for P {}

/// What the types of packets and states are in a network that can be verified.
#[diagnostic::on_unimplemented(
    message = "`verify` needs every packet and state type to be `Eq + Hash`, and `{Self}` is not",
    label = "this tells states apart by comparing them"
)]
pub trait Comparable: Eq + std::hash::Hash {}

#[diagnostic::do_not_recommend]
impl<T: Eq + std::hash::Hash> Comparable for T {}

/// How to copy a parameter.
#[inline(always)]
pub fn parameter<P: Parameter>() -> fn(&P) -> P {
    |value| *value
}

/// How to copy a state.
#[inline(always)]
pub fn state<S: Clone + 'static>() -> fn(&S) -> S {
    S::clone
}

/// Copies a store. All stores of one type share this code.
#[inline(never)]
pub fn copy_all<T>(values: &[T], copy: fn(&T) -> T) -> Vec<T> {
    values.iter().map(copy).collect()
}

/// `(&PacketsOf::<T>::TYPE).__is_last()` is this for the library's flits, and else that of [`NoFlits`].
pub trait Flits<T> {
    /// Tells the last flit of a packet.
    fn __is_last(&self) -> Option<fn(&T) -> bool>;
}

#[cfg(feature = "fabrics")]
impl<T> Flits<crate::fabrics::Flit<T>> for PacketsOf<crate::fabrics::Flit<T>> {
    fn __is_last(&self) -> Option<fn(&crate::fabrics::Flit<T>) -> bool> {
        Some(crate::fabrics::Flit::is_last)
    }
}

/// Any packets.
pub trait NoFlits<T> {
    /// Nothing tells.
    fn __is_last(&self) -> Option<fn(&T) -> bool> {
        None
    }
}

impl<T> NoFlits<T> for &PacketsOf<T> {}

/// A list whose length the macro knows.
#[inline]
pub fn array<T, const N: usize>(list: &mut [T]) -> &mut [T; N] {
    list.first_chunk_mut().expect("the macro and the runtime have the same layout")
}

/// Tells the optimiser a bound, which spares those of the rows that follow from `value`.
#[inline(always)]
pub fn at_most(value: u64, most: u64) -> u64 {
    if value > most { no_such_store() } else { value }
}

/// The end of the search for a port by its number.
pub fn no_such_port() -> ! {
    panic!("an array of ports no longer has the length that it was declared with")
}

/// The end of a `match` over a model's stores.
pub fn no_such_store() -> ! {
    unreachable!("the description names only stores that exist")
}

/// The type numbered `KEY` in an exported block, given its generics.
pub trait TypeAt<const KEY: u64, Generics> {
    /// That type.
    type Is: ?Sized;
}

/// Const generics as types, so that they fit in the tuple that [`TypeAt`] takes.
pub mod constants {
    macro_rules! constants {
        ($($name:ident $ty:ident)*) => {$(
            #[doc = concat!("A `", stringify!($ty), "`.")]
            #[derive(Debug)]
            pub struct $name<const VALUE: $ty>;
        )*};
    }

    constants!(Bool bool U8 u8 U16 u16 U32 u32 U64 u64 Usize usize I8 i8 I16 i16 I32 i32 I64 i64 Isize isize);
}

/// The model of a network that has compile errors.
#[derive(Clone, Debug)]
pub enum Unbuilt {}

/// A value in a network that has compile errors.
pub fn unbuilt<T>() -> T {
    unreachable!("the program did not compile")
}

impl Model for Unbuilt {
    fn pool(&self, _: usize) -> &dyn AnyPool {
        match *self {}
    }

    fn pool_mut(&mut self, _: usize) -> &mut dyn AnyPool {
        match *self {}
    }

    fn states(&self, _: usize) -> &dyn Store {
        match *self {}
    }

    fn states_mut(&mut self, _: usize) -> &mut dyn Store {
        match *self {}
    }

    fn state(&self, _: usize, _: usize) -> State<'_> {
        match *self {}
    }

    fn duplicate(&self) -> Box<dyn Model> {
        match *self {}
    }
}
