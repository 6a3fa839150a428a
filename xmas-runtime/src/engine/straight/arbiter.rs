//! The policies of merges and of balancing `adaptive`s.

use std::hint::select_unpredictable;

use super::{
    Way,
    way::{MOST_MASKED, decode, encode},
};
use crate::{
    engine::{Turn, site::Frame},
    netlist::{Component, ComponentId, Policy},
};

/// What a merge, machine or balancing `adaptive` carries from a cycle to the next. Each way in it is
/// written as in a [`Way`].
#[derive(Clone, Debug)]
pub struct Arbiter {
    /// In round robin the way to try first, and otherwise a blocked winner. After the last way,
    /// and with none, it is the first way's turn.
    favourite: u32,
    /// The way in the middle of a worm.
    locked: u32,
    /// How much of its weight the favourite has used.
    used: u32,
    ways: u32,
    has_a_turn: bool,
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
    let candidates = select_unpredictable(requests & favoured != 0, requests & favoured, requests);
    Way(candidates & candidates.wrapping_neg())
}

/// The same for any number of ways: the first that asks of `favoured`, and then of all.
fn first_of_many<const WAYS: usize>(
    requests: &[bool; WAYS],
    favoured: impl Iterator<Item = usize>,
) -> Way<WAYS> {
    let winner = favoured.chain(0..WAYS).find(|&way| requests[way]);
    winner.map_or(Way::NONE, |way| Way::new(way as u32))
}

impl Arbiter {
    pub(super) fn new(id: ComponentId, component: &Component) -> Self {
        let has_a_turn =
            component.kind.policy() == Some(Policy::RoundRobin) || component.kind.is_machine();
        let ways = component.choices() as u32;
        Self { favourite: 0, locked: 0, used: 0, ways, has_a_turn, id, weights: Box::default() }
    }

    /// The number of the favourite, of so many `ways`.
    #[inline]
    pub(super) fn favourite(&self, ways: usize) -> Option<usize> {
        decode(self.favourite, ways).filter(|&way| way < ways)
    }

    /// Those of `requests` that a worm does not lock out.
    #[inline]
    pub fn unlocked<const WAYS: usize>(&self, mut requests: [bool; WAYS]) -> [bool; WAYS] {
        let all = if const { WAYS > MOST_MASKED } { 0 } else { u32::MAX };
        let allowed = Way::<WAYS>(select_unpredictable(self.locked == 0, all, self.locked));
        let mut way = 0;
        while way < WAYS {
            requests[way] &= allowed.is(way) | (WAYS > MOST_MASKED && self.locked == 0);
            way += 1;
        }
        requests
    }

    /// The first that asks, counting round from the turn.
    #[inline]
    pub fn round_robin<const WAYS: usize>(&self, requests: [bool; WAYS]) -> Way<WAYS> {
        if const { WAYS > MOST_MASKED } {
            return first_of_many(&requests, self.favourite(WAYS).unwrap_or(0)..WAYS);
        }
        first(mask(requests), self.favourite.wrapping_neg())
    }

    /// Last cycle's blocked winner, or else the first that asks.
    #[inline]
    pub fn priority<const WAYS: usize>(&self, requests: [bool; WAYS]) -> Way<WAYS> {
        if const { WAYS > MOST_MASKED } {
            return first_of_many(&requests, self.favourite(WAYS).into_iter());
        }
        first(mask(requests), self.favourite)
    }

    /// Last cycle's blocked winner, or else the oracle's choice.
    #[inline]
    pub fn oracle<const WAYS: usize>(
        &self,
        requests: [bool; WAYS],
        frame: &mut Frame,
    ) -> Way<WAYS> {
        let blocked = self.favourite(WAYS).filter(|&way| requests[way]);
        blocked
            .or_else(|| choose(self.id, &requests, frame))
            .map_or(Way::NONE, |way| Way::new(way as u32))
    }

    /// Ends a cycle of round robin, in which the output `fires` or does not.
    #[inline]
    pub fn pass_turn<const WAYS: usize>(&mut self, winner: Way<WAYS>, fires: bool) {
        let next = if const { WAYS > MOST_MASKED } { winner.0 + 1 } else { winner.0 << 1 };
        let kept = select_unpredictable(winner.is_some(), winner.0, self.favourite);
        self.favourite = select_unpredictable(fires, next, kept);
    }

    /// Ends a cycle of the other policies.
    #[inline]
    pub fn keep_grant<const WAYS: usize>(&mut self, winner: Way<WAYS>, fires: bool) {
        self.favourite = select_unpredictable(fires, 0, winner.0);
    }

    /// A packet of `winner` passes a merge with `last`.
    #[inline]
    pub fn lock<const WAYS: usize>(&mut self, winner: Way<WAYS>, is_last: bool) {
        self.locked = select_unpredictable(is_last, 0, winner.0);
    }

    /// Ends a cycle of round robin with weights, after [`lock`](Self::lock). A weight counts whole worms.
    #[inline]
    pub fn weigh<const WAYS: usize>(&mut self, winner: Way<WAYS>, fires: bool) {
        let Some(way) = decode(winner.0, WAYS) else { return };
        let before = if self.favourite(WAYS).unwrap_or(0) == way { self.used } else { 0 };
        let used = before + u32::from(fires && self.locked == 0);
        let has_more = used < self.weights[way];
        self.pass_turn(winner, !has_more);
        self.used = if has_more { used } else { 0 };
    }

    #[inline]
    pub(super) fn turn(&self) -> Turn {
        let ways = self.ways as usize;
        let favourite = self.favourite(ways).or(self.has_a_turn.then_some(0));
        Turn { favourite, locked: decode(self.locked, ways), used: self.used }
    }

    #[inline]
    pub(super) fn set_turn(&mut self, turn: Turn) {
        let bits = |way: Option<usize>| way.map_or(0, |way| encode(way, self.ways as usize));
        self.favourite = bits(turn.favourite);
        self.locked = bits(turn.locked);
        self.used = turn.used;
    }
}

/// One of the ways that ask. The oracle of `id` is only asked if there are several.
pub(super) fn choose(id: ComponentId, requests: &[bool], frame: &mut Frame) -> Option<usize> {
    let mut asking = (0..requests.len()).filter(|&way| requests[way]);
    let count = asking.clone().count();
    asking.nth(if count > 1 { frame.oracles.of(id).below(count) } else { 0 })
}
