//! Numbers the distinct packets and states of a search, so that a saved state holds only numbers.

use std::{
    any::Any,
    hash::{BuildHasher, Hash, Hasher},
    num::NonZeroU64,
};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::texts::Texts;
use crate::engine::{
    opaque::Blindness,
    store::{PacketType, Pool, Store, downcast},
};

/// A network whose packets and states are all `Eq + Hash`, as
/// [`verify`](crate::Network::verify) needs. The macro implements it where that holds.
pub trait Verifiable {
    #[doc(hidden)]
    fn __codecs(codecs: &mut Codecs);
}

/// A codec for each pool, and for each store of states.
pub struct Codecs {
    pub(crate) pools: Vec<Box<dyn Codec>>,
    pub(crate) states: Vec<Option<Box<dyn Codec>>>,
    sameness: Sameness,
}

/// When two packets get the same number.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sameness {
    /// If they are equal. Now and then they are printed too, to find two that only look equal.
    Sampled,
    /// The same, but each is printed.
    #[cfg(feature = "prove")]
    Checked,
    /// If they are equal and print the same.
    ByText,
}

impl Codecs {
    pub(crate) fn of<N: Verifiable>(sameness: Sameness) -> Self {
        let mut codecs = Self { pools: Vec::new(), states: Vec::new(), sameness };
        N::__codecs(&mut codecs);
        codecs
    }

    pub(crate) fn bytes(&self) -> usize {
        self.pools.iter().chain(self.states.iter().flatten()).map(|codec| codec.bytes()).sum()
    }

    /// Two packets that are equal but print differently, if it has seen such.
    pub(crate) fn lookalikes(&self) -> Option<[String; 2]> {
        self.pools.iter().find_map(|codec| codec.lookalikes())
    }

    /// Adds the codec of the next pool.
    pub fn add_pool<T: Eq + Hash + 'static>(&mut self, ty: PacketType<T>) {
        let put = |pool: &mut dyn Any, handle: usize, packet| {
            downcast::<Pool<T>>(pool).put(handle as u32, Some(packet));
        };
        let texts = Some(Texts::new(ty, self.sameness));
        self.pools.push(Box::new(Numbering { texts, ..Numbering::new(ty.cloner(), put) }));
    }

    /// Adds the codec of the store numbered `store`.
    pub fn add_states<S: Eq + Hash + 'static>(&mut self, store: u32, clone: fn(&S) -> S) {
        let put = |states: &mut dyn Any, row: usize, state| downcast::<Vec<S>>(states)[row] = state;
        self.states.resize_with(store as usize, || None);
        self.states.push(Some(Box::new(Numbering::new(clone, put))));
    }
}

pub(crate) trait Codec {
    /// The number of the value at `index`.
    fn save(&mut self, store: &dyn Store, index: usize) -> u32;
    /// Puts the value with this number at `index`.
    fn load(&self, store: &mut dyn Store, index: usize, number: u32);
    /// How each packet prints, by its number.
    #[cfg(feature = "prove")]
    fn texts(&self) -> Vec<String>;
    /// Whether some value has an `Opaque` in it.
    #[cfg(feature = "verilog")]
    fn has_opaque(&self) -> bool;

    fn bytes(&self) -> usize;
    fn lookalikes(&self) -> Option<[String; 2]>;
}

struct Numbering<T> {
    values: Vec<T>,
    /// For each value, what tells it from equal ones, if anything does.
    keys: Vec<Option<NonZeroU64>>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// An estimate of the memory that the values own.
    owned: usize,
    texts: Option<Texts<T>>,
    clone: fn(&T) -> T,
    put: fn(&mut dyn Any, usize, T),
}

impl<T> Numbering<T> {
    fn new(clone: fn(&T) -> T, put: fn(&mut dyn Any, usize, T)) -> Self {
        Self {
            values: Vec::new(),
            keys: Vec::new(),
            numbers: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            owned: 0,
            texts: None,
            clone,
            put,
        }
    }
}

impl<T: Eq + Hash + 'static> Codec for Numbering<T> {
    fn save(&mut self, store: &dyn Store, index: usize) -> u32 {
        let _blind = Blindness::begin();
        let value: &T = store
            .value(index)
            .and_then(<dyn Any>::downcast_ref)
            .expect("a value of the store's type");
        let values = &mut self.values;
        let hasher = &self.hasher;
        let text = self.texts.as_mut().and_then(|texts| texts.key(value));
        let hash = hasher.hash_one((value, text));
        let is_it =
            |&number: &u32| values[number as usize] == *value && self.keys[number as usize] == text;
        if let Some(&number) = self.numbers.find(hash, is_it) {
            if let Some(texts) = &mut self.texts {
                texts.compare(number, &values[number as usize], value);
            }
            return number;
        }
        if std::mem::needs_drop::<T>() {
            let mut weight = Scales(0);
            value.hash(&mut weight);
            self.owned += weight.0;
        }
        self.texts.iter_mut().for_each(|texts| texts.add(value));
        self.keys.push(text);
        let number = values.len() as u32;
        values.push((self.clone)(value));
        self.numbers.insert_unique(hash, number, |&number| {
            hasher.hash_one((&values[number as usize], self.keys[number as usize]))
        });
        number
    }

    fn load(&self, store: &mut dyn Store, index: usize, number: u32) {
        (self.put)(store, index, (self.clone)(&self.values[number as usize]));
    }

    #[cfg(feature = "prove")]
    fn texts(&self) -> Vec<String> {
        let _blind = Blindness::begin();
        self.texts
            .iter()
            .flat_map(|texts| self.values.iter().map(|packet| texts.print(packet)))
            .collect()
    }

    #[cfg(feature = "verilog")]
    fn has_opaque(&self) -> bool {
        let compare = |value: &T| *value == (self.clone)(value);
        super::gate::observe(|| (self.values.hash(&mut Scales(0)), self.values.iter().all(compare)))
            .is_err()
    }

    fn bytes(&self) -> usize {
        size_of_val(self.values.as_slice())
            + size_of_val(self.keys.as_slice())
            + self.numbers.allocation_size()
            + self.owned
    }

    fn lookalikes(&self) -> Option<[String; 2]> {
        self.texts.as_ref()?.lookalikes.clone()
    }
}

/// Weighs a value by what it hashes, which is the only view of its heap that there is. Each piece
/// counts as if it were an allocation of its own.
struct Scales(usize);

impl Hasher for Scales {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len() + 16;
    }

    fn finish(&self) -> u64 {
        0
    }
}
