//! The handles of packets that end, and of those that are yet to be made.

use crate::engine::{
    Model,
    banks::{
        lanes::Guard,
        memory::{Cells, Words},
    },
    handles::Handles,
};

/// Cells, by lane, whose packets leave or end in the lanes of `when`.
#[derive(Clone, Debug)]
pub struct Ends {
    pub when: Guard,
    pub pool: u32,
    /// The last is one that nothing else reads.
    pub cells: Box<[u32; 65]>,
}

impl Ends {
    /// The cell of the first of `lanes`, which it takes off. Once there is none it gives the spare
    /// cell. So the loops here can go in rounds, whose number the processor predicts.
    #[inline(always)]
    fn next(&self, lanes: &mut u64) -> u32 {
        let cell = self.cells[lanes.trailing_zeros() as usize];
        *lanes &= lanes.wrapping_sub(1);
        cell
    }

    #[inline(always)]
    pub fn discard(&self, words: &Words<'_>, cells: &Cells<'_>, model: &mut dyn Model) {
        let mut lanes = self.when.read(words);
        while lanes != 0 {
            model.pool_mut(self.pool as usize).discard(cells.get(self.next(&mut lanes)));
        }
    }

    #[inline(always)]
    pub fn free(&self, words: &Words<'_>, cells: &Cells<'_>, handles: &mut [Handles]) {
        let mut lanes = self.when.read(words);
        if lanes == 0 {
            return;
        }
        for round in handles[self.pool as usize].give_some(lanes.count_ones() as usize) {
            for place in round {
                *place = cells.get(self.next(&mut lanes));
            }
        }
    }

    #[inline(always)]
    pub fn refill(
        &self,
        words: &Words<'_>,
        cells: &mut Cells<'_>,
        handles: &mut [Handles],
        model: &mut dyn Model,
    ) {
        let mut lanes = self.when.read(words);
        let pool = self.pool as usize;
        if lanes == 0 {
            return;
        }
        for round in handles[pool].take_some(lanes.count_ones() as usize, || model.pool_mut(pool)) {
            for &handle in round {
                *cells.at(self.next(&mut lanes)) = handle;
            }
        }
    }
}
