//! What follows from the tables, and holds in every cycle. Only that may narrow the tables.

pub(crate) mod collectors;
pub(crate) mod invariants;
pub(crate) mod keeping;
pub(crate) mod persistence;
pub(crate) mod refine;
pub(crate) mod routes;
mod shortening;
pub(crate) mod weights;
pub(crate) mod worms;

use self::{invariants::Invariants, weights::Weights, worms::Worms};
use crate::analyse::{
    question::{budget::Budget, limit::Limit},
    tables::net::Tables,
};

/// The runs that a proof is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Runs {
    /// Those in which the oracles answer at random. A packet that is stuck in all futures is in these.
    Random,
    /// All that are fair. A packet that starves is stuck in one of these.
    Fair,
}

/// The machines whose worms are followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Beginnings {
    /// Those that keep one packet for the whole worm, which then ends for certain.
    Kept,
    /// All. The limit equations have to show that their worms end.
    Any,
}

/// What decides whether a worm counts as whole.
#[derive(Clone, Copy)]
pub struct Premises {
    pub runs: Runs,
    pub beginnings: Beginnings,
}

/// All that the limit equations know beside the tables.
pub struct Facts {
    pub weights: Weights,
    pub invariants: Invariants,
    pub worms: Worms,
}

impl Facts {
    pub fn of(tables: &Tables, worms: Worms, budget: &mut Budget<'_>) -> Result<Self, Limit> {
        let weights = Weights::solve(tables, &[], budget)?;
        let mut invariants = Invariants::new(tables, &weights);
        shortening::shorten(&mut invariants.all, budget)?;
        Ok(Self { weights, invariants, worms })
    }
}
