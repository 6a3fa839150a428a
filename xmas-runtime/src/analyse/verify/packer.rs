//! Everything that a network carries from one cycle to the next, as a few bytes.

use super::{
    Codecs,
    bits::{BitReader, BitWriter},
};
use crate::{
    engine::ports::Ports,
    engine::{Snapshot, View, arbiter::Arbiter},
    netlist::Kind,
};

pub struct Packer {
    codecs: Codecs,
    /// The cell and pool of each queue and source, and the bits that its occupancy needs.
    holders: Vec<(usize, usize, u32)>,
    /// The flags of the sinks that can be unready.
    gates: Vec<usize>,
    /// The words and bits of the arbiters' memory.
    arbiters: Vec<(usize, u32)>,
    /// The store and row of each state.
    states: Vec<(usize, usize)>,
    /// The first cycle, and the last for which a packet is pending. After that, time is no state.
    cycles: [u64; 2],
}

impl Packer {
    pub fn new(start: View<'_>, ports: &dyn Ports, codecs: Codecs) -> Self {
        let (layout, engine) = (start.layout(), start.engine);
        let components = || layout.components.iter();
        let holders = components().filter(|it| it.kind.holds_packets()).map(|it| {
            (it.cell(), layout.cells[it.cell()].pool as usize, engine.depths[it.cell()].ilog2() + 1)
        });
        let mut horizon = engine.cycle();
        ports.each(&mut |port| {
            horizon = (0..).map_while(|nth| port.due(nth)).fold(horizon, u64::max)
        });
        Self {
            codecs,
            holders: holders.collect(),
            gates: components()
                .filter(|it| it.kind == Kind::GatedSink)
                .map(|it| it.trdy_flag as usize)
                .collect(),
            arbiters: components()
                .filter_map(|it| Arbiter::of(engine, it))
                .flat_map(Arbiter::memory)
                .collect(),
            states: components()
                .filter_map(|it| it.state)
                .map(|(store, row)| (store as usize, row as usize))
                .collect(),
            cycles: [engine.cycle(), horizon],
        }
    }

    pub fn bytes(&self) -> usize {
        self.codecs
            .pools
            .iter()
            .chain(self.codecs.states.iter().flatten())
            .map(|codec| codec.bytes())
            .sum()
    }

    pub fn save(&mut self, View { engine, model }: View<'_>, fed: &[usize], state: &mut Vec<u8>) {
        let mut out = BitWriter::new(state);
        out.small(engine.cycle().min(self.cycles[1]) - self.cycles[0]);
        fed.iter().for_each(|&count| out.small(count as u64));
        for &(cell, pool, width) in &self.holders {
            let ring = &engine.cells.rings()[cell];
            out.fixed(ring.len().into(), width);
            for nth in 0..ring.len() {
                out.small(self.codecs.pools[pool].save(model.pool(pool), ring.slot(nth)).into());
            }
        }
        for delay in &engine.delays {
            let ring = &engine.cells.rings()[delay.cell];
            (0..ring.len()).for_each(|nth| out.small(delay.wait(ring, nth, engine.cycle())));
        }
        self.gates.iter().for_each(|&flag| out.fixed(engine.cells.flags()[flag].into(), 1));
        self.arbiters.iter().for_each(|&(word, bit)| out.fixed(engine.words[word] >> bit & 1, 1));
        for &(store, row) in &self.states {
            if let Some(codec) = &mut self.codecs.states[store] {
                out.small(codec.save(model.states(store), row).into());
            }
        }
        out.finish();
    }

    pub fn load(&self, Snapshot { engine, model }: &mut Snapshot, fed: &mut [usize], state: &[u8]) {
        let mut input = BitReader::new(state);
        engine.oracles.cycle = self.cycles[0] + input.small();
        fed.fill_with(|| input.small() as usize);
        for &(cell, pool, width) in &self.holders {
            let (rings, flags) = engine.cells.split();
            let ring = &mut rings[cell];
            ring.reset(input.fixed(width) as u32, flags);
            for nth in 0..ring.len() {
                self.codecs.pools[pool].load(
                    model.pool_mut(pool),
                    ring.slot(nth),
                    input.small() as u32,
                );
            }
        }
        for delay in &mut engine.delays {
            delay.restore(&mut engine.cells, engine.oracles.cycle, || input.small());
        }
        self.gates.iter().for_each(|&flag| engine.cells.split().1[flag] = input.fixed(1) as u8);
        for &(word, bit) in &self.arbiters {
            engine.words[word] = engine.words[word] & !(1 << bit) | input.fixed(1) << bit;
        }
        for &(store, row) in &self.states {
            if let Some(codec) = &self.codecs.states[store] {
                codec.load(model.states_mut(store), row, input.small() as u32);
            }
        }
        engine.forget_results();
    }
}
