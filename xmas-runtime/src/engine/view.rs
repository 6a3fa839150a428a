//! All that the floors above the engine can read of a network.

use super::{
    Engine, Model, Parts, Turn,
    oracle::Oracles,
    seam::{AnyCore, Core, Holdings, MOST_WAITING, with_core, with_holdings},
    store::{AnyPacket, AnyPool, State, Store},
};
use crate::{
    error::Error,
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

impl<'a> View<'a> {
    pub fn of(network: &'a impl Parts) -> Self {
        let (simulation, _) = network.__parts();
        Self { engine: &simulation.engine, model: &*simulation.model }
    }

    #[inline]
    pub fn netlist(self) -> &'static Netlist {
        self.engine.netlist
    }

    #[inline]
    pub fn cycle(self) -> u64 {
        self.engine.cycle()
    }

    pub fn oracles(self) -> &'a Oracles {
        &self.engine.frame.oracles
    }

    #[inline]
    pub fn irdy(self, channel: ChannelId) -> bool {
        with_core!(&self.engine.core, core => core.irdy(channel))
    }

    /// On the channel into a queue or sink it has a value at any time.
    #[inline]
    pub fn trdy(self, channel: ChannelId) -> bool {
        match &self.engine.core {
            AnyCore::Lists(lists) => lists.is_ready(self.netlist().link(channel).target),
            other => with_core!(other, core => core.trdy(channel)),
        }
    }

    #[inline]
    pub fn fires(self, channel: ChannelId) -> bool {
        with_core!(&self.engine.core, core => core.fires(channel))
    }

    pub fn anything_fires(self) -> bool {
        with_holdings!(&self.engine.core, core => core.anything_fires())
    }

    /// The packet that `channel` offers.
    pub fn offered(self, channel: ChannelId) -> Option<PacketId> {
        let pool = self.netlist().link(channel).pool;
        let handle = || with_core!(&self.engine.core, core => core.data(channel));
        self.irdy(channel).then(|| PacketId { pool, handle: handle() })
    }

    pub fn data(self, channel: ChannelId) -> Option<&'a dyn AnyPacket> {
        self.packet(self.offered(channel)?)
    }

    pub fn packet(self, id: PacketId) -> Option<&'a dyn AnyPacket> {
        self.model.pool(id.pool as usize).packet(id.handle)
    }

    /// The input that wins a merge or a machine in this cycle.
    pub fn winner(self, arbiter: ComponentId) -> Option<usize> {
        with_core!(&self.engine.core, core => core.winner(arbiter))
    }

    #[inline(always)]
    pub fn turn(self, arbiter: ComponentId) -> Turn {
        with_holdings!(&self.engine.core, core => core.turn(arbiter))
    }

    /// How many packets a queue or source holds.
    #[inline(always)]
    pub fn held(self, holder: ComponentId) -> usize {
        self.engine.held(holder)
    }

    /// The packets of a queue or source, the oldest first.
    #[inline(always)]
    pub fn contents(self, holder: ComponentId) -> impl ExactSizeIterator<Item = PacketId> {
        let pool = self.engine.netlist.pool_of(holder);
        let mut handle = 0;
        (0..self.held(holder)).map(move |nth| {
            handle = with_holdings!(&self.engine.core, core => core.nth(holder, nth, handle));
            PacketId { pool, handle }
        })
    }

    /// Whether some queue or source that is not `patient` holds a packet, and `fits`.
    pub fn any_holder(self, mut fits: impl FnMut(ComponentId) -> bool) -> bool {
        match &self.engine.core {
            AnyCore::Lists(lists) => lists.any_holder(fits),
            _ => self.netlist().must_drain.iter().any(|&id| self.held(id) > 0 && fits(id)),
        }
    }

    /// Whether a queue or source only counts its packets, which are all alike.
    pub fn only_counts(self, holder: ComponentId) -> bool {
        with_holdings!(&self.engine.core, core => core.only_counts(holder))
    }

    /// How many packets make a queue or source full.
    pub fn capacity(self, holder: ComponentId) -> usize {
        let component = self.netlist().component(holder);
        if component.kind == Kind::Queue {
            with_holdings!(&self.engine.core, core => core.capacity(holder))
        } else if component.options.backlog && !component.options.trivial {
            MOST_WAITING
        } else {
            1
        }
    }

    /// For the last packets of a queue, which it may not offer yet, the cycles until it may.
    pub fn waits(self, queue: ComponentId) -> impl ExactSizeIterator<Item = u64> {
        let now = self.cycle();
        let mut dues = Vec::new();
        if self.netlist().component(queue).options.delayed {
            dues = with_holdings!(&self.engine.core, core => core.dues(queue, now));
        }
        dues.into_iter().map(move |due| due - now)
    }

    #[cfg(feature = "verilog")]
    pub fn latency(self, queue: ComponentId) -> u64 {
        self.engine.settings.get(&queue).map_or(1, |latency| latency[0])
    }

    #[cfg(feature = "verilog")]
    pub fn weights(self, merge: ComponentId) -> Option<&'a [u64]> {
        self.engine.settings.get(&merge).map(Vec::as_slice)
    }

    pub fn state_of(self, id: ComponentId) -> Option<State<'a>> {
        let place = self.netlist().component(id).state?;
        Some(self.model.state(place.store as usize, place.row as usize))
    }

    /// A component's state, if it has one that is `Debug`.
    pub fn debug_state(self, id: ComponentId) -> Option<&'a dyn std::fmt::Debug> {
        self.state_of(id)?.debug
    }

    #[inline]
    pub fn pool(self, pool: u32) -> &'a dyn AnyPool {
        self.model.pool(pool as usize)
    }

    #[inline]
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
        let state = self.state_of(id).expect("only these fit");
        state.value.downcast_ref().ok_or_else(|| {
            let asked = std::any::type_name::<S>();
            Error::new(format!("the state of `{path}` is a `{}`, not a `{asked}`", state.type_name))
        })
    }
}
