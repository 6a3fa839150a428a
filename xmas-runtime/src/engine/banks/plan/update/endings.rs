//! The steps for packets that end: in sinks, and in the functions, joins and machines that use them up.

use xmas_ir::equations::Wire;

use crate::{
    engine::banks::{
        calls::{Controller, LOOSE},
        lanes::{Guard, Word},
        ops::{Blend, Ends, Op},
        plan::{
            Cell, Trail,
            by_lane::{blocks, map, mask, split, table},
            datapath::Datapath,
            design::Members,
            evaluation::{Making, calls},
        },
    },
    netlist::{ComponentId, Kind, Role},
};

#[derive(Default)]
pub struct Endings {
    pub ops: Vec<Op>,
    /// Where packets are made from others, from upstream to downstream, and where they arrive.
    pub derivers: Vec<Trail<Cell>>,
    pub takers: Vec<Trail<ComponentId>>,
    /// Those of the latter that are output ports.
    pub deliverers: Vec<Trail<ComponentId>>,
}

/// A cell is read by all that use its packet before it gets a new handle, so this goes from
/// downstream to upstream.
pub fn lower(path: &mut Datapath<'_>, machines: &[Controller], makings: &[Making]) -> Endings {
    let design = path.design;
    let mut endings = Endings::default();
    // The sinks' closures run in a row.
    for bank in &design.placement.banks {
        let callees = path.callees(bank, Role::Take, |id| Some(design.input(id, 0)));
        if !callees.is_empty() {
            endings.ops.extend(calls(&callees, path.fires(&design.inputs(bank, 0)), Word::WASTE));
        }
    }
    for bank in &design.placement.banks {
        let sample = design.sample(bank);
        match sample.kind {
            Kind::Sink { .. } | Kind::Output | Kind::Bin | Kind::Machine { .. } => {
                (0..sample.inputs.len()).for_each(|port| endings.take(path, bank, port));
            }
            Kind::Join { combines: false } => {
                let mut spent = design.inputs(bank, 1);
                spent.retain(|&(_, wire)| path.cell(wire).index != 0);
                let when = path.fires(&spent);
                endings.release(path, &spent, when);
            }
            // These use packets up to make others.
            Kind::Function | Kind::Join { combines: true } => {}
            // These hand on what they get.
            Kind::Source
            | Kind::Input
            | Kind::Queue
            | Kind::Fork
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Merge { .. } => {}
        }
    }
    let is_read_early = xmas_ir::ownership::read_by_machines(design.netlist);
    for making in makings.iter().rev() {
        let when = path.fires(&making.wires);
        let is_early = making.wires.iter().any(|(_, wire)| is_read_early[wire.0 as usize]);
        let is_made = if is_early { Guard::both(when.lanes, when.a, Word::ONES) } else { when };
        endings.note_origins(path, machines, &making.wires, is_made);
        endings.drop_withdrawn(path, &making.wires, when);
        endings.renew_handles(path, making, when);
    }
    endings.derivers.reverse();
    endings
}

/// The cells of those `wires` whose packets have handles, pool by pool.
pub fn ends(
    path: &Datapath<'_>,
    wires: &[(u8, Wire)],
    when: Guard,
) -> impl Iterator<Item = Ends> + use<> {
    let mut cells = map(wires, |&wire| path.cell(wire));
    cells.retain(|(_, cell)| !path.design.packets.are_tokens[cell.pool as usize]);
    split(&cells, |_, cell| cell.pool).into_iter().map(move |group| {
        let mut cells = Box::new([LOOSE; 65]);
        group.iter().for_each(|&(lane, cell)| cells[usize::from(lane)] = cell.index);
        Ends { when: when.within(mask(&group)), pool: group[0].1.pool, cells }
    })
}

impl Endings {
    /// Ends the packets on `wires`, unless they are only borrowed.
    fn release(&mut self, path: &Datapath<'_>, wires: &[(u8, Wire)], when: Guard) {
        let packets = &path.design.packets;
        let mut owned = wires.to_vec();
        owned.retain(|(_, wire)| !packets.is_borrowed[wire.0 as usize]);
        for ends in ends(path, &owned, when) {
            if packets.need_drop[ends.pool as usize] {
                self.ops.push(Op::Drop(ends.clone()));
            }
            self.ops.push(Op::Free(vec![ends]));
        }
    }

    /// Ends what sinks or machines take on one of their inputs.
    fn take(&mut self, path: &mut Datapath<'_>, bank: &Members, port: usize) {
        let design = path.design;
        let sample = design.sample(bank);
        let wires = design.inputs(bank, port);
        let when = path.fires(&wires);
        self.release(path, &wires, when);
        if sample.kind != Kind::Bin && sample.is_an_end() {
            let lanes = table(&map(bank, |&id| (id, path.cell(design.input(id, port)))));
            let trail = Trail { when, lanes };
            self.deliverers.extend((sample.kind == Kind::Output).then(|| trail.clone()));
            self.takers.push(trail);
        }
    }

    /// Tells the statistics which packet each of those on `wires` is made from.
    fn note_origins(
        &mut self,
        path: &Datapath<'_>,
        machines: &[Controller],
        wires: &[(u8, Wire)],
        when: Guard,
    ) {
        let design = path.design;
        let mut pairs = map(wires, |&wire| {
            let maker = design.owner(wire.data());
            let mut origin = path.cell(design.input(maker, 0));
            if design.component(maker).kind.is_machine() {
                origin.index = machines[path.positions[maker.index()].bank as usize].chosen();
            }
            (origin, path.cell(wire))
        });
        pairs.retain(|(_, (_, made))| made.index != 0);
        if !pairs.is_empty() {
            self.derivers.push(Trail { when: when.within(mask(&pairs)), lanes: table(&pairs) });
        }
    }

    /// A result that is not kept is dropped, or it would outlive an offer that is taken back.
    fn drop_withdrawn(&mut self, path: &Datapath<'_>, wires: &[(u8, Wire)], when: Guard) {
        let design = path.design;
        let mut unsteady = wires.to_vec();
        unsteady.retain(|(_, wire)| !design.is_steady(wire.data()));
        let refused = ends(path, &unsteady, Guard::unless(0, when.a, when.b));
        self.ops.extend(
            refused.filter(|ends| design.packets.need_drop[ends.pool as usize]).map(Op::Drop),
        );
    }

    /// When made packets leave, those that they were made from end, and their cells get new handles.
    fn renew_handles(
        &mut self,
        path: &mut Datapath<'_>,
        Making { wires, column }: &Making,
        when: Guard,
    ) {
        let design = path.design;
        let input = |wire: &Wire, port: usize| design.input(design.owner(wire.data()), port);
        let sample = design.component(design.owner(wires[0].1.data()));
        let keeps_its_input = sample.kind == Kind::Fork || sample.kind.is_machine();
        let used_up = if keeps_its_input { 0 } else { sample.inputs.len() };
        if used_up == 2 {
            self.release(path, &map(wires, |wire| input(wire, 1)), when);
        }
        // Where the used-up packets are of the same type and lie in a column, the made ones take
        // over their handles.
        let reusable = map(wires, |&wire| {
            let used = input(&wire, 0);
            let pool = path.cell(wire).pool;
            let is_plain = !design.packets.need_drop[pool as usize]
                && !design.packets.is_borrowed[used.0 as usize];
            let cell = path.cell(used);
            (wire, (used_up > 0 && cell.pool == pool && is_plain).then_some(cell.index))
        });
        let column_of =
            |lane: u8, (_, cell): &(Wire, Option<u32>)| (*cell)?.checked_sub(lane.into());
        let mut others = Vec::new();
        for group in split(&reusable, column_of) {
            let wires = map(&group, |&(wire, _)| wire);
            let Some(used) = column_of(group[0].0, &group[0].1).filter(|_| group.len() > 2) else {
                others.extend(wires);
                continue;
            };
            let fires = path.fire_word(&wires);
            self.ops.push(Op::Choose(vec![Blend {
                when: fires,
                to: *column,
                blocks: blocks(mask(&wires)),
                first: *column,
                others: Box::new([(fires, used)]),
                count: 1,
            }]));
        }
        if used_up > 0 {
            self.release(path, &map(&others, |wire| input(wire, 0)), when);
        }
        self.ops.extend(ends(path, &others, when).map(Op::Refill));
    }
}
