//! Proves `always` by searching the [protocol](agents), one step of one agent at a time.

mod agents;
mod independence;

use hashbrown::{HashMap, HashSet};

use self::{
    agents::{Action, Protocol},
    independence::IndependentParts,
};
use super::{
    facts::routes::Suspicion,
    question::{budget::Budget, limit::Limit, properties::Always},
    tables::{
        gate,
        net::{Mark, Place, Tables},
        tabulate::Numbers,
    },
};
use crate::error::{LONGEST_PACKET, listing, shortened};

/// With more of one packet under way than this, beyond those at the start, it counts as ample.
const MOST_COPIES: usize = 4;
/// What a marking in a set costs beside its numbers.
const MARKING_BYTES: usize = 64;
const MOST_STATES: usize = 2_000_000;

/// The states of the agents, and then the packets under way, sorted.
type Marking = Box<[u32]>;

pub enum Conclusion {
    /// It holds. Each independent part has so many states.
    Holds(Vec<usize>),
    Steps(Suspicion),
    /// Why it cannot be settled this way.
    Beyond(String),
}

struct Searcher<'a, 'b> {
    tables: &'a Tables,
    numbers: &'a mut Numbers,
    always: &'a mut Always<'b>,
    /// The combinations of the members' states in which it holds.
    good: HashSet<Box<[u32]>>,
    /// The packets that have turned out to pile up.
    unbounded: Vec<Place>,
}

/// Why a search has not visited all states.
enum Interruption {
    /// Further packets are `unbounded`, so it has to begin anew.
    Anew,
    Outcome(Conclusion),
    Limit(Limit),
}

pub fn search(
    always: &mut Always<'_>,
    tables: &Tables,
    numbers: &mut Numbers,
    budget: &mut Budget<'_>,
) -> Result<Conclusion, Limit> {
    let netlist = tables.netlist;
    if let Some(&id) = always.members.iter().find(|&&id| netlist.component(id).kind.is_sink()) {
        return Ok(Conclusion::Beyond(format!(
            "the tables do not keep the state of `{}`; make it a machine",
            netlist.path(id)
        )));
    }
    let mut searcher =
        Searcher { tables, numbers, always, good: HashSet::new(), unbounded: Vec::new() };
    loop {
        let protocol = Protocol::new(tables, &searcher.always.members, &searcher.unbounded);
        match searcher.search_by_parts(&protocol, budget) {
            Ok(states) => return Ok(Conclusion::Holds(states)),
            Err(Interruption::Anew) => {}
            Err(Interruption::Outcome(outcome)) => return Ok(outcome),
            Err(Interruption::Limit(limit)) => return Err(limit),
        }
    }
}

fn too_many_states() -> Interruption {
    let advice = "prove it for fewer agents, or for one address";
    Interruption::Outcome(Conclusion::Beyond(format!(
        "its protocol has more than {MOST_STATES} states; {advice}"
    )))
}

impl Searcher<'_, '_> {
    /// The memory in use, with so many further `markings` of this `length`.
    fn bytes(&self, markings: usize, length: usize) -> usize {
        self.tables.bytes + (markings + self.good.len()) * (4 * length + MARKING_BYTES)
    }

    /// Searches each part alone, and tries the property on each combination of what they do to the members.
    fn search_by_parts(
        &mut self,
        protocol: &Protocol<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<usize>, Interruption> {
        let parts = IndependentParts::of(protocol, self.tables.bytes, budget)
            .map_err(Interruption::Limit)?;
        let members = self.always.members.len();
        let mut combinations = HashSet::<Marking>::from([vec![0; members].into()]);
        let mut sizes = Vec::new();
        for (part, rules) in parts.rules.iter().enumerate() {
            let states = self.search(protocol, rules, budget)?;
            let alone = HashSet::<&[u32]>::from_iter(states.iter().map(|state| &state[..members]));
            sizes.extend((states.len() > 1).then_some(states.len()));
            if alone.len() * combinations.len() > MOST_STATES {
                return Err(too_many_states());
            }
            let mut ends = HashMap::new();
            let earlier_count = combinations.len();
            for earlier in std::mem::take(&mut combinations) {
                for own in &alone {
                    let end = |agent: usize| {
                        let key = (agent, earlier[agent]);
                        ends.entry(key)
                            .or_insert_with(|| parts.on_top_of(part, agent, earlier[agent]))
                            [&own[agent]]
                    };
                    combinations.insert((0..members).map(end).collect());
                }
                let markings = earlier_count + combinations.len() + states.len();
                budget.check(self.bytes(markings, members)).map_err(Interruption::Limit)?;
            }
        }
        let mut holds = true;
        for combination in &combinations {
            holds = holds && self.holds(combination) == Some(true);
            budget.check(self.bytes(combinations.len(), members)).map_err(Interruption::Limit)?;
        }
        if holds {
            return Ok(if sizes.is_empty() { vec![1] } else { sizes });
        }
        // The search of the whole has the steps.
        let all = Vec::from_iter(0..protocol.rules.len());
        self.search(protocol, &all, budget).map(|states| vec![states.len()])
    }

    /// The states that the `rules` with these numbers lead to, if the property holds in all.
    fn search(
        &mut self,
        protocol: &Protocol<'_>,
        rules: &[usize],
        budget: &mut Budget<'_>,
    ) -> Result<HashSet<Marking>, Interruption> {
        let agents = protocol.agents.len();
        // Each rule is filed under the first packet that it needs, or else under its agent's state.
        let mut by_packet = HashMap::<Place, Vec<usize>>::new();
        let mut by_state = HashMap::<(usize, u32), Vec<usize>>::new();
        for &number in rules {
            let rule = &protocol.rules[number];
            match (rule.needs.first(), rule.agent) {
                (Some(&packet), _) => by_packet.entry(packet).or_default().push(number),
                (None, agent) => by_state
                    .entry((agent.expect("it has a state"), rule.action.from))
                    .or_default()
                    .push(number),
            }
        }
        let mut first = vec![0; agents];
        first.extend(&protocol.bag);
        first[agents..].sort_unstable();
        let most_copies = MOST_COPIES
            + first[agents..].chunk_by(PartialEq::eq).map(<[_]>::len).max().unwrap_or(0);

        // Each state, with the state and the rule that first led to it.
        let mut states: Vec<(Marking, usize, usize)> = vec![(first.clone().into(), 0, 0)];
        let mut seen = HashSet::<Marking>::from([first.into()]);
        let mut bytes = 0;
        let mut number = 0;
        while let Some((state, ..)) = states.get(number).cloned() {
            match self.holds(&state) {
                Some(true) => {}
                Some(false) => {
                    return Err(Interruption::Outcome(Conclusion::Steps(
                        self.steps(protocol, &states, number),
                    )));
                }
                None => {
                    return Err(Interruption::Outcome(Conclusion::Beyond(
                        "it looks inside an `Opaque`".into(),
                    )));
                }
            }
            let (own, bag) = state.split_at(agents);
            if let Some(copies) =
                bag.chunk_by(PartialEq::eq).find(|copies| copies.len() > most_copies)
            {
                let siblings = self.siblings(protocol, copies[0]);
                self.unbounded.extend(siblings);
                return Err(Interruption::Anew);
            }
            let for_packets =
                bag.chunk_by(PartialEq::eq).filter_map(|copies| by_packet.get(&copies[0]));
            let for_states =
                own.iter().enumerate().filter_map(|(agent, &state)| by_state.get(&(agent, state)));
            for &rule in for_packets.chain(for_states).flatten() {
                if let Some(next) =
                    apply(&protocol.rules[rule], &state, agents).filter(|next| !seen.contains(next))
                {
                    bytes += 2 * (size_of_val(&*next) + MARKING_BYTES);
                    seen.insert(next.clone());
                    states.push((next, number, rule));
                }
            }
            if states.len() > MOST_STATES {
                return Err(too_many_states());
            }
            budget
                .check(bytes + self.bytes(0, self.always.members.len()))
                .map_err(Interruption::Limit)?;
            number += 1;
        }
        Ok(seen)
    }

    /// `packet`, and whatever else the sources make that make it. Those are no more bounded.
    fn siblings(&self, protocol: &Protocol<'_>, packet: Place) -> Vec<Place> {
        let making = protocol.rules.iter().filter(|rule| rule.action.takes.is_empty());
        let sources = Vec::from_iter(
            making.clone().filter(|rule| rule.gives.contains(&packet)).map(|rule| rule.component),
        );
        let made = making
            .filter(|rule| sources.contains(&rule.component))
            .flat_map(|rule| rule.action.gives.iter().copied());
        made.chain([packet]).collect()
    }

    /// `None` if the property looks inside an `Opaque`.
    fn holds(&mut self, state: &[u32]) -> Option<bool> {
        let own = &state[..self.always.members.len()];
        if self.good.contains(own) {
            return Some(true);
        }
        for (&id, &state) in self.always.members.iter().zip(own) {
            self.numbers.runner.set_state(id, self.numbers.states[id.index()][state as usize]);
        }
        let holds = gate::observe(|| self.always.holds(self.numbers.runner.network.view())).ok()?;
        self.good.extend(holds.then(|| own.into()));
        Some(holds)
    }

    /// The steps of agents that lead to the state with this `number`.
    fn steps(
        &self,
        protocol: &Protocol<'_>,
        states: &[(Marking, usize, usize)],
        number: usize,
    ) -> Suspicion {
        let way = std::iter::successors(Some(number), |&later| Some(states[later].1))
            .take_while(|&state| state > 0);
        let mut rules = Vec::from_iter(
            way.map(|state| &protocol.rules[states[state].2]).filter(|rule| rule.agent.is_some()),
        );
        rules.reverse();
        let lines =
            (1..).zip(&rules).map(|(step, rule)| format!("\n  {step}. {}", self.describe(rule)));
        let sentence = format!(
            "no run has broken it, but these steps would, if the timing allowed them:{}",
            String::from_iter(lines)
        );
        Suspicion {
            sentence,
            places: rules.iter().flat_map(|rule| rule.action.takes.iter().copied()).collect(),
        }
    }

    fn describe(&self, rule: &Action<'_>) -> String {
        let packets = |places: &[Place]| {
            listing(
                places.iter().map(|&place| shortened(self.tables.text(place), LONGEST_PACKET)),
                "and",
            )
        };
        let action = rule.action;
        let verb = if action.mark == Mark::Keeps { "reads" } else { "takes" };
        let deeds = [
            (!action.takes.is_empty()).then(|| format!("{verb} {}", packets(&action.takes))),
            (action.from != action.to).then(|| {
                format!(
                    "becomes {}",
                    self.tables.state_texts[rule.component.index()][action.to as usize]
                )
            }),
            (!action.gives.is_empty()).then(|| format!("sends {}", packets(&action.gives))),
        ];
        format!(
            "`{}` {}",
            self.tables.netlist.path(rule.component),
            listing(deeds.into_iter().flatten(), "and")
        )
    }
}

/// The state after `rule`, if that can happen in `state`.
fn apply(rule: &Action<'_>, state: &[u32], agents: usize) -> Option<Marking> {
    let is_there = |packet: &Place| state[agents..].binary_search(packet).is_ok();
    if rule.agent.is_some_and(|agent| state[agent] != rule.action.from)
        || !rule.needs.iter().all(is_there)
    {
        return None;
    }
    let mut next = state.to_vec();
    if let Some(agent) = rule.agent {
        next[agent] = rule.action.to;
    }
    for packet in rule.needs.iter().filter(|_| rule.action.mark != Mark::Keeps) {
        let place = next[agents..].binary_search(packet).ok()?;
        next.remove(agents + place);
    }
    next.extend(&rule.gives);
    next[agents..].sort_unstable();
    Some(next.into())
}
