//! The steps for packets that end: in sinks, and in the functions, joins and machines that use them up.

use super::{ByLane, Cell, Planner, Trail, cells::blocks, map, mask, split, table};
use crate::{
    engine::{
        calls::LOOSE,
        lanes::{Bit, Guard, Word},
        ops::{Choice, Ends, Op},
    },
    netlist::{ComponentId, Kind, Role, equations::Wire},
};

/// The wires for which one job makes packets, and the column of their handles.
pub struct Making {
    pub wires: ByLane<Wire>,
    pub column: u32,
}

impl Planner<'_> {
    /// The cells of those `wires` whose packets have handles, pool by pool.
    pub fn ends(&self, wires: &[(u8, Wire)], when: Guard) -> impl Iterator<Item = Ends> + use<> {
        let mut cells = map(wires, |&wire| self.cell(wire));
        cells.retain(|(_, cell)| !self.packets.are_tokens[cell.pool as usize]);
        split(&cells, |_, cell| cell.pool).into_iter().map(move |group| {
            let mut cells = Box::new([LOOSE; 65]);
            group.iter().for_each(|&(lane, cell)| cells[usize::from(lane)] = cell.index);
            Ends { when: when.within(mask(&group)), pool: group[0].1.pool, cells }
        })
    }

    fn needs_drop(&self, ends: &Ends) -> bool {
        self.packets.need_drop[ends.pool as usize]
    }

    /// Ends the packets on `wires`, unless they are only borrowed.
    fn release(&mut self, wires: &[(u8, Wire)], when: Guard) {
        let mut owned = wires.to_vec();
        owned.retain(|(_, wire)| !self.packets.is_borrowed[wire.0 as usize]);
        for ends in self.ends(&owned, when) {
            if self.needs_drop(&ends) {
                self.update.push(Op::Drop(ends.clone()));
            }
            self.update.push(Op::Free(vec![ends]));
        }
    }

    /// The middle of the update. A cell is read by all that use its packet before it gets a new
    /// handle, so this goes from downstream to upstream.
    pub fn end_packets(&mut self, banks: &[ByLane<ComponentId>]) {
        // The sinks' closures run in a row.
        for bank in banks {
            let sites = self.sites(bank, Role::Take, |id| self.input(id, 0));
            if !sites.is_empty() {
                let when = self.fires(&map(bank, |&id| self.input(id, 0)));
                self.update.extend(Self::calls(&sites, when, Word::WASTE));
            }
        }
        for bank in banks {
            match self.sample(bank).kind {
                kind if kind.is_sink() || kind.is_machine() => {
                    (0..self.sample(bank).inputs.len()).for_each(|port| self.take(bank, port));
                }
                Kind::Join { combines: false } => {
                    let mut spent = map(bank, |&id| self.input(id, 1));
                    spent.retain(|&(_, wire)| self.cell(wire).index != 0);
                    let when = self.fires(&spent);
                    self.release(&spent, when);
                }
                _ => {}
            }
        }
        for making in std::mem::take(&mut self.makings).into_iter().rev() {
            self.pass_on(&making);
        }
        self.plan.derivers.reverse();
    }

    fn take(&mut self, bank: &[(u8, ComponentId)], port: usize) {
        let (kind, wires) = (self.sample(bank).kind, map(bank, |&id| self.input(id, port)));
        let when = self.fires(&wires);
        self.release(&wires, when);
        if kind == Kind::Output {
            // The host looks at each port's own signal.
            for (_, wire) in wires {
                self.need(Bit(self.known(wire.irdy()).at).word());
            }
        }
        if kind != Kind::Bin && self.sample(bank).is_an_end() {
            let lanes = table(&map(bank, |&id| (id, self.cell(self.input(id, port)))));
            self.plan.takers.push(Trail { when, lanes });
        }
    }

    /// The cell of the packet that a component makes its own from.
    fn origin(&self, id: ComponentId) -> Cell {
        let first = self.cell(self.input(id, 0));
        if !self.netlist.component(id).kind.is_machine() {
            return first;
        }
        Cell {
            index: self.plan.machines[self.plan.places[id.index()].bank as usize].chosen(),
            ..first
        }
    }

    /// When made packets leave, those that they were made from end, and their cells are refilled.
    fn pass_on(&mut self, Making { wires, column }: &Making) {
        let when = self.fires(wires);
        let maker = |planner: &Self, wire: Wire| planner.owner(wire.data());
        let inputs = |planner: &Self, wires: &[(u8, Wire)], port: usize| {
            map(wires, |&wire| planner.input(maker(planner, wire), port))
        };
        let pairs = map(wires, |&wire| (self.origin(maker(self, wire)), self.cell(wire)));
        let followed: Vec<_> = pairs.into_iter().filter(|(_, (_, made))| made.index != 0).collect();
        if !followed.is_empty() {
            let (when, lanes) = (when.within(mask(&followed)), table(&followed));
            self.plan.derivers.push(Trail { when, lanes });
        }

        // A result that is not kept is dropped, or it would outlive an offer that is taken back.
        let restless: Vec<_> =
            wires.iter().copied().filter(|it| !self.is_steady(it.1.data())).collect();
        let unused = self.ends(&restless, Guard::unless(0, when.a, when.b));
        let drops: Vec<_> = unused.filter(|ends| self.needs_drop(ends)).map(Op::Drop).collect();
        self.update.extend(drops);

        let sample = self.netlist.component(maker(self, wires[0].1));
        let used_up = if sample.kind == Kind::Fork || sample.kind.is_machine() {
            0
        } else {
            sample.inputs.len()
        };
        // Where the used-up packets are of the same type and lie in a column, the made ones take
        // over their handles.
        let reusable = |lane: u8, &wire: &Wire| {
            let input = self.input(maker(self, wire), 0);
            let (used, pool) = (self.cell(input), self.cell(wire).pool);
            let is_plain = !self.packets.need_drop[pool as usize]
                && !self.packets.is_borrowed[input.0 as usize];
            (used_up > 0 && used.pool == pool && is_plain)
                .then_some(used.index.checked_sub(lane.into())?)
        };
        let groups: Vec<_> = split(wires, reusable)
            .into_iter()
            .map(|it| (reusable(it[0].0, &it[0].1), it))
            .collect();
        let mut others = Vec::new();
        if used_up == 2 {
            self.release(&inputs(self, wires, 1), when);
        }
        for (used, group) in groups {
            let Some(used) = used.filter(|_| group.len() > 2) else {
                others.extend(group);
                continue;
            };
            let (fires, lanes) = (self.fire_word(&group), blocks(mask(&group)));
            let others = Box::new([(fires, used)]);
            self.update.push(Op::Choose(vec![Choice {
                when: fires,
                to: *column,
                blocks: lanes,
                first: *column,
                others,
                count: 1,
            }]));
        }
        if used_up > 0 {
            self.release(&inputs(self, &others, 0), when);
        }
        let refills = self.ends(&others, when).map(Op::Refill);
        self.update.extend(refills);
    }
}
