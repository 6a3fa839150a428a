//! Builds a network's first state.

use std::{collections::VecDeque, sync::OnceLock};

use super::{
    Engine, Machine, Model,
    memory::Memory,
    ops::{Backlog, Delay, Ring, Storage},
    oracle::Oracles,
    plan::{Place, Plan, room_for},
    room::{Fifo, Handles},
    step::{Desk, Slot},
    store::Pool,
    terminals::Arrivals,
};
use crate::netlist::{ComponentId, Description, Field, Kind, Netlist};

/// A generated function that evaluates one expression of the user's, given the values it captures.
type SetupFn<M> = fn(&mut M, Setup<'_>, &[u64]);
type DepthFn = fn(&[u64]) -> usize;

/// All that the macro says about one type of network, and what is worked out from that once.
#[derive(Debug)]
pub struct Program<M: 'static> {
    description: &'static [u8],
    depths: &'static [DepthFn],
    setup: &'static [SetupFn<M>],
    planned: OnceLock<(Netlist, Plan)>,
}

impl<M: Model> Program<M> {
    /// The `description` numbers the functions of `depths` and `setup`.
    pub const fn new(
        description: &'static [u8],
        depths: &'static [DepthFn],
        setup: &'static [SetupFn<M>],
    ) -> Self {
        Self { description, depths, setup, planned: OnceLock::new() }
    }

    /// Makes a network. `model` holds its parameters.
    pub fn start(&'static self, mut model: Box<M>) -> Machine<M> {
        let (netlist, plan) =
            self.planned.get_or_init(|| plan(self.description, self.depths, &*model));
        let mut engine = Engine::new(netlist, plan, &mut *model);
        for step in &netlist.setup {
            let setup = Setup { engine: &mut engine, id: step.component };
            self.setup[step.function as usize](&mut model, setup, &step.values);
        }
        Machine { engine, model, unblocked: None }
    }
}

fn plan(mut description: &[u8], depths: &[DepthFn], model: &dyn Model) -> (Netlist, Plan) {
    let mut description = Description::read(&mut description);
    for depth in &description.depths {
        description.components[depth.component.index()].depth =
            depths[depth.function as usize](&depth.values) as u32;
    }
    let netlist = Netlist::new(description);
    let plan = Plan::new(&netlist, model);
    (netlist, plan)
}

impl Engine {
    fn new(netlist: &'static Netlist, plan: &'static Plan, model: &mut dyn Model) -> Box<Self> {
        let handles = plan.handles.iter().enumerate();
        let handles =
            handles.map(|(pool, it)| Handles::new(it.taken, it.free, model.pool_mut(pool)));
        let most_outputs = plan.machines.iter().map(|it| it.outputs.len()).max().unwrap_or(0);
        let mut engine = Box::new(Self {
            netlist,
            plan,
            words: Memory::new(&plan.words),
            cells: Memory::new(&plan.cells),
            ways: vec![[0; 64]; plan.ways as usize].into(),
            rings: vec![Ring::default(); plan.rings as usize].into(),
            delays: plan.delays.iter().map(|&(irdy, depth)| Delay::new(irdy, depth)).collect(),
            backlogs: vec![Backlog::default(); plan.backlogs as usize].into(),
            arrivals: vec![Arrivals::default(); netlist.ports.len()].into(),
            is_unfinished: false,
            #[cfg(feature = "stats")]
            demand: super::demand::Demand::new(plan.sources.len()),
            handles: handles.collect(),
            oracles: Oracles::new(netlist),
            desk: Desk { slots: vec![Slot::default(); most_outputs].into(), ..Desk::default() },
        });
        for (id, queue) in netlist.all_components().filter(|(_, it)| it.kind == Kind::Queue) {
            let Place { bank, lane } = plan.places[id.index()];
            let queues = &plan.queues[bank as usize];
            if let Storage::Rings { first } = queues.storage {
                engine.rings[first as usize + usize::from(lane)].handles =
                    Fifo(VecDeque::with_capacity(room_for(queue) as usize));
            }
            queues.set_capacity(&mut engine.words, &mut engine.rings, lane, queue.depth as usize);
        }
        engine
    }
}

/// The queue or merge that a setup step is about.
#[derive(Debug)]
pub struct Setup<'a> {
    engine: &'a mut Engine,
    id: ComponentId,
}

impl Setup<'_> {
    /// Applies the option `capacity`.
    #[track_caller]
    pub fn capacity(self, capacity: usize) {
        if let Err(error) = self.engine.set_capacity(self.id, capacity) {
            panic!("{error}");
        }
    }

    /// Applies the option `initial`.
    #[track_caller]
    pub fn initial<T: 'static>(self, pool: &mut Pool<T>, packets: impl IntoIterator<Item = T>) {
        let netlist = self.engine.netlist;
        let depth = netlist.component(self.id).depth;
        for (earlier, packet) in (0..).zip(packets) {
            assert!(
                earlier < depth,
                "queue `{}` has more initial packets than its depth of {depth}",
                netlist.path(self.id)
            );
            let handle = self.engine.push(self.engine.seat(self.id), None, || &mut *pool).handle;
            pool.put(handle, Some(packet));
        }
    }

    /// Applies the option `weights`.
    #[track_caller]
    pub fn weights(self, weights: impl IntoIterator<Item: Weight>) {
        let Engine { netlist, plan, cells, .. } = self.engine;
        let (path, ways) = (netlist.path(self.id), netlist.component(self.id).inputs.len());
        let weights: Vec<_> = weights.into_iter().take(ways + 1).map(|it| it.number()).collect();
        let count = if weights.len() > ways { "more".into() } else { weights.len().to_string() };
        assert!(
            weights.len() == ways,
            "merge `{path}` needs {ways} weights, one for each input, but has {count}"
        );
        let Place { bank, lane } = plan.places[self.id.index()];
        let first = plan.arbiters[bank as usize].share(lane).expect("the merge has the option") + 2;
        for (way, weight) in weights.into_iter().enumerate() {
            let Some(weight) = weight.filter(|&it| it > 0) else {
                panic!("the weight of input {way} of merge `{path}` must be from 1 to 2^32 - 1");
            };
            cells[first + way] = weight;
        }
    }

    /// Applies the option `latency`.
    #[track_caller]
    pub fn latency(self, latency: usize) {
        let Engine { netlist, plan, delays, .. } = self.engine;
        let path = || netlist.path(self.id);
        assert!(latency > 0, "the latency of queue `{}` must be at least 1", path());
        let Place { bank, lane } = plan.places[self.id.index()];
        let delay = plan.queues[bank as usize].delay.expect("the queue has the option");
        let room = room_for(netlist.component(self.id));
        delays[delay as usize].set_latency(lane, latency as u64, room as usize);
    }
}

/// An integer, or a reference to one.
#[diagnostic::on_unimplemented(message = "a weight is an integer, and `{Self}` is not")]
pub trait Weight {
    /// Its value, if that fits.
    fn number(&self) -> Option<u32>;
}

macro_rules! weights {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Weight for $ty {
            fn number(&self) -> Option<u32> {
                i128::try_from(*self).ok()?.try_into().ok()
            }
        }
    )*};
}
weights!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

#[diagnostic::do_not_recommend]
impl<W: Weight> Weight for &W {
    fn number(&self) -> Option<u32> {
        W::number(self)
    }
}
