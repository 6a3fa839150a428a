//! The merges' policies, for 64 lanes at once.
//!
//! The arbiter of an `N`-way merge is a row of words:
//!
//! | words | meaning, for each way `k` |
//! |---|---|
//! | `N` grants | `k` is the winner |
//! | `N` of memory | round robin: `k` comes before the turn; otherwise: `k` won and was blocked |
//! | log₂ `N` planes | the winner's number in binary |
//! | `N` locks, with `last` only | `k` has passed a packet that was not the last of its worm |

use super::{
    Context, Engine,
    lanes::{Lanes, frame},
};
use crate::netlist::{Component, Kind, plane_count};

#[inline(always)]
const fn locks(arbiter: usize, ways: usize) -> usize {
    arbiter + 2 * ways + plane_count(ways)
}

#[inline(always)]
fn any<const N: usize>(words: [u64; N]) -> u64 {
    let mut any = 0;
    for word in words {
        any |= word;
    }
    any
}

/// In each lane where a request is `favoured`, drops those that are not.
#[inline(always)]
fn favour<const N: usize>(mut requests: [u64; N], favoured: [u64; N]) -> [u64; N] {
    let mut some = 0;
    for way in 0..N {
        some |= requests[way] & favoured[way];
    }
    for way in 0..N {
        requests[way] &= favoured[way] | !some;
    }
    requests
}

/// Grants the first request of each lane.
#[inline(always)]
fn grant<const N: usize>(words: &mut [u64], arbiter: usize, mut requests: [u64; N]) {
    let mut taken = 0;
    for request in &mut requests {
        (*request, taken) = (*request & !taken, taken | *request);
    }
    *frame(words, arbiter) = requests;
    for plane in 0..const { plane_count(N) } {
        let mut bit = 0;
        for (way, grant) in requests.iter().enumerate() {
            bit |= if way >> plane & 1 == 1 { *grant } else { 0 };
        }
        words[arbiter + 2 * N + plane] = bit;
    }
}

/// Grants the first request from the turn onward.
#[inline(always)]
pub fn round_robin<const N: usize>(words: &mut [u64], arbiter: usize, requests: [u64; N]) {
    let mut from_turn = *frame::<N>(words, arbiter + N);
    for word in &mut from_turn {
        *word = !*word;
    }
    grant(words, arbiter, favour(requests, from_turn));
}

/// Moves the turn to a blocked winner, or past one that `trdy` lets through.
#[inline(always)]
pub fn pass_turn<const N: usize>(words: &mut [u64], arbiter: usize, trdy: u64) {
    let grants = *frame::<N>(words, arbiter);
    let (idle, wraps) = (!any(grants), grants[N - 1] & trdy);
    let early = frame::<N>(words, arbiter + N);
    let mut later_won = 0;
    for way in (0..N - 1).rev() {
        later_won |= grants[way + 1];
        early[way] = early[way] & idle | (later_won | grants[way] & trdy) & !wraps;
    }
}

/// Grants a blocked winner again, or else the first request.
#[inline(always)]
pub fn priority<const N: usize>(words: &mut [u64], arbiter: usize, requests: [u64; N]) {
    let blocked = *frame::<N>(words, arbiter + N);
    grant(words, arbiter, favour(requests, blocked));
}

/// Grants a blocked winner again, or else lets the oracle of `merge(lane)` choose.
#[inline]
pub fn by_oracle<const N: usize>(
    words: &mut [u64],
    arbiter: usize,
    requests: [u64; N],
    context: &mut Context<'_>,
    merge: impl Fn(usize) -> u64,
) {
    let mut requests = favour(requests, *frame::<N>(words, arbiter + N));
    let (mut one, mut several) = (0, 0);
    for request in requests {
        (one, several) = (one | request, several | one & request);
    }
    for lane in Lanes(several) {
        let bit = 1 << lane;
        let count = requests.iter().filter(|&request| request & bit != 0).count();
        let chosen = context.oracle(merge(lane)).below(count);
        for earlier in requests.iter_mut().filter(|request| **request & bit != 0).take(chosen) {
            *earlier &= !bit;
        }
    }
    grant(words, arbiter, requests);
}

/// Remembers the winners that `trdy` blocks.
#[inline(always)]
pub fn keep_grant<const N: usize>(words: &mut [u64], arbiter: usize, trdy: u64) {
    for way in 0..N {
        words[arbiter + N + way] = words[arbiter + way] & !trdy;
    }
}

/// The requests that no other way's worm shuts out.
#[inline(always)]
pub fn unlocked<const N: usize>(words: &mut [u64], arbiter: usize, requests: [u64; N]) -> [u64; N] {
    let locks = *frame::<N>(words, locks(arbiter, N));
    let free = !any(locks);
    std::array::from_fn(|way| requests[way] & (locks[way] | free))
}

/// Locks the merge in `lane` to its winner, or frees it after the `last` packet of a worm.
#[inline(always)]
pub fn lock<const N: usize>(words: &mut [u64], arbiter: usize, lane: usize, last: bool) {
    for way in 0..N {
        let kept = words[arbiter + way] & u64::from(!last) << lane;
        let lock = &mut words[locks(arbiter, N) + way];
        *lock = *lock & !(1 << lane) | kept;
    }
}

/// One merge's share of its arbiter's words.
#[derive(Clone, Copy)]
pub(crate) struct Arbiter {
    first: usize,
    ways: usize,
    bit: u32,
    round_robin: bool,
    locks: bool,
}

impl Arbiter {
    pub fn of(engine: &Engine, merge: &Component) -> Option<Self> {
        let Kind::Merge { round_robin, locks } = merge.kind else { return None };
        let ways = engine.layout.inputs(merge).len();
        let bit = engine.layout.link(merge.output()).lane % 64;
        Some(Self { first: merge.place as usize, ways, bit, round_robin, locks })
    }

    fn find(self, words: &[u64], from: usize, set: bool) -> Option<usize> {
        words[from..from + self.ways].iter().position(|word| (word >> self.bit & 1 == 1) == set)
    }

    /// The winner of the last evaluation.
    pub fn winner(self, words: &[u64]) -> Option<usize> {
        self.find(words, self.first, true)
    }

    /// The way that wins next if it asks, whatever the others do.
    pub fn favourite(self, words: &[u64]) -> Option<usize> {
        self.find(words, self.first + self.ways, !self.round_robin)
    }

    /// The way in the middle of a worm.
    pub fn locked(self, words: &[u64]) -> Option<usize> {
        self.locks.then(|| self.find(words, locks(self.first, self.ways), true))?
    }

    /// The word and bit of everything that it carries from one cycle to the next.
    pub fn memory(self) -> impl Iterator<Item = (usize, u32)> {
        let (memory, locks) = (self.first + self.ways, locks(self.first, self.ways));
        let locks = locks..locks + if self.locks { self.ways } else { 0 };
        (memory..memory + self.ways).chain(locks).map(move |word| (word, self.bit))
    }
}
