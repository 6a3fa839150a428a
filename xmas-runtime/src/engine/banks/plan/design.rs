//! All that is decided before the first step is made. The later passes only read it.

use xmas_ir::{
    equations::{Circuit, Node, Rule, Wire},
    schedule::Schedule,
};

use super::{
    by_lane::{ByLane, map},
    packets::PacketPlan,
    placement::Placement,
};
use crate::netlist::{Component, ComponentId, Description};

/// The components of one bank.
pub type Members = [(u8, ComponentId)];

pub struct Blueprint<'a> {
    pub netlist: &'a Description,
    pub packets: PacketPlan,
    pub circuit: Circuit,
    pub placement: Placement,
    /// For each node.
    roots: Vec<Node>,
    is_steady: Vec<bool>,
}

impl<'a> Blueprint<'a> {
    pub fn new(
        netlist: &'a Description,
        packets: PacketPlan,
        circuit: Circuit,
        placement: Placement,
        schedule: &Schedule,
    ) -> Self {
        let is_steady = schedule.steady(&circuit);
        Self { roots: schedule.roots(&circuit), netlist, packets, circuit, placement, is_steady }
    }

    /// The node that `node` is only another name for, or else itself.
    pub fn root(&self, node: Node) -> Node {
        self.roots[node.index()]
    }

    /// Whether nothing that `node` reads depends on an offer that may be taken back.
    pub fn is_steady(&self, node: Node) -> bool {
        self.is_steady[node.index()]
    }

    pub fn rule(&self, node: Node) -> &Rule {
        self.circuit.rule(node)
    }

    /// The component whose equation gives `node`.
    pub fn owner(&self, node: Node) -> ComponentId {
        self.circuit.owner(node)
    }

    pub fn component(&self, id: ComponentId) -> &'a Component {
        self.netlist.component(id)
    }

    /// A member of `bank`, which has all that they have in common.
    pub fn sample(&self, bank: &Members) -> &'a Component {
        self.component(bank[0].1)
    }

    pub fn input(&self, id: ComponentId, port: usize) -> Wire {
        self.netlist.inputs(self.component(id))[port].into()
    }

    pub fn output(&self, id: ComponentId) -> Wire {
        self.component(id).output().into()
    }

    pub fn inputs(&self, bank: &Members, port: usize) -> ByLane<Wire> {
        map(bank, |&id| self.input(id, port))
    }

    pub fn outputs(&self, bank: &Members) -> ByLane<Wire> {
        map(bank, |&id| self.output(id))
    }

    /// Operand number `place` of the lanes that have one.
    pub fn operands(&self, lanes: &[(u8, Node)], place: usize) -> ByLane<Node> {
        let operand = |&(lane, node): &(u8, Node)| Some((lane, self.rule(node).operand(place)?));
        lanes.iter().filter_map(operand).collect()
    }
}
