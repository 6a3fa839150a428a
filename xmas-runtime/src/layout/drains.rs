//! The tables that drive the update.
//!
//! A packet stays in its cell while an island offers it onward. A *drain* is a channel on which it
//! finally leaves that cell: into a resource, or into a function or join that has used it up.

use super::{ComponentId, Layout, Origin, plane_count};

/// The drains of one pool.
#[derive(Debug, Default)]
pub(crate) struct Drains {
    pub moves: Vec<Drain>,
    pub drops: Vec<Drain>,
}

/// One word of lanes of a drain.
#[derive(Debug)]
pub(crate) struct Drain {
    /// The word of the lanes that fire.
    pub fire: u32,
    pub origin: u32,
    pub first_lane: u32,
    /// Where its lanes begin in `Layout::targets`.
    pub targets: u32,
    pub shortcut: Option<Shortcut>,
}

/// An origin flattened for the usual case: no merge, or one of up to eight cells.
#[derive(Debug, Default)]
pub(crate) struct Shortcut {
    /// The words with the bits of the winner's number. Word 0 is always zero.
    pub planes: [u32; 3],
    /// For each way, the cell of the word's first lane.
    pub cells: [u32; 8],
}

impl Layout {
    /// Notes `targets` by component; the decoder turns them into cells once all have one.
    pub(super) fn add_drain(
        &mut self,
        pool: u32,
        fire: u32,
        origin: u32,
        first_lane: u32,
        targets: Option<&[ComponentId]>,
    ) {
        let shortcut = self.shortcut(origin, first_lane);
        let drain =
            Drain { fire, origin, first_lane, targets: self.targets.len() as u32, shortcut };
        let drains = &mut self.drains[pool as usize];
        match targets {
            Some(targets) => {
                self.targets.extend(targets.iter().map(|target| target.0));
                drains.moves.push(drain);
            }
            None => drains.drops.push(drain),
        }
    }

    fn shortcut(&self, origin: u32, first_lane: u32) -> Option<Shortcut> {
        let cell = |origin: u32| match self.origins[origin as usize] {
            Origin::Cell { first, .. } => Some(first + first_lane),
            Origin::Merge { .. } => None,
        };
        let mut shortcut = Shortcut::default();
        match &self.origins[origin as usize] {
            Origin::Cell { .. } => shortcut.cells[0] = cell(origin)?,
            Origin::Merge { planes, stride, ways } => {
                for (way, &origin) in ways.iter().enumerate() {
                    *shortcut.cells.get_mut(way)? = cell(origin)?;
                }
                for plane in 0..plane_count(ways.len()) {
                    shortcut.planes[plane] = planes + first_lane / 64 * stride + plane as u32;
                }
            }
        }
        Some(shortcut)
    }
}
