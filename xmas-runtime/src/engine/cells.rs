//! The bookkeeping of every cell: a queue, a source, a sink or a closure's result.
//!
//! This is the only module with `unsafe`. [`Cells::forward`] is half of a busy network's time, and
//! a third of its instructions would be bounds checks. They are made once instead:
//!
//! 1. [`Cells::new`] checks that the flags of every ring exist, and that all cells of a forward
//!    drain exist and belong to the drain's pool. It records how many slots each pool needs.
//! 2. That stays true. The layout is immutable, the slices cannot change their length, and a ring's
//!    addresses are private to this module, which only ever changes one to flag 0. Rings are
//!    neither made, swapped nor overwritten elsewhere; generated code cannot even borrow one mutably.
//! 3. `forward` checks the rest on each call: the length of the pool, the lanes, and each way.
//!
//! The counters are not part of the argument: any `head` or `tail`, masked, is a slot of its ring.
#![allow(unsafe_code)]

use super::{lanes::Lanes, store::Slot};
use crate::netlist::{DrainList, Kind, Layout};

/// One cell's slots in its pool, and the flags that mirror how full it is.
#[derive(Clone, Debug)]
#[repr(align(32))]
pub struct Ring {
    /// How many packets have left and entered, modulo 2³².
    pub(crate) head: u32,
    pub(crate) tail: u32,
    pub(crate) capacity: u32,
    /// The output that a switch chose for its first packet, if its drain runs forward.
    pub(crate) way: u32,
    first_slot: u32,
    /// One less than the number of slots, which is a power of two.
    mask: u32,
    irdy: u32,
    trdy: u32,
}

impl Ring {
    #[inline(always)]
    pub(crate) fn len(&self) -> u32 {
        self.tail.wrapping_sub(self.head)
    }

    /// Its slots in the pool.
    #[inline(always)]
    pub(crate) fn slots(&self) -> std::ops::Range<usize> {
        self.first_slot as usize..self.first_slot as usize + self.mask as usize + 1
    }

    /// The slot of the packet that has `nth` packets before it.
    #[inline(always)]
    pub(crate) fn slot(&self, nth: u32) -> usize {
        (self.first_slot + (self.head.wrapping_add(nth) & self.mask)) as usize
    }

    #[inline(always)]
    fn push_with(&mut self, mut set_flag: impl FnMut(usize, bool)) -> usize {
        let slot = self.first_slot + (self.tail & self.mask);
        self.tail = self.tail.wrapping_add(1);
        set_flag(self.irdy as usize, true);
        set_flag(self.trdy as usize, self.len() < self.capacity);
        slot as usize
    }

    #[inline(always)]
    fn pop_with(&mut self, count: u32, mut set_flag: impl FnMut(usize, bool)) -> usize {
        let slot = self.slot(0);
        self.head = self.head.wrapping_add(count);
        let len = self.len();
        set_flag(self.irdy as usize, len != 0);
        set_flag(self.trdy as usize, len < self.capacity);
        slot
    }

    /// Makes room for a packet at the back, and returns its slot.
    #[inline(always)]
    pub(crate) fn push(&mut self, flags: &mut [u8]) -> usize {
        self.push_with(|flag, value| flags[flag] = value.into())
    }

    /// Gives up the oldest packet, and returns its slot.
    #[inline(always)]
    pub(crate) fn pop(&mut self, flags: &mut [u8]) -> usize {
        self.pop_with(1, |flag, value| flags[flag] = value.into())
    }

    /// Notes the packet that a source has made. That is a push without a `trdy` to keep.
    #[inline(always)]
    pub(crate) fn fill(&mut self, flags: &mut [u8]) {
        self.tail = self.tail.wrapping_add(1);
        flags[self.irdy as usize] = 1;
    }

    /// Makes it hold `len` packets, whatever is in their slots.
    pub(crate) fn reset(&mut self, len: u32, flags: &mut [u8]) {
        (self.head, self.tail) = (0, len);
        self.pop_with(0, |flag, value| flags[flag] = value.into());
    }

    /// Gives its `irdy` flag to the caller.
    pub(crate) fn hand_over_irdy(&mut self) -> usize {
        std::mem::take(&mut self.irdy) as usize
    }
}

/// All rings and flags of a network.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    layout: &'static Layout,
    rings: Box<[Ring]>,
    flags: Box<[u8]>,
    /// For each pool, how many slots its rings take.
    slots: Box<[u32]>,
}

impl Cells {
    /// A stand-in until the depths are known. It has no pools, so `forward` refuses it.
    pub fn none(layout: &'static Layout) -> Self {
        Self { layout, rings: Box::default(), flags: Box::default(), slots: Box::default() }
    }

    /// Empty cells with room for `depths` packets each.
    pub fn new(layout: &'static Layout, depths: &[u32]) -> Self {
        let (mut flags, mut slots) = (vec![0; layout.flags], vec![0_u32; layout.drains.len()]);
        let rings = layout.cells.iter().zip(depths).map(|(cell, &depth)| {
            let (owner, used) = (layout.component(cell.owner), &mut slots[cell.pool as usize]);
            let (first_slot, size) = (*used, depth.checked_next_power_of_two().unwrap_or(u32::MAX));
            *used = used.checked_add(size).expect("the queues have room for over 2^32 packets");
            // A sink is emptied in the cycle in which it is filled, so one that is always ready
            // only needs to look as if it had room for more.
            let is_gated = owner.kind == Kind::GatedSink;
            let capacity = if owner.kind.is_sink() && !is_gated { 2 } else { depth };
            let (irdy, trdy) = (cell.irdy, owner.trdy_flag);
            (flags[irdy as usize], flags[trdy as usize]) = (0, u8::from(!is_gated));
            Ring { head: 0, tail: 0, capacity, way: 0, first_slot, mask: size - 1, irdy, trdy }
        });
        let rings: Box<[Ring]> = rings.collect();
        assert_eq!(rings.len(), layout.cells.len());
        for (pool, drains) in (0..).zip(&layout.drains) {
            for drain in &drains.forward.drains {
                let firsts = [drain.first_cell.unwrap_or(0)].into_iter().chain(drain.used);
                let sources = firsts
                    .flat_map(|first| Lanes(drain.lanes).map(move |lane| first as usize + lane));
                let mut cells = sources.chain(drain.targets.iter().map(|&cell| cell as usize));
                assert!(cells.all(|cell| layout.cells[cell].pool == pool));
            }
        }
        Self { layout, rings, flags: flags.into(), slots: slots.into() }
    }

    #[inline(always)]
    pub fn rings(&self) -> &[Ring] {
        &self.rings
    }

    #[inline(always)]
    pub fn flags(&self) -> &[u8] {
        &self.flags
    }

    #[inline(always)]
    pub fn split(&mut self) -> (&mut [Ring], &mut [u8]) {
        (&mut self.rings, &mut self.flags)
    }

    pub fn slots(&self, pool: usize) -> usize {
        self.slots[pool] as usize
    }

    /// Runs the forward drains of `pool` that fire.
    #[inline(always)]
    pub fn forward<T>(&mut self, pool: usize, words: &[u64], slots: &mut [Slot<T>]) {
        assert!(slots.len() >= self.slots(pool));
        // SAFETY: by points 1 and 2 of the module's argument, and the assertion.
        unsafe {
            forward(
                &self.layout.drains[pool].forward,
                words,
                &mut self.rings,
                &mut self.flags,
                slots,
            )
        }
    }
}

/// A function of its own, so that the optimiser knows that the slices do not overlap.
///
/// # Safety
/// All cells of the `drains` must be in `rings`, their flags in `flags`, and their slots in `slots`.
#[inline(never)]
unsafe fn forward<T>(
    drains: &DrainList,
    words: &[u64],
    rings: &mut [Ring],
    flags: &mut [u8],
    slots: &mut [Slot<T>],
) {
    drains.each_firing(words, |drain, fire| {
        let (first_cell, fire) = (drain.first_cell.unwrap_or(0) as usize, fire & drain.lanes);
        let (targets, ways) = (&*drain.targets, drain.ways as usize);
        // SAFETY: the caller vouches for every index but the way, which is checked.
        unsafe {
            let mut set_flag =
                |flag: usize, value: bool| *flags.get_unchecked_mut(flag) = value.into();
            let slots = slots.as_mut_ptr();
            let Some(used) = drain.used else {
                for lane in Lanes(fire) {
                    let ring = rings.get_unchecked_mut(first_cell + lane);
                    let target = targets[lane * ways + ring.way as usize] as usize;
                    let from = ring.pop_with(1, &mut set_flag);
                    let to = rings.get_unchecked_mut(target).push_with(&mut set_flag);
                    *slots.add(to) = slots.add(from).replace(Slot(None));
                }
                return;
            };
            for lane in Lanes(fire) {
                // A closure's result has one slot and no flags, so its ring need not move.
                let Ring { way, first_slot, .. } = *rings.get_unchecked(first_cell + lane);
                let target = targets[lane * ways + way as usize] as usize;
                let spent =
                    rings.get_unchecked_mut(used as usize + lane).pop_with(1, &mut set_flag);
                let to = rings.get_unchecked_mut(target).push_with(&mut set_flag);
                *slots.add(to) = slots.add(first_slot as usize).replace(Slot(None));
                (*slots.add(spent)).0 = None;
            }
        }
    });
}

/// The rings as generated code sees them.
#[derive(Debug)]
pub struct Rings<'a, const CELLS: usize>(pub(super) &'a mut [Ring; CELLS]);

impl<const CELLS: usize> Rings<'_, CELLS> {
    /// The ring of `cell`.
    #[inline(always)]
    pub fn get(&self, cell: usize) -> &Ring {
        &self.0[cell]
    }

    /// Notes the output that a switch chose for the first packet of `cell`.
    #[inline(always)]
    pub fn choose(&mut self, cell: usize, way: usize) {
        self.0[cell].way = way as u32;
    }

    /// The same rings, for a shorter time. Passed by value, they are known not to overlap anything.
    #[inline(always)]
    pub fn reborrow(&mut self) -> Rings<'_, CELLS> {
        Rings(self.0)
    }
}
