//! Where packets enter and leave a network: sources, sinks and the host's ports.

use super::{
    Engine,
    lanes::{Lanes, pack},
    store::Pool,
};
use crate::{
    Oracle,
    layout::{ComponentId, Kind},
    ports::AnyPort,
};

/// The word of the flags of `lanes` lanes from `first`. A lone lane has a lone flag.
#[inline(always)]
fn word_of(flags: &[u8], first: usize, lanes: usize) -> u64 {
    if lanes == 1 { u64::from(flags[first]) } else { pack(flags, first) }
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
        let (flags, rings, slots) = (&mut *self.flags, &mut *self.rings, &mut *pool.slots);
        for run in &bank.runs {
            let holding = word_of(flags, run.flags as usize, (run.first_bit + run.count) as usize);
            for lane in Lanes(!holding >> run.first_bit & u64::MAX >> (64 - run.count)) {
                let row = run.first_row as usize + lane;
                // Without a bounds check, a closure that ignores its oracle pays nothing for it.
                let source = bank.members.get(row).copied().unwrap_or_default();
                if let Some(packet) = make(row, &mut self.oracles.of(source)) {
                    slots[rings[run.first_cell as usize + lane].push(flags)] = Some(packet);
                }
            }
        }
    }

    /// Asks `ready` about each sink of `bank` that is not ready, by its row.
    #[inline]
    pub fn ready(&mut self, bank: usize, mut ready: impl FnMut(usize, &mut Oracle<'_>) -> bool) {
        let bank = &self.layout.sinks[bank];
        let rings = &self.rings[bank.first_cell as usize..];
        for (row, (&sink, ring)) in bank.members.iter().zip(rings).enumerate() {
            let flag = &mut self.flags[ring.trdy as usize];
            if *flag == 0 {
                *flag = u8::from(ready(row, &mut self.oracles.of(sink)));
            }
        }
    }

    /// Hands `take` each packet that has reached a sink of `bank`, with the sink's row.
    #[inline]
    pub fn take<T>(&mut self, bank: usize, pool: &mut Pool<T>, mut take: impl FnMut(usize, T)) {
        let bank = &self.layout.sinks[bank];
        let (flags, rings, slots) = (&mut *self.flags, &mut *self.rings, &mut *pool.slots);
        for first in (0..bank.members.len()).step_by(64) {
            for lane in Lanes(word_of(flags, bank.flags as usize + first, bank.members.len())) {
                let ring = &mut rings[bank.first_cell as usize + first + lane];
                ring.tail = ring.head;
                flags[ring.irdy as usize] = 0;
                if let Some(packet) = slots[ring.first_slot as usize].take() {
                    take(first + lane, packet);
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
        let ring = &mut self.rings[component.cell()];
        (enters && ring.len() == 0).then(|| {
            (self.layout.cells[component.cell()].pool as usize, ring.push(&mut self.flags))
        })
    }

    /// If a port is an output that has just taken a packet, returns that packet's pool and slot.
    pub(crate) fn collect(&mut self, index: usize) -> Option<(usize, usize)> {
        let component = self.layout.component(self.layout.ports[index]);
        let ring = &mut self.rings[component.cell()];
        (component.kind == Kind::Output && ring.len() != 0)
            .then(|| (self.layout.cells[component.cell()].pool as usize, ring.pop(&mut self.flags)))
    }

    /// Changes a resource's `trdy` from outside the network.
    pub(super) fn set_trdy(&mut self, resource: ComponentId, trdy: bool) {
        let flag = self.layout.component(resource).trdy_flag as usize;
        if std::mem::replace(&mut self.flags[flag], u8::from(trdy)) > u8::from(trdy) {
            self.forget_results();
        }
    }
}
