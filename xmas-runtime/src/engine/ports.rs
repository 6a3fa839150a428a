//! The ports through which the host program drives a network.

use std::{collections::VecDeque, fmt};

use crate::engine::store::{AnyPool, PacketType, Pool, downcast};

/// An `input` of a network: a source that offers the packets pushed into it, in order.
pub struct Input<T> {
    /// Each with the cycle of its creation.
    pending: VecDeque<(u64, T)>,
    /// How many of them a cycle has seen, and how many of those are due.
    seen: usize,
    ripe: usize,
    ty: PacketType<T>,
}

impl<T> Input<T> {
    #[doc(hidden)]
    pub fn new(ty: PacketType<T>) -> Self {
        Self { pending: VecDeque::new(), seen: 0, ripe: 0, ty }
    }

    /// Queues `packet` behind the pending ones. It can be offered from the next step.
    pub fn push(&mut self, packet: T) {
        self.push_at(0, packet);
    }

    /// Queues `packet` behind the pending ones, and holds it back until `cycle`.
    ///
    /// Packets never overtake each other, so it is offered later if the one before it is late.
    pub fn push_at(&mut self, cycle: u64, packet: T) {
        self.pending.push_back((cycle, packet));
    }

    /// How many pushed packets have not been offered to the network yet.
    pub fn pending(&self) -> usize {
        self.pending.len()
    }
}

impl<T> Extend<T> for Input<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, packets: I) {
        packets.into_iter().for_each(|packet| self.push(packet));
    }
}

impl<T> Clone for Input<T> {
    fn clone(&self) -> Self {
        let pending = self.pending.iter().map(|(cycle, packet)| (*cycle, self.ty.copy(packet)));
        Self { pending: pending.collect(), ..*self }
    }
}

impl<T> fmt::Debug for Input<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("pending", &self.pending()).finish()
    }
}

/// An `output` of a network: a sink that keeps what it takes until the host pops it.
pub struct Output<T> {
    taken: VecDeque<T>,
    stalled: bool,
    ty: PacketType<T>,
}

impl<T> Output<T> {
    #[doc(hidden)]
    pub fn new(ty: PacketType<T>) -> Self {
        Self { taken: VecDeque::new(), stalled: false, ty }
    }

    /// Removes the oldest packet that the port has taken.
    pub fn pop(&mut self) -> Option<T> {
        self.taken.pop_front()
    }

    /// Removes all packets that the port has taken, the oldest first.
    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = T> {
        self.taken.drain(..)
    }

    /// How many packets are waiting to be popped.
    pub fn len(&self) -> usize {
        self.taken.len()
    }

    /// Whether no packet is waiting to be popped.
    pub fn is_empty(&self) -> bool {
        self.taken.is_empty()
    }

    /// Refuses packets from the next step until [`resume`](Self::resume).
    pub fn stall(&mut self) {
        self.stalled = true;
    }

    /// Takes packets again from the next step.
    pub fn resume(&mut self) {
        self.stalled = false;
    }
}

impl<T> Clone for Output<T> {
    fn clone(&self) -> Self {
        Self { taken: self.taken.iter().map(self.ty.cloner()).collect(), ..*self }
    }
}

impl<T> fmt::Debug for Output<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("len", &self.len()).field("stalled", &self.stalled).finish()
    }
}

/// A port of a type that the runtime does not know.
pub trait AnyPort {
    /// The cycle for which an input's pending packet `nth` was pushed.
    fn due(&self, _nth: usize) -> Option<u64> {
        None
    }

    /// Begins `cycle` at an input, and returns how many packets have become due.
    fn ripen(&mut self, _cycle: u64) -> usize {
        0
    }

    /// Clones an input's pending packet `nth` to `handle`.
    fn copy_to(&self, _nth: usize, _pool: &mut dyn AnyPool, _handle: u32) {}

    /// Whether the host has stalled an output.
    fn is_stalled(&self) -> bool {
        false
    }

    /// Moves an input's next packet to `handle`, or the packet with `handle` into an output.
    fn exchange(&mut self, pool: &mut dyn AnyPool, handle: u32);
}

impl<T: 'static> AnyPort for Input<T> {
    fn due(&self, nth: usize) -> Option<u64> {
        self.pending.get(nth).map(|&(cycle, _)| cycle)
    }

    fn ripen(&mut self, cycle: u64) -> usize {
        // A packet is not older than its push.
        self.pending.range_mut(self.seen..).for_each(|(due, _)| *due = cycle.max(*due));
        let count = self.pending.range(self.ripe..).take_while(|(due, _)| *due <= cycle).count();
        self.seen = self.pending.len();
        self.ripe += count;
        count
    }

    fn copy_to(&self, nth: usize, pool: &mut dyn AnyPool, handle: u32) {
        downcast::<Pool<T>>(pool).put(handle, Some(self.ty.copy(&self.pending[nth].1)));
    }

    fn exchange(&mut self, pool: &mut dyn AnyPool, handle: u32) {
        self.seen -= 1;
        self.ripe -= 1;
        downcast::<Pool<T>>(pool).put(handle, self.pending.pop_front().map(|(_, packet)| packet));
    }
}

impl<T: 'static> AnyPort for Output<T> {
    fn is_stalled(&self) -> bool {
        self.stalled
    }

    fn exchange(&mut self, pool: &mut dyn AnyPool, handle: u32) {
        self.taken.push_back(downcast::<Pool<T>>(pool).take(handle));
    }
}

/// A port, an array of ports, or all the ports of a network.
pub trait Ports {
    /// Visits every port, in the order of their declaration.
    fn each(&self, visit: &mut dyn FnMut(&dyn AnyPort));
    /// Visits every port, in the order of their declaration.
    fn each_mut(&mut self, visit: &mut dyn FnMut(&mut dyn AnyPort));
}

impl<P: AnyPort> Ports for P {
    fn each(&self, visit: &mut dyn FnMut(&dyn AnyPort)) {
        visit(self);
    }

    fn each_mut(&mut self, visit: &mut dyn FnMut(&mut dyn AnyPort)) {
        visit(self);
    }
}

impl<P: Ports> Ports for Box<[P]> {
    fn each(&self, visit: &mut dyn FnMut(&dyn AnyPort)) {
        self.iter().for_each(|ports| ports.each(visit));
    }

    fn each_mut(&mut self, visit: &mut dyn FnMut(&mut dyn AnyPort)) {
        self.iter_mut().for_each(|ports| ports.each_mut(visit));
    }
}

/// An array of `length` ports.
pub fn port_array<P: Clone>(port: P, length: usize) -> Box<[P]> {
    vec![port; length].into()
}
