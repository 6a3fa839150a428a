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

use super::{persistence::Persistence, refine::Succession, worms::Worms};
use crate::{
    analyse::{
        question::limit::Limit,
        rules::problem::Runs,
        tables::{
            gate::quietly,
            net::{Mark, Move, Place, equal_range},
            tabulate::Tabulator,
        },
    },
    engine::View,
    netlist::{ChannelId, ComponentId},
};

/// A machine collects a packet if it takes so many copies in silence, each into a new state.
const COPIES: usize = 24;

impl Tabulator<'_, '_, '_> {
    fn input_of(&self, machine: ComponentId) -> ChannelId {
        self.netlist.inputs(self.netlist.component(machine))[0]
    }

    /// Whether the machine `id`, which has one input, collects the packet of `place`. One that panics
    /// after several copies has only a bound on their number.
    pub fn collects(&mut self, id: ComponentId, place: Place) -> bool {
        let offer = [(self.input_of(id), self.tables.packets[place as usize])];
        let mut states = vec![self.first_state(id)];
        while states.len() <= COPIES {
            let state = states[states.len() - 1];
            let Some(effects) =
                quietly(self.netlist, id, || self.runner.effects(id, state, &offer))
            else {
                return states.len() > 1;
            };
            let effect = &effects[0];
            if effect.mark != Mark::Plain || !effect.gives.is_empty() || states.contains(&effect.to)
            {
                return false;
            }
            states.push(effect.to);
        }
        true
    }

    /// Tries the collectors on what can come. Returns whether that has added a move.
    pub fn feed_collectors(&mut self, start: View<'_>) -> Result<bool, Limit> {
        self.tidy();
        let collectors = self.collectors.clone();
        let mut collected = Vec::new();
        for &id in &collectors {
            let places = self.tables.net.on(self.input_of(id)).to_vec();
            collected.extend(places.into_iter().filter(|&place| self.collects(id, place)));
        }
        let persistence = Persistence::of(self.netlist, Runs::Fair);
        let worms =
            Worms::follow(&self.tables, &collected, &persistence, Runs::Random, start, self.clock)?;
        let succession = Succession::new(&self.tables, &worms, self.clock)?;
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
