//! Runs a network's cycles.
//!
//! A network value is an [`Engine`], which holds everything that has no user type, and a generated
//! [`Model`], which holds the packets, states and parameters and knows the closures.
//!
//! - A *bank* is up to 64 like components, each in a *lane*.
//! - A *word* holds one signal of a bank, a bit for each lane.
//! - A packet stays in the *pool* of its type from its making to its end. What moves is its
//!   *handle*, a 32-bit index.
//! - A *cell* holds a handle, and a *column* is a cell for each lane of a bank.
//!
//! [`plan`] turns a netlist into a list of [`ops`] on words and columns, once for each network type.
//! Those that run closures go through [`calls`].
//! The floors above read a network through a [`View`] and know none of these addresses.

pub(crate) mod calls;
mod consult;
#[cfg(feature = "stats")]
mod demand;
mod lanes;
mod memory;
#[cfg(feature = "stats")]
pub(crate) mod meter;
mod ops;
pub(crate) mod oracle;
#[cfg_attr(not(feature = "stats"), allow(dead_code, reason = "the statistics read the rest"))]
mod plan;
pub(crate) mod ports;
mod room;
mod running;
mod seat;
mod setup;
mod snapshot;
pub(crate) mod step;
pub(crate) mod store;
mod terminals;
#[cfg(feature = "stats")]
mod trails;
mod view;

#[cfg(all(feature = "stats", feature = "rayon"))]
pub(crate) use self::ops::MOST_WAITING;
use self::{
    calls::Ways,
    memory::Memory,
    ops::{Backlog, Delay, Ring},
    oracle::Oracles,
    plan::Plan,
    room::Handles,
    step::Desk,
    terminals::Arrivals,
};
pub(crate) use self::{
    consult::Wish,
    ops::Turn,
    running::Running,
    seat::Seat,
    snapshot::Snapshot,
    view::{PacketId, View},
};
pub use self::{
    running::{Machine, Model, Parts},
    setup::{Program, Setup},
};
use crate::netlist::Netlist;

/// The untyped state of a network.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    netlist: &'static Netlist,
    plan: &'static Plan,
    /// The signals of the last evaluation, and the states of the arbiters and resources.
    words: Memory<u64>,
    cells: Memory<u32>,
    /// A column that is always 0, one for any call, and one for each bank of switches.
    ways: Box<[Ways]>,
    rings: Box<[Ring]>,
    delays: Box<[Delay]>,
    backlogs: Box<[Backlog]>,
    /// For each port.
    arrivals: Box<[Arrivals]>,
    /// For each pool.
    handles: Box<[Handles]>,
    oracles: Oracles,
    desk: Desk,
    /// Closures are running, or one has panicked.
    is_unfinished: bool,
    #[cfg(feature = "stats")]
    demand: demand::Demand,
}
