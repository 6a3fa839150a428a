//! Where values of the user's types are kept, and how untyped code reaches them.

use std::{
    any::{Any, type_name},
    borrow::Borrow,
    fmt::Debug,
};

/// What every packet is.
pub trait Packet: Clone + Debug + 'static {}

impl<T: Clone + Debug + 'static> Packet for T {}

/// A packet whose type the runtime does not know.
pub trait AnyPacket: Any + Debug {}

impl<T: Packet> AnyPacket for T {}

/// The [`Packet`] methods of `T`. With this in hand no other code needs the bound, so a type that
/// lacks it gives one error.
#[derive(Debug)]
pub struct PacketType<T> {
    clone: fn(&T) -> T,
    erase: fn(&T) -> &dyn AnyPacket,
}

/// How to clone and print a `T`.
#[inline(always)]
pub fn packet<T: Packet>() -> PacketType<T> {
    PacketType { clone: T::clone, erase: |packet| packet }
}

impl<T> PacketType<T> {
    /// Clones a packet.
    #[inline(always)]
    pub fn copy(self, packet: &T) -> T {
        (self.clone)(packet)
    }

    pub(crate) fn erase(self, packet: &T) -> &dyn AnyPacket {
        (self.erase)(packet)
    }

    pub(crate) fn cloner(self) -> fn(&T) -> T {
        self.clone
    }
}

impl<T> Clone for PacketType<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for PacketType<T> {}

/// The packets of one type, by their handles.
#[derive(Debug)]
pub struct Pool<T> {
    slots: Vec<Option<T>>,
    ty: PacketType<T>,
    /// If its packets are the library's flits, whether one ends its worm.
    is_last: Option<fn(&T) -> bool>,
}

impl<T> Clone for Pool<T> {
    // All networks with this type of packet share the code, which shortens their builds.
    #[inline(never)]
    fn clone(&self) -> Self {
        let slots = self.slots.iter().map(|slot| slot.as_ref().map(self.ty.clone));
        Self { slots: slots.collect(), ..*self }
    }
}

impl<T: 'static> Pool<T> {
    pub(super) const IS_TOKEN: bool = size_of::<T>() == 0 && !std::mem::needs_drop::<T>();

    /// A pool with no slots yet.
    pub fn new(ty: PacketType<T>, is_last: Option<fn(&T) -> bool>) -> Self {
        Self { slots: Vec::new(), ty, is_last }
    }

    /// The packet with this handle.
    #[inline(always)]
    pub fn get(&self, handle: u32) -> &T {
        self.slots[handle as usize].as_ref().expect("an offered packet is in its pool")
    }

    /// Removes the packet with this handle.
    #[inline(always)]
    pub fn take(&mut self, handle: u32) -> T {
        self.slots[handle as usize].take().expect("an offered packet is in its pool")
    }

    /// Gives a packet this handle, and returns whether there is one.
    #[inline(always)]
    pub fn put(&mut self, handle: u32, packet: Option<T>) -> bool {
        let is_some = packet.is_some();
        // Whether a source makes a packet is up to chance, so no branch depends on it. But tokens
        // may share their slot.
        if is_some || !Self::IS_TOKEN {
            self.slots[handle as usize] = packet;
        }
        is_some
    }

    /// Tells the optimiser that it has at least so many handles, which spares it later checks.
    #[inline]
    pub fn has_handles(&self, count: usize) {
        assert!(self.slots.len() >= count);
    }

    /// Whether the packet with this handle was made in an earlier cycle, and has not left. Only
    /// packets that are dear to make are kept so.
    #[inline]
    pub fn keeps(&self, handle: u32) -> bool {
        std::mem::needs_drop::<T>() && self.slots[handle as usize].is_some()
    }

    /// Ends the packet with this handle, if `is_used_up`.
    #[inline]
    pub fn drop_if(&mut self, is_used_up: bool, handle: u32) {
        if const { std::mem::needs_drop::<T>() } && is_used_up {
            self.slots[handle as usize] = None;
        }
    }

    #[inline]
    pub(super) fn relocate(&mut self, from: u32, to: u32) {
        self.slots[to as usize] = self.slots[from as usize].take();
    }

    #[inline]
    pub(super) fn copy(&mut self, from: u32, to: u32)
    where
        T: Copy,
    {
        self.slots[to as usize] = self.slots[from as usize];
    }

    #[inline]
    pub(super) fn clone_to(&mut self, from: u32, to: u32) {
        self.slots[to as usize] = Some(self.ty.copy(self.get(from)));
    }

    /// This pool under another spelling of its type. The macro has rustc compare the two
    /// elsewhere, so that a mismatch is reported once, at the user's channel.
    #[inline(always)]
    pub fn cast<U: 'static>(&self) -> &Pool<U> {
        (self as &dyn Any).downcast_ref().expect("rustc checked the types")
    }

    /// Like [`cast`](Self::cast).
    #[inline(always)]
    pub fn cast_mut<U: 'static>(&mut self) -> &mut Pool<U> {
        downcast(self)
    }
}

#[inline(always)]
pub(crate) fn downcast<T: 'static>(store: &mut dyn Any) -> &mut T {
    store.downcast_mut().expect("rustc checked the types")
}

/// A pool or a vector of states, of a type that the runtime does not know.
pub trait Store: Any {
    /// The value at `index`.
    fn value(&self, index: usize) -> Option<&dyn Any>;
}

/// A pool of a type that the runtime does not know.
pub trait AnyPool: Store {
    /// The packet with this handle.
    fn packet(&self, handle: u32) -> Option<&dyn AnyPacket>;
    /// Drops the packet with this handle, if there is one.
    fn discard(&mut self, handle: u32);
    /// Makes room for this many handles.
    fn allocate(&mut self, handles: usize);
    /// Whether the packet with this handle ends its worm, if it is one of the library's flits.
    fn is_last_flit(&self, handle: u32) -> Option<bool>;
    /// If its type is `()`, puts one into every place.
    fn fill_with_units(&mut self);
    /// What its type is like.
    fn traits(&self) -> PoolTraits;
}

/// What an engine can make use of in a type of packets.
#[derive(Clone, Copy, Debug)]
pub struct PoolTraits {
    /// They have no size, and need no dropping.
    pub(super) are_all_alike: bool,
    pub(super) are_units: bool,
    pub(super) need_drop: bool,
    #[cfg_attr(
        not(all(feature = "stats", feature = "rayon", feature = "fabrics")),
        allow(dead_code, reason = "only curves ask")
    )]
    pub(crate) are_flits: bool,
}

impl<T: 'static> Store for Pool<T> {
    fn value(&self, index: usize) -> Option<&dyn Any> {
        Some(self.slots[index].as_ref()?)
    }
}

impl<T: 'static> AnyPool for Pool<T> {
    fn packet(&self, handle: u32) -> Option<&dyn AnyPacket> {
        self.slots[handle as usize].as_ref().map(self.ty.erase)
    }

    fn discard(&mut self, handle: u32) {
        self.slots[handle as usize] = None;
    }

    fn allocate(&mut self, handles: usize) {
        self.slots.resize_with(handles, || None);
        self.fill_with_units();
    }

    fn is_last_flit(&self, handle: u32) -> Option<bool> {
        Some(self.is_last?(self.slots[handle as usize].as_ref()?))
    }

    fn fill_with_units(&mut self) {
        if let Some(units) = (self as &mut dyn Any).downcast_mut::<Pool<()>>() {
            units.slots.fill(Some(()));
        }
    }

    fn traits(&self) -> PoolTraits {
        PoolTraits {
            are_all_alike: Self::IS_TOKEN,
            are_flits: self.is_last.is_some(),
            are_units: (self as &dyn Any).is::<Pool<()>>(),
            need_drop: std::mem::needs_drop::<T>(),
        }
    }
}

impl<S: 'static> Store for Vec<S> {
    fn value(&self, index: usize) -> Option<&dyn Any> {
        Some(self.get(index)?)
    }
}

/// A component's state, as the user knows it.
#[derive(Debug)]
pub struct State<'a> {
    pub(crate) value: &'a dyn Any,
    pub(crate) type_name: &'static str,
    pub(crate) debug: Option<&'a dyn Debug>,
}

/// `(&Peek(&state)).__state()` is that of [`Printable`] if it can be, and else that of [`Unprintable`].
#[derive(Debug)]
pub struct Peek<'a, S>(pub &'a S);

/// A state that is `Debug`.
pub trait Printable<'a> {
    /// Forgets its type.
    fn __state(&self) -> State<'a>;
}

impl<'a, S: Debug + 'static> Printable<'a> for Peek<'a, S> {
    fn __state(&self) -> State<'a> {
        State { debug: Some(self.0), ..Unprintable::__state(&self) }
    }
}

/// Any state.
pub trait Unprintable<'a> {
    /// Forgets its type.
    fn __state(&self) -> State<'a>;
}

impl<'a, S: 'static> Unprintable<'a> for &Peek<'a, S> {
    fn __state(&self) -> State<'a> {
        State { value: self.0, type_name: type_name::<S>(), debug: None }
    }
}

/// The wrapper that keeps the type of an exported block's state private.
pub trait Seal {
    /// The state inside.
    fn open(&self) -> State<'_>;
}

/// The network's copy of the target of a `&T` parameter.
pub struct Kept<T: ToOwned + ?Sized>(T::Owned);

impl<T: ToOwned + ?Sized> Kept<T> {
    /// Copies `target`.
    pub fn new(target: &T) -> Self {
        Self(target.to_owned())
    }

    /// The copy.
    #[inline(always)]
    pub fn get(&self) -> &T {
        self.0.borrow()
    }
}

impl<T: ToOwned + ?Sized> Clone for Kept<T> {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}
