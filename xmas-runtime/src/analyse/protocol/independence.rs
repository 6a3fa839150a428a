//! Splits a protocol into parts that cannot affect each other, such as those of two cache lines.
//!
//! A *deed* is what an agent takes and gives in a step, in whatever state. Two deeds are in one part
//! if a packet links them, or if their agent cannot do them in either order to the same end. So any
//! run can be sorted part by part, and each part runs as if it were alone.

use hashbrown::{HashMap, hash_map::Entry};
use xmas_ir::sets::DisjointSets;

use super::agents::Protocol;
use crate::analyse::question::{budget::Budget, limit::Limit};

/// What a rule costs, in the protocol and here.
const RULE_BYTES: usize = 200;

pub struct IndependentParts {
    /// For each part, the numbers of its rules.
    pub rules: Vec<Vec<usize>>,
    /// For each deed, the number of its part.
    part_of: Vec<usize>,
    /// By agent and state, the state that each deed leads to.
    steps: HashMap<(usize, u32), HashMap<usize, u32>>,
}

impl IndependentParts {
    /// `bytes` are in use besides.
    pub fn of(
        protocol: &Protocol<'_>,
        bytes: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Limit> {
        let bytes = bytes + RULE_BYTES * protocol.rules.len();
        budget.check(bytes)?;
        let mut numbers = HashMap::new();
        let mut sets = DisjointSets::new(protocol.rules.len());
        let mut steps = HashMap::<_, HashMap<_, _>>::new();
        let mut handlers = HashMap::new();
        let mut deeds = Vec::new();
        for (number, rule) in protocol.rules.iter().enumerate() {
            let key =
                (rule.component, &rule.action.takes, &rule.gives, rule.action.uses_up().len());
            let mut deed = *numbers.entry(key).or_insert(number);
            if let Some(agent) = rule.agent {
                // Where one deed has two outcomes, the second is a deed of its own.
                let own = steps.entry((agent, rule.action.from)).or_default();
                if own.contains_key(&deed) {
                    sets.unite(deed, number);
                    deed = number;
                }
                own.insert(deed, rule.action.to);
            }
            for packet in rule.needs.iter().chain(&rule.gives) {
                sets.unite(deed, *handlers.entry(packet).or_insert(deed));
            }
            deeds.push(deed);
        }
        unite_rivals(&steps, &mut sets, || budget.check(bytes))?;

        let mut parts = HashMap::new();
        let mut rules = Vec::<Vec<usize>>::new();
        let mut part_of = vec![0; deeds.len()];
        for (rule, deed) in deeds.into_iter().enumerate() {
            let part = *parts.entry(sets.first(deed)).or_insert(rules.len());
            rules.resize(rules.len().max(part + 1), Vec::new());
            rules[part].push(rule);
            part_of[deed] = part;
        }
        Ok(Self { rules, part_of, steps })
    }

    /// For each state to which `part` alone can bring `agent`, where the same deeds bring it from
    /// the state `earlier`, which is the work of other parts.
    pub fn on_top_of(&self, part: usize, agent: usize, earlier: u32) -> HashMap<u32, u32> {
        let mut ends = HashMap::from([(0, earlier)]);
        let mut open = vec![(0, earlier)];
        while let Some((alone, both)) = open.pop() {
            let own = self.steps.get(&(agent, alone)).into_iter().flatten();
            for (deed, &next) in own.filter(|&(&deed, _)| self.part_of[deed] == part) {
                if let Entry::Vacant(entry) = ends.entry(next) {
                    open.push((next, *entry.insert(self.steps[&(agent, both)][deed])));
                }
            }
        }
        ends
    }
}

/// Unites two deeds if one allows or forbids the other, or if their order matters.
fn unite_rivals(
    steps: &HashMap<(usize, u32), HashMap<usize, u32>>,
    sets: &mut DisjointSets,
    mut check: impl FnMut() -> Result<(), Limit>,
) -> Result<(), Limit> {
    let none = HashMap::new();
    for (&(agent, _), before) in steps {
        let of = |state: u32| steps.get(&(agent, state)).unwrap_or(&none);
        for (&first, &middle) in before {
            check()?;
            let after = of(middle);
            for &second in before.keys().chain(after.keys()) {
                let other_way = before.get(&second).and_then(|&middle| of(middle).get(&first));
                if other_way.is_none() || other_way != after.get(&second) {
                    sets.unite(first, second);
                }
            }
        }
    }
    Ok(())
}
