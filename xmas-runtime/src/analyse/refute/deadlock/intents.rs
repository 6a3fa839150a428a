//! What machines and balancing `adaptive`s would do if their outputs were ready. Their wires only
//! show what they do.

use std::collections::{HashMap, HashSet};

use crate::{
    analyse::tables::gate::unless_it_panics,
    engine::{Intent, Snapshot},
    netlist::{ChannelId, ComponentId},
};

#[derive(Default)]
pub struct Intents {
    /// The inputs of machines that offer a packet, each with its step unless that is to wait.
    pub steps: HashMap<ChannelId, Option<Intent>>,
    /// The outputs of balancing `adaptive`s that are allowed to the packet on offer.
    pub permits: HashSet<ChannelId>,
}

impl Intents {
    /// `ahead` is between its evaluation and its update.
    pub fn of(ahead: &mut Snapshot) -> Self {
        let netlist = ahead.view().netlist();
        let mut intents = Self::default();
        let choosers = netlist
            .all_components()
            .filter(|(_, component)| component.kind.is_machine() || component.kind.balances());
        for (id, component) in choosers {
            for (port, &input) in netlist.inputs(component).iter().enumerate() {
                let Some(handle) = ahead.view().offered(input).map(|packet| packet.handle) else {
                    continue;
                };
                if component.kind.is_machine() {
                    intents.steps.extend(step(ahead, id, port, handle).map(|step| (input, step)));
                    continue;
                }
                let permitted = component
                    .outputs()
                    .enumerate()
                    .filter(|&(way, _)| ahead.permits(id, handle, way));
                intents.permits.extend(permitted.map(|(_, output)| output));
            }
        }
        intents
    }
}

/// What `machine` makes of the packet at `port`. If another input wins, a run may never ask that, so
/// the closure may panic. Then nothing is known, and nothing is lost: after the winner's step,
/// any other may follow.
fn step(
    ahead: &mut Snapshot,
    machine: ComponentId,
    port: usize,
    handle: u32,
) -> Option<Option<Intent>> {
    let netlist = ahead.view().netlist();
    let is_passed_over = ahead.view().winner(machine).is_some_and(|winner| winner != port);
    let mut ask = || ahead.intent(machine, port, handle, None);
    match is_passed_over {
        false => Some(ask()),
        true if cfg!(panic = "abort") => None,
        true => unless_it_panics(netlist, machine, ask),
    }
}
