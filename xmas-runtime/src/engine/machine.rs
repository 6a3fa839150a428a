//! The cycle: oracles, evaluation, update.

use std::{any::Any, fmt};

use super::{
    Engine,
    store::{AnyPacket, AnyPool, State, Store},
};
use crate::{
    Error,
    engine::ports::{AnyPort, Ports},
    netlist::{ChannelId, Component, ComponentId, Kind, Layout},
};

/// The generated half of a network.
pub trait Model: Any {
    /// Runs the closures of the sources without a packet and of the sinks that are not ready.
    fn ask(&mut self, engine: &mut Engine);
    /// Computes every signal, and moves the arbiters on.
    fn evaluate(&mut self, engine: &mut Engine);
    /// Updates the states and moves the packets, by the channels that fire.
    fn update(&mut self, engine: &mut Engine);
    /// One pool.
    fn pool(&self, index: usize) -> &dyn AnyPool;
    /// One pool.
    fn pool_mut(&mut self, index: usize) -> &mut dyn AnyPool;
    /// One vector of states.
    fn states(&self, index: usize) -> &dyn Store;
    /// One vector of states.
    fn states_mut(&mut self, index: usize) -> &mut dyn Store;
    /// One state.
    fn state(&self, store: usize, row: usize) -> State<'_>;
    /// A clone.
    fn duplicate(&self) -> Box<dyn Model>;
}

/// A network without its ports.
#[derive(Clone)]
pub struct Machine<M> {
    pub(super) engine: Box<Engine>,
    pub(super) model: Box<M>,
}

impl<M> fmt::Debug for Machine<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine").field("cycle", &self.engine.cycle()).finish_non_exhaustive()
    }
}

/// Takes a generated network struct apart.
pub trait Parts {
    /// Its generated half.
    type Model: Model;
    /// The type of its field `ports`.
    type Ports: Ports;

    /// Its two fields.
    fn __parts(&self) -> (&Machine<Self::Model>, &Self::Ports);
    /// Its two fields.
    fn __parts_mut(&mut self) -> (&mut Machine<Self::Model>, &mut Self::Ports);
}

/// A network of any type, to read.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub engine: &'a Engine,
    pub model: &'a dyn Model,
}

/// A network of any type, to run.
pub(crate) struct Running<'a> {
    pub engine: &'a mut Engine,
    pub model: &'a mut dyn Model,
    pub ports: &'a mut dyn Ports,
}

/// A copy of a network, in which to look ahead.
pub(crate) struct Snapshot {
    pub engine: Engine,
    pub model: Box<dyn Model>,
}

impl<'a> View<'a> {
    pub fn of(network: &'a impl Parts) -> Self {
        let (machine, _) = network.__parts();
        Self { engine: &machine.engine, model: &*machine.model }
    }

    pub fn layout(self) -> &'static Layout {
        self.engine.layout
    }

    pub fn snapshot(self) -> Snapshot {
        Snapshot { engine: self.engine.clone(), model: self.model.duplicate() }
    }

    /// A copy, between the evaluation and the update of the coming cycle.
    pub fn ahead(self, ports: &dyn Ports) -> Snapshot {
        let mut snapshot = self.snapshot();
        snapshot.look_ahead(ports, &mut vec![0; self.layout().ports.len()]);
        snapshot
    }

    pub fn irdy(self, channel: ChannelId) -> bool {
        let link = self.layout().link(channel);
        self.engine.words[link.irdy as usize] >> (link.lane % 64) & 1 == 1
    }

    pub fn trdy(self, channel: ChannelId) -> bool {
        let link = self.layout().link(channel);
        self.engine.words[link.trdy as usize] >> (link.lane % 64) & 1 == 1
    }

    pub fn fires(self, channel: ChannelId) -> bool {
        self.irdy(channel) && self.trdy(channel)
    }

    pub fn data(self, channel: ChannelId) -> Option<&'a dyn AnyPacket> {
        self.packet(self.offered(channel)?)
    }

    /// The cell of the packet that `channel` offers.
    pub fn offered(self, channel: ChannelId) -> Option<usize> {
        let link = self.layout().link(channel);
        let trace = || self.layout().trace(&self.engine.words, link.origin, link.lane as usize).0;
        self.irdy(channel).then(trace)
    }

    /// The oldest packet in `cell`.
    pub fn packet(self, cell: usize) -> Option<&'a dyn AnyPacket> {
        let pool = self.model.pool(self.layout().cells[cell].pool as usize);
        pool.packet(self.engine.cells.rings()[cell].slot(0))
    }

    /// How many packets a resource holds.
    pub fn held(self, resource: &Component) -> usize {
        self.engine.cells.rings()[resource.cell()].len() as usize
    }

    /// Whether the resource that `channel` starts at holds a packet.
    pub fn holds(self, channel: ChannelId) -> bool {
        self.held(self.layout().component(self.layout().link(channel).initiator)) > 0
    }

    /// Whether a queue or sink can receive.
    pub fn is_ready(self, resource: &Component) -> bool {
        self.engine.cells.flags()[resource.trdy_flag as usize] != 0
    }

    pub fn find_queue(self, path: &str) -> Result<ComponentId, Error> {
        let layout = self.layout();
        layout.find(path, "queue", |id| layout.component(id).kind == Kind::Queue)
    }

    pub fn occupancy(self, path: &str) -> Result<usize, Error> {
        Ok(self.held(self.layout().component(self.find_queue(path)?)))
    }

    pub fn state<S: 'static>(self, path: &str) -> Result<&'a S, Error> {
        let layout = self.layout();
        let id =
            layout.find(path, "component with state", |id| layout.component(id).state.is_some())?;
        let (store, row) = layout.component(id).state.expect("only these fit");
        let state = self.model.state(store as usize, row as usize);
        state.value.downcast_ref().ok_or_else(|| {
            let (has, asked) = (state.type_name, std::any::type_name::<S>());
            Error::new(format!("the state of `{path}` is a `{has}`, not a `{asked}`"))
        })
    }
}

impl Snapshot {
    pub fn view(&self) -> View<'_> {
        View { engine: &self.engine, model: &*self.model }
    }

    /// Runs the first two phases of a cycle, leaving `ports` as they are. `fed` counts, for each
    /// port, the pending packets that this copy has taken already.
    pub fn look_ahead(&mut self, ports: &dyn Ports, fed: &mut [usize]) {
        let (engine, model) = (&mut self.engine, &mut *self.model);
        let mut index = 0;
        ports.each(&mut |port| {
            if let Some((pool, slot)) = engine.poll(index, port, fed[index]) {
                port.copy_to(fed[index], model.pool_mut(pool), slot);
                fed[index] += 1;
            }
            index += 1;
        });
        model.ask(engine);
        model.evaluate(engine);
    }
}

impl<'a> Running<'a> {
    pub fn of(network: &'a mut impl Parts) -> Self {
        let (machine, ports) = network.__parts_mut();
        Self { engine: &mut machine.engine, model: &mut *machine.model, ports }
    }

    pub fn view(&self) -> View<'_> {
        View { engine: self.engine, model: self.model }
    }

    pub fn run(&mut self, cycles: u64) {
        for _ in 0..cycles {
            self.begin_cycle();
            self.end_cycle();
        }
    }

    #[inline]
    pub fn begin_cycle(&mut self) {
        self.each_port(|engine, model, index, port| {
            if let Some((pool, slot)) = engine.poll(index, port, 0) {
                port.exchange(model.pool_mut(pool), slot);
            }
        });
        self.model.ask(self.engine);
        self.model.evaluate(self.engine);
    }

    #[inline]
    pub fn end_cycle(&mut self) {
        self.model.update(self.engine);
        self.each_port(|engine, model, index, port| {
            if let Some((pool, slot)) = engine.collect(index) {
                port.exchange(model.pool_mut(pool), slot);
            }
        });
        self.engine.next_cycle();
    }

    #[inline]
    fn each_port(&mut self, visit: impl Fn(&mut Engine, &mut dyn Model, usize, &mut dyn AnyPort)) {
        if self.engine.layout.ports.is_empty() {
            return;
        }
        let mut index = 0;
        self.ports.each_mut(&mut |port| {
            visit(self.engine, self.model, index, port);
            index += 1;
        });
    }
}
