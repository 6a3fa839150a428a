//! The cycle: oracles, evaluation, update.

use super::{
    Engine, Model, Parts, Simulation, View,
    model::Unblocked,
    oracle::Oracles,
    ports::{AnyPort, Ports},
    seam::{Core, with_core},
};
use crate::{error::Error, netlist::ComponentId};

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
            with_core!(&mut self.engine.core, core => core.forget_results(self.model));
        }
        Ok(())
    }

    /// Makes a queue of `()`, which has no latency, hold `count` of them.
    #[cfg(feature = "fabrics")]
    pub fn set_tokens(&mut self, queue: ComponentId, count: usize) {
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

    #[inline]
    pub fn run(&mut self, cycles: u64) {
        let Engine { core, frame, ports, is_unfinished, .. } = &mut *self.engine;
        *is_unfinished = true;
        frame.is_watched = false;
        if cycles > 0 && ports.is_empty() && frame.oracles.script.is_none() {
            with_core!(core, core => core.run(cycles, frame, self.model));
            frame.oracles.cycle += 1;
        } else {
            self.run_one_by_one(cycles);
        }
        self.engine.frame.is_watched = true;
        self.engine.is_unfinished = false;
    }

    fn run_one_by_one(&mut self, cycles: u64) {
        for _ in 0..cycles {
            self.evaluate();
            self.update();
        }
    }

    /// Runs one cycle, and calls `look` when all its wires have their values.
    pub fn step<R>(&mut self, look: impl FnOnce(View<'_>, &dyn Ports) -> R) -> R {
        self.engine.is_unfinished = true;
        #[cfg(feature = "stats")]
        self.ask_unblocked();
        self.evaluate();
        let Engine { core, frame, .. } = &mut *self.engine;
        with_core!(core, core => core.complete_signals(frame, self.model));
        // A probe that panics loses nothing.
        self.engine.is_unfinished = false;
        let seen = look(self.view(), self.ports);
        self.engine.is_unfinished = true;
        self.update();
        self.engine.is_unfinished = false;
        seen
    }

    #[inline]
    fn evaluate(&mut self) {
        self.each_port(|engine, model, index, port| {
            engine.ports[index].newly_due = port.ripen(engine.cycle());
            if let Some(packet) = engine.poll(index, port, 0, model) {
                port.exchange(model.pool_mut(packet.pool as usize), packet.handle);
            }
        });
        self.engine.evaluate(self.model);
    }

    #[inline]
    fn update(&mut self) {
        let Engine { core, frame, .. } = &mut *self.engine;
        with_core!(core, core => core.begin_update(frame, self.model));
        self.each_port(|engine, model, index, port| {
            if let Some(packet) = engine.delivered(index) {
                port.exchange(model.pool_mut(packet.pool as usize), packet.handle);
            }
        });
        let Engine { core, frame, .. } = &mut *self.engine;
        with_core!(core, core => core.end_update(frame, self.model));
        frame.oracles.next_cycle();
    }

    #[inline]
    fn each_port(&mut self, visit: impl Fn(&mut Engine, &mut dyn Model, usize, &mut dyn AnyPort)) {
        if self.engine.ports.is_empty() {
            return;
        }
        let mut index = 0;
        self.ports.each_mut(&mut |port| {
            visit(self.engine, self.model, index, port);
            index += 1;
        });
    }
}
