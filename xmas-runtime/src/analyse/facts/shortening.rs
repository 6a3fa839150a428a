//! Subtracts invariants from each other, for as long as that makes them shorter.
//!
//! They say the same afterwards. But a solver cannot add equations: if a fact about one part of a
//! network is only the difference of facts about the whole, it tries all contents of the whole.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::invariants::{Invariant, Quantity};
use crate::analyse::question::{budget::Budget, limit::Limit};

const MOST_PASSES: usize = 16;
/// A quantity that is in more invariants than this suggests no pairs of them.
const MOST_SHARERS: usize = 32;

/// For each quantity, the numbers of the invariants that have it, with its factors there.
type Sharers = HashMap<Quantity, Vec<(usize, i32)>>;

pub fn shorten(all: &mut [Invariant], budget: &mut Budget<'_>) -> Result<(), Limit> {
    for _ in 0..MOST_PASSES {
        let sharers = sharers(all);
        let mut has_changed = false;
        for own in 0..all.len() {
            for (other, multiple) in promising(all, own, &sharers) {
                let difference = all[own].less(multiple, &all[other]);
                if let Some(shorter) = difference.filter(|it| it.terms.len() < all[own].terms.len())
                {
                    all[own] = shorter;
                    has_changed = true;
                }
            }
            if own % 64 == 0 {
                budget.check(0)?;
            }
        }
        if !has_changed {
            break;
        }
    }
    Ok(())
}

fn sharers(all: &[Invariant]) -> Sharers {
    let mut sharers = Sharers::new();
    for (number, invariant) in all.iter().enumerate() {
        for &(factor, quantity) in &invariant.terms {
            sharers.entry(quantity).or_default().push((number, factor));
        }
    }
    sharers.retain(|_, own| (2..=MOST_SHARERS).contains(&own.len()));
    sharers
}

/// The invariants and their multiples of which at least half cancels against the one numbered `own`.
fn promising(all: &[Invariant], own: usize, sharers: &Sharers) -> Vec<(usize, i32)> {
    let mut cancelled = BTreeMap::<(usize, i32), usize>::new();
    for (factor, quantity) in &all[own].terms {
        for &(other, theirs) in sharers.get(quantity).into_iter().flatten() {
            if other != own && factor.checked_rem(theirs) == Some(0) {
                *cancelled.entry((other, factor / theirs)).or_default() += 1;
            }
        }
    }
    cancelled.retain(|&(other, _), count| 2 * *count >= all[other].terms.len());
    cancelled.into_keys().collect()
}

impl Invariant {
    /// This less a `multiple` of `other`. `None` on an overflow.
    fn less(&self, multiple: i32, other: &Self) -> Option<Self> {
        let own = self.terms.iter().map(|&(factor, quantity)| (quantity, factor));
        let mut factors = HashMap::<Quantity, i32>::from_iter(own);
        for &(factor, quantity) in &other.terms {
            let own = factors.entry(quantity).or_default();
            *own = own.checked_sub(factor.checked_mul(multiple)?)?;
        }
        let terms = factors.into_iter().map(|(quantity, factor)| (factor, quantity));
        let mut terms = Vec::from_iter(terms.filter(|&(factor, _)| factor != 0));
        terms.sort_by_key(|&(_, quantity)| quantity.rank());
        let total = self.total.checked_sub(other.total.checked_mul(multiple.into())?)?;
        Some(Self { terms, total })
    }
}

impl Quantity {
    /// Where it stands among the terms of an invariant.
    fn rank(self) -> (usize, bool, usize) {
        match self {
            Self::State(id, state) => (id.index(), false, state as usize),
            Self::Held(id, group) => (id.index(), true, group),
        }
    }
}
