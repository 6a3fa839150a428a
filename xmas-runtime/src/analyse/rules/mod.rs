//! The limit equations.

mod blocking;
mod formula;
mod limit;
mod moment;
mod order;
pub(crate) mod problem;
