//! Chooses between the lists and the banks of a large network. No result depends on it.
//!
//! A cycle on the lists costs in proportion to the packets on offer, and one on the banks in
//! proportion to the network. Now and then both costs are estimated. The state is handed over once
//! the other core would have saved as much as that takes, so a load that swings loses at most half.

use super::{
    Engine, Model, Parts,
    banks::Banks,
    handles::Handles,
    lists::{Lists, Work},
    seam::{AnyCore, Core, Holdings},
};
use crate::netlist::ComponentId;

/// The cycles between two estimates. The lists know their cost, but the banks have to be sampled.
const INTERVAL_ON_LISTS: u64 = 32;
const INTERVAL_ON_BANKS: u64 = 512;
/// In nanoseconds: an offer's way through one component on the lists, a closure's call on the banks,
/// and a handover for each component.
const COMPONENT_ON_LISTS: u64 = 7;
const CLOSURE_ON_BANKS: u64 = 5;
const HANDOVER: u64 = 16;

/// The core that is not running.
#[derive(Clone, Debug)]
pub(super) struct Relief {
    core: AnyCore,
    /// The cycles until the next estimate, and how many estimates there have been.
    countdown: u64,
    rounds: u64,
    /// How much the resting core would have saved lately.
    saving: u64,
    /// A test has chosen whether the lists run.
    forced: Option<bool>,
}

impl Relief {
    pub fn new(lists: Lists) -> Box<Self> {
        Box::new(Self {
            core: AnyCore::Lists(Box::new(lists)),
            countdown: 0,
            rounds: 0,
            saving: 0,
            forced: None,
        })
    }
}

impl Engine {
    fn is_on_lists(&self) -> bool {
        matches!(self.core, AnyCore::Lists(_))
    }

    /// The core that is running, and the other.
    pub(super) fn cores(&self) -> impl Iterator<Item = &AnyCore> {
        [&self.core].into_iter().chain(self.relief.as_ref().map(|relief| &relief.core))
    }

    pub(super) fn resting_lists(&mut self) -> Option<&mut Lists> {
        match &mut self.relief.as_mut()?.core {
            AnyCore::Lists(lists) => Some(lists),
            _ => None,
        }
    }

    /// Roughly what a cycle would take on the running core, and on the other.
    fn costs(&self, relief: &Relief) -> [u64; 2] {
        let on_lists =
            |lists: &Lists, work: Work| lists.overhead() + COMPONENT_ON_LISTS * work.components;
        let on_banks =
            |banks: &Banks, work: Work| banks.idle_time() + CLOSURE_ON_BANKS * work.closures;
        match (&self.core, &relief.core) {
            (AnyCore::Lists(lists), AnyCore::Banks(banks)) => {
                let work = lists.work(self.cycle());
                [on_lists(lists, work), on_banks(banks, work)]
            }
            (AnyCore::Banks(banks), AnyCore::Lists(lists)) => {
                let offers = |id: ComponentId| match self.netlist.component(id) {
                    queue if queue.options.delayed => banks.irdy(queue.output()),
                    _ => banks.held(id) > 0,
                };
                let work = lists.estimate_work(relief.rounds, offers);
                [on_banks(banks, work), on_lists(lists, work)]
            }
            _ => unreachable!("only those two take shifts"),
        }
    }

    pub(super) fn begin_first_shift(&mut self, model: &mut dyn Model) {
        let costs = self.relief.as_ref().map(|relief| self.costs(relief));
        if costs.is_some_and(|[running, resting]| resting < running) {
            self.hand_over(model);
        }
    }

    /// Chooses the core for the coming cycles. Returns how many those are, up to `most`.
    #[inline]
    pub(super) fn next_shift(&mut self, most: u64, model: &mut dyn Model) -> u64 {
        if self.relief.as_ref().is_some_and(|relief| relief.countdown == 0)
            || self.frame.oracles.script.is_some()
        {
            self.review(model);
        }
        let Some(relief) = &mut self.relief else { return most };
        let cycles = most.min(relief.countdown);
        relief.countdown -= cycles;
        cycles
    }

    #[inline(never)]
    fn review(&mut self, model: &mut dyn Model) {
        let Some(mut relief) = self.relief.take() else { return };
        let interval =
            |is_on_lists| if is_on_lists { INTERVAL_ON_LISTS } else { INTERVAL_ON_BANKS };
        let [running, resting] = self.costs(&relief);
        let cycles = interval(self.is_on_lists());
        relief.rounds += 1;
        relief.saving = (relief.saving + cycles * running).saturating_sub(cycles * resting);
        let is_worth_it = relief.saving > HANDOVER * self.netlist.components.len() as u64;
        let wants_lists = relief.forced.unwrap_or(self.is_on_lists() != is_worth_it);
        // A script plays sources, which only the banks provide for.
        let wants_lists = wants_lists && self.frame.oracles.script.is_none();
        relief.countdown = if relief.forced.is_some() { 1 } else { interval(wants_lists) };
        self.relief = Some(relief);
        if wants_lists != self.is_on_lists() {
            self.hand_over(model);
        }
    }

    fn hand_over(&mut self, model: &mut dyn Model) {
        let now = self.cycle();
        let Some(relief) = &mut self.relief else { return };
        match (&mut self.core, &mut relief.core) {
            (AnyCore::Lists(lists), AnyCore::Banks(banks)) => lists.hand_back(banks, now, model),
            (AnyCore::Banks(banks), AnyCore::Lists(lists)) => lists.take_over(banks, now, model),
            _ => unreachable!("only those two take shifts"),
        }
        std::mem::swap(&mut self.core, &mut relief.core);
        relief.saving = 0;
    }

    /// Has the banks take over, for what the lists cannot do.
    #[inline]
    pub(super) fn leave_the_lists(&mut self, model: &mut dyn Model) {
        if self.is_on_lists() {
            self.hand_over(model);
        }
    }

    /// A clone that has no lists, for the clone `model`.
    pub(super) fn without_lists(&self, model: &mut dyn Model) -> Self {
        let mut copy = Self {
            core: self.core.clone(),
            relief: self.relief.as_ref().filter(|_| self.is_on_lists()).cloned(),
            frame: self.frame.clone(),
            boundary: self.boundary.clone(),
            #[cfg(feature = "stats")]
            demand: self.demand.clone(),
            #[cfg(feature = "verilog")]
            settings: self.settings.clone(),
            ..*self
        };
        copy.leave_the_lists(model);
        copy.relief = None;
        if let AnyCore::Banks(banks) = &mut copy.core {
            banks.handles_mut().iter_mut().for_each(Handles::end_linking);
        }
        copy
    }
}

/// Has the lists run from the next cycle on, or the banks, or with `None` whichever is quicker. A
/// probe that reads wires still gets the banks.
pub fn force_lists(network: &mut impl Parts, wants_lists: Option<bool>) {
    if let Some(relief) = &mut network.__parts_mut().0.engine.relief {
        relief.forced = wants_lists;
        relief.countdown = 0;
    }
}

/// How many cycles the lists of `network` have run, if it has any.
pub fn cycles_on_lists(network: &impl Parts) -> Option<u64> {
    network.__parts().0.engine.cores().find_map(|core| match core {
        AnyCore::Lists(lists) => Some(lists.cycles),
        _ => None,
    })
}
