//! Cuts a netlist into islands, and tells their shapes apart.

use std::collections::HashSet;

use smallvec::SmallVec;
use xmas_ir::{equations::Wire, format::Field, primitive::Kind};

use super::{Resident, Specimen};
use crate::elaborate::{ChannelId, ComponentId, Elaborated};

/// A component, or the side of a resource that an island touches.
#[derive(Clone, Copy)]
struct Piece {
    id: ComponentId,
    kind: Kind,
}

const UNSEEN: u32 = u32::MAX;

struct Cutter<'n> {
    netlist: &'n Elaborated<'n>,
    /// For each component, its place in the island on its input side, and on its output side.
    places: Vec<[u32; 2]>,
    island: Vec<Piece>,
    /// Equal for islands of the same shape.
    key: Vec<u8>,
}

pub fn one_of_each_shape(netlist: &Elaborated<'_>) -> Vec<Specimen> {
    let places = vec![[UNSEEN; 2]; netlist.components.len()];
    let mut cutter = Cutter { netlist, places, island: Vec::new(), key: Vec::new() };
    let mut islands = Vec::new();
    let mut keys = HashSet::new();
    for (id, component) in (0..).map(ComponentId).zip(&netlist.components) {
        if cutter.places[id.index()][1] == UNSEEN
            && (!component.kind.is_resource() || component.options.bypass)
        {
            cutter.cut(id);
            if keys.insert(cutter.key.clone()) {
                islands.push(cutter.island());
            }
        }
    }
    islands
}

impl<'n> Cutter<'n> {
    /// The place of a component in the island, reached by its inputs (0) or its outputs (1).
    fn reach(&mut self, id: ComponentId, side: usize) -> u32 {
        let places = &mut self.places[id.0 as usize];
        if places[side] == UNSEEN {
            let component = self.netlist.component(id);
            let place = self.island.len() as u32;
            let mut kind = component.kind;
            if kind.is_resource() && !component.options.bypass {
                kind = [Kind::Bin, Kind::Source][side];
                places[side] = place;
            } else {
                *places = [place; 2];
            }
            self.island.push(Piece { id, kind });
        }
        places[side]
    }

    fn inputs(&self, part: Piece) -> &'n [ChannelId] {
        if part.kind == Kind::Source {
            &[]
        } else {
            self.netlist.inputs(self.netlist.component(part.id))
        }
    }

    fn outputs(&self, part: Piece) -> std::ops::Range<u32> {
        if part.kind == Kind::Bin { 0..0 } else { self.netlist.component(part.id).outputs.clone() }
    }

    /// Walks the island of `start` breadth first, port by port.
    fn cut(&mut self, start: ComponentId) {
        self.island.clear();
        self.key.clear();
        self.reach(start, 1);
        let mut next = 0;
        while let Some(&part) = self.island.get(next) {
            next += 1;
            let inputs = self.inputs(part);
            let outputs = self.outputs(part);
            part.kind.write(&mut self.key);
            [inputs.len() as u32, outputs.len() as u32].write(&mut self.key);
            for &input in inputs {
                self.reach(self.netlist.link(input).initiator, 1);
            }
            for output in outputs {
                let channel = self.netlist.link(ChannelId(output));
                let target = self.reach(channel.target, 0);
                [target, channel.target_port].write(&mut self.key);
            }
        }
    }

    /// The island that was cut last. Wires are numbered by their initiators.
    fn island(&self) -> Specimen {
        let empty = |part: &Piece| Resident {
            kind: part.kind,
            inputs: SmallVec::from_elem(Wire(0), self.inputs(*part).len()),
            outputs: SmallVec::new(),
            id: part.id,
        };
        let mut members: Vec<_> = self.island.iter().map(empty).collect();
        let mut wires = Vec::new();
        for (index, &part) in self.island.iter().enumerate() {
            for output in self.outputs(part) {
                let channel = self.netlist.link(ChannelId(output));
                let wire = Wire(wires.len() as u32);
                members[index].outputs.push(wire);
                members[self.places[channel.target.0 as usize][0] as usize].inputs
                    [channel.target_port as usize] = wire;
                wires.push(ChannelId(output));
            }
        }
        Specimen { members, wires }
    }
}
