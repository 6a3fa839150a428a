//! The phases of a cycle, as the macro emits them and as the runtime drives them.

use super::Resources;
use crate::engine::site::{Frame, Reply, SingleSite};

/// The cycle of one network, as the macro emits it.
pub trait Emitted {
    /// Its phases are so short that calling them one by one would cost a good part of its time.
    const IS_TINY: bool;

    /// Runs the closures of the sources that are free, and of the sinks that are not ready.
    fn ask_oracles(&mut self, resources: &mut Resources, frame: &mut Frame);
    /// Gives every signal its value, in topological order. Unless it `IS_WATCHED`, it records only
    /// what the update needs.
    fn evaluate<const IS_WATCHED: bool>(&mut self, resources: &mut Resources, frame: &mut Frame);
    /// Changes the states and the resources, by the channels that fire.
    fn update(&mut self, resources: &mut Resources, frame: &mut Frame);
    /// Runs the closure with the number `code`, outside a cycle.
    fn consult(&mut self, code: u32, site: SingleSite, frame: &mut Frame) -> Reply;
}

/// An [`Emitted`] of any type. Each phase is compiled once, into its method here.
#[allow(missing_docs, reason = "most are the phases")]
pub trait Driven {
    fn oracles(&mut self, resources: &mut Resources, frame: &mut Frame);
    fn watched_evaluation(&mut self, resources: &mut Resources, frame: &mut Frame);
    fn unwatched_evaluation(&mut self, resources: &mut Resources, frame: &mut Frame);
    fn sequential_update(&mut self, resources: &mut Resources, frame: &mut Frame);
    fn closure(&mut self, code: u32, site: SingleSite, frame: &mut Frame) -> Reply;
    /// Runs at least one cycle that nothing watches, and moves the clock on between them.
    fn run(&mut self, cycles: u64, resources: &mut Resources, frame: &mut Frame);
}

impl<E: Emitted> Driven for E {
    #[inline(never)]
    fn oracles(&mut self, resources: &mut Resources, frame: &mut Frame) {
        self.ask_oracles(resources, frame);
    }

    #[inline(never)]
    fn watched_evaluation(&mut self, resources: &mut Resources, frame: &mut Frame) {
        self.evaluate::<true>(resources, frame);
    }

    #[inline(never)]
    fn unwatched_evaluation(&mut self, resources: &mut Resources, frame: &mut Frame) {
        self.evaluate::<false>(resources, frame);
    }

    #[inline(never)]
    fn sequential_update(&mut self, resources: &mut Resources, frame: &mut Frame) {
        self.update(resources, frame);
    }

    fn closure(&mut self, code: u32, site: SingleSite, frame: &mut Frame) -> Reply {
        self.consult(code, site, frame)
    }

    #[inline(never)]
    fn run(&mut self, mut cycles: u64, resources: &mut Resources, frame: &mut Frame) {
        loop {
            if const { E::IS_TINY } {
                self.ask_oracles(resources, frame);
                self.evaluate::<false>(resources, frame);
                self.update(resources, frame);
            } else {
                self.oracles(resources, frame);
                self.unwatched_evaluation(resources, frame);
                self.sequential_update(resources, frame);
            }
            cycles -= 1;
            if cycles == 0 {
                return;
            }
            frame.oracles.cycle += 1;
        }
    }
}
