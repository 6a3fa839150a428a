//! Flow invariants: weights for packets and states that every move conserves.
//!
//! Each move is one linear equation. They are solved in the order in which their packets were found,
//! each for its newest unknown. So the unknowns that stay free are the oldest, such as the credits
//! that a link begins with, and each of them gives an invariant of just that link.
//!
//! A cycle changes the state only by moves of the tables, so it changes no such sum. A move that
//! never happens only costs invariants.

use smallvec::SmallVec;

use crate::{
    analyse::{
        question::{budget::Budget, limit::Limit},
        tables::net::{Place, Tables},
    },
    netlist::{ChannelId, ComponentId},
};

/// Unknowns with their factors, sorted, and none of those 0. In a weight, each is an invariant.
pub type Combination = SmallVec<[(u32, i32); 2]>;

pub struct Weights {
    /// For each unknown its value, unless it is free. The states come first, and then the places.
    values: Vec<Option<Combination>>,
    first_states: Vec<u32>,
    first_place: u32,
    terms: usize,
}

impl Weights {
    /// The packets of each of the `uniform` channels all weigh the same.
    pub fn solve(
        tables: &Tables,
        uniform: &[ChannelId],
        budget: &mut Budget<'_>,
    ) -> Result<Self, Limit> {
        let netlist = tables.netlist;
        let net = &tables.net;
        let mut first_place = 0;
        let mut first_states = Vec::new();
        for count in &tables.states {
            first_states.push(first_place);
            first_place += count;
        }
        let values = vec![None; first_place as usize + net.channels.len()];
        let mut weights = Self { values, first_states, first_place, terms: 0 };
        // Only differences of states matter, and what is uncounted must weigh nothing.
        weights
            .first_states
            .iter()
            .for_each(|&first| weights.values[first as usize] = Some(Combination::new()));
        for channel in netlist.all_channels() {
            if netlist.target(channel).kind.is_sink() || netlist.initiator(channel).options.backlog
            {
                net.on(channel).iter().for_each(|place| {
                    weights.values[(first_place + place) as usize] = Some(Combination::new())
                });
            }
        }
        let moves = netlist
            .all_components()
            .flat_map(|(id, _)| net.of(id).iter().map(move |action| (id, action)));
        let mut moves = Vec::from_iter(moves.filter(|(_, action)| action.has_effect()));
        moves.sort_by_cached_key(|(_, action)| {
            action.takes.iter().chain(&action.gives).max().copied()
        });
        let mut is_exact = true;
        for pair in uniform.iter().flat_map(|&channel| net.on(channel).windows(2)) {
            is_exact &= weights
                .impose(&[(first_place + pair[0], 1), (first_place + pair[1], -1)])
                .is_some();
        }
        for (count, (id, action)) in moves.into_iter().enumerate() {
            let first = weights.first_states[id.index()];
            let taken = action.uses_up().iter().map(|taken| (first_place + taken, 1));
            let given = action.gives.iter().map(|given| (first_place + given, -1));
            let states = [(first + action.from, 1), (first + action.to, -1)];
            is_exact = is_exact
                && weights
                    .impose(&SmallVec::<[_; 8]>::from_iter(taken.chain(given).chain(states)))
                    .is_some();
            if count % 64 == 0 {
                budget.check(tables.bytes + 8 * weights.terms)?;
            }
        }
        for unknown in 0..weights.values.len() as u32 {
            is_exact = is_exact && weights.settle(unknown).is_some();
            if unknown % 256 == 0 {
                budget.check(tables.bytes + 8 * weights.terms)?;
            }
        }
        for (unknown, value) in (0..).zip(&mut weights.values) {
            // After an overflow there are no invariants at all.
            *value = Some(if is_exact {
                value.take().unwrap_or_else(|| [(unknown, 1)].into_iter().collect())
            } else {
                Combination::new()
            });
        }
        Ok(weights)
    }

    pub fn of_place(&self, place: Place) -> &[(u32, i32)] {
        self.values[(self.first_place + place) as usize].as_deref().unwrap_or_default()
    }

    pub fn of_state(&self, id: ComponentId, state: u32) -> &[(u32, i32)] {
        self.values[(self.first_states[id.index()] + state) as usize].as_deref().unwrap_or_default()
    }

    /// Adds the equation that `terms` sum to 0. `None` on an overflow.
    fn impose(&mut self, terms: &[(u32, i32)]) -> Option<()> {
        terms.iter().try_for_each(|&(unknown, _)| self.settle(unknown))?;
        let mut sum = self.expand(terms)?;
        // Euclid's algorithm: it changes unknowns until one of them has a factor that divides all.
        while let Some(&(pivot, factor)) =
            sum.iter().rev().min_by_key(|(_, factor)| factor.unsigned_abs())
        {
            let others = sum.iter().filter(|&&(unknown, _)| unknown != pivot);
            let quotients = others.clone().map(|&(unknown, own_factor)| {
                Some((unknown, own_factor.checked_div(factor)?.checked_neg()?))
            });
            let mut value = quotients
                .filter(|term| term.is_none_or(|(_, quotient)| quotient != 0))
                .collect::<Option<Combination>>()?;
            if others.clone().any(|&(_, own_factor)| own_factor % factor != 0) {
                value.push((self.values.len() as u32, 1));
                self.values.push(None);
            }
            self.terms += value.len();
            self.values[pivot as usize] = Some(value);
            sum = self.expand(&sum)?;
        }
        Some(())
    }

    /// Rewrites the value of `unknown` in terms of free ones only.
    fn settle(&mut self, unknown: u32) -> Option<()> {
        let mut open = SmallVec::<[_; 8]>::from_slice(&[unknown]);
        let is_bound = |values: &[Option<Combination>], &(unknown, _): &(u32, i32)| {
            values[unknown as usize].is_some()
        };
        let is_stale = |values: &[Option<Combination>], unknown: u32| {
            values[unknown as usize].iter().flatten().any(|term| is_bound(values, term))
        };
        while let Some(&unknown) = open.last() {
            let value = self.values[unknown as usize].as_deref().unwrap_or_default();
            let before = open.len();
            open.extend(
                value
                    .iter()
                    .map(|&(unknown, _)| unknown)
                    .filter(|&unknown| is_stale(&self.values, unknown)),
            );
            if open.len() == before {
                if is_stale(&self.values, unknown) {
                    let new = self.expand(value)?;
                    self.terms = self.terms + new.len() - value.len();
                    self.values[unknown as usize] = Some(new);
                }
                open.pop();
            }
        }
        Some(())
    }

    /// `terms`, with each unknown that has a value replaced by that.
    fn expand(&self, terms: &[(u32, i32)]) -> Option<Combination> {
        let mut all = SmallVec::<[(u32, i32); 8]>::new();
        for &(unknown, factor) in terms {
            for &(inner, by) in self.values[unknown as usize].as_deref().unwrap_or(&[(unknown, 1)])
            {
                all.push((inner, by.checked_mul(factor)?));
            }
        }
        all.sort_unstable();
        let sums = all.chunk_by(|a, b| a.0 == b.0).map(|same| {
            Some((
                same[0].0,
                same.iter().try_fold(0_i32, |sum, &(_, factor)| sum.checked_add(factor))?,
            ))
        });
        sums.filter(|sum| sum.is_none_or(|(_, factor)| factor != 0)).collect()
    }
}
