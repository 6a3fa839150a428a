//! Which legs of a fork need a clone.
//!
//! A leg into a component that only reads is *borrowed*: it shows the packet at the fork's input.
//! Of the other legs the last gets that packet itself, so only the rest need a clone.

use crate::{
    description::{ChannelId, Description},
    equations::{Circuit, Rule, Wire},
    primitive::Kind,
};

/// For each channel, whether it is borrowed. Each fork has a leg that is not.
pub fn borrowed_legs(network: &Description) -> Vec<bool> {
    let mut is_borrowed = vec![false; network.channels.len()];
    for fork in network.components.iter().filter(|component| component.kind == Kind::Fork) {
        for leg in fork.outputs() {
            is_borrowed[leg.index()] = only_reads(network, leg);
        }
        if fork.outputs().all(|leg| is_borrowed[leg.index()]) {
            is_borrowed[fork.output().index()] = false;
        }
    }
    is_borrowed
}

fn only_reads(network: &Description, channel: ChannelId) -> bool {
    let kind = network.target(channel).kind;
    let is_spent = kind == Kind::Join { combines: false } && network.link(channel).target_port == 1;
    is_spent || matches!(kind, Kind::Function | Kind::Join { combines: true })
}

/// For each channel, whether a machine may make packets of its packet before that has crossed it.
pub fn read_by_machines(network: &Description) -> Vec<bool> {
    let machines = network.components.iter().filter(|component| component.kind.is_machine());
    network.reach(machines.flat_map(|machine| network.inputs(machine)).copied(), |channel| {
        let initiator = network.initiator(channel);
        network.inputs(initiator).iter().copied().filter(|_| !initiator.kind.is_resource())
    })
}

/// Replaces each [`Rule::Copy`] that needs no clone by [`Rule::Same`].
pub fn spare_clones(network: &Description, is_borrowed: &[bool], circuit: &mut Circuit) {
    for fork in network.components.iter().filter(|component| component.kind == Kind::Fork) {
        let owner = fork.outputs().filter(|leg| !is_borrowed[leg.index()]).last();
        for leg in fork.outputs().filter(|&leg| is_borrowed[leg.index()] || Some(leg) == owner) {
            let rule = &mut circuit.equations[Wire::from(leg).data().index()].rule;
            if let Rule::Copy { from, .. } = *rule {
                *rule = Rule::Same(from);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::{self, SINK};

    #[test]
    fn only_a_second_owner_gets_a_clone() {
        let network = sample::network(&[
            ("split", Kind::Fork, &["first", "reader", "last"]),
            ("src", Kind::Source, &["split"]),
            ("reader", Kind::Function, &["end"]),
            ("first", SINK, &[]),
            ("last", SINK, &[]),
            ("end", SINK, &[]),
        ]);
        let mut circuit = Circuit::of(&network);
        spare_clones(&network, &borrowed_legs(&network), &mut circuit);
        let clones =
            [0, 1, 2].map(|leg| matches!(circuit.rule(Wire(leg).data()), Rule::Copy { .. }));
        assert_eq!(clones, [true, false, false]);
    }
}
