//! The steps of a cycle, and the loop that runs them.
//!
//! That loop is compiled for each instruction set, and the plan names the one to use.

mod arbiter;
mod columns;
mod delay;
mod machines;
mod queues;
mod sources;
mod wiring;

use std::mem::discriminant;

use fearless_simd::{Simd, dispatch};

pub(crate) use self::{arbiter::Turn, sources::MOST_WAITING};
pub(super) use self::{
    arbiter::{Arbiter, CROSSBAR},
    columns::{BLOCK, Choice, Split},
    delay::Delay,
    machines::{Caller, Controller, Machines, Pin},
    queues::{MOST_SHIFTED, Queues, Ring, Storage},
    sources::{Backlog, Sources},
    wiring::{Fetch, Lead, Outlets, Scatter, Sums, Term},
};
use super::{
    Engine, Model,
    calls::{Call, Sites},
    lanes::{Guard, Lanes, Word},
};

/// One step, for all lanes of a bank.
#[derive(Debug)]
#[repr(u8)]
pub(super) enum Op {
    /// Computes words from words: gates, and regular links between banks.
    Terms(Vec<Term>),
    Sums(Sums),
    Clear(Vec<Word>),
    /// Sends bits and handles where a table says.
    Scatter(Scatter),
    Fetch(Fetch),
    /// Copies single cells: to the first of each pair, from the second.
    Copy(Vec<[u32; 2]>),
    /// Runs closures. Their lanes of `answers` get their Booleans, and of `ways` their outputs.
    Call {
        when: Guard,
        sites: Sites,
        answers: Word,
        ways: u32,
        way: u32,
    },
    /// Lines up what this bank of open-loop sources has made.
    Backlog(u32),
    Split(Split),
    Arbitrate(Arbiter),
    Choose(Choice),
    /// Moves an arbiter on, given each bank's `trdy` and the answers of its `last`.
    PassTurn {
        arbiter: Arbiter,
        outputs: Box<[[Word; CROSSBAR]; 2]>,
    },
    /// Gives the turns of a bank of weighted merges back to the inputs with a share left, given the
    /// `trdy` of their outputs.
    Weigh(Arbiter, Word),
    Step(Machines),
    /// Changes the states of machines.
    Commit(Machines),
    Queues(Queues),
    /// Drops the packets in these cells.
    Drop(Ends),
    /// Frees the handles in these cells.
    Free(Vec<Ends>),
    /// Puts free handles into these cells, whose packets have left.
    Refill(Ends),
}

/// Cells, by lane, whose packets leave or end in the lanes of `when`.
#[derive(Clone, Debug)]
pub(super) struct Ends {
    pub when: Guard,
    pub pool: u32,
    pub cells: Box<[u32; 64]>,
}

impl Engine {
    pub(super) fn run(&mut self, ops: &[Op], model: &mut dyn Model) {
        dispatch!(self.plan.level, simd => self.run_with(simd, ops, model));
    }

    #[inline(always)]
    fn run_with<S: Simd>(&mut self, simd: S, ops: &[Op], model: &mut dyn Model) {
        let Self {
            plan,
            words,
            cells,
            answers,
            rings,
            delays,
            backlogs,
            handles,
            oracles,
            desk,
            ..
        } = self;
        let (words, cells) = (&mut words.masked(), &mut cells.masked());
        let mut rest = ops;
        // Like steps come in rows, and a comparison is predicted better than the `match` is.
        macro_rules! each {
            ($first:expr, $step:pat => $run:expr) => {{
                let mut op = $first;
                while let $step = op {
                    $run;
                    let [next, more @ ..] = rest else { break };
                    if discriminant(next) != discriminant(op) {
                        break;
                    }
                    (op, rest) = (next, more);
                }
            }};
        }
        while let [op, more @ ..] = rest {
            rest = more;
            match op {
                Op::Terms(terms) => wiring::add_up(terms, words),
                Op::Sums(sums) => sums.run(words),
                Op::Clear(targets) => targets.iter().for_each(|&word| *words.at(word) = 0),
                Op::Scatter(scatter) => scatter.run(words, cells, answers),
                Op::Fetch(fetch) => fetch.run(words, answers),
                Op::Copy(pairs) => {
                    pairs.iter().for_each(|&[to, from]| *cells.at(to) = cells.get(from))
                }
                Op::Call { .. } => each!(op, Op::Call { when, sites, answers: yes, ways, way } => {
                    let lanes = when.read(words);
                    if lanes != 0 {
                    let (answers, way) = (&mut answers[*ways as usize], *way);
                    model.call(&mut Call { lanes, sites, way, cells: cells.all(), answers, oracles, desk });
                    if *yes != Word::WASTE {
                        let mut new = [0];
                        columns::sort(simd, answers, lanes, 1, &mut new);
                        *words.at(*yes) = words.get(*yes) & !lanes | new[0];
                    }}
                }),
                Op::Backlog(bank) => {
                    let (sources, state) =
                        (&plan.sources[*bank as usize], (words.all(), cells.all()));
                    sources.line_up(state, backlogs, handles, model, oracles);
                }
                Op::Split(_) => each!(op, Op::Split(split) => split.run(simd, words, answers)),
                Op::Arbitrate(_) => {
                    each!(op, Op::Arbitrate(arbiter) => arbiter.grant(words, oracles))
                }
                Op::Choose(_) => each!(op, Op::Choose(choice) => choice.run(simd, words, cells)),
                Op::PassTurn { .. } => {
                    each!(op, Op::PassTurn { arbiter, outputs } => arbiter.pass_turn(words, outputs));
                }
                Op::Weigh(arbiter, trdy) => arbiter.weigh(words.all(), cells.all(), *trdy),
                Op::Step(bank) => bank.evaluate(
                    &plan.machines,
                    words.all(),
                    cells.all(),
                    &mut Caller { model, oracles, desk },
                ),
                Op::Commit(bank) => bank.commit(
                    &plan.machines,
                    words.all(),
                    cells.all(),
                    &mut Caller { model, oracles, desk },
                ),
                Op::Queues(_) => each!(op, Op::Queues(queues) => {
                    let [pushed, popped] = queues.update(simd, words, cells, rings);
                    if let Some(delay) = queues.delay {
                        delays[delay as usize].tick(words.all(), pushed, popped, oracles.cycle);
                    }
                }),
                Op::Drop(ends) => {
                    for cell in ends.cells(ends.when.read(words)) {
                        model.pool_mut(ends.pool as usize).discard(cells.get(cell));
                    }
                }
                Op::Free(all) => {
                    for ends in all {
                        let lanes = ends.when.read(words);
                        if lanes != 0 {
                            handles[ends.pool as usize]
                                .give(ends.cells(lanes).map(|cell| cells.get(cell)));
                        }
                    }
                }
                Op::Refill(ends) => {
                    let (lanes, pool) = (ends.when.read(words), ends.pool as usize);
                    let count = lanes.count_ones() as usize;
                    let taken = handles[pool].take(count, || model.pool_mut(pool));
                    ends.cells(lanes)
                        .zip(taken)
                        .for_each(|(cell, &handle)| *cells.at(cell) = handle);
                }
            }
        }
    }
}

impl Ends {
    #[inline(always)]
    fn cells(&self, lanes: u64) -> impl Iterator<Item = u32> {
        let cells = &*self.cells;
        Lanes(lanes).map(|lane| cells[lane])
    }
}
