//! The merges' policies.
//!
//! An arbiter serves one bank of merges, or several side by side: the outputs of a crossbar, whose
//! requests lie in a row. Then one vector instruction works on all of those banks.

use std::slice::ChunksExactMut;

use fearless_simd::{Simd, u64x8};

use super::row::{CROSSBAR, Row};
use crate::{
    engine::{
        Turn,
        banks::{
            lanes::{Lanes, Word},
            memory::Words,
        },
        oracle::Oracles,
    },
    netlist::{ComponentId, Policy},
};

/// A merge with fewer ways than its arbiter has no requests on the others.
///
/// Its words come in *rows*, one word for each bank. The first row has the lanes that exist, and
/// the second those with a winner. Then there are three for each way:
///
/// | row | the lanes in which this way |
/// |---|---|
/// | grant | is the winner |
/// | favour | goes before those without it: it is at or after the turn, or it won and was blocked |
/// | lock | has passed a packet that was not the last of its worm |
#[derive(Clone, Debug)]
pub struct Arbiters {
    pub words: Word,
    /// The length of a row: 1 or [`CROSSBAR`].
    pub width: u8,
    /// For each way, its row of requests.
    pub requests: Box<[Word]>,
    pub policy: Policy,
    pub locks: bool,
    /// For a policy that asks the oracle, the merge in each lane.
    pub merges: Box<[ComponentId]>,
    /// With weights, the first of its cells. See [`share`](Self::share).
    pub shares: Option<u32>,
}

/// What has become of the winners of each bank: their outputs' `trdy`, and the answers of `last`.
#[derive(Debug, Default)]
pub struct Transfers {
    pub trdy: [Word; CROSSBAR],
    pub last: [Word; CROSSBAR],
}

/// Gives the commonest numbers of `ways` a copy of `work` each, in which the loops are unrolled.
macro_rules! unrolled {
    ($ways:ident in [$($common:literal),*] => $work:expr) => {
        match $ways {
            $($common => {
                let $ways = $common;
                $work
            })*
            _ => $work,
        }
    };
}

const GRANT: usize = 0;
const FAVOUR: usize = 1;
const LOCK: usize = 2;

impl Arbiters {
    #[inline(always)]
    pub fn rows(ways: usize) -> usize {
        2 + 3 * ways
    }

    /// The same arbiter, as seen by its bank number `bank`.
    pub fn bank(&self, bank: usize) -> Self {
        Self { words: self.words.plus(bank), ..self.clone() }
    }

    /// The lanes with a winner.
    #[inline(always)]
    pub fn won(&self) -> Word {
        self.words.plus(self.width.into())
    }

    /// The lanes in which `way` wins.
    pub fn grants(&self, way: usize) -> Word {
        self.row(way, GRANT)
    }

    fn row(&self, way: usize, which: usize) -> Word {
        self.words.plus(usize::from(self.width) * (Self::rows(way) + which))
    }

    /// The three rows of `way`.
    #[inline(always)]
    fn of<'w>(
        &self,
        words: &'w mut Words<'_>,
        width: usize,
        way: usize,
    ) -> &'w mut [u64; 3 * CROSSBAR] {
        words.run_mut(self.words.plus(width * Self::rows(way)))
    }

    #[inline(always)]
    pub fn grant<S: Simd>(&self, simd: S, words: &mut Words<'_>, oracles: &mut Oracles) {
        match (self.width, self.requests.len()) {
            (1, ways) => {
                unrolled!(ways in [2, 3, 4, 5, 6] => self.grant_in::<S, u64>(simd, ways, words, oracles))
            }
            (_, ways) => {
                unrolled!(ways in [5] => self.grant_in::<S, u64x8<S>>(simd, ways, words, oracles))
            }
        }
    }

    /// The three rows of each way.
    #[inline(always)]
    fn each<'w>(
        &self,
        words: &'w mut Words<'_>,
        width: usize,
        ways: usize,
    ) -> ChunksExactMut<'w, u64> {
        words.slice_mut(self.words.plus(2 * width), 3 * width * ways).chunks_exact_mut(3 * width)
    }

    #[inline(always)]
    fn grant_in<S: Simd, R: Row<S>>(
        &self,
        simd: S,
        ways: usize,
        words: &mut Words<'_>,
        oracles: &mut Oracles,
    ) {
        let mut locked = R::zero(simd);
        let mut favoured = R::zero(simd);
        if self.locks {
            for rows in self.each(words, R::WIDTH, ways) {
                locked = locked | R::read(simd, rows, LOCK);
            }
        }
        for way in 0..ways {
            let requests = R::read(simd, words.run::<CROSSBAR>(self.requests[way]), 0);
            let rows = self.of(words, R::WIDTH, way);
            let requests = requests & (R::read(simd, rows, LOCK) | !locked);
            favoured = favoured | requests & R::read(simd, rows, FAVOUR);
            requests.write(rows, GRANT);
        }
        if R::WIDTH == 1 && self.policy == Policy::Oracle {
            let mut lanes = [0; CROSSBAR];
            favoured.write(&mut lanes, 0);
            self.draw(words.all(), !lanes[0], oracles);
        }
        let all = R::read(simd, words.run::<CROSSBAR>(self.words), 0);
        let mut open = all;
        for rows in self.each(words, R::WIDTH, ways) {
            let grant =
                R::read(simd, rows, GRANT) & (R::read(simd, rows, FAVOUR) | !favoured) & open;
            grant.write(rows, GRANT);
            open = open ^ grant;
        }
        (open ^ all).write(words.run_mut::<{ 2 * CROSSBAR }>(self.words), 1);
    }

    /// Where several of `lanes` ask, takes back the requests before the oracle's choice.
    #[inline(never)]
    fn draw(&self, words: &mut [u64], lanes: u64, oracles: &mut Oracles) {
        let ways = || (0..self.requests.len()).map(|way| self.grants(way));
        let mut one = 0;
        let mut several = 0;
        for requests in ways().map(|word| words[word.index()]) {
            several |= one & requests;
            one |= requests;
        }
        for lane in Lanes(several & lanes & words[self.words.index()]) {
            let asking = ways().filter(|word| word.bit(lane as u8).get(words)).count();
            let mut earlier = oracles.of(self.merges[lane]).below(asking);
            for request in ways().map(|word| word.bit(lane as u8)) {
                if earlier > 0 && request.get(words) {
                    request.set(words, false);
                    earlier -= 1;
                }
            }
        }
    }

    #[inline(always)]
    pub fn pass_turn<S: Simd>(&self, simd: S, words: &mut Words<'_>, transfers: &Transfers) {
        match (self.width, self.requests.len()) {
            (1, ways) => {
                unrolled!(ways in [2, 3, 4, 5, 6] => self.pass_turn_in::<S, u64>(simd, ways, words, transfers))
            }
            (_, ways) => {
                unrolled!(ways in [5] => self.pass_turn_in::<S, u64x8<S>>(simd, ways, words, transfers))
            }
        }
    }

    #[inline(always)]
    fn pass_turn_in<S: Simd, R: Row<S>>(
        &self,
        simd: S,
        ways: usize,
        words: &mut Words<'_>,
        transfers: &Transfers,
    ) {
        let won = R::read(simd, words.run::<{ 2 * CROSSBAR }>(self.words), 1);
        let trdy = R::gather(simd, words, &transfers.trdy);
        if self.locks {
            let fired = won & trdy;
            let last = R::gather(simd, words, &transfers.last);
            for rows in self.each(words, R::WIDTH, ways) {
                let begun = R::read(simd, rows, GRANT) & fired & !last;
                (R::read(simd, rows, LOCK) & !fired | begun).write(rows, LOCK);
            }
        }
        if self.policy != Policy::RoundRobin {
            for rows in self.each(words, R::WIDTH, ways) {
                (R::read(simd, rows, GRANT) & !trdy).write(rows, FAVOUR);
            }
            return;
        }
        let mut after = R::zero(simd);
        for rows in self.each(words, R::WIDTH, ways) {
            let grant = R::read(simd, rows, GRANT);
            (R::read(simd, rows, FAVOUR) & !won | after | grant & !trdy).write(rows, FAVOUR);
            after = after | grant;
        }
    }

    /// The first of a merge's `count` ways whose row number `which` is set.
    fn find(&self, words: &[u64], lane: u8, count: usize, which: usize) -> Option<usize> {
        (0..count).find(|&way| self.row(way, which).bit(lane).get(words))
    }

    pub fn winner(&self, words: &[u64], lane: u8, count: usize) -> Option<usize> {
        self.find(words, lane, count, GRANT)
    }

    /// Where a weighted merge keeps its favourite, how much that has used, and then its weights.
    pub fn share(&self, lane: u8) -> Option<usize> {
        Some(self.shares? as usize + usize::from(lane) * (2 + self.requests.len()))
    }

    /// Runs after [`pass_turn`](Self::pass_turn). A weight counts whole worms.
    #[inline(never)]
    pub fn weigh(&self, words: &mut [u64], cells: &mut [u32], trdy: Word) {
        let ways = self.requests.len();
        for lane in Lanes(words[self.won().index()]).map(|lane| lane as u8) {
            let Some((at, way)) = self.share(lane).zip(self.winner(words, lane, ways)) else {
                continue;
            };
            let weights = &cells[at + 2..][..ways];
            let turn = self.turn(words, cells, lane, ways);
            let before = if cells[at] as usize == way { turn.used } else { 0 };
            let used = before + u32::from(trdy.bit(lane).get(words) && turn.locked.is_none());
            // The ways that this merge lacks have no weight.
            let next = Some(way + 1).filter(|&next| weights.get(next) > Some(&0)).unwrap_or(0);
            let (favourite, used) = if used < weights[way] { (way, used) } else { (next, 0) };
            self.set_turn(words, cells, lane, Turn { favourite: Some(favourite), used, ..turn });
        }
    }

    pub fn turn(&self, words: &[u64], cells: &[u32], lane: u8, count: usize) -> Turn {
        let wrapped = (self.policy == Policy::RoundRobin).then_some(0);
        Turn {
            favourite: self.find(words, lane, count, FAVOUR).or(wrapped),
            locked: self.locks.then(|| self.find(words, lane, count, LOCK)).flatten(),
            used: self.share(lane).map_or(0, |at| cells[at + 1]),
        }
    }

    pub fn set_turn(&self, words: &mut [u64], cells: &mut [u32], lane: u8, turn: Turn) {
        if let Some(at) = self.share(lane) {
            cells[at] = turn.favourite.unwrap_or(0) as u32;
            cells[at + 1] = turn.used;
        }
        let goes_on = self.policy == Policy::RoundRobin;
        for way in 0..self.requests.len() {
            let favoured = turn
                .favourite
                .is_some_and(|favourite| favourite == way || goes_on && favourite < way);
            self.row(way, FAVOUR).bit(lane).set(words, favoured);
            self.row(way, LOCK).bit(lane).set(words, turn.locked == Some(way));
        }
    }
}
