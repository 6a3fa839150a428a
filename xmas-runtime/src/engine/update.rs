//! Moves the packets on the channels that fire. Most of a busy network's time is spent here.

use super::{Engine, lanes::Lanes, ring::Ring, store::Pool};
use crate::layout::{Drain, Layout};

impl Engine {
    /// Moves and drops the packets of `pool`, which is the pool numbered `index`.
    #[inline(never)]
    pub fn deliver<T>(&mut self, index: usize, pool: &mut Pool<T>) {
        let Self { layout, words, flags, rings, active, .. } = self;
        deliver(layout, index, words, flags, rings, active, &mut pool.slots);
    }

    pub(crate) fn next_cycle(&mut self) {
        self.oracles.next_cycle();
        for delay in &mut self.delays {
            delay.tick(&self.rings, &mut self.flags, self.oracles.cycle);
        }
    }

    /// Whether any channel fired in the last evaluation.
    pub(crate) fn anything_fired(&self) -> bool {
        let mut drains = self.layout.drains.iter().flat_map(|pool| &pool.moves);
        drains.any(|drain| self.words[drain.fire as usize] != 0)
    }
}

/// Takes the slices as arguments, which tells the optimiser that they do not overlap.
#[inline(never)]
fn deliver<T>(
    layout: &Layout,
    pool: usize,
    words: &[u64],
    flags: &mut [u8],
    rings: &mut [Ring],
    active: &mut [u32],
    slots: &mut [Option<T>],
) {
    let drains = &layout.drains[pool];
    for drain in firing(&drains.moves, words, active) {
        let targets = &layout.targets[drain.targets as usize..];
        each_origin(layout, drain, words, |lane, cell| {
            let packet = slots[rings[cell].pop(flags)].take();
            slots[rings[targets[lane] as usize].push(flags)] = packet;
        });
    }
    for drain in firing(&drains.drops, words, active) {
        each_origin(layout, drain, words, |_, cell| slots[rings[cell].pop(flags)] = None);
    }
}

/// The drains with a lane that fires. Listing them first avoids an unpredictable branch for each.
#[inline(always)]
pub(crate) fn firing<'a>(
    drains: &'a [Drain],
    words: &[u64],
    active: &'a mut [u32],
) -> impl Iterator<Item = &'a Drain> + use<'a> {
    let mut count = 0;
    for (index, drain) in drains.iter().enumerate() {
        active[count] = index as u32;
        count += usize::from(words[drain.fire as usize] != 0);
    }
    active[..count].iter().map(|&index| &drains[index as usize])
}

/// Calls `visit` with each lane of `drain` that fires and the cell that its packet is in.
#[inline(always)]
pub(crate) fn each_origin(
    layout: &Layout,
    drain: &Drain,
    words: &[u64],
    mut visit: impl FnMut(usize, usize),
) {
    let fire = Lanes(words[drain.fire as usize]);
    if let Some(shortcut) = &drain.shortcut {
        let [ones, twos, fours] = shortcut.planes;
        let (ones, twos, fours) =
            (words[ones as usize], words[twos as usize], words[fours as usize]);
        for lane in fire {
            let way = (ones >> lane & 1) + 2 * (twos >> lane & 1) + 4 * (fours >> lane & 1);
            visit(lane, shortcut.cells[way as usize] as usize + lane);
        }
    } else {
        for lane in fire {
            visit(lane, layout.trace(words, drain.origin, drain.first_lane as usize + lane).0);
        }
    }
}
