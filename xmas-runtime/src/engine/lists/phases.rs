//! The phases of a cycle, as the macro emits them and as the runtime drives them.

use super::{Cycle, Supplies};
use crate::engine::{Model, site::Frame, store::downcast};

/// The cycle of one large network, as the macro emits it. If it `IS_WATCHED`, it also counts for the
/// statistics.
pub trait Listed: Model {
    /// Runs the closures of the sources that are free, and of the sinks that are not ready.
    fn ask_oracles<const IS_WATCHED: bool>(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    );
    /// Finds out which offers are taken: a loop for each family of holders, and then one for each
    /// step, in topological order.
    fn evaluate<const IS_WATCHED: bool>(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    );
    /// Moves the packets that are taken, and changes the states and arbiters on their way.
    fn update<const IS_WATCHED: bool>(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    );
    /// Ends the packets that have arrived.
    fn finish<const IS_WATCHED: bool>(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    );
}

/// A [`Listed`] of any type, which nothing watches.
#[allow(missing_docs, reason = "they are the phases")]
pub trait Looped {
    fn oracles_and_evaluation(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    );
    fn sequential_update(&mut self, cycle: &Cycle<'_>, supplies: &mut Supplies, frame: &mut Frame);
    fn ending(&mut self, cycle: &Cycle<'_>, supplies: &mut Supplies, frame: &mut Frame);
}

impl<L: Listed> Looped for L {
    fn oracles_and_evaluation(
        &mut self,
        cycle: &Cycle<'_>,
        supplies: &mut Supplies,
        frame: &mut Frame,
    ) {
        self.ask_oracles::<false>(cycle, supplies, frame);
        self.evaluate::<false>(cycle, supplies, frame);
    }

    fn sequential_update(&mut self, cycle: &Cycle<'_>, supplies: &mut Supplies, frame: &mut Frame) {
        self.update::<false>(cycle, supplies, frame);
    }

    fn ending(&mut self, cycle: &Cycle<'_>, supplies: &mut Supplies, frame: &mut Frame) {
        self.finish::<false>(cycle, supplies, frame);
    }
}

type Compiled = fn(&mut dyn Model, &Cycle<'_>, &mut Supplies, &mut Frame);

/// The phases that count. The statistics hold them, so only a program that has statistics compiles them.
#[derive(Clone, Copy, Debug)]
pub struct CountingPhases {
    pub(super) oracles_and_evaluation: Compiled,
    pub(super) sequential_update: Compiled,
}

impl CountingPhases {
    /// Those of the model `L`.
    pub fn of<L: Listed>() -> Self {
        Self {
            oracles_and_evaluation: |model, cycle, supplies, frame| {
                let model = downcast::<L>(model);
                model.ask_oracles::<true>(cycle, supplies, frame);
                model.evaluate::<true>(cycle, supplies, frame);
            },
            sequential_update: |model, cycle, supplies, frame| {
                downcast::<L>(model).update::<true>(cycle, supplies, frame);
            },
        }
    }
}
