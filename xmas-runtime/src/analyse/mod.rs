//! What can happen to a network.

pub(crate) mod deadlock;
pub(crate) mod verify;
