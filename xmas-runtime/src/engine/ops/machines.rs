//! State machines. Each runs by itself, since its closure decides all of its handshakes.

use crate::{
    engine::{
        Model,
        calls::{Call, Sites},
        lanes::Bit,
        oracle::Oracles,
        step::{Desk, Slot, Task},
    },
    netlist::{ComponentId, Policy},
};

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
    pub fn call(&mut self, sites: &Sites, handles: [u32; 3], way: usize) -> usize {
        let (answers, way, Self { model, oracles, desk }) = (&mut [0; 64], way as u32, self);
        model.call(&mut Call { lanes: 1, sites, way, cells: &handles, answers, oracles, desk });
        answers[0] as u16 as usize
    }

    /// Runs a machine's closure on the packet with `handle` at `input`. Returns whether that input
    /// is enabled.
    pub fn step(&mut self, sites: &Sites, task: Task, input: usize, handle: u32) -> bool {
        self.desk.task = task;
        self.desk.slots[..self.desk.outputs].iter_mut().for_each(|slot| slot.is_used = false);
        self.call(sites, [handle, 0, 0], input);
        self.desk.is_enabled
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

    pub fn winner(&self, cells: &[u32]) -> Option<usize> {
        (cells[self.turn() + 1] as usize).checked_sub(1)
    }

    /// Finds the winner, and sends its packets.
    #[inline(never)]
    pub fn evaluate(&self, words: &mut [u64], cells: &mut [u32], caller: &mut Caller<'_>) {
        self.inputs.iter().for_each(|pin| pin.trdy.set(words, false));
        caller.desk.outputs = self.outputs.len();
        for (slot, pin) in caller.desk.slots.iter_mut().zip(&self.outputs) {
            pin.irdy.set(words, false);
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
        let winner = (first..count).chain(0..first).find(|&it| is_enabled(caller, Task::Send, it));
        cells[self.turn() + 1] = winner.map_or(0, |input| input as u32 + 1);
        let Some(pin) = winner.map(|input| self.inputs[input]) else { return };
        cells[self.chosen() as usize] = cells[pin.cell as usize];
        pin.trdy.set(words, !caller.desk.keeps);
        for (slot, pin) in caller.desk.slots.iter().zip(&self.outputs) {
            pin.irdy.set(words, slot.is_used);
        }
    }

    /// Runs the winner's step again, for its state. So no state has to wait for the update.
    #[inline(never)]
    pub fn commit(&self, cells: &mut [u32], caller: &mut Caller<'_>) {
        let Some(winner) = self.winner(cells) else { return };
        caller.step(&self.sites, Task::Commit, winner, cells[self.chosen() as usize]);
        if self.policy == Policy::RoundRobin {
            cells[self.turn()] = ((winner + 1) % self.inputs.len()) as u32;
        }
    }
}
