//! Builds a network's first state.

use std::sync::OnceLock;

use super::{Delay, Engine, Machine, Model, cells::Cells, store::Pool};
use crate::{
    Error,
    engine::oracle::Oracles,
    netlist::{ComponentId, Layout},
};

/// A generated function that evaluates one expression of the user's, given the values it captures.
pub type SetupFn<M> = fn(&mut M, Setup<'_>, &[u64]);

/// The queue that a setup step is about.
#[derive(Debug)]
pub struct Setup<'a> {
    engine: &'a mut Engine,
    queue: ComponentId,
}

impl<M: Model> Machine<M> {
    /// Makes the network that `description` describes. `model` holds its parameters.
    pub fn new(
        layout: &'static OnceLock<Layout>,
        description: &'static [u8],
        functions: &[SetupFn<M>],
        mut model: Box<M>,
    ) -> Self {
        let layout = layout.get_or_init(|| Layout::decode(description));
        let mut engine = Engine::new(layout);
        for (phase, steps) in layout.setup.iter().enumerate() {
            if phase == 1 {
                // The first phase has given the last of the depths.
                engine.cells = Cells::new(layout, &engine.depths);
                (0..layout.drains.len())
                    .for_each(|pool| model.pool_mut(pool).allocate(engine.cells.slots(pool)));
            }
            for step in steps {
                let setup = Setup { engine: &mut engine, queue: step.component };
                functions[step.function as usize](&mut model, setup, &step.values);
            }
        }
        Self { engine, model }
    }
}

impl Engine {
    fn new(layout: &'static Layout) -> Box<Self> {
        let depths: Vec<_> =
            layout.cells.iter().map(|cell| layout.component(cell.owner).depth.max(1)).collect();

        Box::new(Self {
            layout,
            words: vec![0; layout.words],
            cells: Cells::none(layout),
            depths,
            delays: Vec::new(),
            oracles: Oracles::new(layout),
        })
    }

    pub(crate) fn set_capacity(
        &mut self,
        queue: ComponentId,
        capacity: usize,
    ) -> Result<(), Error> {
        let cell = self.layout.component(queue).cell();
        let (ring, depth) = (&mut self.cells.split().0[cell], self.depths[cell]);
        if !(1..=depth as usize).contains(&capacity) {
            let path = self.layout.path(queue);
            return Err(Error::new(format!(
                "the capacity of queue `{path}` must be from 1 to its depth of {depth}, not {capacity}"
            )));
        }
        ring.capacity = capacity as u32;
        let has_room = ring.len() < ring.capacity;
        self.set_trdy(queue, has_room);
        Ok(())
    }
}

impl Setup<'_> {
    fn cell(&self) -> usize {
        self.engine.layout.component(self.queue).cell()
    }

    /// Sets a depth, which the generated code has checked at compile time.
    pub fn depth(self, depth: usize) {
        let cell = self.cell();
        self.engine.depths[cell] = depth as u32;
    }

    /// Applies the option `capacity`.
    #[track_caller]
    pub fn capacity(self, capacity: usize) {
        if let Err(error) = self.engine.set_capacity(self.queue, capacity) {
            panic!("{error}");
        }
    }

    /// Applies the option `initial`.
    #[track_caller]
    pub fn initial<T>(self, pool: &mut Pool<T>, packets: impl IntoIterator<Item = T>) {
        let cell = self.cell();
        let Engine { layout, cells, depths, .. } = self.engine;
        let (rings, flags) = cells.split();
        let (ring, depth) = (&mut rings[cell], depths[cell]);
        for packet in packets {
            assert!(
                ring.len() < depth,
                "queue `{}` has more initial packets than its depth of {depth}",
                layout.path(self.queue)
            );
            pool.slots[ring.push(flags)].0 = Some(packet);
        }
    }

    /// Applies the option `latency`, after `initial`.
    #[track_caller]
    pub fn latency(self, latency: usize) {
        let cell = self.cell();
        let Engine { layout, cells, delays, .. } = self.engine;
        assert!(
            latency > 0,
            "the latency of queue `{}` must be at least 1",
            layout.path(self.queue)
        );
        if latency > 1 {
            delays.push(Delay::new(cell, &mut cells.split().0[cell], latency as u64));
        }
    }
}
