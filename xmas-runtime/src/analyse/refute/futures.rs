//! What the tables tell the search for a deadlock in the present state.

use std::collections::HashSet;

use super::deadlock::{Future, Futures};
use crate::{
    analyse::tables::net::{Mark, Readiness, Tables},
    netlist::{ChannelId, ComponentId},
};

impl Tables {
    /// What can ever happen on each channel, as far as the tables tell. With lookalikes they may
    /// lack what only the other of the two does, and so tell nothing. The same goes for a late panic.
    pub fn futures(&self) -> Option<Futures> {
        let future = |channel: ChannelId| {
            let target = self.netlist.link(channel).target;
            let kind = self.netlist.component(target).kind;
            let accepts = if kind.is_sink() {
                self.readiness[target.index()] != Readiness::Never
            } else if kind.is_machine() {
                let mut steps = self.net.of(target).iter().filter(|step| step.mark != Mark::Waits);
                steps.any(|step| self.net.channel(step.takes[0]) == channel)
            } else {
                true
            };
            Future { offers: !self.net.on(channel).is_empty(), accepts, fires: true }
        };
        (self.lookalikes.is_none() && self.late_panic().is_none()).then(|| Futures {
            channels: self.netlist.all_channels().map(future).collect(),
            feeds: Some(self.feeds().into()),
        })
    }

    fn feeds(&self) -> HashSet<[ComponentId; 2]> {
        let mut feeds = HashSet::new();
        let mut seen_from = vec![None; self.net.channels.len()];
        for (id, holder) in
            self.netlist.all_components().filter(|(_, holder)| holder.kind.holds_packets())
        {
            let mut open = self.net.on(holder.output()).to_vec();
            while let Some(place) = open.pop() {
                let target = self.netlist.link(self.net.channel(place)).target;
                let kind = self.netlist.component(target).kind;
                if kind.holds_packets() {
                    feeds.insert([id, target]);
                } else if !kind.is_sink() && seen_from[place as usize].replace(id) != Some(id) {
                    open.extend(self.moves_for(place).flat_map(|action| &action.gives));
                }
            }
        }
        feeds
    }
}
