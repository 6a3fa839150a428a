//! The tables that drive the update.
//!
//! A packet stays in its cell while an island offers it onward. A *drain* is a channel on which it
//! finally leaves that cell: into a resource, or into a function or join that has used it up.

/// The drains of one pool. Each stands for one word of lanes.
#[derive(Debug, Default)]
pub(crate) struct Drains {
    /// Moves that start at a known cell, and find the target by the way that its switch chose.
    pub forward: Vec<Drain>,
    /// Moves that start at a known target, and find the cell by the merges' winners.
    pub backward: Vec<Drain>,
    pub drops: Vec<Drain>,
}

#[derive(Debug)]
pub(crate) struct Drain {
    /// The word of the lanes that fire.
    pub fire: u32,
    pub origin: u32,
    pub first_lane: u32,
    /// The cell of its first lane, unless a merge decides.
    pub first_cell: Option<u32>,
    pub lanes: u32,
    /// For each lane, a cell for each of its `ways`.
    pub targets: Box<[u32]>,
    pub ways: u32,
}

impl Drains {
    pub fn lists(&self) -> [&[Drain]; 3] {
        [&self.forward, &self.backward, &self.drops]
    }
}
