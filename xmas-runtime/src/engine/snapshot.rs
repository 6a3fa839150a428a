//! A copy of a network: to look ahead in, and to put into other states.

use super::{
    Engine, Model, PacketId, Turn, View,
    oracle::Oracles,
    ports::Ports,
    seam::{Core, Holdings, with_core},
    store::{AnyPool, Store},
};
use crate::netlist::{ComponentId, Netlist};

pub(crate) struct Snapshot {
    pub(super) engine: Engine,
    pub(super) model: Box<dyn Model>,
}

/// The ports of a network, as a copy of it sees them.
#[derive(Clone, Copy)]
pub(crate) struct Host<'a> {
    pub ports: &'a dyn Ports,
    /// For each port, how many of its pending packets the copy has taken. It is empty for none.
    pub taken: &'a [usize],
}

impl<'a> Host<'a> {
    pub fn of(ports: &'a dyn Ports) -> Self {
        Self { ports, taken: &[] }
    }

    /// `taken`, with a number for each port.
    pub fn fed(self, netlist: &Netlist) -> Vec<usize> {
        let mut fed = self.taken.to_vec();
        fed.resize(netlist.ports.len(), 0);
        fed
    }
}

impl View<'_> {
    pub fn snapshot(self) -> Snapshot {
        self.engine.assert_whole();
        self.copy()
    }

    /// A copy never runs on the lists.
    pub(super) fn copy(self) -> Snapshot {
        let mut model = self.model.duplicate();
        Snapshot { engine: self.engine.without_lists(&mut *model), model }
    }

    /// A copy, between the evaluation and the update of the coming cycle.
    pub fn ahead(self, host: Host<'_>) -> Snapshot {
        let mut snapshot = self.snapshot();
        snapshot.evaluate(host.ports, &mut host.fed(self.netlist()));
        snapshot
    }
}

impl Snapshot {
    #[inline]
    pub fn view(&self) -> View<'_> {
        View { engine: &self.engine, model: &*self.model }
    }

    pub fn oracles(&self) -> &Oracles {
        &self.engine.frame.oracles
    }

    pub fn oracles_mut(&mut self) -> &mut Oracles {
        &mut self.engine.frame.oracles
    }

    #[inline]
    pub fn pool_mut(&mut self, pool: u32) -> &mut dyn AnyPool {
        self.model.pool_mut(pool as usize)
    }

    pub fn states_mut(&mut self, store: u32) -> &mut dyn Store {
        self.model.states_mut(store as usize)
    }

    /// Runs the first two phases of a cycle, leaving `ports` as they are. `fed` counts, for each
    /// port, the pending packets that this copy has taken already.
    pub fn evaluate(&mut self, ports: &dyn Ports, fed: &mut [usize]) {
        let Self { engine, model } = self;
        let model = &mut **model;
        let mut index = 0;
        ports.each(&mut |port| {
            if let Some(packet) = engine.poll(index, port, fed[index], model) {
                port.copy_to(fed[index], model.pool_mut(packet.pool as usize), packet.handle);
                fed[index] += 1;
            }
            index += 1;
        });
        engine.evaluate(model);
        with_core!(&mut engine.core, core => core.complete_signals(&mut engine.frame, model));
    }

    /// Ends the cycle. What the output ports take is dropped.
    pub fn update(&mut self) {
        let Engine { core, frame, .. } = &mut self.engine;
        with_core!(core, core => {
            core.begin_update(frame, &mut *self.model);
            core.end_update(frame, &mut *self.model);
        });
        frame.oracles.next_cycle();
    }

    /// Empties every queue and source.
    pub fn clear(&mut self) {
        with_core!(&mut self.engine.core, core => {
            core.clear(&mut *self.model);
            core.forget_results(&mut *self.model);
        });
    }

    /// Makes room at the back of a queue or source, for a packet that is offered after `wait`
    /// cycles. The caller puts the packet into its pool.
    #[inline]
    pub fn push(&mut self, holder: ComponentId, wait: u64) -> PacketId {
        let now = self.engine.cycle();
        let due = (wait > 0).then(|| now.saturating_add(wait));
        let pool = self.engine.netlist.pool_of(holder);
        let model = &mut *self.model;
        let handle = with_core!(&mut self.engine.core, core => core.push(holder, due, now, || model.pool_mut(pool as usize)));
        PacketId { pool, handle }
    }

    /// Adds so many packets to a queue or source that [only counts](View::only_counts) them.
    #[inline]
    pub fn push_tokens(&mut self, holder: ComponentId, count: usize) {
        let now = self.engine.cycle();
        with_core!(&mut self.engine.core, core => core.push_tokens(holder, count, now));
    }

    /// Runs a source's closure as if in `cycle`, and returns whether it makes a packet.
    pub fn ask(&mut self, source: ComponentId, cycle: u64) -> bool {
        self.engine.ask(source, cycle, &mut *self.model)
    }

    /// Says whether a sink with a `ready` closure is ready.
    #[inline]
    pub fn set_ready(&mut self, sink: ComponentId, is_ready: bool) {
        with_core!(&mut self.engine.core, core => core.set_ready(sink, is_ready));
    }

    #[inline]
    pub fn set_turn(&mut self, arbiter: ComponentId, turn: Turn) {
        with_core!(&mut self.engine.core, core => core.set_turn(arbiter, turn));
    }
}
