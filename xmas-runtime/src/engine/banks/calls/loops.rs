//! The loops over the lanes that have a packet for their closure.

use std::hint::select_unpredictable;

use fearless_simd::Level;

use super::{Asking, Choices, Closures, Frame, Reply, sites::InColumns};
use crate::engine::banks::{
    lanes::Lanes,
    memory::{Cells, Words},
};

impl Reply {
    #[inline(always)]
    pub(super) fn note(self, lane: usize, yes: &mut u64, ways: &mut Choices) {
        match self {
            Self::Nothing => {}
            Self::Yes(is_so) => *yes |= u64::from(is_so) << lane,
            Self::Way(way) => ways[lane] = way as i16,
        }
    }
}

/// What the loops need of the engine.
#[derive(Debug)]
pub struct Caller<'a> {
    pub(in crate::engine::banks) words: Words<'a>,
    pub(in crate::engine::banks) cells: Cells<'a>,
    pub(in crate::engine::banks) ways: &'a mut [Choices],
    pub(in crate::engine::banks) frame: &'a mut Frame,
    pub(in crate::engine::banks) level: Level,
}

impl Asking {
    /// If some lanes are to run, gives them to `run`, which returns those that say yes.
    #[inline(always)]
    pub(super) fn run(&self, words: &mut Words<'_>, run: impl FnOnce(u64) -> u64) {
        let lanes = self.when.read(words);
        if lanes != 0 {
            let yes = run(lanes);
            *words.at(self.answers) = words.get(self.answers) & !lanes | yes;
        }
    }
}

impl Caller<'_> {
    /// Runs closures that all lanes share.
    #[inline(never)]
    pub fn each_lane<M>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        run: impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Reply,
    ) {
        for (bank, alike) in closures.alike() {
            bank.run(&mut self.words, |lanes| {
                let site = InColumns::new(alike, &self.cells);
                let ways = &mut self.ways[bank.ways as usize];
                let mut yes = 0;
                for lane in Lanes(lanes) {
                    run(model, site.at(lane), self.frame).note(lane, &mut yes, ways);
                }
                yes
            });
        }
    }

    /// The same for `update`s, each of which learns the output that its packet takes.
    #[inline(never)]
    pub fn each_update<M>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        run: impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Reply,
    ) {
        for (bank, alike) in closures.alike() {
            let site = InColumns::new(alike, &self.cells);
            for lane in Lanes(bank.when.read(&self.words)) {
                let mut taken = 0;
                for (way, &irdy) in (0..).zip(&alike.outputs) {
                    taken = select_unpredictable(self.words.get(irdy) >> lane & 1 == 1, way, taken);
                }
                run(model, site.at(lane).about(taken), self.frame);
            }
        }
    }

    /// The same for the closures of `adaptive`s, which are asked about each output.
    #[inline(never)]
    pub fn each_permit<M>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        run: impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Reply,
    ) {
        for (bank, alike) in closures.alike() {
            let lanes = bank.when.read(&self.words);
            if lanes != 0 {
                let answers = self.words.slice_mut(bank.answers, alike.asked);
                let site = InColumns::new(alike, &self.cells);
                ask_each_way(lanes, answers, site, model, self.frame, &run);
            }
        }
    }
}

/// In a function of its own, the optimiser knows that `answers` are no part of the model. So it
/// fetches each packet once, and not for each way.
#[inline(never)]
fn ask_each_way<M>(
    lanes: u64,
    answers: &mut [u64],
    site: InColumns<'_>,
    model: &mut M,
    frame: &mut Frame,
    run: &impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Reply,
) {
    answers.iter_mut().for_each(|answer| *answer &= !lanes);
    for lane in Lanes(lanes) {
        let site = site.at(lane);
        for (way, answer) in (0..).zip(answers.iter_mut()) {
            if let Reply::Yes(is_so) = run(model, site.about(way), frame) {
                *answer |= u64::from(is_so) << lane;
            }
        }
    }
}
