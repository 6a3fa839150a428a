//! Drives the generated evaluation and updates the resources.
//!
//! A network value is an [`Engine`], which holds everything that has no user type, and a generated
//! [`Model`], which holds the packets, states and parameters and knows the closures.

pub(crate) mod arbiter;
pub(crate) mod cells;
mod delay;
pub(crate) mod lanes;
mod machine;
pub(crate) mod oracle;
pub(crate) mod ports;
mod setup;
pub(crate) mod store;
mod terminals;
mod update;

use cells::{Cells, Rings};
pub(crate) use delay::Delay;
pub use machine::{Machine, Model, Parts};
pub(crate) use machine::{Running, Snapshot, View};
pub use setup::{Setup, SetupFn};

use crate::{
    Oracle,
    engine::oracle::Oracles,
    netlist::{ComponentId, Layout},
};

/// The untyped state of a network.
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) layout: &'static Layout,
    /// The wires of the last evaluation, and the arbiters.
    pub(crate) words: Vec<u64>,
    pub(crate) cells: Cells,
    /// For each cell, the most packets that it has room for.
    pub(crate) depths: Vec<u32>,
    pub(crate) delays: Vec<Delay>,
    pub(crate) oracles: Oracles,
}

impl Engine {
    pub(crate) fn cycle(&self) -> u64 {
        self.oracles.cycle
    }

    /// Makes every closure run again. Their results are reused while a channel is blocked, which
    /// is only right as long as no resource withdraws its `trdy`.
    pub(crate) fn forget_results(&mut self) {
        for &word in &self.layout.caches {
            self.words[word as usize] = 0;
        }
    }

    /// The engine as arrays of the sizes that the macro knows, which spares most bounds checks.
    #[inline(always)]
    pub fn split<const WORDS: usize, const FLAGS: usize, const CELLS: usize>(
        &mut self,
    ) -> (&mut [u64; WORDS], &[u8; FLAGS], Rings<'_, CELLS>, Context<'_>) {
        const SIZED: &str = "the macro gave the sizes";
        let (rings, flags) = self.cells.split();
        (
            self.words.first_chunk_mut().expect(SIZED),
            flags.first_chunk().expect(SIZED),
            Rings(rings.first_chunk_mut().expect(SIZED)),
            Context { layout: self.layout, oracles: &mut self.oracles },
        )
    }

    /// The table of values that differ from lane to lane.
    #[inline(always)]
    pub fn columns(&self) -> &'static [u64] {
        &self.layout.columns
    }
}

/// What an evaluation needs besides words, flags and rings.
#[derive(Debug)]
pub struct Context<'a> {
    layout: &'static Layout,
    oracles: &'a mut Oracles,
}

impl Context<'_> {
    /// The table of values that differ from lane to lane.
    #[inline(always)]
    pub fn columns(&self) -> &'static [u64] {
        &self.layout.columns
    }

    /// The cell of the packet that a merge offers.
    #[inline]
    pub fn trace(&self, words: &[u64], origin: u32, lane: usize) -> usize {
        self.layout.trace(words, origin, lane).0
    }

    #[inline]
    pub(crate) fn oracle(&mut self, component: u64) -> Oracle<'_> {
        self.oracles.of(ComponentId(component as u32))
    }

    /// Reports a switch whose closure chose an output that it does not have.
    #[cold]
    #[track_caller]
    pub fn no_such_output(&self, switch: u64, chosen: usize) -> ! {
        let id = ComponentId(switch as u32);
        panic!(
            "switch `{}` chose output {chosen} in cycle {}, but its outputs are 0..{}",
            self.layout.path(id),
            self.oracles.cycle,
            self.layout.component(id).outputs().len(),
        )
    }
}
