//! The loop over the machines of a bank that share a closure.

use super::{Caller, ClosureUse, Closures, Loop};
use crate::{
    engine::{
        banks::lanes::{Bit, Guard, Lanes},
        site::{Frame, Operands, SingleSite},
        step::Step,
        store::Pool,
    },
    netlist::Policy,
};

/// What the machines of a loop do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::engine::banks) enum Phase {
    /// Each finds its winner, and sends that one's packets. If nothing watches, it also changes its state.
    Evaluate,
    /// If something has watched, each runs its winner's step again, for the state. So none has to be kept.
    Commit,
}

/// The machines of one bank that have the closure `code`.
#[derive(Debug)]
pub(in crate::engine::banks) struct Steps {
    pub code: u32,
    pub phase: Phase,
    pub when: Guard,
    /// In the order of their lanes.
    pub controllers: Box<[Controller]>,
    /// By lane, the place in `controllers`.
    pub places: [u8; 64],
}

/// Where one channel of a machine has its signals and its handle.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::banks) struct MachinePort {
    pub irdy: Bit,
    pub trdy: Bit,
    pub cell: u32,
}

/// Where one machine has its signals and its handles.
#[derive(Clone, Debug)]
pub(in crate::engine::banks) struct Controller {
    pub closure: ClosureUse,
    pub policy: Policy,
    pub inputs: Box<[MachinePort]>,
    pub outputs: Box<[MachinePort]>,
    pub stepped: Bit,
    /// The first of its three cells: the turn, the winner, and the handle of the winner's packet.
    pub cells: u32,
}

impl Caller<'_> {
    /// Runs machines whose closure is `step`. `change` gives one its next state.
    #[inline(never)]
    pub fn each_machine<M, S, O: 'static>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        pool: impl Fn(&mut M) -> &mut Pool<O>,
        step: impl Fn(&mut M, SingleSite, &mut Frame) -> Step<S, O>,
        change: impl Fn(&mut M, SingleSite, &mut Frame, S),
    ) {
        let Loop::Steps(steps) = &closures.0 else {
            unreachable!("the model has asked for `code`")
        };
        let is_watched = self.frame.is_watched;
        if steps.phase == Phase::Commit && !is_watched {
            return;
        }
        for lane in Lanes(steps.when.read(&self.words)) {
            let machine = &steps.controllers[usize::from(steps.places[lane])];
            let (site, next) = match steps.phase {
                Phase::Evaluate => {
                    let Some((site, step)) = self.first_step(machine, model, &step) else {
                        continue;
                    };
                    (site, self.send(machine, site, step, pool(model)))
                }
                Phase::Commit => {
                    let [_, winner, packet] = *self.cells.run(machine.cells);
                    let site = machine.site(winner as usize, packet);
                    (site, step(model, site, self.frame).take(|_, _| {}))
                }
            };
            if let Some(next) = next.filter(|_| steps.phase == Phase::Commit || !is_watched) {
                change(model, site, self.frame, next);
                if machine.policy == Policy::RoundRobin {
                    *self.cells.at(machine.cells) = machine.input_after(site.way) as u32;
                }
            }
        }
    }

    /// The step of the first enabled input, from the turn or from the oracle's choice.
    #[inline(always)]
    fn first_step<M, S, O>(
        &mut self,
        machine: &Controller,
        model: &mut M,
        step: &impl Fn(&mut M, SingleSite, &mut Frame) -> Step<S, O>,
    ) -> Option<(SingleSite, Step<S, O>)> {
        let mut input = self.cells.get(machine.cells) as usize;
        if machine.policy == Policy::Oracle {
            input = self.draw_input(machine, &mut |caller, input| {
                caller.try_input(machine, input, model, step).is_some()
            });
        }
        for _ in 0..machine.inputs.len() {
            if let Some(found) = self.try_input(machine, input, model, step) {
                return Some(found);
            }
            input = machine.input_after(input);
        }
        None
    }

    /// The oracle's choice among the inputs that are enabled, or any if there is none.
    #[inline(never)]
    fn draw_input(
        &mut self,
        machine: &Controller,
        try_input: &mut dyn FnMut(&mut Self, usize) -> bool,
    ) -> usize {
        let mut is_enabled = |caller: &mut Self, input: usize| {
            let is_enabled = try_input(caller, input);
            caller.withdraw_offers(machine);
            is_enabled
        };
        let inputs = 0..machine.inputs.len();
        let count = inputs.clone().filter(|&input| is_enabled(self, input)).count();
        let mut oracle = self.frame.oracles.of(machine.closure.component);
        let nth = if count > 1 { oracle.below(count) } else { 0 };
        inputs.filter(|&input| is_enabled(self, input)).nth(nth).unwrap_or(0)
    }

    /// The step for `input`, if that is enabled. Then the outputs that it sends to offer.
    #[inline(always)]
    fn try_input<M, S, O>(
        &mut self,
        machine: &Controller,
        input: usize,
        model: &mut M,
        step: &impl Fn(&mut M, SingleSite, &mut Frame) -> Step<S, O>,
    ) -> Option<(SingleSite, Step<S, O>)> {
        let port = machine.inputs[input];
        if !self.words.is_set(port.irdy) {
            return None;
        }
        let site = machine.site(input, self.cells.get(port.cell));
        let step = step(model, site, self.frame);
        let mut are_ready = true;
        let mark = |output: usize| {
            let port = machine.outputs[output];
            are_ready &= self.words.is_set(port.trdy);
            self.words.replace(port.irdy, true)
        };
        if step.mark_outputs(machine.outputs.len(), mark, &self.frame.oracles, site.component)
            && are_ready
        {
            return Some((site, step));
        }
        self.withdraw_offers(machine);
        None
    }

    fn withdraw_offers(&mut self, machine: &Controller) {
        for port in &machine.outputs {
            self.words.replace(port.irdy, false);
        }
    }

    /// Makes the input of `site` the winner, and puts its packets out. Returns the next state.
    #[inline(always)]
    fn send<S, O: 'static>(
        &mut self,
        machine: &Controller,
        site: SingleSite,
        step: Step<S, O>,
        pool: &mut Pool<O>,
    ) -> Option<S> {
        *self.cells.run_mut(machine.cells + 1) = [site.way as u32, site.handles.first];
        self.words.replace(machine.stepped, true);
        self.words.replace(machine.inputs[site.way].trdy, !step.keeps());
        step.take(|output, packet| {
            pool.put(self.cells.get(machine.outputs[output].cell), Some(packet));
        })
    }
}

impl Controller {
    /// How many cells it has.
    pub const CELLS: usize = 3;

    /// The cell with the input that round robin tries first.
    pub fn turn(&self) -> usize {
        self.cells as usize
    }

    /// The cell with the handle of the winner's packet.
    pub fn chosen(&self) -> u32 {
        self.cells + 2
    }

    pub fn winner(&self, words: &[u64], cells: &[u32]) -> Option<usize> {
        self.stepped.get(words).then(|| cells[self.turn() + 1] as usize)
    }

    #[inline(always)]
    fn input_after(&self, input: usize) -> usize {
        if input + 1 < self.inputs.len() { input + 1 } else { 0 }
    }

    #[inline(always)]
    fn site(&self, input: usize, packet: u32) -> SingleSite {
        let ClosureUse { component, values, .. } = self.closure;
        SingleSite { component, handles: Operands::reading(packet), values, way: input }
    }
}
