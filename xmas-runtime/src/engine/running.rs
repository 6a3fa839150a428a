//! The cycle: oracles, evaluation, update.

use std::{any::Any, fmt};

use super::{
    Engine, View,
    calls::{Call, Closures},
    oracle::Oracles,
    ports::{AnyPort, Ports},
    store::{AnyPool, State, Store},
};
use crate::{Error, netlist::ComponentId};

/// The generated half of a network.
pub trait Model: Any {
    /// Runs closures.
    fn call(&mut self, call: &mut Call<'_>, closures: &Closures);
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
    /// A copy whose sources are never blocked, if the statistics need one.
    pub(super) unblocked: Option<Box<Self>>,
}

/// The place for a copy of a network of any type.
pub(super) trait Spare {
    /// The copy, which is made of `original` if that is given.
    #[cfg(feature = "stats")]
    fn copy(&mut self, original: Option<View<'_>>) -> Option<(&mut Engine, &mut dyn Model)>;
}

impl<M: Model> Spare for Option<Box<Machine<M>>> {
    #[cfg(feature = "stats")]
    fn copy(&mut self, original: Option<View<'_>>) -> Option<(&mut Engine, &mut dyn Model)> {
        if let Some(View { engine, model }) = original {
            let model = (model.duplicate() as Box<dyn Any>).downcast().ok()?;
            *self =
                Some(Box::new(Machine { engine: engine.clone().into(), model, unblocked: None }));
        }
        self.as_mut().map(|it| (&mut *it.engine, &mut *it.model as &mut dyn Model))
    }
}

impl<M> fmt::Debug for Machine<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine").field("cycle", &self.engine.oracles.cycle).finish_non_exhaustive()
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

/// A network of any type, to run.
pub(crate) struct Running<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) model: &'a mut dyn Model,
    #[cfg_attr(not(feature = "stats"), allow(dead_code, reason = "only the statistics need it"))]
    pub(super) unblocked: &'a mut dyn Spare,
    pub ports: &'a mut dyn Ports,
}

impl Engine {
    #[track_caller]
    pub(super) fn assert_whole(&self) {
        assert!(
            !self.is_unfinished,
            "`{}` cannot go on: a panic left its cycle {} half done. Make a new network, or go back \
             to a clone from before",
            self.netlist.name(),
            self.oracles.cycle
        );
    }
}

impl<'a> Running<'a> {
    #[track_caller]
    pub fn of(network: &'a mut impl Parts) -> Self {
        let (machine, ports) = network.__parts_mut();
        let Machine { engine, model, unblocked } = machine;
        engine.assert_whole();
        Self { engine, model: &mut **model, unblocked, ports }
    }

    pub fn view(&self) -> View<'_> {
        View { engine: self.engine, model: self.model }
    }

    pub fn oracles(&mut self) -> &mut Oracles {
        &mut self.engine.oracles
    }

    pub fn set_capacity(&mut self, queue: ComponentId, capacity: usize) -> Result<(), Error> {
        self.engine.set_capacity(queue, capacity)
    }

    pub fn run(&mut self, cycles: u64) {
        (self.engine.is_unfinished, self.engine.desk.is_unwatched) = (true, true);
        if cycles > 0
            && self.engine.netlist.ports.is_empty()
            && self.engine.oracles.script.is_none()
        {
            self.engine.repeat(&self.engine.plan.cycle, cycles, self.model);
            self.engine.oracles.next_cycle();
        } else {
            for _ in 0..cycles {
                self.evaluate();
                self.update();
            }
        }
        (self.engine.is_unfinished, self.engine.desk.is_unwatched) = (false, false);
    }

    /// Runs one cycle, and calls `look` when all its wires have their values.
    pub fn step<R>(&mut self, look: impl FnOnce(View<'_>, &dyn Ports) -> R) -> R {
        self.engine.is_unfinished = true;
        #[cfg(feature = "stats")]
        self.ask_unblocked();
        self.evaluate();
        self.engine.run(&self.engine.plan.revelation, self.model);
        // A probe that panics loses nothing.
        self.engine.is_unfinished = false;
        let seen = look(self.view(), self.ports);
        self.engine.is_unfinished = true;
        self.update();
        self.engine.is_unfinished = false;
        seen
    }

    #[inline]
    fn evaluate(&mut self) {
        self.each_port(|engine, model, index, port| {
            engine.arrivals[index].count = port.ripen(engine.oracles.cycle);
            if let Some(packet) = engine.poll(index, port, 0) {
                port.exchange(model.pool_mut(packet.pool as usize), packet.handle);
            }
        });
        self.engine.evaluate(self.model);
    }

    #[inline]
    fn update(&mut self) {
        let (plan, has_ports) = (self.engine.plan, !self.engine.netlist.ports.is_empty());
        let (readers, others) = plan.cycle[plan.update..].split_at(if has_ports {
            plan.ending - plan.update
        } else {
            0
        });
        if !readers.is_empty() {
            self.engine.run(readers, self.model);
        }
        self.each_port(|engine, model, index, port| {
            if let Some(packet) = engine.collect(index) {
                port.exchange(model.pool_mut(packet.pool as usize), packet.handle);
            }
        });
        self.engine.run(others, self.model);
        self.engine.oracles.next_cycle();
    }

    #[inline]
    fn each_port(&mut self, visit: impl Fn(&mut Engine, &mut dyn Model, usize, &mut dyn AnyPort)) {
        if self.engine.netlist.ports.is_empty() {
            return;
        }
        let mut index = 0;
        self.ports.each_mut(&mut |port| {
            visit(self.engine, self.model, index, port);
            index += 1;
        });
    }
}
