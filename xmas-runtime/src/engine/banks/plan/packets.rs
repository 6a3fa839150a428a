//! Which packets need no handle, and which of a fork's need no clone.

use xmas_ir::{
    equations::{Circuit, Rule, Wire},
    ownership,
};

use crate::{
    engine::store::PoolTraits,
    netlist::{ChannelId, Description, Kind, Role},
};

pub struct PacketPlan {
    /// For each pool: its packets are *tokens*, all alike and of interest to nobody. They have no
    /// handles and no columns, so a queue of them is only a count.
    pub are_tokens: Vec<bool>,
    pub need_drop: Vec<bool>,
    /// For each channel: it leads from a fork to a component that only reads, so it shows a packet
    /// that another leg owns.
    pub is_borrowed: Vec<bool>,
}

impl PacketPlan {
    pub fn carries_tokens(&self, netlist: &Description, channel: ChannelId) -> bool {
        self.are_tokens[netlist.link(channel).pool as usize]
    }
}

pub fn classify(netlist: &Description, pools: &[PoolTraits]) -> PacketPlan {
    let mut are_tokens = Vec::from_iter(pools.iter().map(|pool| pool.are_all_alike));
    let is_timed = if are_tokens.contains(&true) { timed(netlist) } else { Vec::new() };
    for (link, is_timed) in netlist.channels.iter().zip(is_timed) {
        let target = netlist.component(link.target);
        let is_taken = target.kind == Kind::Output || netlist.closure(target, Role::Take).is_some();
        are_tokens[link.pool as usize] &= !is_timed && !is_taken;
    }
    PacketPlan {
        are_tokens,
        need_drop: pools.iter().map(|pool| pool.need_drop).collect(),
        is_borrowed: ownership::borrowed_legs(netlist),
    }
}

/// The equations of the whole network. Tokens are neither cloned nor chosen among.
pub fn circuit(netlist: &Description, packets: &PacketPlan) -> Circuit {
    let mut circuit = Circuit::of(netlist);
    for channel in netlist.all_channels().filter(|&id| packets.carries_tokens(netlist, id)) {
        let rule = &mut circuit.equations[Wire::from(channel).data().index()].rule;
        if matches!(rule, Rule::Copy { .. } | Rule::Winner { .. } | Rule::Bypass { .. }) {
            *rule = Rule::Head;
        }
    }
    ownership::spare_clones(netlist, &packets.is_borrowed, &mut circuit);
    circuit
}

/// For each channel, whether it is on a way along which statistics follow a packet's age.
fn timed(netlist: &Description) -> Vec<bool> {
    let is_spent = |channel: ChannelId| {
        matches!(netlist.target(channel).kind, Kind::Join { .. })
            && netlist.link(channel).target_port == 1
    };
    let sources = netlist
        .components
        .iter()
        .filter(|component| component.kind.is_source() && !component.options.patient);
    let after_a_source = netlist.reach(sources.map(|component| component.output()), |channel| {
        netlist.target(channel).outputs().filter(move |_| !is_spent(channel))
    });
    let sinks = netlist.components.iter().filter(|component| component.is_an_end());
    let before_a_sink =
        netlist.reach(sinks.flat_map(|component| netlist.inputs(component)).copied(), |channel| {
            netlist
                .inputs(netlist.initiator(channel))
                .iter()
                .copied()
                .filter(|&channel| !is_spent(channel))
        });
    after_a_source.into_iter().zip(before_a_sink).map(|(a, b)| a && b).collect()
}
