//! Stage 3: finds the combinatorial cycles of a [`Netlist`].
//!
//! Cutting a network at its resources leaves *islands* of combinatorial components. A cycle lies
//! within one island, and islands of the same shape have the same cycles, so each shape is searched
//! only once.

mod cycle;
mod islands;

use smallvec::SmallVec;
use xmas_ir::{
    equations::{Circuit, Wire},
    primitive::Kind,
};

use crate::{
    elaborate::{ChannelId, ComponentId, Netlist},
    report::Report,
};

/// The first island of its shape.
struct Island {
    members: Vec<Member>,
    /// The channel that each wire is.
    wires: Vec<ChannelId>,
}

/// A combinatorial component of an island, or one side of a resource.
struct Member {
    id: ComponentId,
    /// A resource is a `Source` or a `Bin` here, whatever it really is.
    kind: Kind,
    inputs: SmallVec<[Wire; 2]>,
    outputs: SmallVec<[Wire; 2]>,
}

pub fn cycles(netlist: &Netlist<'_>, report: &mut Report) {
    for island in islands::one_of_each_shape(netlist) {
        let mut circuit = Circuit::new(island.wires.len() as u32);
        for (index, member) in (0..).zip(&island.members) {
            circuit.add(index, member.kind, &member.inputs, &member.outputs);
        }
        let cycles = xmas_ir::cycles::cycles(&circuit, island.wires.len());
        cycle::report(netlist, &island, &circuit, &cycles, report);
    }
}
