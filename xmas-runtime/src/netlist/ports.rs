//! A network's own ports: their names, and what they reach.

use std::fmt;

use super::{Component, Kind, Netlist};

/// Which port of a network something is about. It prints as its path, such as `tx[3][1]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PortName {
    path: String,
    indices: Vec<usize>,
}

impl PortName {
    fn new(path: String) -> Self {
        let indices = path.split(['[', ']']).filter_map(|piece| piece.parse().ok()).collect();
        Self { path, indices }
    }

    /// The field of `ports` that it is in.
    pub fn field(&self) -> &str {
        self.path.split_once('[').map_or(&self.path, |(field, _)| field)
    }

    /// Its indices there, of which a single port has none.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }
}

impl fmt::Display for PortName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.path)
    }
}

impl Netlist {
    /// For each component, whether packets from an input port can leave it. Without input ports, that
    /// goes for all.
    pub fn behind_the_ports(&self) -> &[bool] {
        self.behind_the_ports.get_or_init(|| {
            let inputs = self.all_of(Kind::Input).map(|(_, port)| port.output());
            let reached = self.reach(inputs, |channel| self.target(channel).outputs());
            let has_inputs = reached.contains(&true);
            let is_behind =
                |it: &Component| !has_inputs || it.outputs().any(|output| reached[output.index()]);
            self.components.iter().map(is_behind).collect()
        })
    }

    /// The name of the port with this number.
    pub fn name_of_port(&self, index: usize) -> &PortName {
        let names = || self.ports.iter().map(|&port| PortName::new(self.path(port))).collect();
        &self.port_names.get_or_init(names)[index]
    }
}
