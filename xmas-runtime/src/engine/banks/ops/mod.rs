//! The steps of a cycle, and the loop that runs them.
//!
//! That loop is compiled for each instruction set, and the best that the machine has is used.

mod arbiter;
mod columns;
mod cost;
mod delay;
mod ends;
mod queues;
mod row;
mod sources;
mod wake;
mod wiring;

use fearless_simd::{Simd, dispatch};

pub(super) use self::{
    arbiter::{Arbiters, Transfers},
    columns::{BLOCK, Blend, Split},
    delay::Delay,
    ends::Ends,
    queues::{MOST_SHIFTED, Queues, Ring, Storage},
    row::CROSSBAR,
    sources::{BacklogBank, Sources},
    wake::Wake,
    wiring::{Destination, Fetch, Outlets, Product, Rotated, Scatter, Sums},
};
use super::{
    Banks,
    calls::{Caller, Closures},
    lanes::Word,
};
use crate::engine::{Model, site::Frame};

/// A step, for all lanes of a bank, or a row of like steps.
#[derive(Debug)]
#[repr(u8)]
pub(super) enum Op {
    /// Computes words from words: gates, and regular links between banks.
    Terms(Vec<Product>),
    Sums(Sums),
    Clear(Vec<Word>),
    /// Sends bits and handles where a table says.
    Scatter(Scatter),
    Fetch(Fetch),
    /// Copies single cells: to the first of each pair, from the second.
    Copy(Vec<[u32; 2]>),
    Call(Vec<Closures>),
    /// Lines up what this bank of open-loop sources has made.
    Backlog(u32),
    Split(Vec<Split>),
    Arbitrate(Vec<Arbiters>),
    Choose(Vec<Blend>),
    PassTurn(Vec<(Arbiters, Transfers)>),
    /// Gives the turns of a bank of weighted merges back to the inputs with a share left, given the
    /// `trdy` of their outputs.
    Weigh(Arbiters, Word),
    Wake(Wake),
    Queues(Vec<Queues>),
    /// Drops the packets in these cells.
    Drop(Ends),
    /// Frees the handles in these cells.
    Free(Vec<Ends>),
    /// Puts free handles into these cells, whose packets have left.
    Refill(Ends),
}

impl Op {
    /// Leaves out empty steps, and joins like neighbours into rows.
    pub fn join(mut ops: Vec<Self>) -> Vec<Self> {
        ops.retain(|op| match op {
            Self::Terms(row) => !row.is_empty(),
            Self::Clear(row) => !row.is_empty(),
            Self::Call(row) => !row.is_empty(),
            _ => true,
        });
        ops.dedup_by(|later, earlier| {
            match (earlier, later) {
                (Self::Terms(row), Self::Terms(more)) => row.append(more),
                (Self::Sums(row), Self::Sums(more)) if row.factors == more.factors => {
                    row.rows.append(&mut more.rows)
                }
                (Self::Copy(row), Self::Copy(more)) => row.append(more),
                (Self::Call(row), Self::Call(more)) => {
                    for mut later in more.drain(..) {
                        if !row.last_mut().is_some_and(|earlier| earlier.absorb(&mut later)) {
                            row.push(later);
                        }
                    }
                }
                (Self::Split(row), Self::Split(more)) if row[0].shape() == more[0].shape() => {
                    row.append(more)
                }
                (Self::Arbitrate(row), Self::Arbitrate(more)) => row.append(more),
                (Self::Choose(row), Self::Choose(more)) => {
                    for later in more.drain(..) {
                        if !row.last_mut().is_some_and(|earlier| earlier.absorb(&later)) {
                            row.push(later);
                        }
                    }
                }
                (Self::PassTurn(row), Self::PassTurn(more)) => row.append(more),
                (Self::Queues(row), Self::Queues(more)) => row.append(more),
                (Self::Free(row), Self::Free(more)) => row.append(more),
                _ => return false,
            }
            true
        });
        ops
    }
}

impl Banks {
    /// Runs `ops` some `times`, and moves the clock on between them.
    pub(super) fn repeat(
        &mut self,
        ops: &[Op],
        times: u64,
        frame: &mut Frame,
        model: &mut dyn Model,
    ) {
        dispatch!(self.level, simd => self.run_with(simd, ops, times, frame, model));
    }

    #[inline(always)]
    fn run_with<S: Simd>(
        &mut self,
        simd: S,
        ops: &[Op],
        times: u64,
        frame: &mut Frame,
        model: &mut dyn Model,
    ) {
        let Self { plan, level, words, cells, ways, rings, delays, backlogs, handles, .. } = self;
        let words = &mut words.masked();
        let cells = &mut cells.masked();
        let ways = &mut **ways;
        for time in 0..times {
            frame.oracles.cycle += u64::from(time > 0);
            for op in ops {
                match op {
                    Op::Terms(terms) => terms.iter().for_each(|term| term.run(words)),
                    Op::Sums(sums) => sums.run(words),
                    Op::Clear(targets) => targets.iter().for_each(|&word| *words.at(word) = 0),
                    Op::Scatter(scatter) => scatter.run(words.reborrow(), cells.reborrow(), ways),
                    Op::Fetch(fetch) => fetch.run(words.reborrow(), ways),
                    Op::Copy(pairs) => {
                        pairs.iter().for_each(|&[to, from]| *cells.at(to) = cells.get(from))
                    }
                    Op::Call(row) => {
                        let mut call = Caller {
                            words: words.reborrow(),
                            cells: cells.reborrow(),
                            ways,
                            frame,
                            level: *level,
                        };
                        for closures in row {
                            model.call(&mut call, closures);
                        }
                    }
                    Op::Backlog(bank) => {
                        let sources = &plan.resources.sources[*bank as usize];
                        let state = (words.all(), cells.all());
                        sources.line_up(state, backlogs, handles, model, &frame.oracles);
                    }
                    Op::Split(row) => Split::run(row, simd, words, ways),
                    Op::Arbitrate(row) => {
                        for arbiter in row {
                            arbiter.grant(simd, words, &mut frame.oracles);
                        }
                    }
                    Op::Choose(row) => {
                        for choice in row {
                            choice.run(simd, words, cells);
                        }
                    }
                    Op::PassTurn(row) => {
                        for (arbiter, transfers) in row {
                            arbiter.pass_turn(simd, words, transfers);
                        }
                    }
                    Op::Weigh(arbiter, trdy) => arbiter.weigh(words.all(), cells.all(), *trdy),
                    Op::Wake(machines) => machines.run(words),
                    Op::Queues(row) => {
                        for queues in row {
                            let [pushed, popped] = queues.update(simd, words, cells, rings);
                            if let Some(delay) = queues.delay {
                                delays[delay as usize].tick(
                                    words.all(),
                                    pushed,
                                    popped,
                                    frame.oracles.cycle,
                                );
                            }
                        }
                    }
                    Op::Drop(ends) => ends.discard(words, cells, model),
                    Op::Free(row) => {
                        for ends in row {
                            ends.free(words, cells, handles);
                        }
                    }
                    Op::Refill(ends) => ends.refill(words, cells, handles, model),
                }
            }
        }
    }
}
