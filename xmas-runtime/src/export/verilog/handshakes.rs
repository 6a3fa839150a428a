//! What an engineer has to know of each port: whether it may take an offer back, and which inputs
//! reach it without a register.

use hashbrown::{HashMap, HashSet};
use xmas_ir::equations::{Circuit, Node, Wire};

use super::{
    design::Design,
    hierarchy::Interface,
    routes::{Connection, LinkSignals, Passage},
};
use crate::{analyse::facts::persistence::Persistence, netlist::ChannelId};

pub struct Handshakes {
    circuit: Circuit,
    persistence: Persistence,
    /// The names of the input signals.
    inputs: HashMap<Node, String>,
}

/// The signals of a port that have bits, each with its node and whether it is an input.
fn signals(channel: ChannelId, passage: Passage, port: &LinkSignals) -> Vec<(Node, String, bool)> {
    let wire = Wire::from(channel);
    let ports = port.ports(Connection::Channel(channel), passage);
    let all = [wire.irdy(), wire.trdy(), wire.data()].into_iter().zip(ports);
    let real = all.filter(|(_, own)| own.signal.width > 0);
    real.map(|(node, own)| (node, own.signal.name.to_string(), own.is_input)).collect()
}

impl Handshakes {
    pub fn of(design: &Design<'_>, interface: &Interface) -> Self {
        let mut inputs = HashMap::new();
        for (net, passage, port) in interface {
            let &Connection::Channel(channel) = net else { continue };
            let own =
                signals(channel, *passage, port).into_iter().filter(|&(.., is_input)| is_input);
            inputs.extend(own.map(|(node, name, _)| (node, name)));
        }
        let netlist = design.netlist;
        Self { circuit: Circuit::of(netlist), persistence: Persistence::of(netlist), inputs }
    }

    /// The inputs that `node` reads in the same cycle.
    fn reaching(&self, node: Node) -> Vec<&str> {
        let mut open = vec![node];
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        while let Some(node) = open.pop() {
            if seen.insert(node) {
                found.extend(self.inputs.get(&node).map(String::as_str));
                open.extend(self.circuit.rule(node).reads());
            }
        }
        found.sort_unstable();
        found
    }

    /// A sentence for each way in which a port is not that of a register.
    pub fn warnings(
        &self,
        channel: ChannelId,
        passage: Passage,
        port: &LinkSignals,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        if passage == Passage::Leaves && !self.persistence.is_steady(channel) {
            warnings.push(format!("{} may take its offer back before a transfer", port.name));
        }
        for (node, name, is_input) in signals(channel, passage, port) {
            let inputs = if is_input { Vec::new() } else { self.reaching(node) };
            if !inputs.is_empty() {
                warnings
                    .push(format!("{name} depends without a register on {}", inputs.join(", ")));
            }
        }
        warnings
    }
}
