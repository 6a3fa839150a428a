//! What the user asks and assumes, and how much the answer may cost.

pub(crate) mod assumptions;
pub(crate) mod budget;
pub(crate) mod limit;
pub(crate) mod properties;
pub(crate) mod search;
