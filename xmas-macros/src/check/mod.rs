//! Stage 3: finds the combinatorial cycles of a [`Elaborated`].
//!
//! Cutting a network at its resources leaves *islands* of combinatorial components. A cycle lies
//! within one island, and islands of the same shape have the same cycles, so each shape is sorted
//! only once.

mod cycle;
mod islands;

use smallvec::SmallVec;
use xmas_ir::{
    equations::{Circuit, Wire},
    primitive::Kind,
    schedule::{self, Cycles},
};

use crate::{
    elaborate::{ChannelId, ComponentId, Elaborated},
    report::Report,
};

/// The first island of its shape.
struct Specimen {
    members: Vec<Resident>,
    /// The channel that each wire is.
    wires: Vec<ChannelId>,
}

/// A combinatorial component of an island, or one side of a resource.
struct Resident {
    id: ComponentId,
    /// A resource is a `Source` or a `Bin` here, whatever it really is. So a `Queue` has `bypass`.
    kind: Kind,
    inputs: SmallVec<[Wire; 2]>,
    outputs: SmallVec<[Wire; 2]>,
}

pub fn cycles(netlist: &Elaborated<'_>, report: &mut Report) {
    for island in islands::one_of_each_shape(netlist) {
        let mut circuit = Circuit::new(island.wires.len() as u32);
        for (index, member) in (0..).zip(&island.members) {
            circuit.add(
                index,
                member.kind,
                netlist.component(member.id).options,
                &member.inputs,
                &member.outputs,
            );
        }
        if let Err(Cycles(cycles)) = schedule::sort(&circuit) {
            cycle::report(netlist, &island, &circuit, &cycles, report);
        }
    }
}
