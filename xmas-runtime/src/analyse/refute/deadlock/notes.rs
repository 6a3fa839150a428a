//! Says what each merge, lock, guard and join between two links of a chain is doing.

use super::{
    chain::Scene,
    facts,
    logic::{Cause, Lack, Waypoint},
};
use crate::{
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, ComponentId, Kind},
};

fn listing(names: impl Iterator<Item = String>) -> String {
    crate::error::listing(names.map(|name| format!("`{name}`")), "and")
}

impl Scene<'_> {
    fn path(&self, id: ComponentId) -> String {
        self.now.netlist().path(id)
    }

    /// The queue or source that the offer on `channel` comes from, or would.
    fn origin(&self, mut channel: ChannelId) -> String {
        let netlist = self.now.netlist();
        loop {
            let id = netlist.link(channel).initiator;
            let initiator = netlist.initiator(channel);
            let way = match initiator.kind {
                kind if kind.holds_packets() || kind.is_machine() => None,
                Kind::Merge { .. } => self.ahead.winner(id).or(self.now.turn(id).locked),
                _ => Some(0),
            };
            let Some(way) = way else { return self.path(id) };
            channel = netlist.inputs(initiator)[way];
        }
    }

    /// The packet on `channel`, and where it is.
    fn packet(&self, channel: ChannelId) -> Option<String> {
        let text = format!("{:?}", self.ahead.data(channel)?);
        Some(format!("{} from `{}`", shortened(&text, LONGEST_PACKET), self.origin(channel)))
    }

    /// The origins of the other inputs that do get through the merge that `channel` leads to.
    pub fn rivals(&self, channel: ChannelId) -> impl Iterator<Item = String> {
        let netlist = self.now.netlist();
        let inputs = netlist.inputs(netlist.target(channel)).iter();
        inputs
            .filter(|&&channel| self.logic.holds(facts::fires(channel)))
            .map(|&channel| self.origin(channel))
    }

    pub fn notes(&self, cause: &Cause) -> Vec<String> {
        let netlist = self.now.netlist();
        let stops = cause.stops.iter().filter_map(|&stop| match stop {
            Waypoint::Merge(input, _) if matches!(cause.lack, Lack::Readiness(channel) if channel == input) => {
                None
            }
            Waypoint::Merge(input, _) => self.holder(netlist.link(input).target, Some(input)),
            Waypoint::Held(merge) => self.holder(merge, None),
            Waypoint::Join(missing) if cause.at(netlist) == Some(netlist.link(missing).target) => None,
            Waypoint::Join(missing) => Some(format!(
                "join `{}` needs a packet from `{}` too",
                self.path(netlist.link(missing).target),
                netlist.channel_path(missing)
            )),
            // A full or empty queue behind it says all.
            Waypoint::Fork(_) if matches!(cause.lack, Lack::Room(_) | Lack::Packet(_)) => None,
            Waypoint::Fork(fork) => self.never(fork, netlist.component(fork).output()),
            Waypoint::Way(output) => self.way(output),
            Waypoint::Machine(input) => self.step(input),
        });
        let end = match cause.lack {
            Lack::Readiness(channel) => self.never(netlist.link(channel).target, channel),
            Lack::Offer(channel) | Lack::Transfer(channel) => {
                self.never(netlist.link(channel).initiator, channel)
            }
            _ => None,
        };
        let mut notes: Vec<_> = stops.chain(end).collect();
        notes.dedup();
        notes
    }

    /// What holds a merge, unless that is `own`.
    fn holder(&self, id: ComponentId, own: Option<ChannelId>) -> Option<String> {
        let netlist = self.now.netlist();
        let inputs = netlist.inputs(netlist.component(id));
        let merge = self.path(id);
        let Some(locked) = self.now.turn(id).locked.map(|way| inputs[way]) else {
            let winner =
                Some(inputs[self.ahead.winner(id)?]).filter(|&channel| Some(channel) != own)?;
            return Some(format!("merge `{merge}` is held by {}", self.packet(winner)?));
        };
        let worm = self.packet(locked).map(|text| format!("of {text}"));
        let worm = worm.unwrap_or_else(|| format!("from `{}`", self.origin(locked)));
        (Some(locked) != own)
            .then(|| format!("merge `{merge}` is locked by the worm {worm} until its last packet"))
    }

    /// What a machine makes of the packet on `input`.
    fn step(&self, input: ChannelId) -> Option<String> {
        let netlist = self.now.netlist();
        let packet = self.packet(input)?;
        let id = netlist.link(input).target;
        let first = netlist.target(input).outputs.start;
        let state =
            self.now.debug_state(id).map(|debug| shortened(&format!("{debug:?}"), LONGEST_PACKET));
        let machine = format!(
            "machine `{}`{}",
            self.path(id),
            state.map(|text| format!(" in state {text}")).unwrap_or_default()
        );
        let Some(intent) = self.intents.steps.get(&input)? else {
            return Some(format!("{machine} refuses {packet}"));
        };
        let outputs =
            intent.outputs.iter().map(|&way| netlist.channel_path(ChannelId(first + way as u32)));
        (!intent.outputs.is_empty())
            .then(|| format!("{machine} must send on {} for {packet}", listing(outputs)))
    }

    /// Why a switch or guard offers nothing on `output`.
    fn way(&self, output: ChannelId) -> Option<String> {
        let netlist = self.now.netlist();
        let switch = netlist.initiator(output);
        let path = self.path(netlist.link(output).initiator);
        let word = switch.kind.word();
        let packet = self.packet(netlist.inputs(switch)[0])?;
        let taken = switch.outputs().filter(|&channel| self.takes(channel));
        Some(match listing(taken.map(|channel| netlist.channel_path(channel))) {
            none if none.is_empty() => format!("{word} `{path}` permits no output to {packet}"),
            taken => format!(
                "{word} `{path}` sends {packet} to {taken}, not to `{}`",
                netlist.channel_path(output)
            ),
        })
    }

    /// Why a component never does its part on `channel`, which only a search has shown.
    fn never(&self, id: ComponentId, channel: ChannelId) -> Option<String> {
        let netlist = self.now.netlist();
        let component = netlist.component(id);
        let path = self.path(id);
        match component.kind {
            Kind::Fork => {
                let legs =
                    listing(component.outputs().map(|leg| self.path(netlist.link(leg).target)));
                Some(format!(
                    "fork `{path}` needs {legs} ready in the same cycle, and they never are"
                ))
            }
            Kind::Join { .. } => {
                let inputs = listing(
                    netlist.inputs(component).iter().map(|&channel| netlist.channel_path(channel)),
                );
                Some(format!(
                    "join `{path}` needs packets from {inputs} in a cycle in which it can pass them on"
                ))
            }
            Kind::Machine { .. } if netlist.link(channel).target == id => self.step(channel),
            Kind::Merge { .. } if self.now.turn(id).locked.is_some() => {
                Some(self.holder(id, Some(channel))? + ", and that never comes")
            }
            Kind::Merge { .. } if netlist.link(channel).target == id => {
                let rivals = Some(listing(self.rivals(channel))).filter(|text| !text.is_empty())?;
                Some(format!("merge `{path}` always has a packet from {rivals} that goes first"))
            }
            _ => None,
        }
    }
}
