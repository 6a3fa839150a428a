//! Stage 4: sorted [`Group`]s to a [`Plan`], which gives every value its address.
//!
//! - A *word* holds one handshake signal of 64 lanes. Each 64 lanes of a group have a frame of them.
//! - A *flag* is the byte in which a resource shows its `irdy` or `trdy`.
//! - A *cell* has room for packets. The cells of one member's lanes are consecutive.
//! - A *pool* holds the packets of one type.

mod forward;
mod group;
mod ops;

use std::collections::HashMap;

pub use self::{
    group::{GroupPlan, Origin},
    ops::{Action, Op},
};
use crate::{
    check::Group,
    elaborate::{ComponentId, Netlist, types::TypeId},
    primitive::Kind,
};

pub struct Plan<'g> {
    pub space: Space,
    pub groups: Vec<GroupPlan<'g>>,
    /// Sources that share a closure, in the order of their cells.
    pub sources: Vec<Vec<ComponentId>>,
    pub sinks: Vec<SinkBank>,
}

/// Sinks that share their closures.
pub struct SinkBank {
    pub members: Vec<ComponentId>,
    pub pool: u32,
    pub flags: u32,
    pub first_cell: u32,
}

/// How much of each kind of address is taken.
pub struct Space {
    pub words: u32,
    pub flags: u32,
    pub cells: u32,
    origins: u32,
    /// The type of each pool.
    pub pools: Vec<TypeId>,
    pool_of_type: Vec<Option<u32>>,
}

fn take(counter: &mut u32, amount: u32) -> u32 {
    *counter += amount;
    *counter - amount
}

impl Space {
    /// A lone lane gets a lone flag. More get whole blocks, which are packed into words.
    fn take_flags(&mut self, lanes: u32) -> u32 {
        if lanes == 1 {
            return take(&mut self.flags, 1);
        }
        self.flags = self.flags.next_multiple_of(16);
        take(&mut self.flags, lanes.next_multiple_of(64))
    }

    fn take_pool(&mut self, netlist: &Netlist<'_>, ty: TypeId) -> u32 {
        let ty = netlist.types.representative(ty);
        *self.pool_of_type[ty.0 as usize].get_or_insert_with(|| {
            self.pools.push(ty);
            self.pools.len() as u32 - 1
        })
    }

    /// The pool for packets of type `ty`.
    pub fn pool(&self, netlist: &Netlist<'_>, ty: TypeId) -> u32 {
        self.pool_of_type[netlist.types.representative(ty).0 as usize]
            .expect("every packet has had a cell")
    }
}

pub fn plan<'g>(netlist: &Netlist<'_>, groups: &'g [Group]) -> Plan<'g> {
    // The runtime keeps word 0 at zero, and writes to flag 0 what nothing needs to know.
    let pool_of_type = vec![None; netlist.types.spellings.len()];
    let mut space =
        Space { words: 1, flags: 1, cells: 0, origins: 0, pools: Vec::new(), pool_of_type };
    let groups: Vec<_> =
        groups.iter().map(|group| GroupPlan::new(netlist, group, &mut space)).collect();

    let inlets = groups.iter().flat_map(|plan| {
        plan.inlets.iter().flat_map(|&[member, ..]| &plan.group.members[member as usize].lanes)
    });
    let sources =
        banks(netlist, inlets.copied().filter(|&id| netlist.component(id).kind == Kind::Source));
    let ends =
        (0..).map(ComponentId).zip(&netlist.components).filter(|(_, it)| it.outputs.is_empty());
    let sinks = banks(netlist, ends.map(|(id, _)| id)).into_iter().map(|members| SinkBank {
        pool: space.take_pool(netlist, netlist.component(members[0]).ty),
        flags: space.take_flags(members.len() as u32),
        first_cell: take(&mut space.cells, members.len() as u32),
        members,
    });
    let sinks = sinks.collect();
    Plan { space, groups, sources, sinks }
}

/// Sorts `components` into those of one kind and type with the same closures.
fn banks(
    netlist: &Netlist<'_>,
    components: impl Iterator<Item = ComponentId>,
) -> Vec<Vec<ComponentId>> {
    let (mut banks, mut by_key) = (Vec::new(), HashMap::new());
    for id in components {
        let component = netlist.component(id);
        let codes = [0, 1].map(|index| component.closures.get(index).map(|closure| closure.code));
        let bank = *by_key.entry((component.kind, component.ty, codes)).or_insert_with(|| {
            banks.push(Vec::new());
            banks.len() - 1
        });
        banks[bank].push(id);
    }
    banks
}
