//! Tabulates the machines that collect a worm, such as a `Deserialiser`.
//!
//! If every packet met every state, such a *collector* would have states without end. So it only
//! meets what can really come next: a packet that can be first, or the sequel of the one before, up
//! to the length of the longest worm.
//!
//! That needs whole worms at its input, which is only known from the finished tables. The argument is
//! no circle, but goes by cycles: while the tables have held so far, so has what follows from them, and
//! then they have the collector's next move too.

use hashbrown::HashSet;

use super::{
    Beginnings, Premises, Runs, persistence::Persistence, refine::Succession, worms::Worms,
};
use crate::{
    analyse::{
        question::{budget::Budget, limit::Limit},
        tables::{
            codec::Sameness,
            net::{Mark, Move, Tables, equal_range},
            tabulate::{Material, Numbers, Tabulator},
        },
    },
    engine::View,
    netlist::ComponentId,
};

/// The tables, and the numbers that they give to packets and states. Packets that are equal but print
/// differently are told apart, if they are not too many.
pub fn tabulate(
    material: Material<'_>,
    budget: &mut Budget<'_>,
) -> Result<(Tables, Numbers), Limit> {
    let coarse = tabulate_by(material, Sameness::Checked, budget)?;
    if coarse.1.runner.codecs.lookalikes().is_none() {
        return Ok(coarse);
    }
    // If the finer ones cannot be made, the verdict states what the coarse ones assume.
    Ok(tabulate_by(material, Sameness::ByText, budget).unwrap_or(coarse))
}

fn tabulate_by(
    material: Material<'_>,
    sameness: Sameness,
    budget: &mut Budget<'_>,
) -> Result<(Tables, Numbers), Limit> {
    let mut first = Tabulator::new(material, sameness, budget);
    // No worm can be followed through a component without a table.
    let is_a_source = |&id: &ComponentId| material.start.netlist().component(id).kind.is_source();
    first.seeks_collectors =
        material.untabled.is_none_or(|untabled| untabled.components.iter().all(is_a_source));
    first.begin()?;
    first.spread()?;
    if first.collectors.is_empty() {
        return first.finish();
    }
    let collectors = first.collectors;
    let mut again = |collectors: Vec<ComponentId>| {
        let mut tabulator = Tabulator::new(material, sameness, budget);
        tabulator.collectors = collectors;
        tabulator.begin()?;
        tabulator.spread()?;
        while !tabulator.collectors.is_empty() && tabulator.feed_collectors(material.start)? {
            tabulator.spread()?;
        }
        tabulator.close_collectors()?;
        tabulator.finish()
    };
    // What only looked like a collector, or gets no whole worms, may still have few states.
    again(collectors).or_else(|_| again(Vec::new()))
}

impl Tabulator<'_, '_> {
    /// Tries the collectors on what can come. Returns whether that has added a move.
    pub fn feed_collectors(&mut self, start: View<'_>) -> Result<bool, Limit> {
        self.tidy();
        let collectors = self.collectors.clone();
        let mut collected = Vec::new();
        for &id in &collectors {
            let places = self.tables.net.on(self.input_of(id)).to_vec();
            collected.extend(places.into_iter().filter(|&place| self.collects(id, place)));
        }
        let persistence = Persistence::of(self.netlist);
        // Only a machine that keeps its packet has a longest worm.
        let premises = Premises { runs: Runs::Random, beginnings: Beginnings::Kept };
        let worms = Worms::follow(start, &self.tables, &collected, premises, self.budget)?;
        let succession = Succession::new(&self.tables, &worms, self.budget)?;
        let longest = worms.longest_opening(&self.tables);

        let mut has_grown = false;
        for id in collectors {
            let input = self.input_of(id);
            let is_orderly = worms.are_whole(input) && persistence.is_steady(input);
            let longest = longest
                .filter(|_| is_orderly)
                .ok_or_else(|| Limit::Table(self.netlist.path(id)))?;
            has_grown |= self.feed(id, &worms, &succession, longest)?;
        }
        Ok(has_grown)
    }

    /// No more than `longest` open packets come in a row.
    fn feed(
        &mut self,
        id: ComponentId,
        worms: &Worms,
        succession: &Succession,
        longest: usize,
    ) -> Result<bool, Limit> {
        let known = self.tables.net.of(id).to_vec();
        let places = self.tables.net.on(self.input_of(id)).to_vec();
        let mut added = hashbrown::HashMap::new();
        // A state, the packet that it meets, and how many open ones have come just before that.
        let mut open = Vec::from_iter(succession.after(None, &places).map(|place| (0, place, 0)));
        let mut seen = HashSet::new();
        while let Some((state, place, earlier)) = open.pop() {
            let is_open = worms.is_open[place as usize];
            if is_open && earlier == longest || !seen.insert((state, place, earlier)) {
                continue;
            }
            let old = equal_range(&known, (place, state), |action| (action.takes[0], action.from));
            if old.is_empty() && !added.contains_key(&(place, state)) {
                added.insert((place, state), self.tables.net.of(id).len());
                self.try_on(id, state, &[place])?;
                self.check_size(id)?;
            }
            let action =
                old.first().unwrap_or_else(|| &self.tables.net.of(id)[added[&(place, state)]]);
            if action.mark == Mark::Keeps {
                open.push((action.to, place, earlier));
            } else if action.has_effect() {
                let count = if is_open { earlier + 1 } else { 0 };
                let nexts = succession.after(is_open.then_some(place), &places);
                open.extend(nexts.map(|next| (action.to, next, count)));
            }
        }
        Ok(!added.is_empty())
    }

    /// Enters the pairs that a collector never meets. The tables must be tidy.
    pub fn close_collectors(&mut self) -> Result<(), Limit> {
        for id in self.collectors.clone() {
            let states = 0..self.tables.states[id.index()];
            let places = self.tables.net.on(self.input_of(id)).to_vec();
            let known = HashSet::<_>::from_iter(
                self.tables.net.of(id).iter().map(|action| (action.takes[0], action.from)),
            );
            for place in places {
                for state in states.clone().filter(|&state| !known.contains(&(place, state))) {
                    self.push(id, Move::none(place, state, Mark::Never));
                }
                self.check()?;
            }
        }
        Ok(())
    }
}
