//! The policies of merges and of balancing `adaptive`s.

use std::hint::select_unpredictable;

use crate::{
    engine::{Turn, site::Frame},
    netlist::{Component, ComponentId, Kind, Policy},
};

/// The most ways whose requests fit a mask that leaves a bit to spare.
const MOST_MASKED: usize = 31;
/// Stands for no way. A shift by it sets the spare bit.
const NONE: u32 = u32::MAX;

/// One of `WAYS` inputs or outputs, or `WAYS` itself for none.
#[derive(Clone, Copy, Debug)]
pub struct Way<const WAYS: usize>(pub u32);

impl<const WAYS: usize> Way<WAYS> {
    /// Nothing is offered, or nobody wins.
    pub const NONE: Self = Self(WAYS as u32);

    /// Whether it is `way`.
    #[inline]
    pub fn is(self, way: u32) -> bool {
        self.0 == way
    }

    /// Whether there is one.
    #[inline]
    pub fn is_some(self) -> bool {
        self.0 != Self::NONE.0
    }

    /// Its own of `packets`, or any if it is none.
    #[inline]
    pub fn pick(self, packets: [u32; WAYS]) -> u32 {
        match packets[..] {
            [a, b] => select_unpredictable(self.0 == 0, a, b),
            _ => packets[(self.0 as usize).min(WAYS - 1)],
        }
    }
}

/// What a merge, machine or balancing `adaptive` carries from a cycle to the next.
#[derive(Clone, Debug)]
pub struct Arbiter {
    /// In round robin the way to try first, and otherwise a blocked winner.
    pub(super) favourite: u32,
    /// The way in the middle of a worm.
    locked: u32,
    /// How much of its weight the favourite has used.
    used: u32,
    pub(super) id: ComponentId,
    pub(super) weights: Box<[u32]>,
}

#[inline]
fn mask<const WAYS: usize>(requests: [bool; WAYS]) -> u32 {
    let mut mask = 0;
    let mut way = 0;
    while way < WAYS {
        mask |= u32::from(requests[way]) << way;
        way += 1;
    }
    mask
}

/// The first of `requests` that is among the `favoured`, or else the first at all.
#[inline]
fn first<const WAYS: usize>(requests: u32, favoured: u32) -> Way<WAYS> {
    let in_order = u64::from(requests & favoured) | u64::from(requests | 1 << WAYS) << 32;
    Way(in_order.trailing_zeros() % 32)
}

/// The same for any number of ways: the first that asks of `favoured`, and then of all.
fn first_of_many<const WAYS: usize>(
    requests: &[bool; WAYS],
    favoured: impl Iterator<Item = usize>,
) -> Way<WAYS> {
    let winner = favoured.chain(0..WAYS).find(|&way| requests.get(way) == Some(&true));
    winner.map_or(Way::NONE, |way| Way(way as u32))
}

impl Arbiter {
    pub(super) fn new(id: ComponentId, component: &Component) -> Self {
        let has_a_turn = component.kind.policy() == Some(Policy::RoundRobin)
            || matches!(component.kind, Kind::Machine { .. });
        Self {
            favourite: if has_a_turn { 0 } else { NONE },
            locked: NONE,
            used: 0,
            id,
            weights: Box::default(),
        }
    }

    /// Those of `requests` that a worm does not lock out.
    #[inline]
    pub fn unlocked<const WAYS: usize>(&self, mut requests: [bool; WAYS]) -> [bool; WAYS] {
        let mut way = 0;
        while way < WAYS {
            requests[way] &= (self.locked == NONE) | (self.locked == way as u32);
            way += 1;
        }
        requests
    }

    /// The first that asks, counting round from the turn.
    #[inline]
    pub fn round_robin<const WAYS: usize>(&self, requests: [bool; WAYS]) -> Way<WAYS> {
        if const { WAYS > MOST_MASKED } {
            return first_of_many(&requests, self.favourite as usize..WAYS);
        }
        first(mask(requests), u32::MAX.wrapping_shl(self.favourite))
    }

    /// Last cycle's blocked winner, or else the first that asks.
    #[inline]
    pub fn priority<const WAYS: usize>(&self, requests: [bool; WAYS]) -> Way<WAYS> {
        if const { WAYS > MOST_MASKED } {
            return first_of_many(&requests, [self.favourite as usize].into_iter());
        }
        first(mask(requests), 1_u32.wrapping_shl(self.favourite))
    }

    /// Last cycle's blocked winner, or else the oracle's choice.
    #[inline]
    pub fn oracle<const WAYS: usize>(
        &self,
        requests: [bool; WAYS],
        frame: &mut Frame,
    ) -> Way<WAYS> {
        self.draw(&requests, frame).map_or(Way::NONE, |way| Way(way as u32))
    }

    fn draw(&self, requests: &[bool], frame: &mut Frame) -> Option<usize> {
        let favourite = self.favourite as usize;
        if requests.get(favourite) == Some(&true) {
            return Some(favourite);
        }
        choose(self.id, requests, frame)
    }

    /// Ends a cycle of round robin, in which the output `fires` or does not.
    #[inline]
    pub fn pass_turn(&mut self, has_winner: bool, winner: u32, fires: bool) {
        self.favourite =
            select_unpredictable(has_winner, winner + u32::from(fires), self.favourite);
    }

    /// Ends a cycle of the other policies.
    #[inline]
    pub fn keep_grant(&mut self, has_winner: bool, winner: u32, fires: bool) {
        self.favourite = select_unpredictable(has_winner & !fires, winner, NONE);
    }

    /// A packet of `winner` passes a merge with `last`.
    #[inline]
    pub fn lock(&mut self, winner: u32, is_last: bool) {
        self.locked = select_unpredictable(is_last, NONE, winner);
    }

    /// Ends a cycle of round robin with weights, after [`lock`](Self::lock). A weight counts whole worms.
    #[inline]
    pub fn weigh(&mut self, has_winner: bool, winner: u32, fires: bool) {
        if has_winner {
            let before = if self.favourite == winner { self.used } else { 0 };
            let used = before + u32::from(fires && self.locked == NONE);
            let has_more = used < self.weights[winner as usize];
            self.favourite =
                if has_more { winner } else { (winner + 1) % self.weights.len() as u32 };
            self.used = if has_more { used } else { 0 };
        }
    }

    #[inline]
    pub(super) fn turn(&self, ways: usize) -> Turn {
        let way =
            |way: u32| (way != NONE).then_some(if way as usize == ways { 0 } else { way as usize });
        Turn { favourite: way(self.favourite), locked: way(self.locked), used: self.used }
    }

    #[inline]
    pub(super) fn set_turn(&mut self, turn: Turn) {
        self.favourite = turn.favourite.map_or(NONE, |way| way as u32);
        self.locked = turn.locked.map_or(NONE, |way| way as u32);
        self.used = turn.used;
    }
}

/// One of the ways that ask. The oracle of `id` is only asked if there are several.
pub(super) fn choose(id: ComponentId, requests: &[bool], frame: &mut Frame) -> Option<usize> {
    let mut asking = (0..requests.len()).filter(|&way| requests[way]);
    let count = asking.clone().count();
    asking.nth(if count > 1 { frame.oracles.of(id).below(count) } else { 0 })
}
