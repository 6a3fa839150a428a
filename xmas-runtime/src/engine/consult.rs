//! Runs one closure of a copy of a network, on packets of the caller's choice.

use super::{
    Engine, Snapshot,
    calls::{Call, Closures, Frame, SCRATCH},
    ops::Caller,
    step::{Slot, Task},
};
use crate::netlist::{ComponentId, Role};

/// A step that a machine would take if its outputs were ready.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Wish {
    pub outputs: Vec<usize>,
    pub keeps: bool,
}

impl Snapshot {
    fn caller(&mut self) -> Caller<'_> {
        let Engine { plan, words, cells, ways, oracles, desk, .. } = &mut self.engine;
        let (words, cells, frame) = (words.masked(), cells.masked(), Frame { oracles, desk });
        Caller {
            model: &mut *self.model,
            call: Call { words, cells, ways, frame, level: plan.level, way: 0 },
        }
    }

    /// A handle that nothing else uses.
    #[cfg(feature = "prove")]
    pub fn spare(&mut self, pool: u32) -> u32 {
        self.engine.handles[pool as usize].take(|| self.model.pool_mut(pool as usize))
    }

    #[inline]
    pub fn pool_mut(&mut self, pool: u32) -> &mut dyn super::store::AnyPool {
        self.model.pool_mut(pool as usize)
    }

    /// The answer of a component's closure, if it has one with this role. `handles` are those of
    /// the packets that it reads, and of the one that it makes.
    pub fn consult(
        &mut self,
        id: ComponentId,
        role: Role,
        handles: [u32; 3],
        way: usize,
    ) -> Option<usize> {
        let closure = Closures::alone(self.engine.netlist, id, role)?;
        self.engine.ways[SCRATCH as usize][0] = 0;
        let says_yes = self.caller().call(&closure, handles, way);
        Some(usize::from(says_yes) + self.engine.ways[SCRATCH as usize][0] as usize)
    }

    /// What a machine would do with the packet that has `handle`, or `None` if it would wait. Given
    /// a handle for each of its outputs, it also takes that step.
    pub fn wish(
        &mut self,
        id: ComponentId,
        input: usize,
        handle: u32,
        sent: Option<&[u32]>,
    ) -> Option<Wish> {
        let machine = &self.engine.plan.machines[self.engine.plan.places[id.index()].bank as usize];
        let mut caller = self.caller();
        caller.desk().outputs = machine.outputs.len();
        for (output, slot) in caller.desk().slots[..machine.outputs.len()].iter_mut().enumerate() {
            *slot =
                Slot { handle: sent.map_or(0, |it| it[output]), is_ready: true, is_used: false };
        }
        let task = if sent.is_some() { Task::Send } else { Task::Try };
        caller.step(&machine.closure, task, input, handle).then_some(())?;
        let desk = caller.desk();
        let outputs = (0..machine.outputs.len()).filter(|&it| desk.slots[it].is_used);
        let wish = Wish { outputs: outputs.collect(), keeps: desk.keeps };
        if sent.is_some() {
            caller.step(&machine.closure, Task::Commit, input, handle);
        }
        Some(wish)
    }
}
