//! Runs the cycles of a large network, many like components at a time.
//!
//! - A *bank* is up to 64 like components, each in a *lane*.
//! - A *word* holds one signal of a bank, a bit for each lane.
//! - A packet stays in its place from its making to its end. What moves is its handle.
//! - A *cell* holds a handle, and a *column* is a cell for each lane of a bank.
//!
//! [`plan`] turns a netlist into a list of [`ops`] on words and columns, once for each network type.
//! Those that run closures go through [`calls`].

mod access;
pub(crate) mod calls;
#[cfg(feature = "stats")]
mod counters;
mod handover;
mod lanes;
mod memory;
#[cfg(feature = "stats")]
pub(super) mod meter;
mod ops;
#[cfg_attr(not(feature = "stats"), allow(dead_code, reason = "the statistics read the rest"))]
mod plan;
#[cfg(feature = "stats")]
mod trails;

use std::collections::VecDeque;

use fearless_simd::Level;

pub(super) use self::plan::Plan;
use self::{
    calls::Choices,
    memory::Memory,
    ops::{BacklogBank, Delay, Ring, Storage},
};
use super::{
    Model,
    handles::{Fifo, Handles, room_for},
    overrides::{Vectors, overrides},
    seam::Holdings,
};
use crate::netlist::{Kind, Netlist};

#[derive(Clone, Debug)]
pub(super) struct Banks {
    netlist: &'static Netlist,
    plan: &'static Plan,
    level: Level,
    /// The signals of the last evaluation, and the states of the arbiters and resources.
    words: Memory<u64>,
    cells: Memory<u32>,
    /// A column that is always 0, one for any call, and one for each bank of switches.
    ways: Box<[Choices]>,
    rings: Box<[Ring]>,
    delays: Box<[Delay]>,
    backlogs: Box<[BacklogBank]>,
    /// For each pool.
    handles: Box<[Handles]>,
}

impl Banks {
    pub fn new(netlist: &'static Netlist, plan: &'static Plan, model: &mut dyn Model) -> Self {
        let resources = &plan.resources;
        let supplies = plan.handles.iter().enumerate();
        let handles = supplies.map(|(pool, supply)| {
            let mut handles = Handles::new(supply.taken, supply.free, model.pool_mut(pool));
            handles.are_tokens = plan.are_tokens[pool];
            handles
        });
        let mut banks = Self {
            netlist,
            plan,
            level: level(),
            words: Memory::new(&plan.words),
            cells: Memory::new(&plan.cells),
            ways: vec![[0; 64]; plan.ways as usize].into(),
            rings: vec![Ring::default(); resources.rings as usize].into(),
            delays: resources.delays.iter().map(|&(irdy, depth)| Delay::new(irdy, depth)).collect(),
            backlogs: vec![BacklogBank::default(); resources.backlogs as usize].into(),
            handles: handles.collect(),
        };
        for (id, queue) in netlist.all_of(Kind::Queue) {
            let (queues, lane) = plan.queues_of(id);
            if let Storage::Rings { first } = queues.storage {
                let ring = &mut banks.rings[first as usize + usize::from(lane)];
                ring.handles = Fifo(VecDeque::with_capacity(room_for(queue) as usize));
            }
            banks.set_capacity(id, queue.depth as usize);
        }
        banks
    }
}

/// The best instruction set of this machine, unless a test asks for a lesser one.
fn level() -> Level {
    let best = Level::new();
    match overrides().vectors {
        Some(Vectors::Baseline) => Level::baseline(),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Some(Vectors::Sse42) => best.as_sse4_2().map_or(best, Level::Sse4_2),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Some(Vectors::Avx2) => best.as_avx2().map_or(best, Level::Avx2),
        _ => best,
    }
}
