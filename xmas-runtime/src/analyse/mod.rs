//! What can happen to a network.

pub(crate) mod deadlock;
mod graphs;
pub(crate) mod panics;
#[cfg(feature = "prove")]
pub(crate) mod prove;
pub(crate) mod verify;
