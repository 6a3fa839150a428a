//! Moves the packets on the channels that fire. Most of a busy network's time is spent here.

use super::{Engine, lanes::Lanes, store::Pool};

impl Engine {
    /// Moves and drops the packets of `pool`, which is the pool numbered `index`.
    #[inline(never)]
    pub fn deliver<T>(&mut self, index: usize, pool: &mut Pool<T>) {
        let Self { layout, words, cells, .. } = self;
        let (drains, slots) = (&layout.drains[index], &mut *pool.slots);
        cells.forward(index, words, slots);
        let (rings, flags) = cells.split();
        drains.backward.each_firing(words, |drain, fire| {
            for lane in Lanes(fire) {
                let from = rings[drain.cell(layout, words, lane)].pop(flags);
                slots.swap(from, rings[drain.target(lane, 0)].push(flags));
            }
        });
        drains.drops.each_firing(words, |drain, fire| {
            for lane in Lanes(fire) {
                slots[rings[drain.cell(layout, words, lane)].pop(flags)].0 = None;
            }
        });
    }

    pub(crate) fn next_cycle(&mut self) {
        self.oracles.next_cycle();
        for delay in &mut self.delays {
            delay.tick(&mut self.cells, self.oracles.cycle);
        }
    }

    /// Whether any channel fired in the last evaluation.
    pub(crate) fn anything_fired(&self) -> bool {
        self.layout.drains.iter().any(|drains| drains.any_move_fires(&self.words))
    }
}
