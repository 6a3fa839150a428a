//! Numbers the distinct packets and states of a search, so that a saved state holds only numbers.

use std::{
    any::Any,
    hash::{BuildHasher, Hash, Hasher},
};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::engine::store::{PacketType, Pool, Store, downcast};

/// A network whose packets and states are all `Eq + Hash`, as
/// [`verify`](crate::Network::verify) needs. The macro implements it where that holds.
pub trait Verifiable {
    #[doc(hidden)]
    fn __codecs(codecs: &mut Codecs);
}

/// A codec for each pool, and for each store of states.
#[derive(Default)]
pub struct Codecs {
    pub(super) pools: Vec<Box<dyn Codec>>,
    pub(super) states: Vec<Option<Box<dyn Codec>>>,
}

impl Codecs {
    /// Adds the codec of the next pool.
    pub fn add_pool<T: Eq + Hash + 'static>(&mut self, ty: PacketType<T>) {
        let put = |pool: &mut dyn Any, handle: usize, packet| {
            downcast::<Pool<T>>(pool).put(handle as u32, Some(packet));
        };
        self.pools.push(Box::new(Numbering::new(ty.cloner(), put)));
    }

    /// Adds the codec of the store numbered `store`.
    pub fn add_states<S: Eq + Hash + 'static>(&mut self, store: u32, clone: fn(&S) -> S) {
        let put = |states: &mut dyn Any, row: usize, state| downcast::<Vec<S>>(states)[row] = state;
        self.states.resize_with(store as usize, || None);
        self.states.push(Some(Box::new(Numbering::new(clone, put))));
    }
}

pub(super) trait Codec {
    /// The number of the value at `index`.
    fn save(&mut self, store: &dyn Store, index: usize) -> u32;
    /// Puts the value with this number at `index`.
    fn load(&self, store: &mut dyn Store, index: usize, number: u32);
    fn bytes(&self) -> usize;
}

struct Numbering<T> {
    values: Vec<T>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// An estimate of the memory that the values own.
    owned: usize,
    clone: fn(&T) -> T,
    put: fn(&mut dyn Any, usize, T),
}

impl<T> Numbering<T> {
    fn new(clone: fn(&T) -> T, put: fn(&mut dyn Any, usize, T)) -> Self {
        Self {
            values: Vec::new(),
            numbers: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            owned: 0,
            clone,
            put,
        }
    }
}

impl<T: Eq + Hash + 'static> Codec for Numbering<T> {
    fn save(&mut self, store: &dyn Store, index: usize) -> u32 {
        let value: &T = store
            .value(index)
            .and_then(<dyn Any>::downcast_ref)
            .expect("a value of the store's type");
        let (values, hasher) = (&mut self.values, &self.hasher);
        let hash = hasher.hash_one(value);
        if let Some(&number) = self.numbers.find(hash, |&number| values[number as usize] == *value)
        {
            return number;
        }
        if std::mem::needs_drop::<T>() {
            let mut weight = Weight(0);
            value.hash(&mut weight);
            self.owned += weight.0;
        }
        let number = values.len() as u32;
        values.push((self.clone)(value));
        self.numbers
            .insert_unique(hash, number, |&number| hasher.hash_one(&values[number as usize]));
        number
    }

    fn load(&self, store: &mut dyn Store, index: usize, number: u32) {
        (self.put)(store, index, (self.clone)(&self.values[number as usize]));
    }

    fn bytes(&self) -> usize {
        size_of_val(self.values.as_slice()) + self.numbers.allocation_size() + self.owned
    }
}

/// Weighs a value by what it hashes, which is the only view of its heap that there is. Each piece
/// counts as if it were an allocation of its own, so the limit errs on the safe side.
struct Weight(usize);

impl Hasher for Weight {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len() + 16;
    }

    fn finish(&self) -> u64 {
        0
    }
}
