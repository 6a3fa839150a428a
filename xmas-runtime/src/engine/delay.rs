//! Queues with a latency of more than one cycle.
//!
//! Such a queue's ring does not write its `irdy` flag. A `Delay` beside it does, once a cycle, so
//! the other queues pay nothing for the feature.

use super::cells::{Cells, Ring};

#[derive(Clone, Debug)]
pub(crate) struct Delay {
    pub cell: usize,
    pub latency: u64,
    irdy: usize,
    /// The ring's tail at the last tick.
    tail: u32,
    /// For each slot, the first cycle in which its packet may be offered.
    due: Vec<u64>,
}

impl Delay {
    /// Takes over the flag of `ring`. The packets in it are due already.
    pub fn new(cell: usize, ring: &mut Ring, latency: u64) -> Self {
        let due = vec![0; ring.slots().len()];
        Self { cell, latency, irdy: ring.hand_over_irdy(), tail: ring.tail, due }
    }

    /// Prepares the flag for `cycle`.
    pub fn tick(&mut self, cells: &mut Cells, cycle: u64) {
        let (rings, flags) = cells.split();
        let ring = &rings[self.cell];
        if std::mem::replace(&mut self.tail, ring.tail) != ring.tail {
            self.due[place(ring, ring.len() - 1)] = cycle.saturating_add(self.latency - 1);
        }
        flags[self.irdy] = u8::from(ring.len() != 0 && self.wait(ring, 0, cycle) == 0);
    }

    /// How many cycles after `cycle` the packet `nth` is due.
    pub fn wait(&self, ring: &Ring, nth: u32, cycle: u64) -> u64 {
        self.due[place(ring, nth)].saturating_sub(cycle)
    }

    /// Sets what [`Self::wait`] answers for each packet in the ring.
    pub fn restore(&mut self, cells: &mut Cells, cycle: u64, mut wait: impl FnMut() -> u64) {
        let ring = &cells.rings()[self.cell];
        for nth in 0..ring.len() {
            self.due[place(ring, nth)] = cycle.saturating_add(wait());
        }
        self.tail = ring.tail;
        self.tick(cells, cycle);
    }
}

/// Which of its ring's slots the packet `nth` is in.
fn place(ring: &Ring, nth: u32) -> usize {
    ring.slot(nth) - ring.slots().start
}
