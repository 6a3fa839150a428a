//! The steps of machines.

use xmas_ir::equations::{Node, Wire};

use super::Making;
use crate::{
    engine::banks::{
        calls::Closures,
        lanes::Word,
        ops::{BLOCK, Controller, MachinePort, Machines, Op},
        plan::{
            by_lane::{map, mask, mask_where, table},
            datapath::Datapath,
            design::{Design, Members},
        },
    },
    netlist::{ComponentId, Role, USES_FOR_A_LOOP},
};

#[derive(Default)]
pub struct MachineBanks {
    pub banks: Vec<Machines>,
    pub controllers: Vec<Controller>,
}

impl MachineBanks {
    /// Returns the first of a row of words: each output's `irdy`, and then each input's `trdy`.
    pub fn step(
        &mut self,
        path: &mut Datapath<'_>,
        lanes: &[(u8, Node)],
        makings: &mut Vec<Making>,
    ) -> Word {
        let design = path.design;
        let bank = map(lanes, |&node| design.owner(node));
        let sample = design.sample(&bank);
        let handshakes = sample.inputs.len() + sample.outputs.len();
        let stepped = path.logic.new_word(mask(lanes));
        for _ in 0..handshakes {
            path.logic.new_word(mask(lanes));
        }
        let sent = (0..sample.outputs.len())
            .map(|way| map(&bank, |&id| Wire::from(design.component(id).nth_output(way))));
        let sent = Vec::from_iter(sent);
        makings.extend(sent.iter().map(|wires| Making::new(path, wires.clone())));

        let first_cell = path.cells.add((Controller::CELLS * lanes.len()).next_multiple_of(BLOCK));
        let mut offers = Vec::new();
        for (&(lane, id), cells) in bank.iter().zip((first_cell..).step_by(Controller::CELLS)) {
            let controller = controller(path, &bank, (lane, id), stepped, cells);
            offers.extend(controller.inputs.iter().map(|port| (lane, port.irdy)));
            path.set_positions(&[(lane, id)], self.controllers.len());
            self.controllers.push(controller);
        }
        let offered = path.logic.any(&offers, u64::MAX);

        let irdys =
            (0..sample.inputs.len()).map(|port| map(&bank, |&id| design.input(id, port).irdy()));
        let trdys = sent.iter().map(|wires| map(wires, |wire| wire.trdy()));
        let signals =
            irdys.chain(trdys).map(|nodes| [path.computed(&nodes, 0), path.logic.new_word(0)]);
        let machines = Machines {
            signals: signals.collect(),
            asleep: path.logic.new_word(0),
            offered: path.logic.need(offered),
            stepped,
            steady: mask_where(lanes, |&node| design.is_steady(node)),
            handshakes,
            members: table(&map(&bank, |id| path.positions[id.index()].bank as usize)),
        };
        path.logic.push(Op::Step(machines.clone()));
        self.banks.push(machines);
        for (_, wire) in sent.concat() {
            path.data_mut(wire.data()).since = path.logic.step_count() as u32;
        }
        stepped.plus(1)
    }
}

fn controller(
    path: &mut Datapath<'_>,
    bank: &Members,
    (lane, id): (u8, ComponentId),
    stepped: Word,
    cells: u32,
) -> Controller {
    let design = path.design;
    let machine = design.component(id);
    let own = |part: usize| stepped.plus(1 + part).bit(lane);
    let inputs = design.netlist.inputs(machine).iter().copied().map(Wire::from);
    let inputs = inputs.zip(machine.outputs.len()..).map(|(wire, part)| MachinePort {
        irdy: path.computed_bit(wire.irdy()),
        trdy: own(part),
        cell: path.cell(wire).index,
    });
    let inputs = inputs.collect();
    let outputs = machine.outputs().map(Wire::from).enumerate().map(|(part, wire)| MachinePort {
        irdy: own(part),
        trdy: path.computed_bit(wire.trdy()),
        cell: path.cell(wire).index,
    });
    Controller {
        id,
        policy: machine.kind.policy().expect("a machine has one"),
        closure: closure(design, bank, id).expect("a machine has one"),
        inputs,
        outputs: outputs.collect(),
        stepped: stepped.bit(lane),
        cells,
    }
}

/// A closure with enough twins has code of its own.
fn closure(design: &Design<'_>, bank: &Members, id: ComponentId) -> Option<Closures> {
    let code =
        |id| design.netlist.closure(design.component(id), Role::Step).map(|closure| closure.code);
    let twins = bank.iter().filter(|&&(_, other)| code(other) == code(id)).count();
    if twins >= USES_FOR_A_LOOP {
        Closures::of_machine(design.netlist, id)
    } else {
        Closures::alone(design.netlist, id, Role::Step)
    }
}
