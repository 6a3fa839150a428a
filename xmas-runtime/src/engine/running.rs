//! The cycle: oracles, evaluation, update.

#[cfg(feature = "stats")]
use super::trails::Counter;
use super::{
    Engine, Model, Pace, Parts, Simulation, View,
    lists::Tallies,
    model::Unblocked,
    oracle::Oracles,
    ports::Ports,
    seam::{AnyCore, Core, Holdings, with_core, with_holdings},
};
use crate::{error::Error, netlist::ComponentId};

/// What looks at the cycles of a run.
pub(crate) trait Watcher {
    /// Sees the wires of the present cycle, which stay as they are for so many `cycles`.
    fn see_wires(&mut self, view: View<'_>, cycles: u64);
    /// Whether that may be more than 1.
    fn can_skip(&self) -> bool;
    /// Itself, if it can do without the wires.
    #[cfg(feature = "stats")]
    fn counter(&mut self) -> Option<&mut dyn Counter> {
        None
    }
}

/// A network of any type, to run.
pub(crate) struct Running<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) model: &'a mut dyn Model,
    #[cfg_attr(not(feature = "stats"), allow(dead_code, reason = "only the statistics need it"))]
    pub(super) unblocked: &'a mut dyn Unblocked,
    pub ports: &'a mut dyn Ports,
}

impl Engine {
    #[inline]
    pub(super) fn cycle(&self) -> u64 {
        self.frame.oracles.cycle
    }

    #[inline]
    #[track_caller]
    pub(super) fn assert_whole(&self) {
        if self.is_unfinished {
            self.refuse();
        }
    }

    #[cold]
    #[track_caller]
    fn refuse(&self) -> ! {
        panic!(
            "`{}` cannot go on: a panic left its cycle {} half done. Make a new network, or go back \
             to a clone from before",
            self.netlist.name(),
            self.cycle()
        );
    }
}

impl<'a> Running<'a> {
    #[inline]
    #[track_caller]
    pub fn of(network: &'a mut impl Parts) -> Self {
        let (Simulation { engine, model, unblocked }, ports) = network.__parts_mut();
        engine.assert_whole();
        Self { engine, model: &mut **model, unblocked, ports }
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        View { engine: self.engine, model: self.model }
    }

    pub fn oracles(&mut self) -> &mut Oracles {
        &mut self.engine.frame.oracles
    }

    pub fn set_capacity(&mut self, queue: ComponentId, capacity: usize) -> Result<(), Error> {
        if self.engine.set_capacity(queue, capacity)? {
            with_holdings!(&mut self.engine.core, core => core.forget_results(self.model));
        }
        Ok(())
    }

    /// Makes a queue of `()`, which has no latency, hold `count` of them.
    #[cfg(feature = "fabrics")]
    pub fn set_tokens(&mut self, queue: ComponentId, count: usize) {
        self.engine.leave_the_lists(self.model);
        let pool = self.model.pool_mut(self.engine.netlist.pool_of(queue) as usize);
        with_core!(&mut self.engine.core, core => {
            while core.held(queue) > count {
                core.remove_token(queue);
            }
            while core.held(queue) < count {
                core.push(queue, None, 0, || &mut *pool);
            }
            pool.fill_with_units();
            core.forget_results(self.model);
        });
    }

    /// The next of the output ports that have packets for the host.
    pub fn next_filled_port(&mut self) -> Option<usize> {
        self.engine.boundary.next_filled(self.ports)
    }

    /// Runs `cycles` cycles that nothing watches, and skips none of them.
    #[inline]
    pub(super) fn run_each(&mut self, cycles: u64) {
        let Engine { netlist, core, frame, relief, is_unfinished, .. } = &mut *self.engine;
        *is_unfinished = true;
        frame.is_watched = false;
        if cycles > 0
            && netlist.ports.is_empty()
            && relief.is_none()
            && frame.oracles.script.is_none()
        {
            with_core!(core, core => core.run(cycles, frame, self.model));
            frame.oracles.cycle += 1;
        } else {
            self.run_in_shifts(cycles);
        }
        self.engine.frame.is_watched = true;
        self.engine.is_unfinished = false;
    }

    fn run_in_shifts(&mut self, mut cycles: u64) {
        while cycles > 0 {
            let shift = self.engine.next_shift(cycles, self.model);
            cycles -= shift;
            let Engine { netlist, core, frame, .. } = &mut *self.engine;
            if let AnyCore::Banks(banks) = core
                && netlist.ports.is_empty()
                && frame.oracles.script.is_none()
            {
                banks.run(shift, frame, self.model);
                frame.oracles.cycle += 1;
                continue;
            }
            for _ in 0..shift {
                self.evaluate(&mut Tallies::default());
                self.begin_update(&mut Tallies::default());
                self.end_update();
            }
        }
    }

    /// Runs one cycle, which `watcher` sees as so many `cycles`. It returns its pace if that `is_wanted`.
    pub fn step(
        &mut self,
        watcher: Option<&mut (dyn Watcher + '_)>,
        cycles: u64,
        is_wanted: bool,
    ) -> Pace {
        self.engine.is_unfinished = true;
        let pace = match watcher {
            Some(watcher) => self.step_watched(watcher, cycles, is_wanted),
            None => {
                self.engine.next_shift(1, self.model);
                self.evaluate_all();
                let pace = self.pace(is_wanted);
                self.begin_update(&mut Tallies::default());
                pace
            }
        };
        self.end_update();
        self.engine.is_unfinished = false;
        pace
    }

    /// All of that cycle but the end of its update.
    #[inline]
    fn step_watched(&mut self, watcher: &mut dyn Watcher, cycles: u64, is_wanted: bool) -> Pace {
        #[cfg(feature = "stats")]
        self.ask_unblocked();
        #[cfg(feature = "stats")]
        if self.engine.relief.is_some()
            && let Some(tally) = watcher.counter()
        {
            self.engine.next_shift(1, self.model);
            if matches!(self.engine.core, AnyCore::Lists(_)) {
                return self.step_tallied(tally, cycles, is_wanted);
            }
        }
        self.engine.leave_the_lists(self.model);
        self.evaluate_all();
        // A probe that panics loses nothing.
        self.engine.is_unfinished = false;
        watcher.see_wires(self.view(), cycles);
        self.engine.is_unfinished = true;
        let pace = self.pace(is_wanted);
        self.begin_update(&mut Tallies::default());
        pace
    }

    #[cfg(feature = "stats")]
    fn step_tallied(&mut self, tally: &mut dyn Counter, cycles: u64, is_wanted: bool) -> Pace {
        tally.meter(self.view()).follow_the_lists(self.view());
        self.evaluate(&mut tally.meter(self.view()).lend(cycles));
        tally.see_offers(self.view(), cycles);
        let pace = self.pace(is_wanted);
        self.begin_update(&mut tally.meter(self.view()).lend(cycles));
        tally.see_moves(self.view());
        tally.meter(self.view()).tick(cycles);
        pace
    }

    /// Evaluates, and gives every wire its value unless the lists are running.
    #[inline]
    fn evaluate_all(&mut self) {
        self.evaluate(&mut Tallies::default());
        let Engine { core, frame, .. } = &mut *self.engine;
        if let AnyCore::Banks(banks) = core {
            banks.complete_signals(frame, self.model);
        }
    }

    #[inline]
    fn evaluate(&mut self, tallies: &mut Tallies<'_>) {
        if !self.engine.netlist.ports.is_empty() {
            self.engine.serve_ports(self.ports, self.model);
        }
        match &mut self.engine.core {
            AnyCore::Lists(lists) => lists.evaluate(&mut self.engine.frame, self.model, tallies),
            _ => self.engine.evaluate(self.model),
        }
    }

    #[inline]
    fn begin_update(&mut self, tallies: &mut Tallies<'_>) {
        let Engine { core, frame, .. } = &mut *self.engine;
        match core {
            AnyCore::Lists(lists) => lists.begin_update(frame, self.model, tallies),
            other => with_core!(other, core => core.begin_update(frame, self.model)),
        }
    }

    #[inline]
    fn end_update(&mut self) {
        if !self.engine.netlist.ports.is_empty() {
            self.engine.deliver(self.ports, self.model);
        }
        let Engine { core, frame, .. } = &mut *self.engine;
        with_holdings!(core, core => core.end_update(frame, self.model));
        frame.oracles.next_cycle();
    }
}
