//! Finds what goes wrong in real runs, each with a trace.

pub(crate) mod deadlock;
#[cfg(feature = "prove")]
mod futures;
#[cfg(feature = "prove")]
pub(crate) mod runs;
pub(crate) mod standing;
pub(crate) mod states;
pub(crate) mod trace;
