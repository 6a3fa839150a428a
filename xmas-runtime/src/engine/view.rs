//! All that the floors above the engine can read of a network.

use super::{
    Engine, Model, Parts, Turn,
    ops::{Arbiter, Controller},
    oracle::Oracles,
    plan::Place,
    store::{AnyPacket, Store},
};
use crate::{
    Error,
    netlist::{ChannelId, ComponentId, Kind, Netlist},
};

/// Tells a packet from all others that exist in the same cycle. Tokens all have handle 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PacketId {
    pub pool: u32,
    pub handle: u32,
}

/// A network of any type, to read. Its wires have values between an evaluation and its update.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) engine: &'a Engine,
    pub(super) model: &'a dyn Model,
}

impl Engine {
    /// The packet on `channel`, if that offers one.
    #[inline]
    pub(super) fn packet_on(&self, channel: ChannelId) -> PacketId {
        let handle = self.cells[self.plan.wire(channel).cell as usize];
        PacketId { pool: self.netlist.link(channel).pool, handle }
    }
}

impl<'a> View<'a> {
    pub fn of(network: &'a impl Parts) -> Self {
        let (machine, _) = network.__parts();
        Self { engine: &machine.engine, model: &*machine.model }
    }

    pub fn netlist(self) -> &'static Netlist {
        self.engine.netlist
    }

    pub fn cycle(self) -> u64 {
        self.engine.oracles.cycle
    }

    pub fn oracles(self) -> &'a Oracles {
        &self.engine.oracles
    }

    pub fn irdy(self, channel: ChannelId) -> bool {
        self.engine.plan.wire(channel).offer.get(&self.engine.words)
    }

    /// On the channel into a queue or sink it has a value at any time.
    pub fn trdy(self, channel: ChannelId) -> bool {
        self.engine.plan.wire(channel).is_ready(&self.engine.words)
    }

    pub fn fires(self, channel: ChannelId) -> bool {
        self.irdy(channel) && self.trdy(channel)
    }

    pub fn anything_fires(self) -> bool {
        self.engine
            .plan
            .handshakes
            .iter()
            .any(|it| it.fired(|word| self.engine.words[word.index()]) != 0)
    }

    /// The packet that `channel` offers.
    pub fn offered(self, channel: ChannelId) -> Option<PacketId> {
        self.irdy(channel).then(|| self.engine.packet_on(channel))
    }

    pub fn data(self, channel: ChannelId) -> Option<&'a dyn AnyPacket> {
        self.packet(self.offered(channel)?)
    }

    pub fn packet(self, id: PacketId) -> Option<&'a dyn AnyPacket> {
        self.model.pool(id.pool as usize).packet(id.handle)
    }

    /// The arbiter of a merge or a balancing `adaptive`, with its lane and its number of ways.
    fn arbiter(
        self,
        id: ComponentId,
    ) -> Result<(&'static Arbiter, u8, usize), &'static Controller> {
        let (Place { bank, lane }, it) =
            (self.engine.plan.places[id.index()], self.netlist().component(id));
        if it.kind.is_machine() {
            return Err(&self.engine.plan.machines[bank as usize]);
        }
        Ok((&self.engine.plan.arbiters[bank as usize], lane, it.inputs.len().max(it.outputs.len())))
    }

    /// The input that wins a merge or a machine in this cycle.
    pub fn winner(self, id: ComponentId) -> Option<usize> {
        match self.arbiter(id) {
            Ok((arbiter, lane, ways)) => arbiter.winner(&self.engine.words, lane, ways),
            Err(machine) => machine.winner(&self.engine.words, &self.engine.cells),
        }
    }

    pub fn turn(self, id: ComponentId) -> Turn {
        let Engine { words, cells, .. } = self.engine;
        match self.arbiter(id) {
            Ok((arbiter, lane, ways)) => arbiter.turn(words, cells, lane, ways),
            Err(machine) => {
                Turn { favourite: Some(cells[machine.turn()] as usize), ..Turn::default() }
            }
        }
    }

    /// A component's state, if it has one that is `Debug`.
    pub fn debug_state(self, id: ComponentId) -> Option<&'a dyn std::fmt::Debug> {
        let [store, row] = self.netlist().component(id).state?;
        self.model.state(store as usize, row as usize).debug
    }

    pub fn pool(self, pool: u32) -> &'a dyn Store {
        self.model.pool(pool as usize)
    }

    pub fn states(self, store: u32) -> &'a dyn Store {
        self.model.states(store as usize)
    }

    pub fn find_queue(self, path: &str) -> Result<ComponentId, Error> {
        let netlist = self.netlist();
        netlist.find(path, "queue", |id| netlist.component(id).kind == Kind::Queue)
    }

    pub fn occupancy(self, path: &str) -> Result<usize, Error> {
        Ok(self.held(self.find_queue(path)?))
    }

    pub fn state<S: 'static>(self, path: &str) -> Result<&'a S, Error> {
        let netlist = self.netlist();
        let has_state = |id| netlist.component(id).state.is_some();
        let id = netlist.find(path, "component with state", has_state)?;
        let [store, row] = netlist.component(id).state.expect("only these fit");
        let state = self.model.state(store as usize, row as usize);
        state.value.downcast_ref().ok_or_else(|| {
            let (has, asked) = (state.type_name, std::any::type_name::<S>());
            Error::new(format!("the state of `{path}` is a `{has}`, not a `{asked}`"))
        })
    }
}
