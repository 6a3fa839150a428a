//! Builds a network's first state.

use std::sync::OnceLock;

use super::{Delay, Engine, Machine, Model, ring::Ring, store::Pool};
use crate::{
    Error,
    layout::{ComponentId, Kind, Layout},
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
        let ring = |cell: &crate::layout::Cell| {
            let owner = layout.component(cell.owner);
            let depth = if owner.kind == Kind::Queue { owner.depth } else { 1 };
            Ring { depth, irdy: cell.irdy, trdy: owner.trdy_flag, ..Ring::default() }
        };
        let most_drains = layout.drains.iter().map(|pool| pool.moves.len().max(pool.drops.len()));
        Box::new(Self {
            layout,
            words: vec![0; layout.words],
            flags: vec![0; layout.flags],
            rings: layout.cells.iter().map(ring).collect(),
            delays: Vec::new(),
            oracles: Oracles::new(layout),
            active: vec![0; most_drains.max().unwrap_or(0)],
        })
    }

    /// Gives every cell its slots, now that the depths are known.
    fn allocate(&mut self, model: &mut dyn Model) {
        let mut used = vec![0_u32; self.layout.drains.len()];
        for (ring, cell) in self.rings.iter_mut().zip(&self.layout.cells) {
            let (used, slots) = (&mut used[cell.pool as usize], ring.depth.next_power_of_two());
            (ring.first_slot, ring.mask) = (*used, slots - 1);
            *used = used.checked_add(slots).expect("the queues have room for over 2^32 packets");
            let kind = self.layout.component(cell.owner).kind;
            // A sink is emptied in the cycle in which it is filled, so one that is always ready
            // only needs to look as if it had room for more.
            ring.capacity = if kind.is_sink() && kind != Kind::GatedSink { 2 } else { ring.depth };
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
        let ring = &mut self.rings[self.layout.component(queue).cell()];
        if !(1..=ring.depth as usize).contains(&capacity) {
            let (path, depth) = (self.layout.path(queue), ring.depth);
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
        self.engine.rings[cell].depth = depth as u32;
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
        let Engine { layout, rings, flags, .. } = self.engine;
        let ring = &mut rings[cell];
        for packet in packets {
            assert!(
                ring.len() < ring.depth,
                "queue `{}` has more initial packets than its depth of {}",
                layout.path(self.queue),
                ring.depth
            );
            pool.slots[ring.push(flags)] = Some(packet);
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
