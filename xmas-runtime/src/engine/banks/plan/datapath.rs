//! Knows where each signal and packet is, and brings them into the lanes that need them.

use xmas_ir::equations::{Node, Wire};

use super::{
    Cell, Position,
    by_lane::{ByLane, blocks, map, mask, split},
    cells::CellMap,
    design::{Blueprint, Members},
    logic::Logic,
};
use crate::{
    engine::{
        Operands,
        banks::{
            calls::ClosureUse,
            lanes::{Bit, Guard, Word},
            ops::{Blend, Op},
        },
    },
    netlist::{ComponentId, Role},
};

/// Where the value of a handshake signal is.
#[derive(Clone, Copy, Default)]
struct SignalBits {
    bit: Bit,
    /// The bit in another lane that it has been brought to.
    copy: Option<Bit>,
}

/// Where the value of a `data` is.
#[derive(Clone, Copy, Default)]
pub struct Data {
    pub cell: u32,
    /// How many steps run before its packet is there.
    pub since: u32,
}

pub struct Datapath<'a> {
    pub design: &'a Blueprint<'a>,
    pub logic: Logic,
    pub cells: CellMap,
    /// For each node that is its own root, one of these two.
    signals: Vec<SignalBits>,
    data: Vec<Data>,
    /// See [`Plan::positions`](super::Plan::positions).
    pub positions: Vec<Position>,
}

impl<'a> Datapath<'a> {
    pub fn new(design: &'a Blueprint<'a>) -> Self {
        let nodes = design.circuit.equations.len();
        Self {
            design,
            logic: Logic::new(),
            cells: CellMap::new(design.netlist.pools),
            signals: vec![SignalBits::default(); nodes],
            data: vec![Data::default(); nodes],
            positions: vec![Position::default(); design.netlist.components.len()],
        }
    }

    pub fn bit(&self, node: Node) -> Bit {
        self.signals[self.design.root(node).index()].bit
    }

    /// The copy of a signal in `lane`, if one has been made.
    pub fn copy_in(&self, node: Node, lane: u8) -> Option<Bit> {
        self.signals[self.design.root(node).index()].copy.filter(|copy| copy.lane() == lane)
    }

    pub fn set_bit(&mut self, node: Node, bit: Bit) {
        self.signals[node.index()].bit = bit;
    }

    /// Notes that `nodes` are in their lanes of `word`.
    pub fn set_word(&mut self, nodes: &[(u8, Node)], word: Word) {
        nodes.iter().for_each(|&(lane, node)| self.set_bit(node, word.bit(lane)));
    }

    pub fn data(&self, node: Node) -> Data {
        self.data[self.design.root(node).index()]
    }

    pub fn data_mut(&mut self, node: Node) -> &mut Data {
        &mut self.data[node.index()]
    }

    pub fn cell(&self, wire: Wire) -> Cell {
        Cell {
            pool: self.design.netlist.link(wire.into()).pool,
            index: self.data(wire.data()).cell,
        }
    }

    /// Notes that `bank` has this number among the banks of its kind.
    pub fn set_positions(&mut self, bank: &Members, number: usize) {
        for &(lane, id) in bank {
            self.positions[id.index()] = Position { bank: number as u32, lane };
        }
    }

    /// Whether `wire` is not known to be idle for ever, as it is behind a silent source.
    pub fn can_offer(&self, wire: Wire) -> bool {
        self.logic.can_be_set(self.bit(wire.irdy()))
    }

    /// A word with each of `nodes` in its lane, and 0 in the other lanes of `within`.
    pub fn signal(&mut self, nodes: &[(u8, Node)], within: u64) -> Word {
        if let Some(word) = self.logic.whole(&map(nodes, |&node| self.bit(node)), within) {
            return word;
        }
        let nearest =
            |&(lane, node): &(u8, Node)| (lane, self.copy_in(node, lane).unwrap_or(self.bit(node)));
        let word = self.logic.any(&Vec::from_iter(nodes.iter().map(nearest)), within);
        for &(lane, node) in nodes {
            self.signals[self.design.root(node).index()].copy = Some(word.bit(lane));
        }
        word
    }

    /// The same, computed by now.
    pub fn computed(&mut self, nodes: &[(u8, Node)], within: u64) -> Word {
        let word = self.signal(nodes, within);
        self.logic.need(word)
    }

    /// The bit of one signal, computed by now.
    pub fn computed_bit(&mut self, node: Node) -> Bit {
        let bit = self.bit(node);
        self.logic.need(bit.word());
        bit
    }

    /// One signal of each of `wires`, as it was in the evaluation.
    pub fn settled(&mut self, wires: &[(u8, Wire)], signal: fn(Wire) -> Node) -> Word {
        let word = self.signal(&map(wires, |&wire| signal(wire)), 0);
        self.logic.settled(word)
    }

    /// The lanes in which `wires` fire.
    pub fn fires(&mut self, wires: &[(u8, Wire)]) -> Guard {
        let irdy = self.computed(&map(wires, |wire| wire.irdy()), 0);
        let trdy = self.computed(&map(wires, |wire| wire.trdy()), 0);
        Guard::both(mask(wires), irdy, trdy)
    }

    /// The same as one word, which is 0 in all other lanes.
    pub fn fire_word(&mut self, wires: &[(u8, Wire)]) -> Word {
        let guard = self.fires(wires);
        let fires = self.logic.both(guard.a, guard.b);
        let bits = Vec::from_iter(wires.iter().map(|&(lane, _)| (lane, fires.bit(lane))));
        let fires = self.logic.any(&bits, u64::MAX);
        self.logic.need(fires)
    }

    /// The closures with `role` in a bank, each on the packet of its `wire`, if it has one.
    pub fn callees(
        &self,
        bank: &Members,
        role: Role,
        wire: impl Fn(ComponentId) -> Option<Wire>,
    ) -> ByLane<ClosureUse> {
        let callee = |&(lane, id): &(u8, ComponentId)| {
            let mut callee = ClosureUse::new(self.design.netlist, id, role)?;
            let cell = wire(id).map_or(0, |wire| self.cell(wire).index);
            callee.cells = Operands { first: cell, second: 0, result: cell };
            Some((lane, callee))
        };
        bank.iter().filter_map(callee).collect()
    }

    /// Gives each of `wires` a cell with a handle of its own, for the packet that its initiator
    /// makes. Returns their column.
    pub fn own_cells(&mut self, wires: &[(u8, Wire)]) -> u32 {
        let column = self.cells.add_column(blocks(mask(wires)));
        for &(lane, wire) in wires {
            let pool = self.cell(wire).pool;
            let cell = column + u32::from(lane);
            if !self.design.packets.are_tokens[pool as usize] {
                self.cells.give_handle(cell, pool);
                self.data_mut(wire.data()).cell = cell;
            }
        }
        column
    }

    /// A column with the handles that `wires` offer. With `is_for_a_queue` it keeps its handles
    /// through the update.
    pub fn column(&mut self, wires: &[(u8, Wire)], blocks: u8, is_for_a_queue: bool) -> u32 {
        let active = wires.iter().filter(|&&(_, wire)| self.can_offer(wire));
        let offers =
            active.map(|&(lane, wire)| (lane, (self.bit(wire.irdy()), self.data(wire.data()))));
        let offers = Vec::from_iter(offers);
        let column_of = |&(lane, (_, data)): &(u8, (Bit, Data))| data.cell - u32::from(lane);
        let groups = split(&offers, |lane, &offer| column_of(&(lane, offer)));
        let is_volatile = offers.iter().any(|(_, (_, data))| self.cells.is_volatile(data.cell));
        match &groups[..] {
            [] => return 0,
            [only] if !(is_for_a_queue && is_volatile) => return column_of(&only[0]),
            _ => {}
        }

        let to = self.cells.add_column(blocks);
        let mut blended = Vec::new();
        let mut copies = Vec::new();
        let mut is_scattered = false;
        for group in groups {
            let goes_by_table =
                group.iter().all(|&(_, (irdy, data))| self.logic.is_scattered(irdy, data.since));
            if group.len() > 2 && !goes_by_table {
                blended.push((self.logic.constant(mask(&group)), column_of(&group[0])));
                continue;
            }
            for (lane, (irdy, data)) in group {
                let to = to + u32::from(lane);
                match self.logic.destination(irdy, data.since).filter(|entry| entry.cells == [0; 2])
                {
                    Some(unused) => {
                        unused.cells = [data.cell, to];
                        is_scattered = true;
                    }
                    None => copies.push([to, data.cell]),
                }
            }
        }
        if !blended.is_empty() {
            let first = if is_scattered { to } else { blended.remove(0).1 };
            let others = blended.into();
            self.logic.push(Op::Choose(vec![Blend {
                when: Word::ONES,
                to,
                blocks,
                first,
                others,
                count: 1,
            }]));
        }
        if !copies.is_empty() {
            self.logic.push(Op::Copy(copies));
        }
        to
    }
}
