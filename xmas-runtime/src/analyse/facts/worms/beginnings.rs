//! Where worms begin: which packet a source or a machine makes after which.

use hashbrown::HashSet;

use super::{Follower, Rival, Worms};
use crate::{
    analyse::{
        facts::persistence::Persistence,
        graphs::components,
        question::{budget::Clock, limit::Limit},
        rules::problem::Runs,
        tables::net::{Mark, Move, Place, Tables, equal_range},
    },
    netlist::{ChannelId, ComponentId},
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
        clock: &mut Clock<'_, '_>,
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
            clock.check(self.tables.bytes + 40 * self.worms.pairs.len())?;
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

    /// A machine's worms are whole if it keeps the packet on its only input, and sends a flit in each
    /// step and nothing else, up to one that is not open.
    pub(super) fn begin_at_machine(&mut self, id: ComponentId, persistence: &Persistence) {
        let netlist = self.tables.netlist;
        let net = &self.tables.net;
        let is_simple =
            matches!(netlist.inputs(netlist.component(id)), &[only] if persistence.is_steady(only));
        let next = |earlier: &Move, output: ChannelId| {
            let same = equal_range(net.of(id), (earlier.takes[0], earlier.to), |action| {
                (action.takes[0], action.from)
            });
            let sends =
                |next: &&Move| matches!(next.gives[..], [only] if net.channel(only) == output);
            same.first().filter(sends).filter(|_| is_simple && earlier.mark == Mark::Keeps)
        };
        for first in net.of(id) {
            for &place in &first.gives {
                let rest = std::iter::successors(next(first, net.channel(place)), |action| {
                    next(action, net.channel(place))
                });
                let mut flits = rest
                    .map(|action| action.gives[0])
                    .take(self.tables.states[id.index()] as usize)
                    .peekable();
                let sequel = flits
                    .peek()
                    .copied()
                    .filter(|_| self.is_open(place) && flits.any(|place| !self.is_open(place)));
                self.add((place, sequel.map(|place| (place, Rival::None))));
            }
        }
    }
}
