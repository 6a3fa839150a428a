//! Follows each channel from its initiator, through the ports of blocks, to its target.

use std::collections::HashMap;

use xmas_ir::{
    description::{Alias, Component, ScopeId},
    primitive::Kind,
};

use super::{
    Arrow, ChannelId, ComponentId,
    flatten::Flattener,
    hops::{Hop, Next},
    types::TypeId,
};
use crate::report::{Mistake, Report};

impl Flattener<'_, '_> {
    pub fn follow_channels(&mut self) {
        for channel in 0..self.netlist.channels.len() as u32 {
            self.follow(ChannelId(channel));
        }
        for index in 0..self.netlist.components.len() {
            let Component { scope, label, ref inputs, .. } = self.netlist.components[index];
            for (port, input) in (0..).zip(inputs.clone()) {
                if self.netlist.inputs[input as usize].0 == u32::MAX {
                    let hop = self.new_hop(Next::Input(ComponentId(index as u32), port));
                    self.add(scope, label, Kind::Source, TypeId(0), 0, hop..hop + 1);
                    self.follow(ChannelId(self.netlist.channels.len() as u32 - 1));
                }
            }
        }
        let named = |&(scope, label, hop): &(ScopeId, u32, u32)| {
            Some(Alias { scope, label, channel: self.hops[hop as usize].channel? })
        };
        self.netlist.description.aliases = self.ports.iter().filter_map(named).collect();
    }

    fn follow(&mut self, id: ChannelId) {
        let mut at = self.starts[id.0 as usize];
        let mut arrow = None::<Arrow>;
        let (target, target_port) = loop {
            let hop = &mut self.hops[at as usize];
            hop.channel = Some(id);
            arrow = arrow.into_iter().chain(hop.arrow).min_by_key(|arrow| arrow.level);
            match hop.next {
                Next::Hop(next) => at = next,
                Next::Input(target, port) => break (target, port),
                Next::Open => break (self.add(ScopeId(0), 0, Kind::Bin, TypeId(0), 1, 0..0), 0),
            }
        };
        let link = &mut self.netlist.description.channels[id.index()];
        link.target = target;
        link.target_port = target_port;
        self.netlist.arrows[id.index()] = arrow;
        let input = self.netlist.component(target).inputs.start + target_port;
        self.netlist.description.inputs[input as usize] = id;
    }

    /// Finds loops that run through ports alone, and so have no channel for the cycle check.
    pub fn report_port_loops(&mut self, report: &mut Report) {
        let stray =
            self.ports.iter().filter(|&&(.., hop)| self.hops[hop as usize].channel.is_none());
        let mut names: HashMap<_, _> =
            stray.map(|&(scope, label, hop)| (hop, (scope, label))).collect();
        for &(.., start) in &self.ports {
            let mut at = start;
            let mut ring = Vec::new();
            while let (
                Some((scope, label)),
                Hop { next: Next::Hop(next), arrow: Some(arrow), .. },
            ) = (names.remove(&at), self.hops[at as usize])
            {
                ring.push((format!("{}.irdy", self.netlist.path_in(scope, label)), arrow));
                at = next;
            }
            if at == start
                && let Some(arrow) =
                    ring.iter().map(|(_, arrow)| arrow).min_by_key(|arrow| arrow.level)
            {
                let first = &ring[0].0;
                let signals: Vec<_> = ring.iter().rev().map(|(name, _)| name.as_str()).collect();
                let signals = signals.join(" <- ");
                report.once(Mistake::at(arrow.identity, "cycle"), arrow.place, || {
                    format!("combinatorial cycle: `{first}` depends on itself\n{first} <- {signals}\nhelp: put a queue on the loop")
                });
            }
        }
    }
}
