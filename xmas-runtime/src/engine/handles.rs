//! Memory that is taken before the first cycle, and stays taken in a clone.

use std::collections::VecDeque;

use super::store::AnyPool;
use crate::netlist::Component;

/// A queue gets room for this many packets at the start. A deeper one takes more as it fills.
const MOST_RESERVED: u32 = 4_096;

pub(super) fn room_for(queue: &Component) -> u32 {
    queue.depth.min(MOST_RESERVED)
}

/// A `VecDeque` whose clones have as much room.
#[derive(Debug, Default)]
pub(super) struct Fifo<T>(pub VecDeque<T>);

impl<T: Copy> Clone for Fifo<T> {
    fn clone(&self) -> Self {
        let mut copy = VecDeque::with_capacity(self.0.capacity());
        copy.extend(&self.0);
        Self(copy)
    }
}

/// A cycle takes and gives handles in rounds of this many.
const AT_ONCE: usize = 4;

/// The free handles of one pool. Handle 0 is never among them: all tokens share it.
#[derive(Clone, Debug, Default)]
pub struct Handles {
    /// It has a place for each handle of the pool, and [`AT_ONCE`] more. The first `count` hold the free ones.
    free: Vec<u32>,
    count: usize,
    /// No packet of the pool takes one.
    pub(super) are_tokens: bool,
    /// For each handle, if the lists need that.
    links: Vec<Successor>,
}

/// What the lists know about a packet in a holder.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Successor {
    /// The handle of the packet behind it.
    pub next: u32,
    /// When it is due, or when it was made.
    pub stamp: u64,
}

impl Handles {
    /// Handles `0..taken` are in use, and `spare` more are free.
    pub(super) fn new(taken: u32, spare: u32, pool: &mut dyn AnyPool) -> Self {
        let mut handles = Self {
            free: vec![0; taken as usize + AT_ONCE],
            count: 0,
            are_tokens: false,
            links: Vec::new(),
        };
        handles.grow(spare as usize, pool);
        handles
    }

    pub(super) fn all(&self) -> usize {
        self.free.len() - AT_ONCE
    }

    /// Only deep queues make a pool grow after the start.
    #[cold]
    fn grow(&mut self, more: usize, pool: &mut dyn AnyPool) {
        let old = self.all();
        let new = u32::try_from(old + more).expect("a network holds under 2^32 packets of a type");
        self.free.resize(old + more + AT_ONCE, 0);
        self.give((old as u32..new).rev());
        pool.allocate(old + more);
        if !self.links.is_empty() {
            self.links.resize(old + more, Successor::default());
        }
    }

    /// Gives each handle a link from now on, and adds `more` free ones.
    pub(super) fn begin_linking(&mut self, more: usize, pool: &mut dyn AnyPool) {
        self.links.push(Successor::default());
        self.grow(more, pool);
    }

    pub(super) fn end_linking(&mut self) {
        self.links = Vec::new();
    }

    #[inline(always)]
    pub(super) fn link(&self, handle: u32) -> Successor {
        self.links[handle as usize]
    }

    #[inline(always)]
    pub(super) fn link_mut(&mut self, handle: u32) -> &mut Successor {
        &mut self.links[handle as usize]
    }

    #[inline(always)]
    pub(super) fn give_one(&mut self, handle: u32) {
        self.free[self.count] = handle;
        self.count += 1;
    }

    #[inline(always)]
    pub(super) fn give(&mut self, handles: impl Iterator<Item = u32>) {
        let free = &mut *self.free;
        let mut count = self.count;
        for handle in handles {
            free[count] = handle;
            count += 1;
        }
        self.count = count;
    }

    /// The places for `count` handles that are given back. The rest of the last round is ignored.
    #[inline(always)]
    pub(super) fn give_some(&mut self, count: usize) -> &mut [[u32; AT_ONCE]] {
        self.count += count;
        self.free[self.count - count..self.count + AT_ONCE - 1].as_chunks_mut().0
    }

    /// Takes `count` handles. The rest of the last round is not taken. `pool` is only needed if there
    /// are too few.
    #[inline(always)]
    pub(super) fn take_some<'p>(
        &mut self,
        count: usize,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> &[[u32; AT_ONCE]] {
        if self.count < count {
            self.grow(count + self.all() / 2, pool());
        }
        self.count -= count;
        self.free[self.count..][..count + AT_ONCE - 1].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn take<'p>(&mut self, pool: impl FnOnce() -> &'p mut dyn AnyPool) -> u32 {
        if self.count == 0 {
            self.grow(1 + self.all() / 2, pool());
        }
        self.count -= 1;
        self.free[self.count]
    }
}
