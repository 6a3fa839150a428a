//! State machines. Each runs by itself, since its closure decides all of its handshakes.

use crate::{
    engine::{
        Model, Operands,
        banks::{
            calls::{Caller, Closures, LOOSE},
            lanes::{Bit, Lanes, Word},
        },
        step::{Stepping, Task},
    },
    netlist::{ComponentId, Policy},
};

/// A bank of machines.
#[derive(Clone, Debug)]
pub struct Machines {
    /// The lanes in which some input offers, and those that take a step.
    pub offered: Word,
    pub stepped: Word,
    /// The lanes that could take no step. They sleep until one of the signals that they read differs
    /// from its copy, unless an offer to them may change while it is blocked.
    pub asleep: Word,
    pub signals: Box<[[Word; 2]]>,
    pub steady: u64,
    /// How many words of handshakes follow `stepped`.
    pub handshakes: usize,
    /// By lane, the number of its [`Controller`].
    pub members: Box<[usize]>,
}

/// Where one channel of a machine has its signals and its handle.
#[derive(Clone, Copy, Debug)]
pub struct MachinePort {
    pub irdy: Bit,
    pub trdy: Bit,
    pub cell: u32,
}

#[derive(Debug)]
pub struct Controller {
    pub id: ComponentId,
    pub policy: Policy,
    pub closure: Closures,
    pub inputs: Box<[MachinePort]>,
    pub outputs: Box<[MachinePort]>,
    pub stepped: Bit,
    /// The first of its three cells: the turn, the winner, and the handle of the winner's packet.
    pub cells: u32,
}

/// What runs the closures of [`Closures::alone`].
pub struct MachineCaller<'a> {
    pub model: &'a mut dyn Model,
    pub call: Caller<'a>,
}

impl MachineCaller<'_> {
    #[inline(always)]
    pub fn stepping(&mut self) -> &mut Stepping {
        &mut self.call.frame.stepping
    }

    #[inline(always)]
    fn words(&mut self) -> &mut [u64] {
        self.call.words.all()
    }

    #[inline(always)]
    fn cell(&mut self, cell: u32) -> &mut u32 {
        self.call.cells.at(cell)
    }

    /// Runs a closure, and returns whether it says yes.
    #[inline(always)]
    pub fn call(&mut self, closure: &Closures, handles: Operands, way: usize) -> bool {
        *self.call.cells.run_mut(LOOSE) = [handles.first, handles.second, handles.result];
        self.call.way = way as u32;
        self.model.call(&mut self.call, closure);
        self.call.words.get(Word::WASTE) & 1 == 1
    }

    /// Runs a machine's closure on the packet with `handle` at `input`. Returns whether that input
    /// is enabled.
    #[inline(always)]
    pub fn step(&mut self, closure: &Closures, task: Task, input: usize, handle: u32) -> bool {
        self.stepping().task = task;
        self.call(closure, Operands::reading(handle), input);
        self.stepping().is_enabled
    }
}

impl Machines {
    #[inline(never)]
    pub fn evaluate(&self, all: &[Controller], caller: &mut MachineCaller<'_>) {
        let words = caller.words();
        words[self.stepped.index()..][..=self.handshakes].fill(0);
        let mut asleep = words[self.asleep.index()];
        for &[signal, copy] in &self.signals {
            asleep &= !(words[signal.index()] ^ words[copy.index()]);
            words[copy.index()] = words[signal.index()];
        }
        for lane in Lanes(words[self.offered.index()] & !asleep) {
            all[self.members[lane]].evaluate(caller);
        }
        let words = caller.words();
        words[self.asleep.index()] = self.steady & !words[self.stepped.index()];
    }

    /// Runs each winner's step again, for its state. So no state has to wait for the update.
    #[inline(never)]
    pub fn commit(&self, all: &[Controller], caller: &mut MachineCaller<'_>) {
        for machine in
            Lanes(caller.call.words.get(self.stepped)).map(|lane| &all[self.members[lane]])
        {
            let [turn, winner, chosen] = *caller.call.cells.run(machine.cells);
            if caller.call.frame.is_watched {
                caller.step(&machine.closure, Task::Commit, winner as usize, chosen);
            }
            let next = if winner as usize + 1 < machine.inputs.len() { winner + 1 } else { 0 };
            *caller.cell(machine.cells) =
                if machine.policy == Policy::RoundRobin { next } else { turn };
        }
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

    /// Finds the winner, and sends its packets.
    #[inline(always)]
    fn evaluate(&self, caller: &mut MachineCaller<'_>) {
        caller.stepping().outputs = self.outputs.len();
        for (output, port) in self.outputs.iter().enumerate() {
            caller.stepping().handles[output] = caller.call.cells.get(port.cell);
            caller.stepping().is_ready[output] = port.trdy.get(caller.call.words.all());
        }
        let is_enabled = |caller: &mut MachineCaller<'_>, task: Task, input: usize| {
            let MachinePort { irdy, cell, .. } = self.inputs[input];
            irdy.get(caller.words())
                && caller.step(&self.closure, task, input, caller.call.cells.get(cell))
        };
        let count = self.inputs.len();
        let mut first = *caller.cell(self.cells) as usize;
        if self.policy == Policy::Oracle {
            let enabled = (0..count).filter(|&input| is_enabled(caller, Task::Try, input)).count();
            let oracles = &mut caller.call.frame.oracles;
            let nth = if enabled > 1 { oracles.of(self.id).below(enabled) } else { 0 };
            let mut enabled = (0..count).filter(|&input| is_enabled(caller, Task::Try, input));
            first = enabled.nth(nth).unwrap_or(0);
        }
        let task = if caller.call.frame.is_watched { Task::Send } else { Task::Finish };
        let mut order =
            (first..first + count).map(|input| if input < count { input } else { input - count });
        let Some(winner) = order.find(|&input| is_enabled(caller, task, input)) else { return };
        let port = self.inputs[winner];
        *caller.call.cells.run_mut(self.cells + 1) = [winner as u32, *caller.cell(port.cell)];
        let words = caller.call.words.all();
        let stepping = &caller.call.frame.stepping;
        self.stepped.set(words, true);
        port.trdy.set(words, !stepping.keeps);
        for (&is_used, port) in stepping.is_used.iter().zip(&self.outputs) {
            port.irdy.set(words, is_used);
        }
    }
}
