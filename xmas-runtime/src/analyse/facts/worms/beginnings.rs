//! Where worms begin: which packet a source makes after which, and how long a worm can be.

use hashbrown::HashSet;

use super::{Follower, Rival, Worms};
use crate::{
    analyse::{
        facts::Runs,
        graphs::components,
        question::{budget::Budget, limit::Limit},
        tables::net::{Move, Place, Tables, equal_range},
    },
    netlist::ComponentId,
};

impl Worms {
    /// The most open packets that a source or machine makes in a row, if that has a bound. Only
    /// those count whose worms are not broken from the start.
    pub fn longest_opening(&self, tables: &Tables) -> Option<usize> {
        let origins = tables
            .netlist
            .all_components()
            .filter(|(_, origin)| origin.kind.is_source() || origin.kind.is_machine());
        let is_open =
            |place: Place| self.is_open[place as usize] && !self.pairs.contains(&(place, None));
        let mut longest = 0;
        for (id, origin) in origins {
            let (pending, moves) = tables.net.pending_and_others(id);
            let opens = |action: &Move| action.gives.iter().any(|&place| is_open(place));
            // Within a worm, a machine keeps its packet, and a source may be silent.
            let goes_on =
                |action: &Move| opens(action) || origin.kind.is_source() && action.gives.is_empty();
            let next = |number: u32| {
                let earlier = &moves[number as usize];
                let key = |action: &Move| (action.takes.first().copied(), action.from);
                let wanted = (earlier.takes.first().copied(), earlier.to);
                let first = moves.partition_point(|action| key(action) < wanted);
                (first as u32..)
                    .zip(equal_range(moves, wanted, key))
                    .filter(|(_, action)| goes_on(action))
                    .map(|(number, _)| number)
            };
            let all = Vec::from_iter(
                (0..moves.len() as u32).filter(|&number| goes_on(&moves[number as usize])),
            );
            let mut lengths = vec![0; moves.len()];
            for group in components(&all, next) {
                let opening =
                    group.iter().filter(|&&number| opens(&moves[number as usize])).count();
                if opening > 0 && (group.len() > 1 || next(group[0]).any(|to| to == group[0])) {
                    return None;
                }
                let rest = group
                    .iter()
                    .flat_map(|&number| next(number))
                    .map(|later| lengths[later as usize])
                    .max();
                group
                    .iter()
                    .for_each(|&number| lengths[number as usize] = opening + rest.unwrap_or(0));
            }
            let pending = pending.split(|action| !opens(action)).map(<[Move]>::len);
            longest = lengths.into_iter().chain(pending).fold(longest, usize::max);
        }
        Some(longest)
    }
}

impl Follower<'_> {
    /// A source's worms are whole if, whatever it has made, it can go on to a packet that is not open.
    pub(super) fn begin_at_source(
        &mut self,
        id: ComponentId,
        runs: Runs,
        budget: &mut Budget<'_>,
    ) -> Result<(), Limit> {
        let (pending, moves) = self.tables.net.pending_and_others(id);
        let ends = pending.iter().rposition(|action| !self.is_open(action.gives[0]));
        for (at, action) in pending.iter().enumerate() {
            self.add((
                action.gives[0],
                (Some(at) < ends).then(|| (pending[at + 1].gives[0], Rival::None)),
            ));
        }
        if !moves.iter().flat_map(|action| &action.gives).any(|&place| self.is_open(place)) {
            return Ok(());
        }
        let mut backwards = Vec::from_iter(
            moves
                .iter()
                .filter(|action| action.has_effect())
                .map(|action| (action.to, action.from)),
        );
        backwards.sort_unstable();
        let mut open = Vec::from_iter(
            moves
                .iter()
                .filter(|action| action.gives.iter().any(|&place| !self.is_open(place)))
                .map(|action| action.from),
        );
        let mut can_end = HashSet::new();
        while let Some(state) = open.pop() {
            if can_end.insert(state) {
                open.extend(
                    equal_range(&backwards, state, |&(to, _)| to).iter().map(|&(_, from)| from),
                );
            }
        }
        let always_ends = backwards.iter().all(|(to, _)| can_end.contains(to))
            && (runs == Runs::Random || !self.may_go_on_for_ever(moves));
        for action in moves {
            let Some(&place) = action.gives.first().filter(|&&place| self.is_open(place)) else {
                continue;
            };
            let mut states = vec![action.to];
            let mut seen = HashSet::<_>::from([action.to]);
            while let Some(state) = states.pop().filter(|_| always_ends) {
                for next in equal_range(moves, state, |action| action.from) {
                    match next.gives.first() {
                        Some(&sequel) => self.add((place, Some((sequel, Rival::None)))),
                        None => states.extend(seen.insert(next.to).then_some(next.to)),
                    }
                }
            }
            if !always_ends {
                self.add((place, None));
            }
            budget.check(self.tables.bytes + self.worms.bytes())?;
        }
        Ok(())
    }

    /// Whether a source with these moves can stay in a worm for ever, in a fair run: by flits that
    /// are all open, or by a silence that fairness need not end.
    fn may_go_on_for_ever(&self, moves: &[Move]) -> bool {
        let of = |state: u32| {
            equal_range(moves, state, |action| action.from)
                .iter()
                .filter(|action| action.has_effect())
        };
        let is_a_pause = move |action: &Move| {
            action.gives.is_empty()
                && action.from == action.to
                && of(action.from).any(|other| !other.gives.is_empty())
        };
        let goes_on = move |action: &&Move| {
            action.gives.iter().all(|&place| self.is_open(place)) && !is_a_pause(action)
        };
        let next = |state: u32| of(state).filter(goes_on).map(|action| action.to);

        let mut open = Vec::from_iter(
            moves
                .iter()
                .filter(|action| !action.gives.is_empty())
                .filter(goes_on)
                .map(|action| action.to),
        );
        let mut in_a_worm = HashSet::new();
        while let Some(state) = open.pop() {
            if in_a_worm.insert(state) {
                open.extend(next(state));
            }
        }
        let loops = components(&Vec::from_iter(in_a_worm), next);
        loops.iter().any(|states| states.len() > 1 || next(states[0]).any(|to| to == states[0]))
    }
}
