//! What follows from the tables, and holds in every cycle.

pub(crate) mod collectors;
pub(crate) mod invariants;
pub(crate) mod persistence;
pub(crate) mod refine;
pub(crate) mod routes;
pub(crate) mod weights;
pub(crate) mod worms;
