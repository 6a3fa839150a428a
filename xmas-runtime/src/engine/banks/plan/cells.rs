//! The cells of a plan, and the handles that they begin with.

use super::Supply;
use crate::engine::banks::ops::BLOCK;

pub struct CellMap {
    initial: Vec<u32>,
    /// For each cell, whether the update changes it before the last queue has read it.
    is_volatile: Vec<bool>,
    /// For each pool.
    supplies: Vec<Supply>,
}

impl CellMap {
    pub fn new(pools: u32) -> Self {
        let supplies = vec![Supply { taken: 1, free: 0 }; pools as usize];
        Self { initial: Vec::new(), is_volatile: Vec::new(), supplies }
    }

    /// The first of `count` new cells.
    pub fn add(&mut self, count: usize) -> u32 {
        let first = self.initial.len();
        self.initial.resize(first + count, 0);
        self.is_volatile.resize(first + count, false);
        first as u32
    }

    pub fn add_column(&mut self, blocks: u8) -> u32 {
        self.add(BLOCK * usize::from(blocks))
    }

    pub fn set_volatile(&mut self, column: u32, blocks: u8) {
        self.is_volatile[column as usize..][..BLOCK * usize::from(blocks)].fill(true);
    }

    pub fn is_volatile(&self, cell: u32) -> bool {
        self.is_volatile[cell as usize]
    }

    /// Gives `cell` a handle of its own. When its packet leaves, it gets another.
    pub fn give_handle(&mut self, cell: u32, pool: u32) {
        let supply = &mut self.supplies[pool as usize];
        self.initial[cell as usize] = supply.taken;
        supply.taken += 1;
        // The new handle may be needed before an old one is free.
        supply.free += 1;
    }

    /// Has `pool` begin with so many more free handles.
    pub fn reserve(&mut self, pool: u32, handles: u32) {
        self.supplies[pool as usize].free += handles;
    }

    pub fn finish(mut self) -> (Vec<u32>, Vec<Supply>) {
        // A column at any distance can be read whole.
        self.add(64);
        (self.initial, self.supplies)
    }
}
