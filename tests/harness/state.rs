//! The state of one component of the reference, and how a cycle changes it.

use std::collections::VecDeque;

use super::{
    design::{Component, Kind, Policy, mix, weight},
    reference::Wire,
};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// Of a queue or source, each with the cycles until it may be offered.
    pub packets: VecDeque<(u32, u32)>,
    pub capacity: usize,
    pub is_ready: bool,
    pub value: u32,
    pub turn: usize,
    /// How many worms the input at the turn has passed in a row.
    used: u32,
    pub blocked_winner: Option<usize>,
    pub lock: Option<usize>,
}

impl State {
    pub fn new(it: &Component) -> Self {
        let is_ready = matches!(it.kind, Kind::Sink { rate: None } | Kind::Output);
        let mut state = Self { value: it.has_state.into(), is_ready, ..Self::default() };
        if let Kind::Queue { depth, initial, capacity, .. } = it.kind {
            state.capacity = capacity.unwrap_or(depth) as usize;
            state.packets = (0..initial).map(|n| (mix(n, 0, it.salt, it.domain), 0)).collect();
        }
        state
    }

    pub fn update(&mut self, it: &Component, wires: &[Wire], winner: Option<usize>, cycle: u32) {
        let passing =
            |channels: &[usize]| Some(&wires[*channels.first()?]).filter(|wire| wire.fires())?.data;
        let entering = passing(&it.inputs);
        let leaving = passing(&it.outputs);
        self.packets.iter_mut().for_each(|(_, wait)| *wait = wait.saturating_sub(1));
        match (it.kind, entering) {
            (Kind::Queue { latency, .. }, Some(packet)) => {
                self.packets.push_back((packet, latency - 1))
            }
            (Kind::Sink { rate }, Some(packet)) => {
                self.is_ready = rate.is_none();
                if it.has_state {
                    let now = if it.kind.has_event() { cycle } else { 0 };
                    self.value = mix(packet, self.value, it.salt + now, 60_000);
                }
            }
            (Kind::Merge { .. }, _) => self.arbitrate(it, winner, leaving),
            (Kind::Machine { .. }, _) => {}
            (_, Some(packet)) if it.has_state => {
                let way = it.outputs.iter().position(|&it| wires[it].fires()).unwrap() as u32;
                let way = if it.kind.has_event() { way } else { 0 };
                self.value = mix(packet, self.value, it.salt + 1 + way, it.domain)
            }
            _ => {}
        }
        if let Kind::Adaptive(ways, Policy::RoundRobin)
        | Kind::Machine { ports: [ways, _], policy: Policy::RoundRobin } = it.kind
        {
            self.turn = winner.map_or(self.turn, |way| (way + 1) % ways);
        }
        if leaving.is_some() {
            self.packets.pop_front();
        }
    }

    fn arbitrate(&mut self, it: &Component, winner: Option<usize>, leaving: Option<u32>) {
        let Kind::Merge { ways, policy, locks, weighted } = it.kind else { unreachable!() };
        if let (true, Some(packet)) = (locks, leaving) {
            self.lock = winner.filter(|_| mix(packet, 0, it.salt, 2) != 0);
        }
        match (policy, winner) {
            (Policy::RoundRobin, Some(way)) if weighted => {
                let before = if self.turn == way { self.used } else { 0 };
                self.turn = way;
                self.used = before + u32::from(leaving.is_some() && self.lock.is_none());
                if self.used == weight(way, it.salt) {
                    self.turn = (way + 1) % ways;
                    self.used = 0;
                }
            }
            (Policy::RoundRobin, Some(way)) => {
                self.turn = (way + usize::from(leaving.is_some())) % ways
            }
            (Policy::RoundRobin, None) => {}
            _ => self.blocked_winner = winner.filter(|_| leaving.is_none()),
        }
    }
}
