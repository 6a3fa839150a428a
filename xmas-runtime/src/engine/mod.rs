//! Runs a network's cycles.
//!
//! A network value is an [`Engine`], which holds everything that has no user type, and a generated
//! [`Model`], which holds the packets, states and parameters and knows the closures. A packet lies
//! in the *pool* of its type, and its *handle* is its place there.
//!
//! The floors above read a network through a [`View`], run it through [`Running`], and experiment
//! on a [`Snapshot`]. Those three reach the signals through the [`seam`], and so cannot tell how a
//! cycle is run: by the [`straight`]-line code that the macro emits for a small network, or by the
//! [`lists`] and the [`banks`] of a large one, which take [`shifts`].

pub(crate) mod banks;
mod bell;
mod boundary;
mod consult;
#[cfg(feature = "stats")]
mod demand;
mod handles;
mod lanes;
pub(crate) mod lists;
mod model;
pub(crate) mod opaque;
pub(crate) mod oracle;
pub(crate) mod overrides;
pub(crate) mod ports;
mod rest;
mod running;
mod seam;
mod setup;
pub(crate) mod shifts;
pub(crate) mod site;
mod snapshot;
pub(crate) mod step;
pub(crate) mod store;
pub(crate) mod straight;
#[cfg(feature = "stats")]
pub(crate) mod trails;
mod view;

#[cfg(all(feature = "stats", feature = "rayon"))]
pub(crate) use self::seam::MOST_WAITING;
pub use self::{
    bell::{Bell, Cord},
    model::{Model, Parts, Simulation},
    setup::{Program, Setup},
};
use self::{boundary::Boundary, seam::AnyCore, shifts::Relief, site::Frame};
pub(crate) use self::{
    consult::Intent,
    rest::{Pace, Rest},
    running::{Running, Watcher},
    seam::Turn,
    site::Operands,
    snapshot::{Host, Snapshot},
    view::{PacketId, View},
};
use crate::netlist::Netlist;

/// The untyped state of a network.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    netlist: &'static Netlist,
    core: AnyCore,
    frame: Frame,
    /// The core that is not running, if there are two.
    relief: Option<Box<Relief>>,
    boundary: Boundary,
    /// Closures are running, or one has panicked.
    is_unfinished: bool,
    #[cfg(feature = "stats")]
    demand: demand::Demand,
    /// The latency of each queue and the weights of each merge, where they are given.
    #[cfg(feature = "verilog")]
    settings: std::sync::Arc<std::collections::BTreeMap<crate::netlist::ComponentId, Vec<u64>>>,
}
