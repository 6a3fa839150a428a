//! The generated half of a network, and the struct that holds both halves.

use std::{any::Any, fmt};

use super::{
    Engine,
    banks::calls::{Caller, Closures},
    lists::{CountingPhases, Looped},
    ports::Ports,
    store::{AnyPool, State, Store},
    straight::Driven,
};

/// The generated half of a network.
pub trait Model: Any {
    /// The cycle of a small network.
    fn emitted(&mut self) -> &mut dyn Driven {
        unreachable!("a large network runs on the banks")
    }
    /// The loops of a large network of repeated blocks.
    fn looped(&mut self) -> &mut dyn Looped {
        unreachable!("the macro has emitted no loops")
    }
    /// Those loops as the statistics need them, if it has any.
    fn counting_phases() -> Option<CountingPhases>
    where
        Self: Sized,
    {
        None
    }
    /// Runs closures for the banks of a large network.
    fn call(&mut self, _: &mut Caller<'_>, _: &Closures) {
        unreachable!("a small network runs its emitted code")
    }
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
pub struct Simulation<M> {
    pub(super) engine: Box<Engine>,
    pub(super) model: Box<M>,
    /// A copy whose sources are never blocked, if the statistics need one.
    pub(super) unblocked: Option<Box<Self>>,
}

/// The place for a copy of a network of any type.
pub(super) trait Unblocked {
    /// The copy, which is made of `original` if that is given.
    #[cfg(feature = "stats")]
    fn copy(&mut self, original: Option<super::View<'_>>) -> Option<(&mut Engine, &mut dyn Model)>;
}

impl<M: Model> Unblocked for Option<Box<Simulation<M>>> {
    #[cfg(feature = "stats")]
    fn copy(&mut self, original: Option<super::View<'_>>) -> Option<(&mut Engine, &mut dyn Model)> {
        if let Some(original) = original {
            let super::Snapshot { engine, model } = original.copy();
            let model = (model as Box<dyn Any>).downcast().ok()?;
            let engine = Box::new(engine);
            *self = Some(Box::new(Simulation { engine, model, unblocked: None }));
        }
        self.as_mut().map(|copy| (&mut *copy.engine, &mut *copy.model as &mut dyn Model))
    }
}

impl<M> fmt::Debug for Simulation<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("cycle", &self.engine.cycle()).finish_non_exhaustive()
    }
}

/// Takes a generated network struct apart.
pub trait Parts {
    /// Its generated half.
    type Model: Model;
    /// The type of its field `ports`.
    type Ports: Ports;
    /// Its two fields.
    fn __parts(&self) -> (&Simulation<Self::Model>, &Self::Ports);
    /// Its two fields.
    fn __parts_mut(&mut self) -> (&mut Simulation<Self::Model>, &mut Self::Ports);
}
