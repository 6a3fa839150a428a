//! The reference interpreter. It follows van Gastel and Schmaltz: a signal is computed on demand,
//! by recursion, and meeting one that is already on the path is a combinatorial cycle.
//!
//! It is written to be plainly right, and shares no code with the macro or the runtime.

use std::collections::{BTreeSet, HashSet};

use super::{
    design::{Component, Flat, Kind, Move, Policy, machine, mix},
    state::State,
};

pub fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mut value = *state;
    for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)] {
        value = (value ^ value >> shift).wrapping_mul(factor);
    }
    value
}

pub trait Dice {
    fn chance(&mut self, component: usize, probability: f64) -> bool;
    fn below(&mut self, component: usize, count: u32) -> u32;
}

/// The oracles' streams, as the semantics page defines them.
pub struct Streams(Vec<u64>);

impl Streams {
    pub fn new(flat: &Flat, mut seed: u64) -> Self {
        let seed = split_mix(&mut seed);
        let hash = |path: &str| {
            path.bytes().fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
                (hash ^ byte as u64).wrapping_mul(0x100_0000_01b3)
            })
        };
        Self(flat.components.iter().map(|it| split_mix(&mut (seed ^ hash(&it.path)))).collect())
    }
}

impl Dice for Streams {
    fn chance(&mut self, component: usize, probability: f64) -> bool {
        (split_mix(&mut self.0[component]) >> 11) as f64 / 2_f64.powi(53) < probability
    }

    fn below(&mut self, component: usize, count: u32) -> u32 {
        ((split_mix(&mut self.0[component]) as u128 * count as u128) >> 64) as u32
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    Irdy(usize),
    Trdy(usize),
}

/// A signal's value, and its routing and transfer targets.
#[derive(Clone, Debug, Default)]
pub struct Triple {
    pub value: bool,
    pub routing: BTreeSet<usize>,
    pub transfer: BTreeSet<usize>,
}

impl Triple {
    fn of(value: bool) -> Self {
        Self { value, ..Self::default() }
    }

    fn and(self, other: Self) -> Self {
        let value = self.value && other.value;
        let transfer = if value { &self.transfer | &other.transfer } else { BTreeSet::new() };
        Self { value, routing: &self.routing | &other.routing, transfer }
    }

    fn or(self, other: Self) -> Self {
        let transfer = [&self, &other]
            .into_iter()
            .filter(|it| it.value)
            .flat_map(|it| &it.transfer)
            .copied()
            .collect();
        Self { value: self.value || other.value, routing: &self.routing | &other.routing, transfer }
    }
}

#[derive(Clone)]
pub struct Reference {
    pub flat: std::rc::Rc<Flat>,
    pub states: Vec<State>,
    pub cycle: u32,
}

/// The signals of one cycle, as far as they have been asked for.
pub struct Cycle<'a> {
    flat: &'a Flat,
    states: &'a [State],
    dice: &'a mut dyn Dice,
    known: Vec<[Option<Triple>; 2]>,
    winners: Vec<Option<Option<usize>>>,
    path: Vec<Signal>,
    has_cycle: bool,
    /// Which signal has read which, if that is wanted.
    reads: Option<HashSet<(Signal, Signal)>>,
}

/// One channel in one cycle.
#[derive(Clone, Debug)]
pub struct Wire {
    pub irdy: bool,
    pub trdy: Triple,
    pub data: Option<u32>,
}

impl Wire {
    pub fn fires(&self) -> bool {
        self.irdy && self.trdy.value
    }
}

impl<'a> Cycle<'a> {
    fn new(Reference { flat, states, .. }: &'a Reference, dice: &'a mut dyn Dice) -> Self {
        let known = vec![[None, None]; flat.channels.len()];
        let winners = vec![None; states.len()];
        Self { flat, states, dice, known, winners, path: Vec::new(), has_cycle: false, reads: None }
    }

    fn get(&mut self, signal: Signal) -> Triple {
        if let (Some(reads), Some(&reader)) = (&mut self.reads, self.path.last()) {
            reads.insert((reader, signal));
        }
        let (channel, which) = match signal {
            Signal::Irdy(channel) => (channel, 0),
            Signal::Trdy(channel) => (channel, 1),
        };
        if let Some(known) = &self.known[channel][which] {
            return known.clone();
        }
        if self.path.contains(&signal) {
            self.has_cycle = true;
            return Triple::of(false);
        }
        self.path.push(signal);
        let triple = if which == 0 {
            Triple::of(self.irdy_equation(channel))
        } else {
            self.trdy_equation(channel)
        };
        self.path.pop();
        self.known[channel][which].insert(triple).clone()
    }

    fn irdy(&mut self, channel: usize) -> Triple {
        self.get(Signal::Irdy(channel))
    }

    fn trdy(&mut self, channel: usize) -> Triple {
        self.get(Signal::Trdy(channel))
    }

    fn fires(&mut self, channel: usize) -> Triple {
        self.irdy(channel).and(self.trdy(channel))
    }

    // No equation stops early, so a cycle is found in any state.
    fn irdy_equation(&mut self, channel: usize) -> bool {
        let (id, port) = self.flat.channels[channel].initiator;
        let Component { kind, inputs, outputs, .. } = &self.flat.components[id];
        match kind {
            Kind::Function => self.irdy(inputs[0]).value,
            Kind::Fork(_) => {
                let others = outputs.iter().filter(|&&leg| leg != channel);
                others.fold(self.irdy(inputs[0]).value, |all, &leg| all & self.trdy(leg).value)
            }
            Kind::Join { .. } => self.irdy(inputs[0]).value & self.irdy(inputs[1]).value,
            Kind::Switch(_) | Kind::Filter => self.allows(id, port),
            Kind::Adaptive(_, Policy::RoundRobin | Policy::Oracle) => self.winner(id) == Some(port),
            Kind::Machine { .. } => {
                self.step(id).is_some_and(|it| it.1.iter().any(|sent| sent.0 == port))
            }
            Kind::Queue { bypass: true, .. } => {
                self.irdy(inputs[0]).value | !self.states[id].packets.is_empty()
            }
            Kind::Adaptive(..) => outputs[..port]
                .iter()
                .fold(self.allows(id, port), |free, &o| free & !self.fires(o).value),
            Kind::Merge { .. } => self.winner(id).is_some(),
            _ => self.states[id].packets.front().is_some_and(|&(_, wait)| wait == 0),
        }
    }

    fn trdy_equation(&mut self, channel: usize) -> Triple {
        let (id, port) = self.flat.channels[channel].target;
        let Component { kind, inputs, outputs, .. } = &self.flat.components[id];
        let resource = |value: bool| Triple {
            value,
            routing: [id].into(),
            transfer: value.then_some(id).into_iter().collect(),
        };
        match kind {
            Kind::Function | Kind::Fork(_) => {
                outputs.iter().fold(Triple::of(true), |all, &o| all.and(self.trdy(o)))
            }
            Kind::Join { .. } => self.trdy(outputs[0]).and(self.irdy(inputs[1 - port])),
            Kind::Machine { .. } => {
                let step = self.step(id).filter(|it| self.winner(id) == Some(port) && !it.2);
                let mut own = resource(step.as_ref().is_some_and(|it| it.1.is_empty()));
                for (way, &o) in outputs.iter().enumerate() {
                    let sends = step.iter().flat_map(|it| &it.1).any(|sent| sent.0 == way);
                    own = own.or(self.trdy(o).and(Triple::of(sends)));
                }
                own
            }
            Kind::Adaptive(_, Policy::RoundRobin | Policy::Oracle) => {
                let ways = outputs.iter().enumerate();
                ways.fold(Triple::of(false), |any, (way, &o)| {
                    any.or(self.trdy(o).and(Triple::of(self.winner(id) == Some(way))))
                })
            }
            Kind::Switch(_) | Kind::Filter | Kind::Adaptive(..) => {
                outputs.iter().fold(Triple::of(false), |any, &o| any.or(self.fires(o)))
            }
            Kind::Merge { .. } => {
                self.trdy(outputs[0]).and(Triple::of(self.winner(id) == Some(port)))
            }
            Kind::Queue { .. } => {
                resource(self.states[id].packets.len() < self.states[id].capacity)
            }
            _ => resource(self.states[id].is_ready),
        }
    }

    /// Whether the closure of a switch, filter or `adaptive` lets the offered packet out by `port`.
    fn allows(&mut self, id: usize, port: usize) -> bool {
        let it = &self.flat.components[id];
        let Some(packet) = self.data(it.inputs[0]) else { return false };
        let mixed =
            |range: usize| mix(packet, self.states[id].value, it.salt, range as u32) as usize;
        match it.kind {
            Kind::Switch(ways) => mixed(ways) == port,
            Kind::Adaptive(ways, _) => (1 + mixed((1 << ways) - 1)) >> port & 1 == 1,
            _ => (mixed(3) != 0) == (port == 0),
        }
    }

    /// What a machine would do with the packet on `input`.
    fn wish(&mut self, id: usize, input: usize) -> Option<Move> {
        let it = &self.flat.components[id];
        let packet = self.data(it.inputs[input])?;
        machine(self.states[id].value, input, packet, [it.salt, it.outputs.len() as u32, it.domain])
    }

    fn step(&mut self, id: usize) -> Option<Move> {
        self.winner(id).and_then(|input| self.wish(id, input))
    }

    /// The policy of a merge, a machine or a balancing `adaptive`, and which of its ways ask.
    fn requests(&mut self, id: usize) -> (Policy, Vec<bool>) {
        let it = &self.flat.components[id];
        let state = &self.states[id];
        match it.kind {
            Kind::Merge { ways, policy, .. } => {
                let asks = |way: usize| {
                    self.irdy(it.inputs[way]).value && state.lock.is_none_or(|lock| lock == way)
                };
                (policy, (0..ways).map(asks).collect())
            }
            Kind::Adaptive(ways, policy) => (
                policy,
                (0..ways)
                    .map(|way| self.allows(id, way) & self.trdy(it.outputs[way]).value)
                    .collect(),
            ),
            Kind::Machine { ports: [inputs, _], policy } => {
                let ready: Vec<_> = it.outputs.iter().map(|&o| self.trdy(o).value).collect();
                let asks = |input| {
                    self.wish(id, input).is_some_and(|it| it.1.iter().all(|sent| ready[sent.0]))
                };
                (policy, (0..inputs).map(asks).collect())
            }
            _ => unreachable!(),
        }
    }

    fn winner(&mut self, id: usize) -> Option<usize> {
        let (policy, requests) = self.requests(id);
        let state = &self.states[id];
        let ways = requests.len();
        let offering = Vec::from_iter((0..requests.len()).filter(|&way| requests[way]));
        *self.winners[id].get_or_insert_with(|| match policy {
            Policy::RoundRobin => {
                (state.turn..ways).chain(0..state.turn).find(|way| offering.contains(way))
            }
            _ if state.blocked_winner.is_some_and(|way| offering.contains(&way)) => {
                state.blocked_winner
            }
            Policy::Oracle if offering.len() > 1 => {
                Some(offering[self.dice.below(id, offering.len() as u32) as usize])
            }
            _ => offering.first().copied(),
        })
    }

    fn data(&mut self, channel: usize) -> Option<u32> {
        // Only signals matter to the cycle check, and it runs with no packet on offer.
        if !self.irdy(channel).value || self.reads.is_some() {
            return None;
        }
        let (id, port) = self.flat.channels[channel].initiator;
        let it = &self.flat.components[id];
        let domain = self.flat.components[id].domain;
        match it.kind {
            Kind::Function => {
                Some(mix(self.data(it.inputs[0])?, self.states[id].value, it.salt, domain))
            }
            Kind::Join { combines: true } => {
                Some(mix(self.data(it.inputs[0])?, self.data(it.inputs[1])?, it.salt, domain))
            }
            Kind::Merge { .. } => self.winner(id).and_then(|way| self.data(it.inputs[way])),
            Kind::Machine { .. } => Some(self.step(id)?.1.iter().find(|sent| sent.0 == port)?.1),
            Kind::Queue { .. } if self.states[id].packets.is_empty() => self.data(it.inputs[0]),
            Kind::Source { .. } | Kind::Input | Kind::Queue { .. } => {
                Some(self.states[id].packets[0].0)
            }
            _ => self.data(it.inputs[0]),
        }
    }
}

impl Reference {
    pub fn new(flat: Flat) -> Self {
        Self {
            states: flat.components.iter().map(State::new).collect(),
            flat: flat.into(),
            cycle: 0,
        }
    }

    /// Whether there is a combinatorial cycle, and which signal's equation reads which.
    pub fn dependencies(&self) -> (bool, HashSet<(Signal, Signal)>) {
        let mut dice = Streams::new(&self.flat, 0);
        let mut cycle = Cycle { reads: Some(HashSet::new()), ..Cycle::new(self, &mut dice) };
        for channel in 0..self.flat.channels.len() {
            cycle.fires(channel);
        }
        (cycle.has_cycle, cycle.reads.unwrap())
    }

    /// Runs one cycle, and returns its wires.
    pub fn step(&mut self, dice: &mut dyn Dice) -> Vec<Wire> {
        let flat = self.flat.clone();
        for (id, (it, state)) in flat.components.iter().zip(&mut self.states).enumerate() {
            match it.kind {
                Kind::Source { rate, backlog, .. }
                    if (backlog || state.packets.is_empty()) && dice.chance(id, rate) =>
                {
                    let mut packet = dice.below(id, flat.domain);
                    if it.has_state {
                        state.value = (state.value + 1 + packet) % flat.domain;
                        packet = state.value;
                    }
                    state.packets.push_back((packet, 0));
                }
                Kind::Sink { rate: Some(rate) } if !state.is_ready => {
                    state.is_ready = dice.chance(id, rate)
                }
                _ => {}
            }
        }

        let mut cycle = Cycle::new(self, dice);
        let wire = |channel| Wire {
            irdy: cycle.irdy(channel).value,
            trdy: cycle.trdy(channel),
            data: cycle.data(channel),
        };
        let wires: Vec<_> = (0..flat.channels.len()).map(wire).collect();
        assert!(!cycle.has_cycle);
        let steps = (0..flat.components.len()).map(|id| {
            matches!(flat.components[id].kind, Kind::Machine { .. }).then(|| cycle.step(id))?
        });
        let (steps, winners): (Vec<_>, _) = (steps.collect(), cycle.winners);
        for (id, (it, state)) in flat.components.iter().zip(&mut self.states).enumerate() {
            state.value = steps[id].as_ref().map_or(state.value, |step| step.0);
            state.update(it, &wires, winners[id].flatten(), self.cycle);
        }
        self.cycle += 1;
        wires
    }
}
