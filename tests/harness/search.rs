//! All states of the reference interpreter, and which packets in them can never leave.

use std::collections::{BTreeSet, HashMap};

use super::{
    design::Kind,
    reference::{Dice, Reference},
    state::State,
};

/// Follows a list of choices, and notes how many options the first open question has.
struct Choices<'a> {
    made: std::slice::Iter<'a, u32>,
    open: Option<u32>,
}

impl Dice for Choices<'_> {
    fn chance(&mut self, component: usize, probability: f64) -> bool {
        probability == 1.0 || probability != 0.0 && self.below(component, 2) == 1
    }

    fn below(&mut self, _: usize, count: u32) -> u32 {
        self.made.next().copied().unwrap_or_else(|| {
            self.open.get_or_insert(count);
            0
        })
    }
}

pub struct Space {
    pub numbers: HashMap<Vec<State>, usize>,
    pub states: Vec<Vec<State>>,
    pub distances: Vec<u64>,
    pub successors: Vec<BTreeSet<usize>>,
    /// For each state, the components with a packet that can never leave.
    pub stuck: Vec<BTreeSet<usize>>,
}

/// `None` if there are more than `most` transitions.
pub fn explore(start: &Reference, mut most: usize) -> Option<Space> {
    let mut numbers = HashMap::from([(start.states.clone(), 0)]);
    let mut states = vec![start.states.clone()];
    let mut distances = vec![0];
    let mut successors = Vec::new();
    let mut fired = Vec::new();
    while let Some(state) = states.get(successors.len()).cloned() {
        let mut next = BTreeSet::new();
        let mut channels = BTreeSet::new();
        let mut open = vec![Vec::new()];
        while let Some(made) = open.pop() {
            let mut reference =
                Reference { flat: start.flat.clone(), states: state.clone(), cycle: 0 };
            let mut dice = Choices { made: made.iter(), open: None };
            let wires = reference.step(&mut dice);
            if let Some(count) = dice.open {
                open.extend((0..count).map(|choice| [&made[..], &[choice]].concat()));
                continue;
            }
            most = most.checked_sub(1)?;
            channels.extend((0..wires.len()).filter(|&channel| wires[channel].fires()));
            next.insert(*numbers.entry(reference.states).or_insert_with_key(|state| {
                states.push(state.clone());
                distances.push(distances[successors.len()] + 1);
                states.len() - 1
            }));
        }
        successors.push(next);
        fired.push(channels);
    }

    let mut predecessors = vec![Vec::new(); states.len()];
    for (from, next) in successors.iter().enumerate() {
        next.iter().for_each(|&to| predecessors[to].push(from));
    }
    let mut stuck = vec![BTreeSet::new(); states.len()];
    for (id, it) in start.flat.components.iter().enumerate() {
        if !matches!(
            it.kind,
            Kind::Source { patient: false, .. } | Kind::Queue { patient: false, .. }
        ) {
            continue;
        }
        let mut can_leave = vec![false; states.len()];
        let mut open: Vec<_> =
            (0..states.len()).filter(|&state| fired[state].contains(&it.outputs[0])).collect();
        while let Some(state) = open.pop() {
            if !std::mem::replace(&mut can_leave[state], true) {
                open.extend(&predecessors[state]);
            }
        }
        for state in (0..states.len())
            .filter(|&state| !can_leave[state] && !states[state][id].packets.is_empty())
        {
            stuck[state].insert(id);
        }
    }
    Some(Space { numbers, states, distances, successors, stuck })
}
