//! Which signals can be taken back before a transfer. That begins at an `adaptive` by
//! priority, and at an output port that the host stalls.
//!
//! Both facts hold until a rule here takes them back, so the result is the greatest set that agrees
//! with the equations. It uses nothing of the tables.

use super::Runs;
use crate::netlist::{ChannelId, Kind, Netlist, Policy};

/// For each channel, what holds in every cycle.
pub struct Persistence {
    /// While it is blocked, it keeps its packet.
    steady: Vec<bool>,
    /// While it is ready and nothing is offered, it stays ready.
    firm: Vec<bool>,
}

/// The same from some cycle on. That serves the limit equations, but says nothing of what can be reached.
///
/// A stuck packet is stuck in every future, so a proof may look at just those in which the host no
/// longer stalls. Only a proof about all fair runs cannot.
pub struct EventualPersistence(Persistence);

impl EventualPersistence {
    pub fn of(netlist: &Netlist, runs: Runs) -> Self {
        Self(Persistence::under(netlist, runs == Runs::Fair))
    }

    pub fn is_steady(&self, channel: ChannelId) -> bool {
        self.0.is_steady(channel)
    }

    pub fn is_firm(&self, channel: ChannelId) -> bool {
        self.0.is_firm(channel)
    }
}

impl Persistence {
    pub fn of(netlist: &Netlist) -> Self {
        Self::under(netlist, true)
    }

    fn under(netlist: &Netlist, host_stalls: bool) -> Self {
        let mut this = Self {
            steady: vec![true; netlist.channels.len()],
            firm: vec![true; netlist.channels.len()],
        };
        let mut open = Vec::from_iter(
            netlist
                .components
                .iter()
                .filter(|component| component.kind == Kind::Adaptive { policy: Policy::Priority }),
        );
        for (_, port) in netlist.all_of(Kind::Output).filter(|_| host_stalls) {
            let input = netlist.inputs(port)[0];
            this.firm[input.index()] = false;
            open.push(netlist.initiator(input));
        }
        while let Some(component) = open.pop() {
            let inputs = netlist.inputs(component);
            let is_steady = inputs.iter().all(|&channel| this.is_steady(channel));
            let loose = component.outputs().filter(|&channel| !this.is_firm(channel)).count();
            for output in component.outputs() {
                let stays = match component.kind {
                    // These offer only what they hold, or only when it is taken.
                    Kind::Source | Kind::Input | Kind::Queue | Kind::Machine { .. } => true,
                    Kind::Adaptive { .. } if component.kind.balances() => true,
                    Kind::Adaptive { .. } => is_steady && component.outputs.len() == 1,
                    Kind::Fork => is_steady && loose == usize::from(!this.is_firm(output)),
                    Kind::Function
                    | Kind::Join { .. }
                    | Kind::Switch
                    | Kind::Filter
                    | Kind::Merge { .. } => is_steady,
                    Kind::Sink { .. } | Kind::Output | Kind::Bin => {
                        unreachable!("it has no output")
                    }
                };
                if !stays && std::mem::replace(&mut this.steady[output.index()], false) {
                    open.push(netlist.target(output));
                }
            }
            for (port, &input) in inputs.iter().enumerate() {
                let stays = match component.kind {
                    Kind::Function | Kind::Fork => loose == 0,
                    Kind::Join { .. } => loose == 0 && this.is_steady(inputs[1 - port]),
                    // These are ready until they take a packet.
                    Kind::Queue | Kind::Sink { .. } | Kind::Output | Kind::Bin => true,
                    // These are ready only when they take one.
                    Kind::Switch
                    | Kind::Filter
                    | Kind::Adaptive { .. }
                    | Kind::Machine { .. }
                    | Kind::Merge { .. } => true,
                    Kind::Source | Kind::Input => unreachable!("it has no input"),
                };
                if !stays && std::mem::replace(&mut this.firm[input.index()], false) {
                    open.push(netlist.initiator(input));
                }
            }
        }
        this
    }

    pub fn is_steady(&self, channel: ChannelId) -> bool {
        self.steady[channel.index()]
    }

    pub fn is_firm(&self, channel: ChannelId) -> bool {
        self.firm[channel.index()]
    }
}
