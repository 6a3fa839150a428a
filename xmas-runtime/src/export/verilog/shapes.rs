//! Turns the packets and states of a network into values and back, without knowing their types.

use std::{
    any::{Any, type_name},
    hash::BuildHasher,
};

use hashbrown::HashMap;

use super::{
    bits::{Bits, StateBits},
    design::TableValue,
    layout::{Layout, Value},
};
use crate::{
    analyse::tables::runner::{BitsOf, Numbered},
    engine::{
        PacketId, View,
        store::{Pool, downcast},
        straight::PacketsOf,
    },
};

/// A network whose packets are all [`Bits`], as [`verilog`](crate::Network::verilog) needs. The macro
/// implements it where that holds.
pub trait Exportable {
    #[doc(hidden)]
    fn __shapes(shapes: &mut Shapes);
}

/// The packets of one pool.
#[derive(Clone, Debug)]
pub(super) struct PacketShape {
    pub name: String,
    pub layout: Layout,
    read: fn(&dyn Any) -> Value,
    /// Gives a handle in the pool this value.
    pub write: fn(&mut dyn Any, u32, &Value),
}

/// The states of one store.
#[derive(Clone, Copy, Debug)]
pub(super) struct StateShape {
    pub layout: fn(usize) -> Layout,
    pub read: fn(&dyn Any) -> Value,
    pub write: fn(&mut dyn Any, usize, &Value),
}

/// A shape for each pool, and for each store whose states have a layout.
#[derive(Clone, Debug, Default)]
pub struct Shapes {
    pub(super) pools: Vec<PacketShape>,
    pub(super) states: HashMap<u32, StateShape>,
}

/// `Flit<u8>` for `xmas_runtime::fabrics::Flit<u8>`.
fn without_paths(name: &str) -> String {
    let words =
        name.split_inclusive(|letter: char| !letter.is_alphanumeric() && !"_:{}".contains(letter));
    words.filter_map(|word| word.rsplit("::").next()).collect()
}

fn typed<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("a value of its store's type")
}

impl Shapes {
    pub(crate) fn of<N: Exportable>() -> Self {
        let mut shapes = Self::default();
        N::__shapes(&mut shapes);
        shapes
    }

    /// Adds the shape of the next pool.
    pub fn add_pool<T: Bits + 'static>(&mut self) {
        self.pools.push(PacketShape {
            name: without_paths(type_name::<T>()),
            layout: T::__layout(),
            read: |packet| typed::<T>(packet).__value(),
            write: |pool, handle, value| {
                _ = downcast::<Pool<T>>(pool).put(handle, Some(T::__from(value)))
            },
        });
    }

    pub(super) fn packet(&self, view: View<'_>, PacketId { pool, handle }: PacketId) -> Value {
        let packet = view.pool(pool).value(handle as usize).expect("the packet exists");
        (self.pools[pool as usize].read)(packet)
    }
}

impl BitsOf for Shapes {
    fn digest(&self, numbered: Numbered, value: &dyn Any) -> Option<u64> {
        let entry = match numbered {
            Numbered::Packets(pool) => {
                let shape = &self.pools[pool as usize];
                TableValue::new(&shape.layout, (shape.read)(value))
            }
            Numbered::States(store) => {
                let shape = self.states.get(&store)?;
                let value = (shape.read)(value);
                TableValue::new(&(shape.layout)(value.fields().len()), value)
            }
        };
        Some(self.states.hasher().hash_one(entry.ok()?.bits))
    }
}

/// `(&PacketsOf::<S>::TYPE).__add_states(…)` is this if it can be, and else that of [`Shapeless`].
pub trait Shaped {
    /// Adds the shape of the store numbered `store`.
    fn __add_states(&self, store: u32, shapes: &mut Shapes);
}

impl<S: StateBits + 'static> Shaped for PacketsOf<S> {
    fn __add_states(&self, store: u32, shapes: &mut Shapes) {
        let shape = StateShape {
            layout: S::__state_layout,
            read: |state| typed::<S>(state).__state_value(),
            write: |states, row, value| downcast::<Vec<S>>(states)[row] = S::__state_from(value),
        };
        shapes.states.insert(store, shape);
    }
}

/// Any states. They are numbered.
pub trait Shapeless {
    /// Adds nothing.
    fn __add_states(&self, _: u32, _: &mut Shapes) {}
}

impl<S> Shapeless for &PacketsOf<S> {}
