//! The tables that drive the update.
//!
//! A packet stays in its cell while an island offers it onward. A *drain* is a channel on which it
//! finally leaves that cell: into a resource, or into a function or join that has used it up.

use std::collections::HashMap;

use super::{Layout, Origin};
use crate::engine::lanes::Lanes;

/// The drains of one pool.
#[derive(Debug, Default)]
pub(crate) struct Drains {
    /// Moves that start at a known cell, and find the target by the way that its switch chose.
    pub forward: DrainList,
    /// Moves that start at a known target, and find the cell by the merges' winners.
    pub backward: DrainList,
    pub drops: DrainList,
}

#[derive(Debug, Default)]
pub(crate) struct DrainList {
    /// For each drain, the word of the lanes that fire. Apart, so that a scan touches little.
    fires: Vec<u32>,
    pub drains: Vec<Drain>,
}

/// One word of lanes of a drain.
#[derive(Debug)]
pub(crate) struct Drain {
    pub origin: u32,
    pub first_lane: u32,
    /// The cell of its first lane, unless a merge decides.
    pub first_cell: Option<u32>,
    /// A drop that goes with the forward move of a closure's result: the first cell of the packets
    /// that a function or join has used up.
    pub used: Option<u32>,
    /// The lanes that exist.
    pub lanes: u64,
    /// For each lane, a cell for each of its `ways`.
    pub targets: Box<[u32]>,
    pub ways: u32,
}

impl DrainList {
    pub fn push(&mut self, fire: u32, drain: Drain) {
        self.fires.push(fire);
        self.drains.push(drain);
    }

    /// Calls `visit` with each drain that fires, and its lanes that do.
    #[inline(always)]
    pub fn each_firing(&self, words: &[u64], mut visit: impl FnMut(&Drain, u64)) {
        for (fires, drains) in self.fires.chunks(64).zip(self.drains.chunks(64)) {
            // Gathering them first avoids an unpredictable branch for each.
            let firing = fires
                .iter()
                .rfold(0, |firing, &fire| 2 * firing + u64::from(words[fire as usize] != 0));
            for index in Lanes(firing) {
                visit(&drains[index], words[fires[index] as usize]);
            }
        }
    }
}

impl Drains {
    /// Folds a drop into the forward move of a closure's result, where the two always go together.
    pub fn fuse(&mut self, origins: &[Origin]) {
        let is_made = |drain: &Drain| {
            matches!(origins[drain.origin as usize], Origin::Cell { made_from: Some(_), .. })
        };
        let moves = self.forward.fires.iter().zip(&self.forward.drains).enumerate();
        let moves =
            moves.filter(|(_, (_, drain))| is_made(drain)).map(|(index, (&fire, _))| (fire, index));
        let mut moves: HashMap<_, _> = moves.collect();
        let DrainList { fires, drains } = std::mem::take(&mut self.drops);
        for (fire, drop) in fires.into_iter().zip(drains) {
            match drop.first_cell.and_then(|_| moves.remove(&fire)) {
                Some(index) => self.forward.drains[index].used = drop.first_cell,
                None => self.drops.push(fire, drop),
            }
        }
    }

    pub fn any_move_fires(&self, words: &[u64]) -> bool {
        self.forward.fires.iter().chain(&self.backward.fires).any(|&fire| words[fire as usize] != 0)
    }
}

impl Drain {
    /// The cell that the packet in `lane` leaves.
    #[inline(always)]
    pub fn cell(&self, layout: &Layout, words: &[u64], lane: usize) -> usize {
        match self.first_cell {
            Some(first) => first as usize + lane,
            None => layout.trace(words, self.origin, self.first_lane as usize + lane).0,
        }
    }

    /// The cell that it enters.
    #[inline(always)]
    pub fn target(&self, lane: usize, way: u32) -> usize {
        self.targets[lane * self.ways as usize + way as usize] as usize
    }
}
