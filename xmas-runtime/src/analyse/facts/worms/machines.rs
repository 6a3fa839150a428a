//! The worms that machines begin, as their tables show them.

use hashbrown::{HashMap, HashSet};

use super::{Follower, Pair, Rival};
use crate::{
    analyse::{
        facts::{Beginnings, persistence::Persistence},
        question::{budget::Budget, limit::Limit},
        tables::net::{Mark, Move, Net, Place, Tables, equal_range},
    },
    netlist::{ChannelId, ComponentId},
};

/// The moves of one machine that have an effect.
pub struct StepsByState<'a> {
    net: &'a Net,
    steps: Vec<Vec<&'a Move>>,
}

/// What `action` sends on `output`.
pub fn gift_on(net: &Net, action: &Move, output: ChannelId) -> Option<Place> {
    action.gives.iter().copied().find(|&place| net.channel(place) == output)
}

impl<'a> StepsByState<'a> {
    pub fn of(tables: &'a Tables, machine: ComponentId) -> Self {
        let mut steps = vec![Vec::new(); tables.states[machine.index()] as usize];
        for action in tables.net.of(machine).iter().filter(|action| action.has_effect()) {
            steps[action.from as usize].push(action);
        }
        Self { net: &tables.net, steps }
    }

    /// What it can send next on `output` from one of `states`, and the states that it can be in until then.
    pub fn next_gifts(
        &self,
        states: impl IntoIterator<Item = u32>,
        output: ChannelId,
    ) -> (Vec<Place>, HashSet<u32>) {
        let mut open = Vec::from_iter(states);
        let mut passed = HashSet::new();
        let mut gifts = Vec::new();
        while let Some(state) = open.pop() {
            if !passed.insert(state) {
                continue;
            }
            for action in &self.steps[state as usize] {
                match gift_on(self.net, action, output) {
                    Some(place) => gifts.push(place),
                    None => open.push(action.to),
                }
            }
        }
        gifts.sort_unstable();
        gifts.dedup();
        (gifts, passed)
    }
}

impl Follower<'_> {
    pub(super) fn begin_at_machine(
        &mut self,
        id: ComponentId,
        persistence: &Persistence,
        beginnings: Beginnings,
        budget: &mut Budget<'_>,
    ) -> Result<(), Limit> {
        let pairs = self.worms_of_kept_packets(id, persistence);
        if beginnings == Beginnings::Any && pairs.iter().any(|(_, sequel)| sequel.is_none()) {
            return self.read_worms_off_the_table(id, budget);
        }
        pairs.into_iter().for_each(|pair| self.add(pair));
        Ok(())
    }

    /// A worm is whole, and ends, if the machine keeps the packet on its only input, and sends a flit
    /// in each step and nothing else, up to one that is not open.
    fn worms_of_kept_packets(&self, id: ComponentId, persistence: &Persistence) -> Vec<Pair> {
        let netlist = self.tables.netlist;
        let net = &self.tables.net;
        let is_simple =
            matches!(netlist.inputs(netlist.component(id)), &[only] if persistence.is_steady(only));
        let key = |action: &Move| (action.takes[0], action.from);
        let next = |earlier: &Move, flit: Place| {
            let same = equal_range(net.of(id), (earlier.takes[0], earlier.to), key);
            let sends = |next: &&Move| matches!(next.gives[..], [only] if net.channel(only) == net.channel(flit));
            same.first().filter(sends).filter(|_| is_simple && earlier.mark == Mark::Keeps)
        };
        // For each step, whether its worm ends. One that is met again in its own worm never does.
        let mut known = HashMap::new();
        let mut ends = |first: &Move| {
            let mut passed = Vec::new();
            let mut step = Some(first);
            let ends = loop {
                let Some(action) = step else { break false };
                if !self.is_open(action.gives[0]) {
                    break true;
                }
                if let Some(&ends) = known.get(&key(action)) {
                    break ends;
                }
                known.insert(key(action), false);
                passed.push(key(action));
                step = next(action, action.gives[0]);
            };
            known.extend(passed.into_iter().map(|step| (step, ends)));
            ends
        };
        let mut pairs = Vec::new();
        for action in net.of(id) {
            for &place in action.gives.iter().filter(|&&place| self.is_open(place)) {
                let sequel = next(action, place).filter(|next| ends(next));
                pairs.push((place, sequel.map(|next| (next.gives[0], Rival::None))));
            }
        }
        pairs
    }

    /// The sequel of an open packet is whatever the machine can send next on the same output. Until
    /// then it *pauses*, in the states on the way.
    fn read_worms_off_the_table(
        &mut self,
        id: ComponentId,
        budget: &mut Budget<'_>,
    ) -> Result<(), Limit> {
        let tables = self.tables;
        let steps = StepsByState::of(tables, id);
        let mut openings = Vec::new();
        for action in tables.net.of(id) {
            let open = action.gives.iter().filter(|&&place| self.is_open(place));
            openings.extend(open.map(|&place| (tables.net.channel(place), action.to, place)));
        }
        openings.sort_unstable();
        openings.dedup();
        for alike in openings.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (output, state, _) = alike[0];
            let (sequels, passed) = steps.next_gifts([state], output);
            self.worms.pauses.entry(output).or_default().extend(passed);
            for &(_, _, place) in alike {
                if sequels.is_empty() {
                    self.add((place, None));
                }
                sequels.iter().for_each(|&sequel| self.add((place, Some((sequel, Rival::None)))));
                budget.check(tables.bytes + self.worms.bytes())?;
            }
        }
        Ok(())
    }
}
