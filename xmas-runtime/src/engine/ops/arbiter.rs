//! The merges' policies.
//!
//! An arbiter serves one bank of merges, or several side by side: the outputs of a crossbar, whose
//! requests lie in a row. Then one vector instruction works on all of those banks.

use std::array::from_fn;

use crate::{
    engine::{
        lanes::{Lanes, Word},
        memory::Words,
        oracle::Oracles,
    },
    netlist::{ComponentId, Policy},
};

/// How many banks a crossbar's arbiter has room for.
pub const CROSSBAR: usize = 8;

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
pub struct Arbiter {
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

const GRANT: usize = 0;
const FAVOUR: usize = 1;
const LOCK: usize = 2;

/// What one merge, machine or balancing `adaptive` carries from a cycle to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Turn {
    /// The way that wins next if it asks, whatever the others do.
    pub favourite: Option<usize>,
    /// The way in the middle of a worm.
    pub locked: Option<usize>,
    /// How much of its weight the favourite has used.
    pub used: u32,
}

impl Arbiter {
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

    /// Visits the three rows of each way, and its requests.
    #[inline(always)]
    fn each_way<const W: usize>(
        &self,
        words: &mut Words<'_>,
        mut visit: impl FnMut(&mut [[u64; W]], [u64; W]),
    ) {
        for (way, &requests) in self.requests.iter().enumerate() {
            let requests = *words.run(requests);
            let rows = words.run_mut::<{ 3 * CROSSBAR }>(self.words.plus(W * Self::rows(way)));
            visit(rows.as_chunks_mut().0, requests);
        }
    }

    #[inline(always)]
    pub fn grant(&self, words: &mut Words<'_>, oracles: &mut Oracles) {
        if self.width == 1 {
            self.grant_in::<1>(words, oracles)
        } else {
            self.grant_in::<CROSSBAR>(words, oracles)
        }
    }

    #[inline(always)]
    fn grant_in<const W: usize>(&self, words: &mut Words<'_>, oracles: &mut Oracles) {
        let (mut locked, mut favoured) = ([0; W], [0; W]);
        if self.locks {
            self.each_way::<W>(
                words,
                #[inline(always)]
                |rows, _| locked = from_fn(|n| locked[n] | rows[LOCK][n]),
            );
        }
        self.each_way::<W>(
            words,
            #[inline(always)]
            |rows, requests| {
                rows[GRANT] = from_fn(|n| requests[n] & (rows[LOCK][n] | !locked[n]));
                favoured = from_fn(|n| favoured[n] | rows[GRANT][n] & rows[FAVOUR][n]);
            },
        );
        if W == 1 && self.policy == Policy::Oracle {
            self.draw(words.all(), !favoured[0], oracles);
        }
        let all = *words.run::<W>(self.words);
        let mut open = all;
        self.each_way::<W>(
            words,
            #[inline(always)]
            |rows, _| {
                rows[GRANT] =
                    from_fn(|n| rows[GRANT][n] & (rows[FAVOUR][n] | !favoured[n]) & open[n]);
                open = from_fn(|n| open[n] ^ rows[GRANT][n]);
            },
        );
        *words.run_mut::<W>(self.won()) = from_fn(|n| open[n] ^ all[n]);
    }

    /// Where several of `lanes` ask, takes back the requests before the oracle's choice.
    #[inline(never)]
    fn draw(&self, words: &mut [u64], lanes: u64, oracles: &mut Oracles) {
        let ways = || (0..self.requests.len()).map(|way| self.grants(way));
        let (mut one, mut several) = (0, 0);
        for requests in ways().map(|word| words[word.index()]) {
            (one, several) = (one | requests, several | one & requests);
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

    /// Moves on, given each bank's `trdy` and the answers of its `last`.
    #[inline(always)]
    pub fn pass_turn(&self, words: &mut Words<'_>, outputs: &[[Word; CROSSBAR]; 2]) {
        if self.width == 1 {
            self.pass_turn_in::<1>(words, outputs)
        } else {
            self.pass_turn_in::<CROSSBAR>(words, outputs)
        }
    }

    #[inline(always)]
    fn pass_turn_in<const W: usize>(
        &self,
        words: &mut Words<'_>,
        [trdy, last]: &[[Word; CROSSBAR]; 2],
    ) {
        let (won, trdy) = (*words.run::<W>(self.won()), from_fn::<_, W, _>(|n| words.get(trdy[n])));
        if self.locks {
            let fired = from_fn::<_, W, _>(|n| won[n] & trdy[n]);
            let goes_on = from_fn::<_, W, _>(|n| fired[n] & !words.get(last[n]));
            self.each_way::<W>(
                words,
                #[inline(always)]
                |rows, _| {
                    rows[LOCK] =
                        from_fn(|n| rows[LOCK][n] & !fired[n] | rows[GRANT][n] & goes_on[n]);
                },
            );
        }
        if self.policy != Policy::RoundRobin {
            return self.each_way::<W>(
                words,
                #[inline(always)]
                |rows, _| rows[FAVOUR] = from_fn(|n| rows[GRANT][n] & !trdy[n]),
            );
        }
        let mut after = [0; W];
        self.each_way::<W>(
            words,
            #[inline(always)]
            |rows, _| {
                rows[FAVOUR] =
                    from_fn(|n| rows[FAVOUR][n] & !won[n] | after[n] | rows[GRANT][n] & !trdy[n]);
                after = from_fn(|n| after[n] | rows[GRANT][n]);
            },
        );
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
            let (weights, turn) = (&cells[at + 2..][..ways], self.turn(words, cells, lane, ways));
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
            (cells[at], cells[at + 1]) = (turn.favourite.unwrap_or(0) as u32, turn.used);
        }
        let goes_on = self.policy == Policy::RoundRobin;
        for way in 0..self.requests.len() {
            let favoured = turn.favourite.is_some_and(|it| it == way || goes_on && it < way);
            self.row(way, FAVOUR).bit(lane).set(words, favoured);
            self.row(way, LOCK).bit(lane).set(words, turn.locked == Some(way));
        }
    }
}
