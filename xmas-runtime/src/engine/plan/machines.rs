//! The steps of machines.

use super::{ByLane, Place, Planner, endings::Making, map, mask, table};
use crate::{
    engine::{
        calls::Closures,
        lanes::{Bit, Word},
        ops::{BLOCK, Controller, Machines, Op, Pin},
    },
    netlist::{
        ComponentId, Kind, Role, USES_FOR_A_LOOP,
        equations::{Node, Rule, Wire},
    },
};

impl Planner<'_> {
    /// Returns the first of a row of words: each output's `irdy`, and then each input's `trdy`.
    pub fn step(&mut self, lanes: &[(u8, Node)]) -> Word {
        let wires = |planner: &Self, node: Node| match planner.rule(node) {
            Rule::Step { inputs, outputs } => (inputs.clone(), outputs.clone()),
            _ => unreachable!("a job has one rule"),
        };
        let ((inputs, outputs), stepped) = (wires(self, lanes[0].1), self.new_word(mask(lanes)));
        let (first, handshakes) = (stepped.plus(1), inputs.len() + outputs.len());
        (0..handshakes).for_each(|_| _ = self.new_word(mask(lanes)));
        let sent = (0..outputs.len()).map(|port| map(lanes, |&node| wires(self, node).1[port]));
        let sent: Vec<ByLane<Wire>> = sent.collect();
        for wires in &sent {
            let column = self.own_cells(wires, true);
            self.makings.push(Making { wires: wires.clone(), column });
        }
        let cells = self.new_cells((3 * lanes.len()).next_multiple_of(BLOCK), false);
        let (netlist, mut offers) = (self.netlist, Vec::new());
        let code =
            |id: ComponentId| netlist.closure(netlist.component(id), Role::Step).map(|it| it.code);
        for (&(lane, node), cells) in lanes.iter().zip((cells..).step_by(3)) {
            let (id, (inputs, outputs)) = (self.owner(node), wires(self, node));
            let Kind::Machine { policy } = self.netlist.component(id).kind else {
                unreachable!("only machines step")
            };
            let own = |part: usize| first.plus(part).bit(lane);
            let inputs = inputs.iter().zip(outputs.len()..).map(|(&wire, part)| Pin {
                irdy: self.computed(wire.irdy()),
                trdy: own(part),
                cell: self.cell(wire).index,
            });
            let inputs: Box<[_]> = inputs.collect();
            offers.extend(inputs.iter().map(|pin| (lane, pin.irdy)));
            let outputs = outputs.iter().enumerate().map(|(part, &wire)| Pin {
                irdy: own(part),
                trdy: self.computed(wire.trdy()),
                cell: self.cell(wire).index,
            });
            let outputs = outputs.collect();
            let twins = lanes.iter().filter(|it| code(self.owner(it.1)) == code(id)).count();
            let closure = if twins >= USES_FOR_A_LOOP {
                Closures::of_machine(netlist, id)
            } else {
                Closures::alone(netlist, id, Role::Step)
            };
            let closure = closure.expect("it has a closure");
            self.plan.places[id.index()] = Place { bank: self.plan.machines.len() as u32, lane };
            self.plan.machines.push(Controller {
                id,
                policy,
                closure,
                inputs,
                outputs,
                stepped: stepped.bit(lane),
                cells,
            });
        }
        let offered = self.any(&offers, u64::MAX);
        let members =
            table(&map(lanes, |&node| self.plan.places[self.owner(node).index()].bank as usize));
        let irdys = (0..inputs.len())
            .map(|port| map(lanes, |&node| self.input(self.owner(node), port).irdy()));
        let read: Vec<_> =
            irdys.chain(sent.iter().map(|wires| map(wires, |wire| wire.trdy()))).collect();
        let signals = read.iter().map(|nodes| {
            let word = self.signal(nodes, 0);
            [self.need(word), self.new_word(0)]
        });
        let (signals, asleep) = (signals.collect(), self.new_word(0));
        let steady = lanes.iter().filter(|it| self.is_steady(it.1)).map(|it| 1 << it.0).sum();
        self.plan.caches.push(asleep);
        let bank = Machines {
            offered: self.need(offered),
            stepped,
            asleep,
            signals,
            steady,
            handshakes,
            members,
        };
        self.ops.push(Op::Step(bank.clone()));
        self.update.push(Op::Commit(bank));
        for (_, wire) in sent.concat() {
            self.nodes[wire.data().index()].since = self.ops.len() as u32;
        }
        first
    }

    /// The bit of a signal, which the steps so far compute.
    fn computed(&mut self, node: Node) -> Bit {
        let bit = Bit(self.known(node).at);
        self.need(bit.word());
        bit
    }
}
