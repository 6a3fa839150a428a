//! Runs the cycles of a large network through the loops that the macro has emitted, in a time that
//! goes with the packets on offer.
//!
//! [`xmas_ir::families`] says which loops those are, and where each member keeps what. All of that
//! is in one array of *words*.
//!
//! - An offer is a packet's handle and the address of a *flag*. Whatever takes the packet sets that flag.
//! - Each cycle that is run has an *epoch*. A flag is set if it holds the present one, so none has to
//!   be cleared.
//! - The update follows each offer that was taken, from its holder to where it ends.
//!
//! The lists keep no wires. Whoever needs those has the state [handed over](handover) to the banks.

mod access;
mod arbiters;
mod cycle;
mod handover;
mod holders;
#[cfg(feature = "stats")]
pub(super) mod meter;
mod passages;
mod phases;
mod plan;
mod supplies;
#[cfg(feature = "stats")]
mod trails;
mod work;

use std::cell::Cell;

use xmas_ir::families::{FamilyId, Form, List};

pub use self::{
    cycle::{Cycle, Member},
    passages::first_permitted,
    phases::{CountingPhases, Listed, Looped},
    supplies::{Packets, Supplies},
};
pub(super) use self::{plan::ListPlan, work::Work};
use super::{Model, banks::Banks, seam::MOST_WAITING, site::Frame};
use crate::netlist::{ComponentId, Netlist};

/// The epochs wrap round soon after the start, so that every test sees that happen.
const FIRST_EPOCH: u32 = u32::MAX - 100;

#[derive(Clone, Debug)]
pub(super) struct Lists {
    netlist: &'static Netlist,
    plan: &'static ListPlan,
    words: Box<[u32]>,
    supplies: Supplies,
    epoch: u32,
    /// How many cycles they have run, and how often they have been handed the state.
    pub cycles: u64,
    stints: u64,
}

/// The statistics' counters, lent for one cycle.
#[derive(Debug, Default)]
pub(crate) struct Tallies<'a> {
    counters: &'a mut [u64],
    phases: Option<CountingPhases>,
    /// How many cycles they have counted, and for how many this one stands.
    clock: u64,
    weight: u64,
}

impl Lists {
    /// They are empty. The handles for their results are taken from `banks`.
    pub fn new(
        netlist: &'static Netlist,
        plan: &'static ListPlan,
        banks: &mut Banks,
        model: &mut dyn Model,
    ) -> Self {
        let mut words = vec![0; plan.families.room as usize].into_boxed_slice();
        words[..plan.words.len()].copy_from_slice(&plan.words);
        for (pool, handles) in banks.handles_mut().iter_mut().enumerate() {
            let results = || plan.results.iter().filter(|result| result.pool as usize == pool);
            let own = if handles.are_tokens { 0 } else { results().count() };
            let tickets = if handles.are_tokens { plan.stamped[pool] } else { 0 };
            handles.begin_linking(own + tickets, model.pool_mut(pool));
            for result in results().take(own) {
                words[result.address as usize] = handles.take(|| model.pool_mut(pool));
            }
        }
        let supplies = Supplies::new(netlist.pools, plan.results.len());
        Self { netlist, plan, words, supplies, epoch: FIRST_EPOCH, cycles: 0, stints: 0 }
    }

    #[inline]
    fn parts<'a>(
        &'a mut self,
        now: u64,
        tallies: &'a mut Tallies<'_>,
    ) -> (Cycle<'a>, &'a mut Supplies) {
        let cycle = Cycle {
            words: Cell::from_mut(&mut *self.words).as_slice_of_cells(),
            is_watched: tallies.phases.is_some(),
            counters: Cell::from_mut(&mut *tallies.counters).as_slice_of_cells(),
            epoch: self.epoch,
            now,
            clock: tallies.clock,
            weight: tallies.weight,
        };
        (cycle, &mut self.supplies)
    }

    /// Asks the oracles, and runs the evaluation.
    #[inline]
    pub fn evaluate(
        &mut self,
        frame: &mut Frame,
        model: &mut dyn Model,
        tallies: &mut Tallies<'_>,
    ) {
        let phases = tallies.phases;
        let (cycle, supplies) = self.parts(frame.cycle(), tallies);
        match phases {
            Some(phases) => (phases.oracles_and_evaluation)(model, &cycle, supplies, frame),
            None => model.looped().oracles_and_evaluation(&cycle, supplies, frame),
        }
        if supplies.waiting > MOST_WAITING {
            self.check_backlogs(frame);
        }
    }

    /// Moves the packets. Those that sinks and ports take are still in their pools afterwards.
    #[inline]
    pub fn begin_update(
        &mut self,
        frame: &mut Frame,
        model: &mut dyn Model,
        tallies: &mut Tallies<'_>,
    ) {
        let phases = tallies.phases;
        let (cycle, supplies) = self.parts(frame.cycle(), tallies);
        match phases {
            Some(phases) => (phases.sequential_update)(model, &cycle, supplies, frame),
            None => model.looped().sequential_update(&cycle, supplies, frame),
        }
    }

    #[inline]
    pub fn end_update(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        let tallies = &mut Tallies::default();
        let (cycle, supplies) = self.parts(frame.cycle(), tallies);
        model.looped().ending(&cycle, supplies, frame);
        // A result that has not left would outlive an offer that is taken back.
        while let Some(result) = self.supplies.results.0.pop_back() {
            model.pool_mut(result.pool as usize).discard(self.words[result.address as usize]);
        }
        self.supplies.forget_cycle();
        self.cycles += 1;
        self.epoch += 1;
        if self.epoch == u32::MAX {
            self.restart_epochs();
        }
    }

    #[cold]
    fn restart_epochs(&mut self) {
        for address in self.plan.epoch_addresses(self.netlist) {
            let word = &mut self.words[address as usize];
            *word = u32::from(*word == self.epoch);
        }
        self.epoch = 1;
    }

    #[cold]
    fn check_backlogs(&self, frame: &Frame) {
        let lengths = self.backlogs().map(|(source, waiting)| (waiting, source));
        if let Some((most, fullest)) = lengths.max().filter(|_| self.waiting() > MOST_WAITING) {
            super::seam::saturated(&frame.oracles, fullest, most);
        }
    }

    /// The open-loop sources that offer, each with the packets behind that offer.
    fn backlogs(&self) -> impl Iterator<Item = (ComponentId, usize)> {
        let open = self.plan.holders.iter().filter(|&&id| self.plan.profile(id).has_backlog);
        let sources = open.flat_map(|&id| {
            self.components(id, List::Holding).chain(self.components(id, List::Offering))
        });
        sources.map(|source| (source, self.count(source) as usize - 1))
    }

    fn waiting(&self) -> usize {
        self.backlogs().map(|(_, waiting)| waiting).sum()
    }

    /// The members on one list of a family.
    #[inline]
    fn entries(&self, family: FamilyId, list: List) -> &[u32] {
        let header = (self.plan.profile(family).headers + 2 * list as u32) as usize;
        &self.words[self.words[header] as usize..self.words[header + 1] as usize]
    }

    #[inline]
    fn components(&self, family: FamilyId, list: List) -> impl Iterator<Item = ComponentId> {
        let members = &self.plan.families.family(family).members;
        self.entries(family, list).iter().map(|&member| members[member as usize])
    }

    fn form(&self, id: ComponentId) -> Form {
        self.plan.families.family(self.plan.families.seats[id.index()].family).form
    }
}
