//! What the sources would make if nothing blocked them.
//!
//! Open-loop sources and input ports make it anyway. A source that knows only its state and its
//! oracle is merely held up, so its answers so far are a fair sample. But one that reads the clock
//! misses cycles for good. While statistics watch, a copy of it is asked in every cycle.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Running, View, seam::with_holdings, trails::Trails};
use crate::netlist::{ComponentId, Kind};

#[derive(Debug, Default)]
pub(super) struct Demand {
    is_measured: AtomicBool,
    readers: Vec<ClockReader>,
    /// How many components had read the clock when `readers` were listed.
    listed: u32,
    /// The cycle that the copy has been asked for.
    cycle: Option<u64>,
}

/// A source with a copy, and whether that has made a packet when it was last asked.
#[derive(Clone, Debug)]
struct ClockReader {
    source: ComponentId,
    has_made: bool,
}

impl Clone for Demand {
    fn clone(&self) -> Self {
        let is_measured = self.is_measured.load(Ordering::Relaxed).into();
        Self { is_measured, readers: self.readers.clone(), ..*self }
    }
}

impl Running<'_> {
    /// Asks the copies, before the cycle's own oracles. They begin when a source is first blocked.
    pub(super) fn ask_unblocked(&mut self) {
        let engine = &mut *self.engine;
        let oracles = &engine.frame.oracles;
        if oracles.clock_readers == 0 || !*engine.demand.is_measured.get_mut() {
            return;
        }
        if engine.demand.listed != oracles.clock_readers {
            let sources = engine.netlist.all_of(Kind::Source);
            let readers = sources
                .filter(|(id, source)| !source.options.backlog && oracles.reads_clock[id.index()]);
            engine.demand.readers =
                readers.map(|(source, _)| ClockReader { source, has_made: false }).collect();
            engine.demand.listed = oracles.clock_readers;
        }
        let cycle = oracles.cycle;
        let view = View { engine, model: self.model };
        let goes_on = engine.demand.cycle.is_some_and(|last| last + 1 == cycle);
        if !goes_on && engine.demand.readers.iter().all(|reader| view.held(reader.source) == 0) {
            return;
        }
        let Some((copy, model)) = self.unblocked.copy((!goes_on).then_some(view)) else { return };
        copy.frame.oracles.script = None;
        engine.demand.cycle = Some(cycle);
        for reader in &mut engine.demand.readers {
            reader.has_made = copy.ask(reader.source, cycle, model);
        }
    }

    /// Asks a source that holds no packet about the cycles from `cycle` that it has missed, up to
    /// the first with a packet or the present one. Returns the next cycle to ask it about.
    #[cfg(feature = "rayon")]
    pub fn catch_up(&mut self, source: ComponentId, cycle: u64) -> u64 {
        self.engine.leave_the_lists(self.model);
        let now = self.engine.cycle();
        let made = (cycle..now).find(|&cycle| self.engine.ask(source, cycle, self.model));
        made.unwrap_or(now) + 1
    }
}

impl View<'_> {
    /// Whether a copy of some source has to be asked in every cycle.
    pub(super) fn asks_copies(self) -> bool {
        self.clock_readers() > 0 && self.engine.demand.is_measured.load(Ordering::Relaxed)
    }

    /// Has the coming cycles find out what [`each_surplus`](Self::each_surplus) tells.
    pub fn measure_demand(self) {
        self.engine.demand.is_measured.store(true, Ordering::Relaxed);
    }

    /// Whether a source's demand is known in every cycle, not only when it is free.
    pub fn is_always_asked(self, source: ComponentId) -> bool {
        let component = self.netlist().component(source);
        component.kind == Kind::Input
            || component.options.backlog
            || self.oracles().reads_clock[source.index()]
    }

    /// How many components have read the clock.
    pub fn clock_readers(self) -> u32 {
        self.oracles().clock_readers
    }

    /// Visits sources and input ports with how many more packets they create in this cycle, or would,
    /// than they begin to offer. Those that nothing holds up are left out.
    #[inline]
    pub fn each_surplus(self, mut visit: impl FnMut(ComponentId, i64)) {
        let engine = self.engine;
        with_holdings!(&engine.core, core => {
            core.each_backlog_change(&mut visit);
            let mut compare = |source: ComponentId, created: usize| {
                visit(source, created as i64 - i64::from(core.is_first_offer(source)));
            };
            if engine.demand.cycle == Some(self.cycle()) {
                for reader in &engine.demand.readers {
                    compare(reader.source, reader.has_made.into());
                }
            }
            for &index in &engine.boundary.active {
                let index = index as usize;
                compare(engine.netlist.ports[index], engine.boundary.ports[index].newly_due);
            }
        });
    }
}
