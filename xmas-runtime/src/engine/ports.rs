//! The ports through which the host program drives a network.

use std::{collections::VecDeque, fmt, sync::Arc};

use crate::engine::{
    Bell, Cord,
    store::{AnyPool, PacketType, Pool, downcast},
};

/// An `input` of a network: a source that offers the packets pushed into it, in order.
pub struct Input<T> {
    /// Each with the cycle of its creation.
    pending: VecDeque<(u64, T)>,
    /// How many of them a cycle has seen, and how many of those are due.
    seen: usize,
    ripe: usize,
    ty: PacketType<T>,
    cord: Cord,
}

impl<T> Input<T> {
    #[doc(hidden)]
    pub fn new(ty: PacketType<T>) -> Self {
        Self { pending: VecDeque::new(), seen: 0, ripe: 0, ty, cord: Cord::default() }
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
        self.cord.ring();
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
        Self { pending: pending.collect(), cord: Cord::default(), ..*self }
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
    cord: Cord,
}

impl<T> Output<T> {
    #[doc(hidden)]
    pub fn new(ty: PacketType<T>) -> Self {
        Self { taken: VecDeque::new(), stalled: false, ty, cord: Cord::default() }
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
        self.set_stalled(true);
    }

    /// Takes packets again from the next step.
    pub fn resume(&mut self) {
        self.set_stalled(false);
    }

    fn set_stalled(&mut self, is_stalled: bool) {
        if std::mem::replace(&mut self.stalled, is_stalled) != is_stalled {
            self.cord.ring();
        }
    }
}

impl<T> Clone for Output<T> {
    fn clone(&self) -> Self {
        Self {
            taken: self.taken.iter().map(self.ty.cloner()).collect(),
            cord: Cord::default(),
            ..*self
        }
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

    /// After that: whether an input has a packet that is due, and the cycle of its first that is not.
    fn outlook(&self) -> (bool, Option<u64>) {
        (false, None)
    }

    /// Whether an output has packets for the host.
    fn has_taken(&self) -> bool {
        false
    }

    /// What it rings when the host has changed it.
    fn cord(&mut self) -> &mut Cord;

    /// Whether that leads to `bell`.
    fn is_attached(&self, bell: &Arc<Bell>) -> bool;

    /// Clones an input's pending packet `nth` to `handle`.
    fn copy_to(&self, _nth: usize, _pool: &mut dyn AnyPool, _handle: u32) {}

    /// Whether the host has stalled an output.
    fn is_stalled(&self) -> bool {
        false
    }

    /// Moves an input's next packet to `handle`. Returns the cycle in which that became due, and
    /// whether another is due.
    fn give(&mut self, _pool: &mut dyn AnyPool, _handle: u32) -> (u64, bool) {
        unreachable!("it is an output")
    }

    /// Moves the packet with `handle` into an output.
    fn take(&mut self, _pool: &mut dyn AnyPool, _handle: u32) {
        unreachable!("it is an input")
    }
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

    fn outlook(&self) -> (bool, Option<u64>) {
        (self.ripe > 0, self.due(self.ripe))
    }

    fn cord(&mut self) -> &mut Cord {
        &mut self.cord
    }

    fn is_attached(&self, bell: &Arc<Bell>) -> bool {
        self.cord.is_attached(bell)
    }

    fn copy_to(&self, nth: usize, pool: &mut dyn AnyPool, handle: u32) {
        downcast::<Pool<T>>(pool).put(handle, Some(self.ty.copy(&self.pending[nth].1)));
    }

    fn give(&mut self, pool: &mut dyn AnyPool, handle: u32) -> (u64, bool) {
        let (due, packet) = self.pending.pop_front().expect("a packet is due");
        self.seen -= 1;
        self.ripe -= 1;
        downcast::<Pool<T>>(pool).put(handle, Some(packet));
        (due, self.ripe > 0)
    }
}

impl<T: 'static> AnyPort for Output<T> {
    fn is_stalled(&self) -> bool {
        self.stalled
    }

    fn has_taken(&self) -> bool {
        !self.is_empty()
    }

    fn cord(&mut self) -> &mut Cord {
        &mut self.cord
    }

    fn is_attached(&self, bell: &Arc<Bell>) -> bool {
        self.cord.is_attached(bell)
    }

    fn take(&mut self, pool: &mut dyn AnyPool, handle: u32) {
        self.taken.push_back(downcast::<Pool<T>>(pool).take(handle));
    }
}

/// A port, an array of ports, or all the ports of a network. They are numbered in the order of their
/// declaration.
pub trait Ports {
    /// How many ports it is.
    fn count(&self) -> usize;
    /// The port with this number.
    fn nth(&self, index: usize) -> &dyn AnyPort;
    /// The port with this number.
    fn nth_mut(&mut self, index: usize) -> &mut dyn AnyPort;
    /// Whether the first port of each array rings `bell`. If not, the host has put others there.
    fn are_attached(&self, bell: &Arc<Bell>) -> bool;
}

impl dyn Ports + '_ {
    /// Visits every port.
    pub(crate) fn each(&self, visit: &mut dyn FnMut(&dyn AnyPort)) {
        (0..self.count()).for_each(|index| visit(self.nth(index)));
    }
}

impl<P: AnyPort> Ports for P {
    #[inline]
    fn count(&self) -> usize {
        1
    }

    #[inline]
    fn nth(&self, _: usize) -> &dyn AnyPort {
        self
    }

    #[inline]
    fn nth_mut(&mut self, _: usize) -> &mut dyn AnyPort {
        self
    }

    #[inline]
    fn are_attached(&self, bell: &Arc<Bell>) -> bool {
        self.is_attached(bell)
    }
}

impl<P: Ports> Ports for Box<[P]> {
    #[inline]
    fn count(&self) -> usize {
        self.len() * self.first().map_or(0, P::count)
    }

    #[inline]
    fn nth(&self, index: usize) -> &dyn AnyPort {
        let (place, within) = divide(index, self[0].count());
        self[place].nth(within)
    }

    #[inline]
    fn nth_mut(&mut self, index: usize) -> &mut dyn AnyPort {
        let (place, within) = divide(index, self[0].count());
        self[place].nth_mut(within)
    }

    #[inline]
    fn are_attached(&self, bell: &Arc<Bell>) -> bool {
        self.first().is_none_or(|ports| ports.are_attached(bell))
    }
}

/// The quotient and the remainder. There are few ports, and a narrow division is quicker.
#[inline]
fn divide(index: usize, each: usize) -> (usize, usize) {
    let quotient = (index as u32 / each as u32) as usize;
    (quotient, index - quotient * each)
}

/// An array of `length` ports.
pub fn port_array<P: Clone>(port: P, length: usize) -> Box<[P]> {
    vec![port; length].into()
}
