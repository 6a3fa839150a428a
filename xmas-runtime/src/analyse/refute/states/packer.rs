//! Everything that a network carries from one cycle to the next, as a few bytes.

use super::bits::{BitReader, BitWriter};
use crate::{
    analyse::tables::codec::Codecs,
    engine::{Snapshot, Turn, View, ports::Ports},
    netlist::{ChannelId, Component, ComponentId, Kind, StateRow},
};

/// A queue or source.
#[derive(Clone, Copy)]
struct Holder {
    id: ComponentId,
    only_counts: bool,
    /// The bits that its occupancy needs.
    width: u32,
    is_delayed: bool,
}

pub struct Packer {
    pub codecs: Codecs,
    holders: Vec<Holder>,
    /// The sinks that can be unready, with their channels.
    gates: Vec<(ComponentId, ChannelId)>,
    /// Each arbiter, the bits that one of its ways, or none, needs, and whether it has weights.
    merges: Vec<(ComponentId, u32, bool)>,
    /// The store and row of each state.
    states: Vec<(ComponentId, StateRow)>,
    /// The first cycle, and the last for which a packet is pending. After that, time is no state.
    cycles: [u64; 2],
}

impl Packer {
    pub fn new(start: View<'_>, ports: &dyn Ports, codecs: Codecs) -> Self {
        let netlist = start.netlist();
        let those = |fit: fn(&Component) -> bool| {
            netlist.all_components().filter(move |&(_, component)| fit(component))
        };
        let width = |most: u32| most.max(1).ilog2() + 1;
        let most = |id, component: &Component| component.depth.max(start.capacity(id) as u32);
        let holders =
            those(|component| component.kind.holds_packets() && !component.options.trivial);
        let gates = those(|component| component.kind == Kind::Sink { gated: true });
        let merges = those(|component| {
            matches!(component.kind, Kind::Merge { .. } | Kind::Machine { .. })
                || component.kind.balances()
        });
        let ways =
            |component: &Component| component.inputs.len().max(component.outputs.len()) as u32;
        let mut horizon = start.cycle();
        ports.each(&mut |port| {
            horizon = (0..).map_while(|nth| port.due(nth)).fold(horizon, u64::max);
        });
        Self {
            codecs,
            holders: holders
                .map(|(id, component)| Holder {
                    id,
                    only_counts: start.only_counts(id),
                    width: width(most(id, component)),
                    is_delayed: component.options.delayed,
                })
                .collect(),
            gates: gates.map(|(id, component)| (id, netlist.inputs(component)[0])).collect(),
            merges: merges
                .map(|(id, component)| (id, width(ways(component)), component.options.weighted))
                .collect(),
            states: netlist
                .all_components()
                .filter_map(|(id, component)| Some((id, component.state?)))
                .collect(),
            cycles: [start.cycle(), horizon],
        }
    }

    pub fn save(&mut self, view: View<'_>, fed: &[usize], state: &mut Vec<u8>) {
        let mut out = BitWriter::new(state);
        out.small(view.cycle().min(self.cycles[1]) - self.cycles[0]);
        fed.iter().chain(&view.oracles().cursors).for_each(|&count| out.small(count as u64));
        self.each_number(view, |_, number, width| match width {
            Some(width) => out.fixed(number, width),
            None => out.small(number),
        });
        out.finish();
    }

    pub fn fingerprints(&mut self, view: View<'_>) -> Vec<u64> {
        let mut hashes = vec![0_u64; view.netlist().components.len()];
        self.each_number(view, |id, number, _| {
            hashes[id.index()] =
                (hashes[id.index()] ^ number).wrapping_add(1).wrapping_mul(0x100_0000_01b3);
        });
        hashes
    }

    /// Visits the numbers that make up each component's state, with their widths if those are fixed.
    #[inline(always)]
    fn each_number(
        &mut self,
        view: View<'_>,
        mut visit: impl FnMut(ComponentId, u64, Option<u32>),
    ) {
        for &Holder { id, only_counts, width, is_delayed } in &self.holders {
            let count = view.held(id);
            visit(id, count as u64, Some(width));
            if only_counts && !is_delayed || count == 0 {
                continue;
            }
            if is_delayed {
                let waits = view.waits(id);
                let ripe = std::iter::repeat_n(0, count - waits.len());
                ripe.chain(waits).for_each(|wait| visit(id, wait, None));
            }
            if only_counts {
                continue;
            }
            for packet in view.contents(id) {
                let codec = &mut self.codecs.pools[packet.pool as usize];
                visit(id, codec.save(view.pool(packet.pool), packet.handle as usize).into(), None);
            }
        }
        self.gates.iter().for_each(|&(id, channel)| visit(id, view.trdy(channel).into(), Some(1)));
        for &(id, width, is_weighted) in &self.merges {
            let Turn { favourite, locked, used } = view.turn(id);
            if is_weighted {
                visit(id, used.into(), None);
            }
            for way in [favourite, locked] {
                visit(id, way.map_or(0, |way| way as u64 + 1), Some(width));
            }
        }
        for &(id, StateRow { store, row }) in &self.states {
            if let Some(codec) = &mut self.codecs.states[store as usize] {
                visit(id, codec.save(view.states(store), row as usize).into(), None);
            }
        }
    }

    pub fn load(&self, network: &mut Snapshot, fed: &mut [usize], state: &[u8]) {
        let mut input = BitReader::new(state);
        let mut waits = Vec::new();
        network.clear();
        network.oracles_mut().cycle = self.cycles[0] + input.small();
        fed.fill_with(|| input.small() as usize);
        network.oracles_mut().cursors.fill_with(|| input.small() as usize);
        for &Holder { id, only_counts, width, is_delayed } in &self.holders {
            let count = input.fixed(width) as usize;
            if only_counts && !is_delayed {
                network.push_tokens(id, count);
                continue;
            }
            if count == 0 {
                continue;
            }
            waits.clear();
            waits.extend((0..if is_delayed { count } else { 0 }).map(|_| input.small()));
            for nth in 0..count {
                let packet = network.push(id, waits.get(nth).copied().unwrap_or(0));
                if !only_counts {
                    let codec = &self.codecs.pools[packet.pool as usize];
                    let pool = network.pool_mut(packet.pool);
                    codec.load(pool, packet.handle as usize, input.small() as u32);
                }
            }
        }
        self.gates.iter().for_each(|&(id, _)| network.set_ready(id, input.fixed(1) == 1));
        for &(id, width, is_weighted) in &self.merges {
            let used = if is_weighted { input.small() as u32 } else { 0 };
            let [favourite, locked] =
                [(); 2].map(|()| (input.fixed(width) as usize).checked_sub(1));
            network.set_turn(id, Turn { favourite, locked, used });
        }
        for &(_, StateRow { store, row }) in &self.states {
            if let Some(codec) = &self.codecs.states[store as usize] {
                codec.load(network.states_mut(store), row as usize, input.small() as u32);
            }
        }
    }
}
