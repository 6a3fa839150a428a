//! Runs one closure of a copy of a network, on packets of the caller's choice. A packet is given
//! by its handle.

use super::{
    Engine, Operands, Snapshot,
    opaque::looks_inside,
    seam::{Consultation, Core, with_core},
    site::Reply,
};
use crate::netlist::{ComponentId, Role};

/// A step that a machine would take if its outputs were ready.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Intent {
    pub outputs: Vec<usize>,
    pub keeps: bool,
}

impl Snapshot {
    fn call(
        &mut self,
        component: ComponentId,
        role: Role,
        handles: Operands,
        way: usize,
    ) -> Option<Reply> {
        let Engine { core, frame, .. } = &mut self.engine;
        let request = Consultation { component, role, handles, way };
        with_core!(core, core => core.call(request, frame, &mut *self.model))
    }

    fn says_yes(&mut self, id: ComponentId, role: Role, handles: Operands, way: usize) -> bool {
        matches!(self.call(id, role, handles, way), Some(Reply::Yes(1)))
    }

    pub fn becomes_ready(&mut self, sink: ComponentId) -> bool {
        self.says_yes(sink, Role::Ready, Operands::default(), 0)
    }

    pub fn take(&mut self, sink: ComponentId, packet: u32) {
        self.call(sink, Role::Take, Operands::reading(packet), 0);
    }

    /// Whether an `adaptive` allows its output `way` to `packet`.
    pub fn permits(&mut self, adaptive: ComponentId, packet: u32, way: usize) -> bool {
        self.says_yes(adaptive, Role::Permit, Operands::reading(packet), way)
    }

    /// What a machine would do with `packet` at `input`, or `None` if it would wait. Given a handle
    /// for each of its outputs, it also takes that step.
    pub fn intent(
        &mut self,
        machine: ComponentId,
        input: usize,
        packet: u32,
        sent: Option<&[u32]>,
    ) -> Option<Intent> {
        let outputs = self.engine.netlist.component(machine).outputs.len();
        let stepping = &mut self.engine.frame.stepping;
        stepping.is_taken = sent.is_some();
        stepping.outputs = outputs;
        if let Some(handles) = sent {
            stepping.handles[..outputs].copy_from_slice(handles);
        }
        self.call(machine, Role::Step, Operands::reading(packet), input);

        let stepping = &self.engine.frame.stepping;
        let used = (0..outputs).filter(|&output| stepping.is_used[output]);
        stepping.goes_on.then(|| Intent { outputs: used.collect(), keeps: stepping.keeps })
    }
}

impl Snapshot {
    /// Between an evaluation and its update: the first component with a closure, other than `take`,
    /// that looks inside an `Opaque` of the packets on offer. It spoils the states.
    pub fn first_to_look_inside(&mut self, roles: &[Role]) -> Option<ComponentId> {
        let netlist = self.engine.netlist;
        let handle =
            |network: &Self, channel| network.view().offered(channel).map(|packet| packet.handle);
        let mut passing =
            netlist.all_components().filter(|(_, component)| !component.kind.is_resource());
        let culprit = passing.find(|&(id, component)| {
            looks_inside(|| {
                let inputs = netlist.inputs(component);
                let output =
                    component.outputs().find_map(|output| Some((output, handle(self, output)?)));
                for &role in
                    roles.iter().filter(|&&role| netlist.closure(component, role).is_some())
                {
                    for (port, &input) in inputs.iter().enumerate() {
                        let Some(first) = handle(self, input) else { continue };
                        match (role, output) {
                            (Role::Step, _) => _ = self.intent(id, port, first, None),
                            (Role::Permit, _) => (0..component.ways())
                                .for_each(|way| _ = self.permits(id, first, way)),
                            (Role::Compute, Some((_, result))) if port == 0 => {
                                let second = inputs
                                    .get(1)
                                    .and_then(|&input| handle(self, input))
                                    .unwrap_or(0);
                                self.call(id, role, Operands { first, second, result }, 0);
                            }
                            (Role::Compute, _) => {}
                            (Role::Last | Role::Update, _) if !self.view().fires(input) => {}
                            _ => {
                                let way = component
                                    .outputs()
                                    .position(|output| self.view().fires(output));
                                self.call(id, role, Operands::reading(first), way.unwrap_or(0));
                            }
                        }
                    }
                }
            })
        });
        culprit.map(|(id, _)| id)
    }
}

#[cfg(feature = "prove")]
impl Snapshot {
    /// A handle that nothing else uses.
    pub fn spare(&mut self, pool: u32) -> u32 {
        with_core!(&mut self.engine.core, core => core.spare(pool, &mut *self.model))
    }

    /// Whether a source makes a packet, which then has the handle `result`.
    pub fn makes(&mut self, source: ComponentId, result: u32) -> bool {
        self.says_yes(source, Role::Make, Operands { result, ..Operands::default() }, 0)
    }

    pub fn is_last(&mut self, merge: ComponentId, packet: u32) -> bool {
        self.says_yes(merge, Role::Last, Operands::reading(packet), 0)
    }

    /// Runs the closure of a function or a join.
    pub fn compute(&mut self, id: ComponentId, handles: Operands) {
        self.call(id, Role::Compute, handles, 0);
    }

    /// The output that a switch or filter sends `packet` to.
    pub fn choose(&mut self, switch: ComponentId, packet: u32) -> usize {
        let ask = |role| self.call(switch, role, Operands::reading(packet), 0);
        match [Role::Test, Role::Choose].into_iter().find_map(ask) {
            Some(Reply::Way(way)) => way as usize,
            _ => unreachable!("a switch has a closure that gives a way"),
        }
    }

    /// Runs a component's `update`, if it has one, for `packet` leaving by `way`.
    pub fn update_state(&mut self, id: ComponentId, packet: u32, way: usize) {
        self.call(id, Role::Update, Operands::reading(packet), way);
    }
}
