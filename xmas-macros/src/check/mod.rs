//! Stage 3: a [`Netlist`] to [`Group`]s of islands, each with its equations in topological order.
//!
//! Cutting a network at its resources leaves *islands* of combinatorial components. A cycle lies
//! within one island, and islands of the same shape have the same cycles, so each shape is sorted
//! only once.

mod cycle;
mod islands;
mod sort;

use smallvec::SmallVec;

use crate::{
    elaborate::{ChannelId, ComponentId, Netlist},
    primitive::{Circuit, Kind, Node, Wire},
    report::Report,
};

/// The islands of one shape. Each is a *lane*.
pub struct Group {
    pub members: Vec<Member>,
    /// How many different sets of closures its lanes have.
    pub variants: usize,
    /// For each wire, the member and port that it starts at.
    pub wires: Vec<(usize, u32)>,
    pub circuit: Circuit,
    /// Every node after all that it reads.
    pub order: Vec<Node>,
}

/// A combinatorial component of a shape, or one side of a resource.
pub struct Member {
    /// A resource is a `Source` or a `Bin` here, whatever it really is.
    pub kind: Kind,
    pub inputs: SmallVec<[Wire; 2]>,
    pub outputs: SmallVec<[Wire; 2]>,
    /// The component that it is in each lane.
    pub lanes: Vec<ComponentId>,
}

impl Group {
    pub fn lanes(&self) -> usize {
        self.members[0].lanes.len()
    }

    /// The channel that `wire` is in the first lane.
    fn channel(&self, netlist: &Netlist<'_>, wire: Wire) -> ChannelId {
        let (member, port) = self.wires[wire.0 as usize];
        ChannelId(netlist.component(self.members[member].lanes[0]).outputs.start + port)
    }
}

pub fn groups(netlist: &Netlist<'_>, report: &mut Report) -> Vec<Group> {
    let groups = islands::by_shape(netlist).into_iter().map(|(members, variants)| {
        let ports = |(index, member): (usize, &Member)| {
            (0..member.outputs.len() as u32).map(move |port| (index, port))
        };
        let wires: Vec<_> = members.iter().enumerate().flat_map(ports).collect();
        let mut circuit = Circuit::new(wires.len() as u32);
        for (index, member) in members.iter().enumerate() {
            circuit.add(index, member.kind, &member.inputs, &member.outputs);
        }
        let (order, cycles) = sort::sort(&circuit, wires.len());
        let group = Group { members, variants, wires, circuit, order };
        cycle::report(netlist, &group, &cycles, report);
        group
    });
    groups.collect()
}
