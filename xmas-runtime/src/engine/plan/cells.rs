//! Brings handles into the lanes that need them.

use super::{Planner, map, mask, split};
use crate::{
    engine::{
        lanes::{Bit, Word},
        ops::{BLOCK, Choice, Op},
    },
    netlist::equations::Wire,
};

/// How many blocks a column needs to hold `lanes`.
pub fn blocks(lanes: u64) -> u8 {
    (64 - lanes.leading_zeros()).div_ceil(BLOCK as u32).max(1) as u8
}

impl Planner<'_> {
    /// The first of `count` new cells.
    pub fn new_cells(&mut self, count: usize, is_volatile: bool) -> u32 {
        let first = self.plan.cells.len();
        self.plan.cells.resize(first + count, 0);
        self.volatile.resize(first + count, is_volatile);
        first as u32
    }

    pub fn new_column(&mut self, blocks: u8) -> u32 {
        self.new_cells(BLOCK * usize::from(blocks), false)
    }

    /// Gives each of `wires` a cell with a handle of its own, for the packet that its initiator
    /// makes. When that packet leaves, the cell gets another handle. Returns their column.
    pub fn own_cells(&mut self, wires: &[(u8, Wire)], is_volatile: bool) -> u32 {
        let column = self.new_cells(BLOCK * usize::from(blocks(mask(wires))), is_volatile);
        for &(lane, wire) in wires {
            let (pool, cell) = (self.cell(wire).pool as usize, column + u32::from(lane));
            if !self.packets.are_tokens[pool] {
                let supply = &mut self.plan.handles[pool];
                self.plan.cells[cell as usize] = supply.taken;
                // The new handle may be needed before an old one is free.
                (supply.taken, supply.free) = (supply.taken + 1, supply.free + 1);
                self.nodes[wire.data().index()].at = cell;
            }
        }
        column
    }

    /// A column with the handles that `wires` offer. With `is_for_a_queue` it keeps its handles
    /// through the update.
    pub fn column(&mut self, wires: &[(u8, Wire)], blocks: u8, is_for_a_queue: bool) -> u32 {
        let mut wires =
            map(wires, |&wire| (self.cell(wire).index, Bit(self.known(wire.irdy()).at), wire));
        wires.retain(|&(_, (.., wire))| self.can_offer(wire));
        let base = |lane: u8, &(cell, ..): &(u32, Bit, Wire)| cell - u32::from(lane);
        let groups = split(&wires, base);
        let is_volatile = wires.iter().any(|(_, (cell, ..))| self.volatile[*cell as usize]);
        if groups.is_empty() {
            return 0;
        }
        if let [only] = &groups[..]
            && !(is_for_a_queue && is_volatile)
        {
            return base(only[0].0, &only[0].1);
        }

        let to = self.new_column(blocks);
        let (mut columns, mut copies, mut is_scattered) = (Vec::new(), Vec::new(), false);
        for group in groups {
            let rides = group
                .iter()
                .all(|(_, (_, irdy, wire))| self.has_lead(*irdy, self.known(wire.data()).since));
            if group.len() > 2 && !rides {
                columns.push((self.constant(mask(&group)), base(group[0].0, &group[0].1)));
                continue;
            }
            for (lane, (from, irdy, wire)) in group {
                let (to, since) = (to + u32::from(lane), self.known(wire.data()).since);
                match self.lead(irdy, since).filter(|lead| lead.cells == [0; 2]) {
                    Some(lead) => (lead.cells, is_scattered) = ([from, to], true),
                    None => copies.push([to, from]),
                }
            }
        }
        if !columns.is_empty() {
            let first = if is_scattered { to } else { columns.remove(0).1 };
            let others = columns.into();
            self.ops.push(Op::Choose(vec![Choice {
                when: Word::ONES,
                to,
                blocks,
                first,
                others,
                count: 1,
            }]));
        }
        if !copies.is_empty() {
            self.ops.push(Op::Copy(copies));
        }
        to
    }
}
