//! Which packets need no handle, and which of a fork's need no clone.

use smallvec::SmallVec;

use crate::{
    engine::Model,
    netlist::{
        ChannelId, Kind, Netlist, Role,
        equations::{Circuit, Rule, Wire},
    },
};

pub struct Packets {
    /// For each pool: its packets are *tokens*, all alike and of interest to nobody. They have no
    /// handles and no columns, so a queue of them is only a count.
    pub are_tokens: Vec<bool>,
    pub need_drop: Vec<bool>,
    /// For each channel: it leads from a fork to a component that only reads, so it shows a packet
    /// that another leg owns.
    pub is_borrowed: Vec<bool>,
}

impl Packets {
    pub fn new(netlist: &Netlist, model: &dyn Model) -> Self {
        let pools = || (0..netlist.pools as usize).map(|pool| model.pool(pool));
        let mut are_tokens: Vec<_> = pools().map(|pool| pool.holds_tokens()).collect();
        let is_timed = if are_tokens.contains(&true) { timed(netlist) } else { Vec::new() };
        for (link, is_timed) in netlist.channels.iter().zip(is_timed) {
            let target = netlist.component(link.target);
            let is_taken =
                target.kind == Kind::Output || netlist.closure(target, Role::Take).is_some();
            are_tokens[link.pool as usize] &= !is_timed && !is_taken;
        }

        let mut is_borrowed = vec![false; netlist.channels.len()];
        for fork in netlist.components.iter().filter(|it| it.kind == Kind::Fork) {
            fork.outputs().for_each(|leg| is_borrowed[leg.index()] = only_reads(netlist, leg));
            if fork.outputs().all(|leg| is_borrowed[leg.index()]) {
                is_borrowed[fork.output().index()] = false;
            }
        }
        Self { are_tokens, need_drop: pools().map(|pool| pool.needs_drop()).collect(), is_borrowed }
    }

    pub fn carries_tokens(&self, netlist: &Netlist, channel: ChannelId) -> bool {
        self.are_tokens[netlist.link(channel).pool as usize]
    }

    /// The equations of the whole network, without those for data that need no work.
    pub fn circuit(&self, netlist: &Netlist) -> Circuit {
        let mut circuit = Circuit::new(netlist.channels.len() as u32);
        for (id, component) in netlist.all_components() {
            let inputs = netlist.inputs(component).iter().map(|channel| Wire(channel.0));
            let inputs: SmallVec<[_; 8]> = inputs.collect();
            let outputs: SmallVec<[_; 8]> = component.outputs.clone().map(Wire).collect();
            let kind = if component.options.bypass { Kind::Bypass } else { component.kind };
            circuit.add(id.0, kind, &inputs, &outputs);

            let mut has_owner = false;
            for wire in outputs.into_iter().rev() {
                let (channel, rule) =
                    (ChannelId(wire.0), &mut circuit.equations[wire.data().index()].rule);
                match *rule {
                    Rule::Copy { .. } | Rule::Winner { .. } | Rule::Bypass { .. }
                        if self.carries_tokens(netlist, channel) =>
                    {
                        *rule = Rule::Head;
                    }
                    Rule::Copy { from, .. }
                        if self.is_borrowed[channel.index()]
                            || !std::mem::replace(&mut has_owner, true) =>
                    {
                        *rule = Rule::Same(from);
                    }
                    _ => {}
                }
            }
        }
        circuit
    }
}

fn only_reads(netlist: &Netlist, channel: ChannelId) -> bool {
    match netlist.target(channel).kind {
        Kind::Function | Kind::Join { combines: true } => true,
        Kind::Join { .. } => netlist.link(channel).target_port == 1,
        _ => false,
    }
}

/// For each channel, whether it is on a way along which statistics follow a packet's age.
fn timed(netlist: &Netlist) -> Vec<bool> {
    let is_spent = |channel: ChannelId| {
        matches!(netlist.target(channel).kind, Kind::Join { .. })
            && netlist.link(channel).target_port == 1
    };
    let sources = netlist.components.iter().filter(|it| it.kind.is_source() && !it.options.patient);
    let after_a_source = netlist.reach(sources.map(|it| it.output()), |channel| {
        netlist.target(channel).outputs().filter(move |_| !is_spent(channel))
    });
    let sinks = netlist.components.iter().filter(|it| it.is_an_end());
    let before_a_sink =
        netlist.reach(sinks.flat_map(|it| netlist.inputs(it)).copied(), |channel| {
            netlist.inputs(netlist.initiator(channel)).iter().copied().filter(|&it| !is_spent(it))
        });
    after_a_source.into_iter().zip(before_a_sink).map(|(a, b)| a && b).collect()
}
