//! A bank of queues: shift registers, or rings if they are deep.

use fearless_simd::{Simd, prelude::*, u64x4};

use super::{Rotated, columns};
use crate::engine::{
    banks::{
        lanes::{Lanes, Word},
        memory::{Cells, Words},
    },
    handles::Fifo,
};

/// The deepest shift register.
pub const MOST_SHIFTED: u32 = 16;

#[derive(Clone, Debug)]
pub struct Queues {
    pub lanes: u64,
    /// The `irdy` of their inputs, and the `trdy` of their outputs.
    pub offered: Rotated,
    pub taken: Word,
    /// Their own handshakes.
    pub irdy: Word,
    pub trdy: Word,
    /// The lanes that hold a packet. That is `irdy`, unless a [`Delay`](super::Delay) writes that.
    pub filled: Word,
    /// The lanes whose offer was refused in the last cycle.
    pub stays: Word,
    pub delay: Option<u32>,
    /// The columns of the handles at their inputs and at their heads, unless they hold tokens.
    pub columns: Option<[u32; 2]>,
    pub blocks: u8,
    pub storage: Storage,
}

#[derive(Clone, Copy, Debug)]
pub enum Storage {
    /// The head column is followed by one for each further slot, and the number of slots is a
    /// power of two. From `filled` on, each slot has its [`level`](Queues::level). Before those is a
    /// word of ones and after them one of zeros, and then each slot has its [`limit`](Queues::limit).
    Shift { slots: u8 },
    /// Each lane has a ring, from this one on.
    Rings { first: u32 },
}

#[derive(Clone, Debug, Default)]
pub struct Ring {
    pub handles: Fifo<u32>,
    pub capacity: usize,
}

/// `row` has the ones, the levels, the zeros and the limits. Returns the lanes that are full now.
#[inline(always)]
fn move_few_levels<const SLOTS: usize>(row: &mut [u64], rises: u64, stays_up: u64) -> u64 {
    let mut below = u64::MAX;
    let mut full = 0;
    for slot in 0..SLOTS {
        let level = row[1 + slot];
        let above = if slot + 1 < SLOTS { row[2 + slot] } else { 0 };
        row[1 + slot] = below & rises | level & stays_up | above;
        full |= row[1 + slot] & row[SLOTS + 2 + slot];
        below = level;
    }
    full
}

/// The same for so many `VECTORS` of four slots.
#[inline(always)]
fn move_many_levels<S: Simd, const VECTORS: usize>(
    simd: S,
    row: &mut [u64],
    rises: u64,
    stays_up: u64,
) -> u64 {
    let mut levels = [u64x4::splat(simd, 0); VECTORS];
    let mut full = u64x4::splat(simd, 0);
    for (vector, level) in levels.iter_mut().enumerate() {
        let from = &row[4 * vector..];
        let below = u64x4::from_slice(simd, &from[..4]);
        let own = u64x4::from_slice(simd, &from[1..][..4]);
        let above = u64x4::from_slice(simd, &from[2..][..4]);
        let limit = u64x4::from_slice(simd, &from[4 * VECTORS + 2..][..4]);
        *level = below & u64x4::splat(simd, rises) | own & u64x4::splat(simd, stays_up) | above;
        full |= *level & limit;
    }
    for (vector, level) in levels.iter().enumerate() {
        level.store_slice(&mut row[1 + 4 * vector..][..4]);
    }
    full[0] | full[1] | full[2] | full[3]
}

impl Queues {
    /// Moves the packets of the channels that fire, and returns the lanes pushed and popped.
    #[inline(always)]
    pub fn update<S: Simd>(
        &self,
        simd: S,
        words: &mut Words<'_>,
        cells: &mut Cells<'_>,
        rings: &mut [Ring],
    ) -> [u64; 2] {
        let pushed = self.offered.read(words) & words.get(self.trdy);
        let popped = words.get(self.taken) & words.get(self.irdy);
        *words.at(self.stays) = words.get(self.irdy) ^ popped;
        let moved = [pushed, popped];
        match self.storage {
            _ if pushed | popped == 0 => {}
            Storage::Rings { first } => {
                self.turn(words.all(), cells.all(), &mut rings[first as usize..], moved)
            }
            Storage::Shift { slots } => {
                if let Some(columns) = self.columns {
                    self.move_handles(simd, words, cells, columns, slots, moved);
                }
                self.move_levels(simd, words, slots.into(), moved);
            }
        }
        moved
    }

    /// The levels of a queue that only gains a packet move up, and those of one that only loses one down.
    #[inline(always)]
    fn move_levels<S: Simd>(
        &self,
        simd: S,
        words: &mut Words<'_>,
        slots: usize,
        [pushed, popped]: [u64; 2],
    ) {
        let rises = pushed & !popped;
        let stays_up = pushed | !popped;
        let row = words.run_mut::<{ 2 * MOST_SHIFTED as usize + 2 }>(Word(self.filled.0 - 1));
        let full = match slots {
            1 => move_few_levels::<1>(row, rises, stays_up),
            2 => move_few_levels::<2>(row, rises, stays_up),
            4 => move_many_levels::<S, 1>(simd, row, rises, stays_up),
            8 => move_many_levels::<S, 2>(simd, row, rises, stays_up),
            _ => move_many_levels::<S, 4>(simd, row, rises, stays_up),
        };
        *words.at(self.trdy) = !full & self.lanes;
    }

    #[inline(always)]
    fn move_handles<S: Simd>(
        &self,
        simd: S,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
        columns: [u32; 2],
        slots: u8,
        moved @ [_, popped]: [u64; 2],
    ) {
        let levels = words.run::<{ MOST_SHIFTED as usize + 1 }>(self.filled);
        if levels[0] & !popped | levels[1] == 0 {
            // No queue keeps a packet, so what arrives is at the head.
            let [arriving, heads] = columns;
            return match self.blocks {
                1 => *cells.run_mut::<16>(heads) = *cells.run(arriving),
                _ => *cells.run_mut::<64>(heads) = *cells.run(arriving),
            };
        }
        // Only the slots up to the first that no lane uses can change.
        match slots {
            1 => self.shift::<S, 1>(simd, levels, cells, columns, moved),
            _ if slots == 2 || levels[1] == 0 => {
                self.shift::<S, 2>(simd, levels, cells, columns, moved)
            }
            _ if slots == 4 || levels[3] == 0 => {
                self.shift::<S, 4>(simd, levels, cells, columns, moved)
            }
            _ if slots == 8 || levels[7] == 0 => {
                self.shift::<S, 8>(simd, levels, cells, columns, moved)
            }
            _ => self.shift::<S, 16>(simd, levels, cells, columns, moved),
        }
    }

    #[inline(always)]
    fn shift<S: Simd, const SLOTS: usize>(
        &self,
        simd: S,
        levels: &[u64],
        cells: &mut Cells<'_>,
        columns: [u32; 2],
        [pushed, popped]: [u64; 2],
    ) {
        let mut kept = [0; SLOTS];
        for (slot, kept) in kept.iter_mut().enumerate() {
            *kept = levels[slot] & !popped | if slot + 1 < SLOTS { levels[slot + 1] } else { 0 };
        }
        // A lane by itself takes about as long as a block.
        if SLOTS > 2 && (pushed | popped).count_ones() <= self.blocks.into() {
            return columns::shift_lanes(cells, columns, &kept, popped, pushed | popped);
        }
        let pairs = u32::from(self.blocks / 2);
        for pair in 0..pairs {
            columns::shift::<S, SLOTS, 2>(simd, cells, columns, (&kept, popped), 32 * pair);
        }
        if self.blocks % 2 == 1 {
            columns::shift::<S, SLOTS, 1>(simd, cells, columns, (&kept, popped), 32 * pairs);
        }
    }

    #[inline(never)]
    fn turn(&self, words: &mut [u64], cells: &mut [u32], rings: &mut [Ring], moved: [u64; 2]) {
        let [pushed, popped] = moved;
        for lane in Lanes(pushed | popped) {
            let ring = &mut rings[lane];
            if popped >> lane & 1 == 1 {
                ring.handles.0.pop_front();
            }
            if pushed >> lane & 1 == 1 {
                let handle =
                    self.columns.map_or(0, |[arriving, _]| cells[arriving as usize + lane]);
                ring.handles.0.push_back(handle);
            }
            self.show(words, cells, ring, lane as u8);
        }
    }

    /// Puts a ring's handshakes and head where the rest of the engine reads them.
    #[inline(always)]
    fn show(&self, words: &mut [u64], cells: &mut [u32], ring: &Ring, lane: u8) {
        let handles = &ring.handles.0;
        self.filled.bit(lane).set(words, !handles.is_empty());
        self.trdy.bit(lane).set(words, handles.len() < ring.capacity);
        if let (Some([_, heads]), Some(&head)) = (self.columns, handles.front()) {
            cells[heads as usize + usize::from(lane)] = head;
        }
    }

    /// The lanes that hold more than `slot` packets.
    pub fn level(&self, slot: usize) -> Word {
        self.filled.plus(slot)
    }

    /// The lanes that are full then.
    #[inline(always)]
    fn limit(&self, slot: usize) -> Word {
        match self.storage {
            Storage::Shift { slots } => self.filled.plus(usize::from(slots) + 1 + slot),
            Storage::Rings { .. } => Word::ZERO,
        }
    }

    #[inline]
    pub fn len(&self, words: &[u64], rings: &[Ring], lane: u8) -> usize {
        match self.storage {
            Storage::Shift { slots } => {
                (0..slots.into()).take_while(|&slot| self.level(slot).bit(lane).get(words)).count()
            }
            Storage::Rings { first } => rings[first as usize + usize::from(lane)].handles.0.len(),
        }
    }

    /// The handle of the packet that has `nth` before it.
    #[inline]
    pub fn handle(&self, cells: &[u32], rings: &[Ring], lane: u8, nth: usize) -> u32 {
        match (self.storage, self.columns, usize::from(lane)) {
            (_, None, _) => 0,
            (Storage::Shift { .. }, Some([_, heads]), lane) => {
                cells[heads as usize + 64 * nth + lane]
            }
            (Storage::Rings { first }, _, lane) => rings[first as usize + lane].handles.0[nth],
        }
    }

    pub fn capacity(&self, words: &[u64], rings: &[Ring], lane: u8) -> usize {
        match self.storage {
            Storage::Shift { .. } => {
                1 + (0..).take_while(|&slot| !self.limit(slot).bit(lane).get(words)).count()
            }
            Storage::Rings { first } => rings[first as usize + usize::from(lane)].capacity,
        }
    }

    pub fn set_capacity(&self, words: &mut [u64], rings: &mut [Ring], lane: u8, capacity: usize) {
        match self.storage {
            Storage::Shift { slots } => (0..slots.into()).for_each(|slot: usize| {
                self.limit(slot).bit(lane).set(words, slot + 1 == capacity);
            }),
            Storage::Rings { first } => {
                rings[first as usize + usize::from(lane)].capacity = capacity
            }
        }
        let has_room = self.len(words, rings, lane) < capacity;
        self.trdy.bit(lane).set(words, has_room);
    }

    /// Adds a packet from outside the cycle. The caller has seen to it that there is a slot.
    #[inline]
    pub fn push(
        &self,
        words: &mut [u64],
        cells: &mut [u32],
        rings: &mut [Ring],
        lane: u8,
        handle: u32,
    ) {
        if let Storage::Rings { first } = self.storage {
            let ring = &mut rings[first as usize + usize::from(lane)];
            ring.handles.0.push_back(handle);
            return self.show(words, cells, ring, lane);
        }
        let slot = self.len(words, rings, lane);
        self.level(slot).bit(lane).set(words, true);
        if self.limit(slot).bit(lane).get(words) {
            self.trdy.bit(lane).set(words, false);
        }
        if let Some([_, heads]) = self.columns {
            cells[heads as usize + 64 * slot + usize::from(lane)] = handle;
        }
    }

    /// Takes a packet off the back from outside the cycle. The caller frees its handle.
    #[cfg(feature = "fabrics")]
    pub fn remove_last(&self, words: &mut [u64], cells: &mut [u32], rings: &mut [Ring], lane: u8) {
        if let Storage::Rings { first } = self.storage {
            let ring = &mut rings[first as usize + usize::from(lane)];
            ring.handles.0.pop_back();
            return self.show(words, cells, ring, lane);
        }
        let left = self.len(words, rings, lane) - 1;
        self.level(left).bit(lane).set(words, false);
        let has_room = left < self.capacity(words, rings, lane);
        self.trdy.bit(lane).set(words, has_room);
    }

    /// Empties every queue. The caller frees their handles.
    pub fn clear(&self, words: &mut [u64], rings: &mut [Ring]) {
        match self.storage {
            Storage::Shift { slots } => {
                (0..slots.into()).for_each(|slot| words[self.level(slot).index()] = 0);
            }
            Storage::Rings { first } => {
                Lanes(self.lanes).for_each(|lane| rings[first as usize + lane].handles.0.clear());
            }
        }
        words[self.filled.index()] = 0;
        words[self.trdy.index()] = self.lanes;
    }
}
