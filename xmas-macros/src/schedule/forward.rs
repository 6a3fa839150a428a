//! Finds the shapes whose packets can be sent forward.
//!
//! In general the update starts at each target and traces the merges' winners back to a packet. It
//! is cheaper to start at the packet's cell, and that works where the target follows from one
//! decision about it: if it meets at most one switch, and no merge before that.

use crate::{
    check::Group,
    primitive::{Kind, Rule, Wire},
};

/// Where the packet on a wire stops, if no decision is needed to tell.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// In this member, a resource.
    Outlet(usize),
    /// In a function or join, which uses it up.
    Used,
    /// At this switch, with no merge on the way.
    Switch(usize),
    Unknown,
}

/// For each cell whose packets reach resources: its wire, and the resource for each way.
pub fn exits(group: &Group) -> Option<Vec<(Wire, Vec<usize>)>> {
    let mut targets = vec![(0, 0); group.wires.len()];
    for (index, member) in group.members.iter().enumerate() {
        for (port, input) in member.inputs.iter().enumerate() {
            targets[input.0 as usize] = (index, port);
        }
    }
    // Data is sorted from upstream to downstream, so its reverse meets each output first.
    let data = group
        .order
        .iter()
        .filter_map(|&node| node.wire(targets.len()).filter(|wire| wire.data() == node));
    let (mut fates, mut exits) = (vec![Fate::Unknown; targets.len()], Vec::new());
    for wire in data.rev() {
        let (index, port) = targets[wire.0 as usize];
        let member = &group.members[index];
        // A fork gives its last leg the packet itself.
        let onward =
            || member.outputs.last().map_or(Fate::Unknown, |output| fates[output.0 as usize]);
        let fate = match (member.kind, port) {
            (Kind::Bin, _) => Fate::Outlet(index),
            (Kind::Function | Kind::Join { combines: true }, _) | (Kind::Join { .. }, 1) => {
                Fate::Used
            }
            (Kind::Switch | Kind::Filter, _) => Fate::Switch(index),
            (Kind::Merge { .. }, _) if matches!(onward(), Fate::Switch(_)) => Fate::Unknown,
            (Kind::Fork | Kind::Join { .. } | Kind::Merge { .. }, _) => onward(),
            _ => Fate::Unknown,
        };
        fates[wire.0 as usize] = fate;

        if matches!(
            group.circuit.rules[wire.data().index()].0,
            Rule::Head | Rule::Compute { .. } | Rule::Copy { .. }
        ) {
            let ends = match fate {
                Fate::Switch(switch) => {
                    group.members[switch].outputs.iter().map(|it| fates[it.0 as usize]).collect()
                }
                other => vec![other],
            };
            if ends.iter().any(|&end| end != Fate::Used) {
                let outlets = ends
                    .into_iter()
                    .map(|end| if let Fate::Outlet(outlet) = end { Some(outlet) } else { None });
                exits.push((wire, outlets.collect::<Option<_>>()?));
            }
        }
    }
    exits.reverse();
    Some(exits)
}
