//! All states of the reference interpreter, and which packets in them can never leave.

use std::collections::{BTreeSet, HashMap};

use super::{
    design::{Flat, Kind},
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
    /// From a state to a state, with the `irdy` and `trdy` of each channel.
    transitions: Vec<(usize, usize, Vec<[bool; 2]>)>,
}

impl Space {
    /// Whether a packet waits for ever in some run in which each source offers and each sink is ready
    /// again and again, if it ever can. It knows nothing of `policy = oracle`.
    pub fn starves(&self, flat: &Flat) -> bool {
        let duties = flat.components.iter().filter_map(|part| match part.kind {
            Kind::Source { rate, .. } if rate > 0.0 => Some((part.outputs[0], 0)),
            Kind::Sink { rate: Some(rate) } if rate > 0.0 => Some((part.inputs[0], 1)),
            _ => None,
        });
        let duties = Vec::from_iter(duties);
        let holders = flat.components.iter().filter(|part| must_drain(part.kind));
        holders.map(|holder| holder.outputs[0]).any(|exit| {
            let mut waiting = Vec::from_iter(
                self.transitions.iter().filter(|(.., wires)| wires[exit] == [true, false]),
            );
            loop {
                let before = waiting.len();
                for &(channel, signal) in duties.iter().chain([&(exit, 0)]) {
                    // Only those stay that lead on to one that grants this.
                    let granting = waiting.iter().filter(|(.., wires)| wires[channel][signal]);
                    let mut leading = BTreeSet::from_iter(granting.map(|&&(from, ..)| from));
                    while let more @ [_, ..] = &Vec::from_iter(
                        waiting
                            .iter()
                            .filter(|(from, to, _)| leading.contains(to) && !leading.contains(from))
                            .map(|&&(from, ..)| from),
                    )[..]
                    {
                        leading.extend(more);
                    }
                    waiting.retain(|(_, to, _)| leading.contains(to));
                }
                if waiting.len() == before {
                    return before > 0;
                }
            }
        })
    }
}

fn must_drain(kind: Kind) -> bool {
    matches!(kind, Kind::Source { patient: false, .. } | Kind::Queue { patient: false, .. })
}

/// `None` if there are more than `most` transitions.
pub fn explore(start: &Reference, mut most: usize) -> Option<Space> {
    let mut numbers = HashMap::from([(start.states.clone(), 0)]);
    let mut states = vec![start.states.clone()];
    let mut distances = vec![0];
    let mut successors = Vec::new();
    let mut fired = Vec::new();
    let mut transitions = Vec::new();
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
            let to = *numbers.entry(reference.states).or_insert_with_key(|state| {
                states.push(state.clone());
                distances.push(distances[successors.len()] + 1);
                states.len() - 1
            });
            next.insert(to);
            transitions.push((
                successors.len(),
                to,
                wires.iter().map(|wire| [wire.irdy, wire.trdy.value]).collect(),
            ));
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
        if !must_drain(it.kind) {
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
    Some(Space { numbers, states, distances, successors, stuck, transitions })
}
