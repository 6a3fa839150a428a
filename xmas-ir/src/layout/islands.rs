//! Cutting a network at its resources leaves *islands*. No equation reads another island's signals.

use super::Signals;
use crate::{
    description::{ChannelId, Description},
    equations::{Node, Wire},
    sets::DisjointSets,
};

/// An island with fewer channels that can offer is quicker to evaluate than to test for idleness,
/// since the processor mispredicts that test.
const FEWEST_TO_IDLE: usize = 8;

#[derive(Debug, Default)]
pub struct Island {
    /// In topological order.
    pub nodes: Vec<Node>,
    pub channels: Vec<ChannelId>,
    /// It is skipped in a cycle in which no queue or source offers it a packet.
    pub can_idle: bool,
}

/// In the order of their first channels.
pub(super) fn find(network: &Description, signals: &Signals) -> Vec<Island> {
    let circuit = &signals.circuit;
    let mut sets = DisjointSets::new(circuit.equations.len());
    let mut unite = |a: Node, b: Node| _ = sets.unite(a.index(), b.index());
    for wire in circuit.wires() {
        unite(wire.irdy(), wire.trdy());
        unite(wire.irdy(), wire.data());
    }
    for node in circuit.nodes() {
        circuit.rule(node).reads().into_iter().for_each(|operand| unite(node, operand));
    }

    let mut islands = Vec::from_iter(circuit.nodes().map(|_| Island::default()));
    for &node in signals.schedule.nodes() {
        islands[sets.first(node.index())].nodes.push(node);
    }
    for channel in network.all_channels() {
        islands[sets.first(Wire::from(channel).irdy().index())].channels.push(channel);
    }
    islands.retain(|island| !island.channels.is_empty());
    for island in &mut islands {
        let is_large =
            island.channels.iter().filter(|&&channel| signals.can_offer(channel)).count()
                >= FEWEST_TO_IDLE;
        // A merge has to see the cycle in which a blocked offer is taken back.
        island.can_idle = is_large && island.nodes.iter().all(|&node| signals.is_steady(node));
    }
    islands
}
