//! State machines. Each runs by itself, since its closure decides all of its handshakes.

use crate::{
    engine::{
        Model,
        calls::{Call, Sites},
        lanes::{Bit, Lanes, Word},
        oracle::Oracles,
        step::{Desk, Slot, Task},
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
pub struct Pin {
    pub irdy: Bit,
    pub trdy: Bit,
    pub cell: u32,
}

#[derive(Debug)]
pub struct Controller {
    pub id: ComponentId,
    pub policy: Policy,
    pub sites: Sites,
    pub inputs: Box<[Pin]>,
    pub outputs: Box<[Pin]>,
    pub stepped: Bit,
    /// The first of its three cells.
    pub cells: u32,
}

/// What closures run with.
pub struct Caller<'a> {
    pub model: &'a mut dyn Model,
    pub oracles: &'a mut Oracles,
    pub desk: &'a mut Desk,
}

impl Caller<'_> {
    /// Runs the closure of [`Sites::alone`], and returns its answer.
    #[inline(always)]
    pub fn call(&mut self, sites: &Sites, handles: [u32; 3], way: usize) -> usize {
        let (answers, way, Self { model, oracles, desk }) = (&mut [0; 64], way as u32, self);
        model.call(&mut Call { lanes: 1, sites, way, cells: &handles, answers, oracles, desk });
        answers[0] as u16 as usize
    }

    /// Runs a machine's closure on the packet with `handle` at `input`. Returns whether that input
    /// is enabled.
    #[inline(always)]
    pub fn step(&mut self, sites: &Sites, task: Task, input: usize, handle: u32) -> bool {
        self.desk.task = task;
        self.desk.slots[..self.desk.outputs].iter_mut().for_each(|slot| slot.is_used = false);
        self.call(sites, [handle, 0, 0], input);
        self.desk.is_enabled
    }
}

impl Machines {
    #[inline(never)]
    pub fn evaluate(
        &self,
        all: &[Controller],
        words: &mut [u64],
        cells: &mut [u32],
        caller: &mut Caller<'_>,
    ) {
        words[self.stepped.index()..][..=self.handshakes].fill(0);
        let mut asleep = words[self.asleep.index()];
        for &[signal, copy] in &self.signals {
            asleep &= !(words[signal.index()] ^ words[copy.index()]);
            words[copy.index()] = words[signal.index()];
        }
        for lane in Lanes(words[self.offered.index()] & !asleep) {
            all[self.members[lane]].evaluate(words, cells, caller);
        }
        words[self.asleep.index()] = self.steady & !words[self.stepped.index()];
    }

    /// Runs each winner's step again, for its state. So no state has to wait for the update.
    #[inline(never)]
    pub fn commit(
        &self,
        all: &[Controller],
        words: &[u64],
        cells: &mut [u32],
        caller: &mut Caller<'_>,
    ) {
        for machine in Lanes(words[self.stepped.index()]).map(|lane| &all[self.members[lane]]) {
            let winner = cells[machine.turn() + 1] as usize;
            if !caller.desk.is_unwatched {
                caller.step(&machine.sites, Task::Commit, winner, cells[machine.chosen() as usize]);
            }
            if machine.policy == Policy::RoundRobin {
                cells[machine.turn()] =
                    if winner + 1 < machine.inputs.len() { winner as u32 + 1 } else { 0 };
            }
        }
    }
}

impl Controller {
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
    fn evaluate(&self, words: &mut [u64], cells: &mut [u32], caller: &mut Caller<'_>) {
        caller.desk.outputs = self.outputs.len();
        for (slot, pin) in caller.desk.slots.iter_mut().zip(&self.outputs) {
            let (handle, is_ready) = (cells[pin.cell as usize], pin.trdy.get(words));
            *slot = Slot { handle, is_ready, is_used: false };
        }
        let is_enabled = |caller: &mut Caller<'_>, task: Task, input: usize| {
            let Pin { irdy, cell, .. } = self.inputs[input];
            irdy.get(words) && caller.step(&self.sites, task, input, cells[cell as usize])
        };
        let (count, mut first) = (self.inputs.len(), cells[self.turn()] as usize);
        if self.policy == Policy::Oracle {
            let enabled = (0..count).filter(|&input| is_enabled(caller, Task::Try, input)).count();
            let nth = if enabled > 1 { caller.oracles.of(self.id).below(enabled) } else { 0 };
            let mut enabled = (0..count).filter(|&input| is_enabled(caller, Task::Try, input));
            first = enabled.nth(nth).unwrap_or(0);
        }
        let task = if caller.desk.is_unwatched { Task::Finish } else { Task::Send };
        let mut order = (first..first + count).map(|it| if it < count { it } else { it - count });
        let Some(winner) = order.find(|&it| is_enabled(caller, task, it)) else { return };
        let pin = self.inputs[winner];
        (cells[self.turn() + 1], cells[self.chosen() as usize]) =
            (winner as u32, cells[pin.cell as usize]);
        self.stepped.set(words, true);
        pin.trdy.set(words, !caller.desk.keeps);
        for (slot, pin) in caller.desk.slots.iter().zip(&self.outputs) {
            pin.irdy.set(words, slot.is_used);
        }
    }
}
