//! Moves the packets on the channels that fire. Most of a busy network's time is spent here.

use super::{Engine, lanes::Lanes, store::Pool};
use crate::layout::{Drain, Layout};

impl Engine {
    /// Moves and drops the packets of `pool`, which is the pool numbered `index`.
    #[inline(never)]
    pub fn deliver<T>(&mut self, index: usize, pool: &mut Pool<T>) {
        let Self { layout, words, cells, active, .. } = self;
        let (drains, slots) = (&layout.drains[index], &mut *pool.slots);
        for (number, drain) in firing(&drains.forward, words, active) {
            cells.forward(index, number, words[drain.fire as usize], slots);
        }
        let (rings, flags) = cells.split();
        for (_, drain) in firing(&drains.backward, words, active) {
            for lane in Lanes(words[drain.fire as usize]) {
                let from = rings[drain.cell(layout, words, lane)].pop(flags);
                slots.swap(from, rings[drain.target(lane, 0)].push(flags));
            }
        }
        for (_, drain) in firing(&drains.drops, words, active) {
            for lane in Lanes(words[drain.fire as usize]) {
                slots[rings[drain.cell(layout, words, lane)].pop(flags)].0 = None;
            }
        }
    }

    pub(crate) fn next_cycle(&mut self) {
        self.oracles.next_cycle();
        for delay in &mut self.delays {
            delay.tick(&mut self.cells, self.oracles.cycle);
        }
    }

    /// Whether any channel fired in the last evaluation.
    pub(crate) fn anything_fired(&self) -> bool {
        let mut drains =
            self.layout.drains.iter().flat_map(|pool| pool.forward.iter().chain(&pool.backward));
        drains.any(|drain| self.words[drain.fire as usize] != 0)
    }
}

/// The drains with a lane that fires. Listing them first avoids an unpredictable branch for each.
#[inline(always)]
pub(crate) fn firing<'a>(
    drains: &'a [Drain],
    words: &[u64],
    active: &'a mut [u32],
) -> impl Iterator<Item = (usize, &'a Drain)> + use<'a> {
    let mut count = 0;
    for (index, drain) in drains.iter().enumerate() {
        active[count] = index as u32;
        count += usize::from(words[drain.fire as usize] != 0);
    }
    active[..count].iter().map(|&index| (index as usize, &drains[index as usize]))
}

impl Drain {
    /// The cell that the packet in `lane` leaves.
    #[inline(always)]
    pub(crate) fn cell(&self, layout: &Layout, words: &[u64], lane: usize) -> usize {
        match self.first_cell {
            Some(first) => first as usize + lane,
            None => layout.trace(words, self.origin, self.first_lane as usize + lane).0,
        }
    }

    /// The cell that it enters.
    #[inline(always)]
    pub(crate) fn target(&self, lane: usize, way: u32) -> usize {
        self.targets[lane * self.ways as usize + way as usize] as usize
    }
}
