//! Builds a network's first state.

use std::sync::OnceLock;

use super::{Delay, Engine, Machine, Model, ring::Ring, store::Pool};
use crate::{
    Error,
    layout::{Cell, ComponentId, Drains, Kind, Layout},
    oracle::Oracles,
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
                engine.allocate(&mut *model);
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
        let owner = |cell: &Cell| layout.component(cell.owner);
        let ring =
            |cell: &Cell| Ring { irdy: cell.irdy, trdy: owner(cell).trdy_flag, ..Ring::default() };
        let most_drains = layout.drains.iter().flat_map(Drains::lists).map(<[_]>::len);
        Box::new(Self {
            layout,
            words: vec![0; layout.words],
            flags: vec![0; layout.flags],
            rings: layout.cells.iter().map(ring).collect(),
            depths: layout.cells.iter().map(|cell| owner(cell).depth.max(1)).collect(),
            delays: Vec::new(),
            oracles: Oracles::new(layout),
            active: vec![0; most_drains.max().unwrap_or(0)],
        })
    }

    /// Gives every cell its slots, now that the depths are known.
    fn allocate(&mut self, model: &mut dyn Model) {
        let mut used = vec![0_u32; self.layout.drains.len()];
        for ((ring, cell), &depth) in
            self.rings.iter_mut().zip(&self.layout.cells).zip(&self.depths)
        {
            let (used, slots) = (&mut used[cell.pool as usize], depth.next_power_of_two());
            (ring.first_slot, ring.mask) = (*used, slots - 1);
            *used = used.checked_add(slots).expect("the queues have room for over 2^32 packets");
            let kind = self.layout.component(cell.owner).kind;
            // A sink is emptied in the cycle in which it is filled, so one that is always ready
            // only needs to look as if it had room for more.
            ring.capacity = if kind.is_sink() && kind != Kind::GatedSink { 2 } else { depth };
            self.flags[ring.trdy as usize] = u8::from(kind != Kind::GatedSink);
        }
        for (pool, &slots) in used.iter().enumerate() {
            model.pool_mut(pool).allocate(slots as usize);
        }
    }

    pub(crate) fn set_capacity(
        &mut self,
        queue: ComponentId,
        capacity: usize,
    ) -> Result<(), Error> {
        let cell = self.layout.component(queue).cell();
        let (ring, depth) = (&mut self.rings[cell], self.depths[cell]);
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
        let Engine { layout, rings, flags, depths, .. } = self.engine;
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
        let Engine { layout, rings, delays, .. } = self.engine;
        assert!(
            latency > 0,
            "the latency of queue `{}` must be at least 1",
            layout.path(self.queue)
        );
        if latency > 1 {
            delays.push(Delay::new(cell, &mut rings[cell], latency as u64));
        }
    }
}
