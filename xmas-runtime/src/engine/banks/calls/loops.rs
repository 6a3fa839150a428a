//! The loops over the lanes that have a packet for their closure.

use fearless_simd::Level;

use super::{Closures, Frame, InTable, Loop, Reply, Request, Ways, sites::InColumns};
use crate::engine::banks::{
    lanes::Lanes,
    memory::{Cells, Words},
};

impl Reply {
    #[inline(always)]
    pub(super) fn note(self, lane: usize, yes: &mut u64, ways: &mut Ways) {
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
    pub(in crate::engine::banks) ways: &'a mut [Ways],
    pub(in crate::engine::banks) frame: &'a mut Frame,
    pub(in crate::engine::banks) level: Level,
    /// The way for [`Closures::alone`], and otherwise 0.
    pub(in crate::engine::banks) way: u32,
}

impl Request {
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
                let site = InColumns::new(alike, &self.cells, bank.way);
                let ways = &mut self.ways[bank.ways as usize];
                let mut yes = 0;
                for lane in Lanes(lanes) {
                    run(model, site.at(lane), self.frame).note(lane, &mut yes, ways);
                }
                yes
            });
        }
    }

    /// Runs the closure of one machine.
    #[inline(never)]
    pub fn machine<M>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        run: impl Fn(&mut M, InTable<'_>, &mut Frame) -> Reply,
    ) {
        let Loop::Machine(entry) = &closures.0 else {
            unreachable!("the model has asked for `code`")
        };
        run(model, InTable { entry, cells: &self.cells, way: self.way }, self.frame);
    }
}
