//! The limit equations. [`list`] names them all, and [`problem`] hands them to the solver.

mod blocking;
mod formula;
mod hanging;
mod limit;
pub(crate) mod list;
mod merges;
mod moment;
mod order;
pub(crate) mod problem;
