//! Cuts a netlist into islands, and groups those of the same shape.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::Member;
use crate::{
    elaborate::{ChannelId, ComponentId, Netlist, code::CodeId},
    primitive::{Kind, Wire},
};

/// A component, or the side of a resource that an island touches.
#[derive(Clone, Copy)]
struct Part {
    id: ComponentId,
    kind: Kind,
}

/// Lanes with different closures share their handshake logic, and a `match` picks the closure.
/// This many variants keep that `match` easy to compile.
const MOST_VARIANTS: usize = 64;

const UNSEEN: u32 = u32::MAX;

struct Cutter<'n> {
    netlist: &'n Netlist<'n>,
    /// For each component, its place in the island on its input side, and on its output side.
    places: Vec<[u32; 2]>,
    island: Vec<Part>,
    /// Equal for islands of the same structure and types.
    key: Vec<u32>,
    /// Its closures.
    codes: Vec<CodeId>,
}

/// The members of each shape, with their lanes, and how many variants it has.
pub fn by_shape(netlist: &Netlist<'_>) -> Vec<(Vec<Member>, usize)> {
    let places = vec![[UNSEEN; 2]; netlist.components.len()];
    let mut cutter =
        Cutter { netlist, places, island: Vec::new(), key: Vec::new(), codes: Vec::new() };
    let (mut shapes, mut by_key) = (Vec::<Shape>::new(), HashMap::<_, Variants>::new());
    // Starting at the first combinatorial component makes like instances number theirs alike.
    for resources in [false, true] {
        for (id, component) in (0..).map(ComponentId).zip(&netlist.components) {
            let is_new = cutter.places[id.0 as usize][1] == UNSEEN && !component.outputs.is_empty();
            if !is_new || component.kind.is_resource() != resources {
                continue;
            }
            cutter.cut(id);
            let variants = by_key.entry(cutter.key.clone()).or_default();
            let variant = variants.numbers.len();
            let variant = *variants.numbers.entry(cutter.codes.clone()).or_insert(variant);
            if variant / MOST_VARIANTS == variants.shapes.len() {
                variants.shapes.push(shapes.len());
                shapes.push(Shape { members: cutter.members(), variants: Vec::new() });
            }
            let shape = &mut shapes[variants.shapes[variant / MOST_VARIANTS]];
            shape.variants.push(variant);
            for (member, part) in shape.members.iter_mut().zip(&cutter.island) {
                member.lanes.push(part.id);
            }
        }
    }
    shapes.into_iter().map(|shape| shape.sorted(netlist)).collect()
}

/// The islands of one structure. A *variant* is one choice of closures for it.
#[derive(Default)]
struct Variants {
    numbers: HashMap<Vec<CodeId>, usize>,
    shapes: Vec<usize>,
}

struct Shape {
    members: Vec<Member>,
    /// For each lane.
    variants: Vec<usize>,
}

impl Shape {
    /// Makes neighbours of the lanes of one variant, and among those, of the sources with the same
    /// closure, which are then asked a word at once.
    fn sorted(mut self, netlist: &Netlist<'_>) -> (Vec<Member>, usize) {
        let inlet = self.members.iter().find(|member| member.kind == Kind::Source);
        let source =
            |lane: usize| Some(netlist.component(inlet?.lanes[lane]).closures.first()?.code.0);
        let mut order: Vec<_> = (0..self.variants.len()).collect();
        order.sort_by_cached_key(|&lane| (self.variants[lane], source(lane)));
        for member in &mut self.members {
            member.lanes = order.iter().map(|&lane| member.lanes[lane]).collect();
        }
        (self.members, order.chunk_by(|&a, &b| self.variants[a] == self.variants[b]).count())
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
        self.codes.clear();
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
                for closure in &component.closures {
                    self.key.push(self.netlist.codes.code(closure.code).fragment.role as u32);
                    self.codes.push(closure.code);
                }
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
