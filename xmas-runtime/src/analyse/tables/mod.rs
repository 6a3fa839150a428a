//! Turns the user's closures into finite tables. [`net`] says what may be assumed of those.
//!
//! Whatever calls a closure, here or in a later step, does so through the [`gate`].

pub(crate) mod codec;
#[cfg(feature = "prove")]
pub(crate) mod effects;
pub(crate) mod gate;
#[cfg(feature = "prove")]
pub(crate) mod net;
#[cfg(feature = "prove")]
pub(crate) mod runner;
#[cfg(feature = "prove")]
mod sinks;
#[cfg(feature = "prove")]
mod sources;
#[cfg(feature = "prove")]
pub(crate) mod tabulate;
mod texts;
