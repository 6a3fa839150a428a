//! What machines and balancing `adaptive`s would do if their outputs were ready. Their wires only
//! show what they do.

use std::collections::{HashMap, HashSet};

use crate::{
    engine::{Intent, Snapshot},
    netlist::ChannelId,
};

#[derive(Default)]
pub struct Intents {
    /// The inputs of machines that offer a packet, each with its step unless that is to wait. Of a
    /// machine that takes a step, only the winner is here: a run may never ask about the others in
    /// this state, and after the step anything may follow.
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
                    if ahead.view().winner(id).is_none_or(|winner| winner == port) {
                        intents.steps.insert(input, ahead.intent(id, port, handle, None));
                    }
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
