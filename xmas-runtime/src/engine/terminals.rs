//! Where packets enter and leave a network: sources, sinks and the host's ports.

use super::{
    Engine,
    lanes::{Lanes, pack},
    store::Pool,
};
use crate::{
    Oracle,
    engine::ports::AnyPort,
    netlist::{ComponentId, Kind},
};

/// The word of the flags of `lanes` lanes from `first`. A lone lane has a lone flag.
#[inline(always)]
fn word_of(flags: &[u8], first: usize, lanes: usize) -> u64 {
    if lanes == 1 { u64::from(flags[first]) } else { pack::<8>(flags, first) }
}

impl Engine {
    /// Asks `make` for a packet for each source of `bank` that has none, by its row.
    #[inline]
    pub fn make<T>(
        &mut self,
        bank: usize,
        pool: &mut Pool<T>,
        mut make: impl FnMut(usize, &mut Oracle<'_>) -> Option<T>,
    ) {
        let bank = &self.layout.sources[bank];
        let (rings, flags) = self.cells.split();
        for run in &bank.runs {
            let (first_row, count) = (run.first_row as usize, run.count as usize);
            let rings = &mut rings[run.first_cell as usize..][..count];
            // A source has one slot, so those of a run are consecutive too.
            let slots = &mut pool.slots[rings[0].slots().start..][..count];
            let sources = &bank.members[first_row..][..count];
            let holding = word_of(flags, run.flags as usize, run.first_bit as usize + count);
            let holding = holding >> run.first_bit & u64::MAX >> (64 - count);
            // Whether a source makes a packet is up to chance, so no branch here depends on it.
            let mut made = 0;
            let mut ask = |lane: usize| {
                slots[lane].0 = make(first_row + lane, &mut self.oracles.of(sources[lane]));
                u64::from(slots[lane].0.is_some())
            };
            if holding == 0 {
                for lane in 0..count {
                    made |= ask(lane) << lane;
                }
            } else {
                for lane in Lanes(!holding & u64::MAX >> (64 - count)) {
                    made |= ask(lane) << lane;
                }
            }
            for lane in Lanes(made) {
                rings[lane].fill(flags);
            }
        }
    }

    /// Asks `ready` about each sink of `bank` that is not ready, by its row.
    #[inline]
    pub fn ready(&mut self, bank: usize, mut ready: impl FnMut(usize, &mut Oracle<'_>) -> bool) {
        let bank = &self.layout.sinks[bank];
        let flags = self.cells.split().1;
        for (row, &sink) in bank.members.iter().enumerate() {
            let flag = &mut flags[self.layout.component(sink).trdy_flag as usize];
            if *flag == 0 {
                *flag = u8::from(ready(row, &mut self.oracles.of(sink)));
            }
        }
    }

    /// Hands `take` each packet that has reached a sink of `bank`, with the sink's row.
    #[inline]
    pub fn take<T>(&mut self, bank: usize, pool: &mut Pool<T>, mut take: impl FnMut(usize, T)) {
        let bank = &self.layout.sinks[bank];
        let ((rings, flags), slots) = (self.cells.split(), &mut *pool.slots);
        // A sink has one slot, so those of a bank are consecutive too.
        let rings = &mut rings[bank.first_cell as usize..][..bank.members.len()];
        let slots = &mut slots[rings[0].slots().start..][..rings.len()];
        let block = if rings.len() == 1 { 1 } else { 64 };
        for first in (0..rings.len()).step_by(64) {
            let flags = &mut flags[bank.flags as usize + first..][..block];
            let arrived = word_of(flags, 0, block);
            if let Some(flags) = flags.first_chunk_mut() {
                *flags = [0; 64]
            } else {
                flags[0] = 0
            }
            for row in Lanes(arrived).map(|lane| first + lane) {
                rings[row].tail = rings[row].head;
                if let Some(packet) = slots[row].0.take() {
                    take(row, packet);
                }
            }
        }
    }

    /// Looks at a port at the start of a cycle. If it is an input whose packet `nth` enters now,
    /// returns the pool and slot for that.
    pub(super) fn poll(
        &mut self,
        index: usize,
        port: &dyn AnyPort,
        nth: usize,
    ) -> Option<(usize, usize)> {
        let id = self.layout.ports[index];
        let component = self.layout.component(id);
        if component.kind == Kind::Output {
            let stalled = self.oracles.host_stalls(id).unwrap_or(port.is_stalled());
            self.set_trdy(id, !stalled);
            return None;
        }
        let enters = port.due(nth).is_some_and(|due| due <= self.cycle());
        let (rings, flags) = self.cells.split();
        let ring = &mut rings[component.cell()];
        (enters && ring.len() == 0)
            .then(|| (self.layout.cells[component.cell()].pool as usize, ring.push(flags)))
    }

    /// If a port is an output that has just taken a packet, returns that packet's pool and slot.
    pub(crate) fn collect(&mut self, index: usize) -> Option<(usize, usize)> {
        let component = self.layout.component(self.layout.ports[index]);
        let (rings, flags) = self.cells.split();
        let ring = &mut rings[component.cell()];
        (component.kind == Kind::Output && ring.len() != 0)
            .then(|| (self.layout.cells[component.cell()].pool as usize, ring.pop(flags)))
    }

    /// Changes a resource's `trdy` from outside the network.
    pub(super) fn set_trdy(&mut self, resource: ComponentId, trdy: bool) {
        let flag = self.layout.component(resource).trdy_flag as usize;
        if std::mem::replace(&mut self.cells.split().1[flag], u8::from(trdy)) > u8::from(trdy) {
            self.forget_results();
        }
    }
}
