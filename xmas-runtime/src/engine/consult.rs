//! Runs one closure of a copy of a network, on packets of the caller's choice.

use super::{
    Snapshot,
    calls::Sites,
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
        let (model, engine) = (&mut *self.model, &mut self.engine);
        Caller { model, oracles: &mut engine.oracles, desk: &mut engine.desk }
    }

    /// A handle that nothing else uses.
    #[cfg(feature = "prove")]
    pub fn spare(&mut self, pool: u32) -> u32 {
        self.engine.handles[pool as usize].take(1, || self.model.pool_mut(pool as usize))[0]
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
        let sites = Sites::alone(self.engine.netlist, id, role)?;
        Some(self.caller().call(&sites, handles, way))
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
        caller.desk.outputs = machine.outputs.len();
        for (output, slot) in caller.desk.slots[..machine.outputs.len()].iter_mut().enumerate() {
            *slot =
                Slot { handle: sent.map_or(0, |it| it[output]), is_ready: true, is_used: false };
        }
        let task = if sent.is_some() { Task::Send } else { Task::Try };
        caller.step(&machine.sites, task, input, handle).then_some(())?;
        let outputs = (0..machine.outputs.len()).filter(|&it| caller.desk.slots[it].is_used);
        let wish = Wish { outputs: outputs.collect(), keeps: caller.desk.keeps };
        if sent.is_some() {
            caller.step(&machine.sites, Task::Commit, input, handle);
        }
        Some(wish)
    }
}
