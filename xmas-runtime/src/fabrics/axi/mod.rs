//! AXI4 over any fabric with two classes of channels that keeps its packets in order.
//!
//! An [`Interconnect`] is a crossbar between managers and subordinates. It is made of a [`ManagerInterface`]
//! and a [`SubordinateInterface`] for each, which fit other fabrics too. The same block is simulated between
//! [`Tester`]s and [`Memory`]s, proved between [`AnyManager`]s and [`AnySubordinate`]s, and exported.
//! The manual has a page on it.

mod channels;
mod interfaces;
mod models;
#[cfg(feature = "verilog")]
mod rtl;
mod study;

#[cfg(feature = "verilog")]
pub use self::rtl::Wrapper;
pub use self::{
    channels::{Burst, BurstKind, ReadBeat, Request, Status, WriteBeat, WriteResponse},
    interfaces::{Interconnect, ManagerInterface, Payload, SubordinateInterface},
    models::{AnyManager, AnySubordinate, assumptions},
    study::{Memory, Tester, Workload},
};
