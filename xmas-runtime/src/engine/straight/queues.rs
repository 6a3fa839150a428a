//! Queues. A packet that enters one is moved to a place of the queue's in its pool.

use std::{collections::VecDeque, ops::Range};

use super::Moves;
use crate::{
    engine::{
        handles::{Fifo, Handles, room_for},
        store::{AnyPool, Pool},
    },
    netlist::Component,
};

/// A queue whose packets lie in a *ring* of handles, whose length is a power of two. It is never full.
#[derive(Clone, Debug)]
pub struct Queue {
    /// How many packets have left, and how many have entered. Both wrap round.
    popped: u32,
    pushed: u32,
    pub(super) capacity: u32,
}

#[inline]
fn in_ring(ring: Range<u32>, count: u32) -> u32 {
    ring.start + (count & (ring.end - ring.start - 1))
}

impl Queue {
    pub(super) fn new(capacity: u32) -> Self {
        Self { popped: 0, pushed: 0, capacity }
    }

    #[inline]
    pub(super) fn held(&self) -> u32 {
        self.pushed.wrapping_sub(self.popped)
    }

    /// Its `trdy`.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.held() < self.capacity
    }

    /// Its `irdy`.
    #[inline]
    pub fn offers(&self) -> bool {
        self.pushed != self.popped
    }

    /// Its `data`.
    #[inline]
    pub fn oldest(&self, ring: Range<u32>) -> u32 {
        in_ring(ring, self.popped)
    }

    /// The place of the packet that has `nth` before it.
    #[inline]
    pub(super) fn nth(&self, ring: Range<u32>, nth: u32) -> u32 {
        in_ring(ring, self.popped.wrapping_add(nth))
    }

    /// The place that the next packet is moved to.
    #[inline]
    pub(super) fn next_place(&self, ring: Range<u32>) -> u32 {
        in_ring(ring, self.pushed)
    }

    /// Takes in `packet`, if its input `fires`.
    #[inline]
    pub fn push<T: 'static>(
        &mut self,
        fires: bool,
        packet: u32,
        ring: Range<u32>,
        moves: impl Moves<T>,
        pool: &mut Pool<T>,
    ) {
        moves.relocate(fires, packet, self.next_place(ring), pool);
        self.count_in(fires.into());
    }

    /// Forgets its oldest packet, if its output `fires`. Whoever takes that has moved or dropped it.
    #[inline]
    pub fn pop(&mut self, fires: bool) {
        self.popped = self.popped.wrapping_add(fires.into());
    }

    /// Adds a place at the back, and returns it.
    #[inline]
    pub(super) fn extend(&mut self, ring: Range<u32>) -> u32 {
        let handle = self.next_place(ring);
        self.count_in(1);
        handle
    }

    #[inline]
    pub(super) fn count_in(&mut self, packets: u32) {
        self.pushed = self.pushed.wrapping_add(packets);
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.capacity);
    }
}

/// Packets in order, each under a handle that is taken for it, and with a cycle.
#[derive(Clone, Debug)]
pub(super) struct Line {
    pub packets: Fifo<(u32, u64)>,
    /// The handle for the next packet.
    pub next: u32,
}

impl Line {
    pub fn new(room: usize, next: u32) -> Self {
        Self { packets: Fifo(VecDeque::with_capacity(room)), next }
    }

    /// Adds the place `next` at the back, and returns it.
    #[inline]
    pub fn extend(&mut self, cycle: u64, handles: &mut Handles, pool: &mut dyn AnyPool) -> u32 {
        let handle = std::mem::replace(&mut self.next, handles.take(|| pool));
        self.packets.0.push_back((handle, cycle));
        handle
    }

    pub fn clear(&mut self, handles: &mut Handles) {
        handles.give(self.packets.0.drain(..).map(|(handle, _)| handle));
    }
}

/// A queue of any depth and latency.
#[derive(Clone, Debug)]
pub struct LongQueue {
    /// Each packet with the cycle from which it is offered.
    pub(super) line: Line,
    pub(super) capacity: usize,
    pub(super) latency: u64,
}

impl LongQueue {
    pub(super) fn new(queue: &Component, next: u32) -> Self {
        Self {
            line: Line::new(room_for(queue) as usize, next),
            capacity: queue.depth as usize,
            latency: 1,
        }
    }

    /// Its `trdy`.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.line.packets.0.len() < self.capacity
    }

    /// Its `irdy`.
    #[inline]
    pub fn offers(&self, cycle: u64) -> bool {
        self.line.packets.0.front().is_some_and(|&(_, due)| due <= cycle)
    }

    /// Its `data`.
    #[inline]
    pub fn oldest(&self) -> u32 {
        self.line.packets.0.front().map_or(0, |&(handle, _)| handle)
    }

    /// Takes in `packet`, if its input `fires`.
    #[inline]
    pub fn push<T: 'static>(
        &mut self,
        fires: bool,
        packet: u32,
        cycle: u64,
        handles: &mut Handles,
        pool: &mut Pool<T>,
    ) {
        if fires {
            let place = self.extend(cycle, handles, pool);
            pool.relocate(packet, place);
        }
    }

    #[inline(never)]
    fn extend(&mut self, cycle: u64, handles: &mut Handles, pool: &mut dyn AnyPool) -> u32 {
        self.line.extend(cycle.saturating_add(self.latency), handles, pool)
    }

    /// Forgets its oldest packet, if its output `fires`.
    #[inline]
    pub fn pop(&mut self, fires: bool, handles: &mut Handles) {
        if fires {
            self.forget_oldest(handles);
        }
    }

    #[inline(never)]
    fn forget_oldest(&mut self, handles: &mut Handles) {
        handles.give(self.line.packets.0.pop_front().map(|(handle, _)| handle).into_iter());
    }
}
