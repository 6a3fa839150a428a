//! What machines and balancing `adaptive`s would do if their outputs were ready. Their wires only
//! show what they do.

use std::collections::{HashMap, HashSet};

use crate::{
    engine::{Snapshot, Wish},
    netlist::{ChannelId, Role},
};

#[derive(Default)]
pub struct Wishes {
    /// The inputs of machines that offer a packet, each with its step unless that is to wait.
    pub steps: HashMap<ChannelId, Option<Wish>>,
    /// The outputs of balancing `adaptive`s that are allowed to the packet on offer.
    pub permits: HashSet<ChannelId>,
}

impl Wishes {
    /// `ahead` is between its evaluation and its update.
    pub fn of(ahead: &mut Snapshot) -> Self {
        let (netlist, mut wishes) = (ahead.view().netlist(), Self::default());
        let choosers =
            netlist.all_components().filter(|(_, it)| it.kind.is_machine() || it.kind.balances());
        for (id, component) in choosers {
            for (port, &input) in netlist.inputs(component).iter().enumerate() {
                let Some(handle) = ahead.view().offered(input).map(|it| it.handle) else {
                    continue;
                };
                if component.kind.is_machine() {
                    wishes.steps.insert(input, ahead.wish(id, port, handle, None));
                    continue;
                }
                let permitted = component.outputs().enumerate().filter(|&(way, _)| {
                    ahead.consult(id, Role::Permit, [handle, 0, 0], way) == Some(1)
                });
                wishes.permits.extend(permitted.map(|(_, output)| output));
            }
        }
        wishes
    }
}
