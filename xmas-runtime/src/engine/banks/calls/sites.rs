//! Where the loops over lanes find the packets and the captured values of each closure.

use super::{Alike, ClosureUse};
use crate::engine::{banks::memory::Cells, site::Site};

/// A site in a loop over one closure.
#[derive(Clone, Copy, Debug)]
pub struct InColumns<'a> {
    alike: &'a Alike,
    firsts: &'a [u32; 64],
    seconds: &'a [u32; 64],
    results: &'a [u32; 64],
    way: u32,
    lane: usize,
    first_value: u64,
}

impl<'a> InColumns<'a> {
    #[inline(always)]
    pub(super) fn new(alike: &'a Alike, cells: &'a Cells<'_>) -> Self {
        let firsts = cells.run(alike.columns.first);
        let seconds = cells.run(alike.columns.second);
        let results = cells.run(alike.columns.result);
        Self { alike, firsts, seconds, results, way: 0, lane: 0, first_value: 0 }
    }

    #[inline(always)]
    pub(super) fn at(self, lane: usize) -> Self {
        Self { lane, first_value: self.alike.values[0][lane].into(), ..self }
    }

    #[inline(always)]
    pub(super) fn about(self, way: u32) -> Self {
        Self { way, ..self }
    }

    /// The site `count` lanes on, in a row whose first values count up.
    #[inline(always)]
    pub(super) fn plus(self, count: usize) -> Self {
        Self { lane: self.lane + count, first_value: self.first_value + count as u64, ..self }
    }
}

/// A site in a loop over different closures.
#[derive(Clone, Copy, Debug)]
pub struct InTable<'a> {
    pub(super) entry: &'a ClosureUse,
    pub(super) cells: &'a Cells<'a>,
    pub(super) way: u32,
}

impl Site for InColumns<'_> {
    #[inline(always)]
    fn first(self) -> u32 {
        self.firsts[self.lane]
    }

    #[inline(always)]
    fn second(self) -> u32 {
        self.seconds[self.lane]
    }

    #[inline(always)]
    fn result(self) -> u32 {
        self.results[self.lane]
    }

    #[inline(always)]
    fn value(self, place: usize) -> u64 {
        if place == 0 { self.first_value } else { self.alike.values[place][self.lane].into() }
    }

    #[inline(always)]
    fn way(self) -> usize {
        self.way as usize
    }

    #[inline(always)]
    fn component(self) -> u32 {
        self.alike.components[self.lane].0
    }
}

impl Site for InTable<'_> {
    #[inline(always)]
    fn first(self) -> u32 {
        self.cells.get(self.entry.cells.first)
    }

    #[inline(always)]
    fn second(self) -> u32 {
        self.cells.get(self.entry.cells.second)
    }

    #[inline(always)]
    fn result(self) -> u32 {
        self.cells.get(self.entry.cells.result)
    }

    #[inline(always)]
    fn value(self, place: usize) -> u64 {
        self.entry.values[place].into()
    }

    #[inline(always)]
    fn way(self) -> usize {
        self.way as usize
    }

    #[inline(always)]
    fn component(self) -> u32 {
        self.entry.component.0
    }
}
