//! The reference interpreter. It follows van Gastel and Schmaltz: a signal is computed on demand,
//! by recursion, and meeting one that is already on the path is a combinatorial cycle.
//!
//! It is written to be plainly right, and shares no code with the macro or the runtime.

use std::collections::{BTreeSet, HashSet, VecDeque};

use super::design::{Component, Flat, Kind, Policy, mix};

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

/// What one component carries from cycle to cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// Of a queue or source, each with the cycles until it may be offered.
    pub packets: VecDeque<(u32, u32)>,
    pub capacity: usize,
    pub is_ready: bool,
    pub value: u32,
    turn: usize,
    blocked_winner: Option<usize>,
    lock: Option<usize>,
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
    fn new(Reference { flat, states }: &'a Reference, dice: &'a mut dyn Dice) -> Self {
        let (known, winners) = (vec![[None, None]; flat.channels.len()], vec![None; states.len()]);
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
            Kind::Adaptive(_) => outputs[..port]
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
            Kind::Switch(_) | Kind::Filter | Kind::Adaptive(_) => {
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
            Kind::Adaptive(ways) => (1 + mixed((1 << ways) - 1)) >> port & 1 == 1,
            _ => (mixed(3) != 0) == (port == 0),
        }
    }

    fn winner(&mut self, id: usize) -> Option<usize> {
        let (it, state) = (&self.flat.components[id], &self.states[id]);
        let Kind::Merge { ways, policy, .. } = it.kind else { unreachable!() };
        let offering = (0..ways).filter(|&way| {
            self.irdy(it.inputs[way]).value && state.lock.is_none_or(|lock| lock == way)
        });
        let offering: Vec<_> = offering.collect();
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
        let (id, _) = self.flat.channels[channel].initiator;
        let (it, domain) = (&self.flat.components[id], self.flat.components[id].domain);
        match it.kind {
            Kind::Function => {
                Some(mix(self.data(it.inputs[0])?, self.states[id].value, it.salt, domain))
            }
            Kind::Join { combines: true } => {
                Some(mix(self.data(it.inputs[0])?, self.data(it.inputs[1])?, it.salt, domain))
            }
            Kind::Merge { .. } => self.winner(id).and_then(|way| self.data(it.inputs[way])),
            Kind::Source { .. } | Kind::Input | Kind::Queue { .. } => {
                Some(self.states[id].packets[0].0)
            }
            _ => self.data(it.inputs[0]),
        }
    }
}

impl Reference {
    pub fn new(flat: Flat) -> Self {
        let state = |it: &Component| {
            let mut state = State {
                value: it.has_state.into(),
                is_ready: matches!(it.kind, Kind::Sink { rate: None } | Kind::Output),
                ..State::default()
            };
            if let Kind::Queue { depth, initial, capacity, .. } = it.kind {
                state.capacity = capacity.unwrap_or(depth) as usize;
                state.packets = (0..initial).map(|n| (mix(n, 0, it.salt, it.domain), 0)).collect();
            }
            state
        };
        Self { states: flat.components.iter().map(state).collect(), flat: flat.into() }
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
                Kind::Source { rate, .. } if state.packets.is_empty() && dice.chance(id, rate) => {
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
        let winners = cycle.winners;

        for ((it, state), winner) in flat.components.iter().zip(&mut self.states).zip(winners) {
            let passing = |channels: &[usize]| {
                channels.first().map(|&it| &wires[it]).filter(|wire| wire.fires())?.data
            };
            update(
                it,
                state,
                [passing(&it.inputs), passing(&it.outputs)],
                winner.flatten(),
                flat.domain,
            );
        }
        wires
    }
}

/// `entering` and `leaving` are the packets that cross its first input and its first output.
fn update(
    it: &Component,
    state: &mut State,
    [entering, leaving]: [Option<u32>; 2],
    winner: Option<usize>,
    domain: u32,
) {
    state.packets.iter_mut().for_each(|(_, wait)| *wait = wait.saturating_sub(1));
    if leaving.is_some() {
        state.packets.pop_front();
    }
    match (it.kind, entering) {
        (Kind::Queue { latency, .. }, Some(packet)) => {
            state.packets.push_back((packet, latency - 1))
        }
        (Kind::Sink { rate }, Some(packet)) => {
            state.is_ready = rate.is_none();
            if it.has_state {
                state.value = mix(packet, state.value, it.salt, 60_000);
            }
        }
        (Kind::Merge { ways, policy, locks }, _) => {
            match (policy, winner) {
                (Policy::RoundRobin, Some(way)) => {
                    state.turn = (way + usize::from(leaving.is_some())) % ways
                }
                (Policy::RoundRobin, None) => {}
                _ => state.blocked_winner = winner.filter(|_| leaving.is_none()),
            }
            if let (true, Some(packet)) = (locks, leaving) {
                state.lock = winner.filter(|_| mix(packet, 0, it.salt, 2) != 0);
            }
        }
        (_, Some(packet)) if it.has_state => {
            state.value = mix(packet, state.value, it.salt + 1, domain)
        }
        _ => {}
    }
}
