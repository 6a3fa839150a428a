//! Cuts a netlist into islands, and groups those of the same shape.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::Member;
use crate::{
    elaborate::{ChannelId, ComponentId, Netlist},
    primitive::{Kind, Wire},
};

/// A component, or the side of a resource that an island touches.
#[derive(Clone, Copy)]
struct Part {
    id: ComponentId,
    kind: Kind,
}

const UNSEEN: u32 = u32::MAX;

struct Cutter<'n> {
    netlist: &'n Netlist<'n>,
    /// For each component, its place in the island on its input side, and on its output side.
    places: Vec<[u32; 2]>,
    island: Vec<Part>,
    /// Equal for islands of the same shape.
    key: Vec<u32>,
}

/// The members of each shape, with their lanes.
pub fn by_shape(netlist: &Netlist<'_>) -> Vec<Vec<Member>> {
    let places = vec![[UNSEEN; 2]; netlist.components.len()];
    let mut cutter = Cutter { netlist, places, island: Vec::new(), key: Vec::new() };
    let (mut shapes, mut by_key) = (Vec::new(), HashMap::new());
    // Starting at the first combinatorial component makes like instances number theirs alike.
    for resources in [false, true] {
        for (id, component) in (0..).map(ComponentId).zip(&netlist.components) {
            let is_new = cutter.places[id.0 as usize][1] == UNSEEN && !component.outputs.is_empty();
            if !is_new || component.kind.is_resource() != resources {
                continue;
            }
            cutter.cut(id);
            let shape = by_key.get(&cutter.key).copied().unwrap_or_else(|| {
                by_key.insert(cutter.key.clone(), shapes.len());
                shapes.push(cutter.members());
                shapes.len() - 1
            });
            for (member, part) in shapes[shape].iter_mut().zip(&cutter.island) {
                member.lanes.push(part.id);
            }
        }
    }
    shapes.iter_mut().for_each(|members| sort_lanes(netlist, members));
    shapes
}

/// Puts sources with the same closure in neighbouring lanes, where they are asked a word at once.
fn sort_lanes(netlist: &Netlist<'_>, members: &mut [Member]) {
    let Some(inlet) = members.iter().find(|member| member.kind == Kind::Source) else { return };
    let mut order: Vec<_> = (0..inlet.lanes.len()).collect();
    order.sort_by_cached_key(|&lane| {
        netlist.component(inlet.lanes[lane]).closures.first().map(|it| it.code.0)
    });
    for member in members {
        member.lanes = order.iter().map(|&lane| member.lanes[lane]).collect();
    }
}

impl<'n> Cutter<'n> {
    /// The place of a component in the island, reached by its inputs (0) or its outputs (1).
    fn reach(&mut self, id: ComponentId, side: usize) -> u32 {
        let places = &mut self.places[id.0 as usize];
        if places[side] == UNSEEN {
            let (mut kind, place) = (self.netlist.component(id).kind, self.island.len() as u32);
            if kind.is_resource() {
                kind = [Kind::Bin, Kind::Source][side];
                places[side] = place;
            } else {
                *places = [place; 2];
            }
            self.island.push(Part { id, kind });
        }
        places[side]
    }

    fn inputs(&self, part: Part) -> &'n [ChannelId] {
        if part.kind == Kind::Source {
            &[]
        } else {
            self.netlist.inputs_of(self.netlist.component(part.id))
        }
    }

    fn outputs(&self, part: Part) -> std::ops::Range<u32> {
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
            let (component, inputs, outputs) =
                (self.netlist.component(part.id), self.inputs(part), self.outputs(part));
            self.key.extend_from_slice(&[
                part.kind.number(),
                inputs.len() as u32,
                outputs.len() as u32,
            ]);
            if part.kind != Kind::Bin {
                self.key.push(component.ty.0);
            }
            if !part.kind.is_resource() {
                self.key.push(component.closures.len() as u32);
                self.key.extend(component.closures.iter().map(|closure| closure.code.0));
            }
            for &input in inputs {
                self.reach(self.netlist.channel(input).initiator, 1);
            }
            for output in outputs {
                let channel = self.netlist.channel(ChannelId(output));
                let target = self.reach(channel.target, 0);
                self.key.extend_from_slice(&[target, channel.target_port]);
            }
        }
    }

    /// The island as a shape with no lanes yet. Wires are numbered by their initiators.
    fn members(&self) -> Vec<Member> {
        let empty = |part: &Part| Member {
            kind: part.kind,
            inputs: SmallVec::from_elem(Wire(0), self.inputs(*part).len()),
            outputs: SmallVec::new(),
            lanes: Vec::new(),
        };
        let mut members: Vec<_> = self.island.iter().map(empty).collect();
        let mut wire = Wire(0);
        for (index, &part) in self.island.iter().enumerate() {
            for output in self.outputs(part) {
                let channel = self.netlist.channel(ChannelId(output));
                members[index].outputs.push(wire);
                members[self.places[channel.target.0 as usize][0] as usize].inputs
                    [channel.target_port as usize] = wire;
                wire.0 += 1;
            }
        }
        members
    }
}
