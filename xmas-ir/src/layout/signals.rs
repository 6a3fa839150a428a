//! The equations in order, and what is known about each before the first cycle.

use crate::{
    description::{ChannelId, Component, Description},
    equations::{Circuit, Node, Rule, Wire},
    ownership,
    primitive::Kind,
    schedule::{self, Schedule},
};

/// That two signals are high. They may be the same one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Both(pub Node, pub Node);

#[derive(Debug)]
pub struct Signals {
    pub circuit: Circuit,
    pub schedule: Schedule,
    /// For each channel.
    pub is_borrowed: Vec<bool>,
    /// For each node.
    roots: Vec<Node>,
    is_steady: Vec<bool>,
    is_never: Vec<bool>,
}

impl Signals {
    pub(super) fn new(network: &Description) -> Self {
        let is_borrowed = ownership::borrowed_legs(network);
        let mut circuit = Circuit::of(network);
        ownership::spare_clones(network, &is_borrowed, &mut circuit);
        let schedule = schedule::sort(&circuit).expect("the macro has refused cycles");
        Self {
            roots: schedule.roots(&circuit),
            is_steady: schedule.steady(&circuit),
            is_never: never(network, &circuit, &schedule),
            is_borrowed,
            circuit,
            schedule,
        }
    }

    /// The node that `node` is only another name for, or else itself.
    pub fn root(&self, node: Node) -> Node {
        self.roots[node.index()]
    }

    pub fn is_steady(&self, node: Node) -> bool {
        self.is_steady[node.index()]
    }

    /// Whether it is always low, or never has a value, as behind a silent source.
    pub fn is_never(&self, node: Node) -> bool {
        self.is_never[node.index()]
    }

    pub fn can_offer(&self, channel: ChannelId) -> bool {
        !self.is_never(Wire::from(channel).irdy())
    }

    pub(super) fn alone(&self, node: Node) -> Option<Both> {
        (!self.is_never(node)).then(|| Both(self.root(node), self.root(node)))
    }

    /// That `channel` fires, unless it never does.
    pub fn fires(&self, network: &Description, channel: ChannelId) -> Option<Both> {
        let Both(irdy, _) = self.alone(Wire::from(channel).irdy())?;
        let Both(trdy, _) = self.alone(Wire::from(channel).trdy())?;
        let taker = network.component(self.circuit.owner(trdy)).kind;
        let is_answer = |wire: Wire| wire.trdy() == trdy && self.root(wire.irdy()) == irdy;
        Some(if matches!(taker, Kind::Sink { gated: false } | Kind::Bin) {
            Both(irdy, irdy)
        } else if taker.is_ready_only_for_offers() && self.circuit.wire(trdy).is_some_and(is_answer)
        {
            Both(trdy, trdy)
        } else {
            Both(irdy, trdy)
        })
    }
}

fn never(network: &Description, circuit: &Circuit, schedule: &Schedule) -> Vec<bool> {
    let has_packets = |component: &&Component| {
        component.kind.is_source() && !component.options.trivial || component.options.prefilled
    };
    let origins = network.components.iter().filter(has_packets).map(Component::output);
    let is_reached = network.reach(origins, |channel| network.target(channel).outputs());

    let mut is_never = vec![false; circuit.equations.len()];
    for holder in network.components.iter().filter(|component| component.kind.holds_packets()) {
        let (irdy, head) = circuit.own_offer(holder.output().into());
        is_never[irdy.index()] = !is_reached[holder.output().index()];
        is_never[head.index()] = is_never[irdy.index()];
    }
    for &node in schedule.nodes() {
        let never = |node: &Node| is_never[node.index()];
        is_never[node.index()] = match circuit.rule(node) {
            Rule::Flag | Rule::Head => never(&node),
            Rule::Same(first)
            | Rule::Unless(first, _)
            | Rule::AnyPart(first)
            | Rule::Sent(first, _) => never(first),
            Rule::Both(a, b) => never(a) || never(b),
            Rule::AnyPair(pairs) => pairs.iter().all(|(a, b)| never(a) || never(b)),
            Rule::Select(on)
            | Rule::Permit(on, _)
            | Rule::Compute { on, .. }
            | Rule::Copy { on, .. } => never(&on.irdy()),
            Rule::Arbitrate(requests) => requests.iter().all(never),
            Rule::Part(whole, way) => match circuit.rule(*whole) {
                Rule::Arbitrate(requests) => never(&requests[*way as usize]),
                _ => never(whole),
            },
            Rule::Winner { arbiter, .. } => never(arbiter),
            Rule::Step { inputs, .. } => inputs.iter().all(|input| never(&input.irdy())),
            Rule::Bypass { filled, .. } => never(filled),
        };
    }
    is_never
}
