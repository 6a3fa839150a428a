//! The steps of machines.

use super::{ByLane, Place, Planner, endings::Making, map, mask};
use crate::{
    engine::{
        calls::Sites,
        lanes::{Bit, Word},
        ops::{BLOCK, Controller, Op, Pin},
    },
    netlist::{
        Kind, Role,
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
        let ((inputs, outputs), first) =
            (wires(self, lanes[0].1), Word(self.plan.words.len() as u32));
        (0..inputs.len() + outputs.len()).for_each(|_| _ = self.new_word(mask(lanes)));
        let sent = (0..outputs.len()).map(|port| map(lanes, |&node| wires(self, node).1[port]));
        let sent: Vec<ByLane<Wire>> = sent.collect();
        for wires in &sent {
            let column = self.own_cells(wires, true);
            self.makings.push(Making { wires: wires.clone(), column });
        }
        let cells = self.new_cells((3 * lanes.len()).next_multiple_of(BLOCK), false);
        let start = self.plan.machines.len();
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
            let inputs = inputs.collect();
            let outputs = outputs.iter().enumerate().map(|(part, &wire)| Pin {
                irdy: own(part),
                trdy: self.computed(wire.trdy()),
                cell: self.cell(wire).index,
            });
            let outputs = outputs.collect();
            let sites = Sites::alone(self.netlist, id, Role::Step).expect("it has a closure");
            self.plan.places[id.index()] = Place { bank: self.plan.machines.len() as u32, lane };
            self.plan.machines.push(Controller { id, policy, sites, inputs, outputs, cells });
        }
        self.ops.push(Op::Step(start..self.plan.machines.len()));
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
