//! The steps of machines.

use xmas_ir::equations::{Node, Wire};

use super::Making;
use crate::{
    engine::banks::{
        calls::{ClosureUse, Closures, Controller, Loop, MachinePort, Phase, Steps},
        lanes::{Guard, Word},
        ops::{BLOCK, Op, Product, Wake},
        plan::{
            by_lane::{ByLane, map, mask, mask_where, split},
            datapath::Datapath,
        },
    },
    netlist::{ComponentId, Role},
};

#[derive(Default)]
pub struct MachineBanks {
    pub controllers: Vec<Controller>,
    /// What the update runs, for their states.
    pub commits: Vec<Closures>,
    /// For each bank, the word of the lanes that sleep.
    pub asleep: Vec<Word>,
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
        let stepped = path.logic.new_words(1 + handshakes, mask(lanes));
        let sent = (0..sample.outputs.len())
            .map(|way| map(&bank, |&id| Wire::from(design.component(id).nth_output(way))));
        let sent = Vec::from_iter(sent);
        makings.extend(sent.iter().map(|wires| Making::new(path, wires.clone())));

        let first_cell = path.cells.add((Controller::CELLS * lanes.len()).next_multiple_of(BLOCK));
        let mut offers = Vec::new();
        let mut controllers = ByLane::new();
        for (&(lane, id), cells) in bank.iter().zip((first_cell..).step_by(Controller::CELLS)) {
            let controller = controller(path, (lane, id), stepped, cells);
            offers.extend(controller.inputs.iter().map(|port| (lane, port.irdy)));
            path.set_positions(&[(lane, id)], self.controllers.len());
            self.controllers.push(controller.clone());
            controllers.push((lane, controller));
        }
        let offered = path.logic.any(&offers, u64::MAX);
        path.logic.need(offered);

        let irdys =
            (0..sample.inputs.len()).map(|port| map(&bank, |&id| design.input(id, port).irdy()));
        let trdys = sent.iter().map(|wires| map(wires, |wire| wire.trdy()));
        let signals =
            irdys.chain(trdys).map(|nodes| (path.computed(&nodes, 0), path.logic.new_word(0)));
        let signals = signals.collect();
        let asleep = path.logic.new_word(0);
        path.logic.push(Op::Wake(Wake {
            asleep,
            signals,
            answers: stepped,
            count: 1 + handshakes,
        }));
        let awake = Guard::unless(mask(lanes), offered, asleep);
        path.logic.push(Op::Call(loops(&controllers, Phase::Evaluate, awake)));
        // A machine cannot sleep if an offer to it may change while it is blocked.
        let steady = path.logic.constant(mask_where(lanes, |&node| design.is_steady(node)));
        path.logic.push(Op::Terms(vec![Product::unless(asleep, steady, stepped)]));

        let has_stepped = Guard::both(mask(lanes), stepped, Word::ONES);
        self.commits.extend(loops(&controllers, Phase::Commit, has_stepped));
        self.asleep.push(asleep);
        for (_, wire) in sent.concat() {
            path.data_mut(wire.data()).since = path.logic.step_count() as u32;
        }
        stepped.plus(1)
    }
}

fn controller(
    path: &mut Datapath<'_>,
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
        closure: ClosureUse::new(design.netlist, id, Role::Step).expect("a machine has one"),
        policy: machine.kind.policy().expect("a machine has one"),
        inputs,
        outputs: outputs.collect(),
        stepped: stepped.bit(lane),
        cells,
    }
}

/// A loop for each closure that some of `controllers` have.
fn loops(controllers: &[(u8, Controller)], phase: Phase, when: Guard) -> Vec<Closures> {
    let borrowed = Vec::from_iter(controllers.iter().map(|(lane, controller)| (*lane, controller)));
    let groups = split(&borrowed, |_, controller| controller.closure.code);
    let loops = groups.into_iter().map(|group| {
        let mut places = [0; 64];
        for (place, &(lane, _)) in (0..).zip(&group) {
            places[usize::from(lane)] = place;
        }
        let (_, first) = group[0];
        Closures(Loop::Steps(Box::new(Steps {
            code: first.closure.code,
            phase,
            when: when.within(mask(&group)),
            controllers: group.iter().map(|&(_, controller)| controller.clone()).collect(),
            places,
        })))
    });
    loops.collect()
}
