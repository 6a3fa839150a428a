//! Runs the cycles of a small network through the straight-line code that the macro has emitted.
//!
//! That code is an [`Emitted`]: the equations, and the calls that update the [`Resources`].
//! [`xmas_ir::layout`] says where it keeps what, for both sides.

mod access;
mod arbiter;
mod cycle;
mod machine;
#[cfg(feature = "stats")]
pub(super) mod meter;
mod moving;
mod queues;
mod terminals;
#[cfg(feature = "stats")]
mod trails;
mod way;

use xmas_ir::layout::Layout;

pub use self::{
    arbiter::Arbiter,
    cycle::{Driven, Emitted},
    machine::Stepped,
    moving::{Copyable, Movable, Moves, PacketsOf},
    queues::{LongQueue, Queue},
    terminals::{Backlogs, Gate, Source},
    way::Way,
};
use super::{
    Model,
    handles::{Handles, room_for},
};
use crate::netlist::{ComponentId, Description, Netlist};

/// The sequential half of a network, but for the packets, which are in their pools.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each is a list of `Homes`")]
pub struct Resources {
    pub sources: Box<[Source]>,
    pub backlogs: Backlogs,
    pub queues: Box<[Queue]>,
    pub long_queues: Box<[LongQueue]>,
    pub gates: Box<[Gate]>,
    pub arbiters: Box<[Arbiter]>,
    /// For each pool, the handles that long queues and backlogs can take.
    pub handles: Box<[Handles]>,
    /// The record: what the last evaluation has left for the update and for probes.
    pub flags: Box<[bool]>,
    pub numbers: Box<[u32]>,
}

/// What is worked out once for each type of network.
#[derive(Debug)]
pub(super) struct Chart {
    layout: Layout,
    /// The pools and handles of the results that are kept while their channels are blocked.
    results: Vec<super::PacketId>,
    /// The pool of `()`. A search fills it whole, and so has only to count what is in it.
    unit_pool: Option<u32>,
    #[cfg(feature = "stats")]
    trails: trails::Routes,
}

impl Chart {
    pub fn new(netlist: &Description, pools: &[super::store::PoolTraits]) -> Self {
        let layout = Layout::new(netlist);
        let results = netlist.all_channels().filter_map(|channel| {
            let pool = netlist.link(channel).pool;
            let handle = layout.homes.handle(xmas_ir::equations::Wire::from(channel).data())?;
            let is_kept =
                pools[pool as usize].need_drop && !netlist.initiator(channel).kind.is_source();
            is_kept.then_some(super::PacketId { pool, handle })
        });
        Self {
            results: results.collect(),
            unit_pool: pools.iter().position(|pool| pool.are_units).map(|pool| pool as u32),
            #[cfg(feature = "stats")]
            trails: trails::Routes::new(netlist, &layout),
            layout,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Straight {
    netlist: &'static Netlist,
    chart: &'static Chart,
    resources: Resources,
}

impl Straight {
    pub fn new(netlist: &'static Netlist, chart: &'static Chart, model: &mut dyn Model) -> Self {
        let homes = &chart.layout.homes;
        let mut spares = vec![0; homes.handles.len()];
        for &id in &homes.long_queues {
            spares[netlist.pool_of(id) as usize] += room_for(netlist.component(id)) + 1;
        }
        let supplies = homes.handles.iter().zip(spares).enumerate();
        let handles = supplies
            .map(|(pool, (&taken, spare))| Handles::new(taken, spare, model.pool_mut(pool)));
        let mut handles = Box::from_iter(handles);
        let mut new_handle = |id: ComponentId| {
            let pool = netlist.pool_of(id) as usize;
            handles[pool].take(|| model.pool_mut(pool))
        };
        let resources = Resources {
            sources: vec![Source::default(); homes.sources.len()].into(),
            backlogs: Backlogs::new(homes.backlogs.iter().map(|&id| (id, new_handle(id)))),
            queues: homes
                .queues
                .iter()
                .map(|&id| Queue::new(netlist.component(id).depth))
                .collect(),
            long_queues: homes
                .long_queues
                .iter()
                .map(|&id| LongQueue::new(netlist.component(id), new_handle(id)))
                .collect(),
            gates: vec![Gate::default(); homes.gates.len()].into(),
            arbiters: homes
                .arbiters
                .iter()
                .map(|&id| Arbiter::new(id, netlist.component(id)))
                .collect(),
            flags: chart.layout.flags.as_slice().into(),
            numbers: chart.layout.numbers.as_slice().into(),
            handles,
        };
        Self { netlist, chart, resources }
    }

    /// The flag at `place` of the record.
    #[inline]
    fn is_set(&self, place: u32) -> bool {
        self.resources.flags[place as usize]
    }
}
