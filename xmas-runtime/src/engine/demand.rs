//! What the sources would make if nothing blocked them.
//!
//! Open-loop sources and input ports make it anyway. A source that knows only its state and its
//! oracle is merely held up, so its answers so far are a fair sample. But one that reads the clock
//! misses cycles for good. While statistics watch, a copy of it is asked in every cycle.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Running, View, lanes::Lanes, plan::Place};
use crate::netlist::{ComponentId, Kind};

#[derive(Debug)]
pub(super) struct Demand {
    is_measured: AtomicBool,
    /// The sources with a copy, and how many components had read the clock when they were listed.
    readers: Vec<ComponentId>,
    listed: u32,
    /// The cycle that the copy has been asked for.
    cycle: Option<u64>,
    /// For each bank of sources, the lanes whose copy was asked then, and those that made a packet.
    answers: Box<[[u64; 2]]>,
}

impl Demand {
    pub fn new(banks: usize) -> Self {
        let (readers, answers) = (Vec::new(), vec![[0; 2]; banks].into());
        Self { is_measured: false.into(), readers, listed: 0, cycle: None, answers }
    }
}

impl Clone for Demand {
    fn clone(&self) -> Self {
        let is_measured = self.is_measured.load(Ordering::Relaxed).into();
        Self { is_measured, readers: self.readers.clone(), answers: self.answers.clone(), ..*self }
    }
}

impl Running<'_> {
    /// Asks the copies, before the cycle's own oracles. They begin when a source is first blocked.
    pub(super) fn ask_unblocked(&mut self) {
        let (netlist, cycle, engine) =
            (self.engine.netlist, self.engine.oracles.cycle, &mut *self.engine);
        if engine.oracles.clock_readers == 0 || !*engine.demand.is_measured.get_mut() {
            return;
        }
        if engine.demand.listed != engine.oracles.clock_readers {
            let readers = netlist.all_components().filter(|(id, it)| {
                let is_closed = it.kind == Kind::Source && !it.options.backlog;
                is_closed && engine.oracles.reads_clock[id.index()]
            });
            engine.demand.readers = readers.map(|(id, _)| id).collect();
            engine.demand.listed = engine.oracles.clock_readers;
        }
        let view = View { engine, model: self.model };
        let goes_on = engine.demand.cycle.is_some_and(|last| last + 1 == cycle);
        if !goes_on && engine.demand.readers.iter().all(|&id| view.held(id) == 0) {
            return;
        }
        let Some((copy, model)) = self.unblocked.copy((!goes_on).then_some(view)) else { return };
        copy.oracles.script = None;
        let demand = &mut engine.demand;
        demand.cycle = Some(cycle);
        demand.answers.fill([0; 2]);
        for &id in &demand.readers {
            let Place { bank, lane } = engine.plan.places[id.index()];
            let [asked, made] = &mut demand.answers[bank as usize];
            (*asked, *made) =
                (*asked | 1 << lane, *made | u64::from(copy.ask(id, cycle, model)) << lane);
        }
    }

    /// Asks a source that holds no packet about the cycles from `cycle` that it has missed, up to
    /// the first with a packet or the present one. Returns the next cycle to ask it about.
    #[cfg(feature = "rayon")]
    pub fn catch_up(&mut self, source: ComponentId, cycle: u64) -> u64 {
        let now = self.engine.oracles.cycle;
        let made = (cycle..now).find(|&cycle| self.engine.ask(source, cycle, self.model));
        made.unwrap_or(now) + 1
    }
}

impl View<'_> {
    /// Has the coming cycles find out what [`each_surplus`](Self::each_surplus) tells.
    pub fn measure_demand(self) {
        self.engine.demand.is_measured.store(true, Ordering::Relaxed);
    }

    /// Whether a source's demand is known in every cycle, not only when it is free.
    pub fn is_always_asked(self, source: ComponentId) -> bool {
        let component = self.netlist().component(source);
        component.kind == Kind::Input
            || component.options.backlog
            || self.engine.oracles.reads_clock[source.index()]
    }

    /// How many packets wait behind the offers of all open-loop sources.
    #[cfg(feature = "rayon")]
    pub fn all_waiting(self) -> usize {
        self.engine.backlogs.iter().map(|backlog| backlog.total).sum()
    }

    /// How many components have read the clock.
    pub fn clock_readers(self) -> u32 {
        self.engine.oracles.clock_readers
    }

    /// Visits sources and input ports with how many more packets they create in this cycle, or would,
    /// than they begin to offer. Those that nothing holds up are left out.
    #[inline]
    pub fn each_surplus(self, mut visit: impl FnMut(ComponentId, i64)) {
        let (engine, words) = (self.engine, &*self.engine.words);
        let is_current = engine.demand.cycle == Some(self.cycle());
        for (sources, &copies) in engine.plan.sources.iter().zip(&engine.demand.answers) {
            let [asked, made] = if is_current { copies } else { [0; 2] };
            let old = sources.backlog.map_or(words[sources.old.index()], |_| 0);
            let own =
                if sources.asking.is_empty() { 0 } else { words[sources.made.index()] & !old };
            let created = own & !asked | made;
            let begun = words[sources.irdy.index()] & !words[sources.old.index()];
            for lane in Lanes((created ^ begun) & sources.lanes) {
                visit(sources.members[lane].0, if created >> lane & 1 == 1 { 1 } else { -1 });
            }
        }
        for (&port, arrivals) in engine.netlist.ports.iter().zip(&engine.arrivals) {
            if arrivals.count > 0 {
                visit(port, arrivals.count as i64);
            }
        }
    }
}
