//! What a network is made of: its components, channels and paths.
//!
//! The macro writes this as a byte string. It is decoded once for each network type and shared by
//! all its values.

mod paths;
mod ports;

use std::{collections::HashMap, ops::Deref, sync::OnceLock};

pub(crate) use xmas_ir::{
    description::{
        ChannelId, Component, ComponentId, Description, ScopeId, StateRow, USES_FOR_A_LOOP,
    },
    format::Field,
    primitive::{Kind, Policy, Role},
};

pub(crate) use self::paths::matches;
pub use self::ports::PortName;

/// The description of one network type, and what is looked up in it.
#[derive(Debug)]
pub(crate) struct Netlist {
    description: Description,
    /// The network's own ports, in the order of their declaration.
    pub ports: Vec<ComponentId>,
    /// For each component up to the last port.
    port_places: Vec<PortPlace>,
    port_names: OnceLock<Vec<PortName>>,
    behind_the_ports: OnceLock<Vec<bool>>,
    /// The sources and queues that are neither `patient` nor silent.
    pub must_drain: Vec<ComponentId>,
    /// Some of those are sources with a closure, and some source is open-loop.
    pub makes_packets: bool,
    pub has_backlogs: bool,
    by_path: OnceLock<HashMap<String, ComponentId>>,
    channels_by_path: OnceLock<HashMap<String, ChannelId>>,
}

/// A port's number, and the pool of its packets.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PortPlace {
    pub index: u32,
    pub pool: u32,
}

impl Deref for Netlist {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}

impl Netlist {
    pub fn new(description: Description) -> Self {
        let components = (0..).map(ComponentId).zip(&description.components);
        let ports = components
            .filter(|(_, component)| matches!(component.kind, Kind::Input | Kind::Output));
        let ports = Vec::from_iter(ports.map(|(id, _)| id));
        let mut port_places =
            vec![PortPlace::default(); ports.last().map_or(0, |last| last.index() + 1)];
        for (index, &id) in (0..).zip(&ports) {
            let port = description.component(id);
            let channel = description.inputs(port).first().copied().unwrap_or(port.output());
            port_places[id.index()] = PortPlace { index, pool: description.link(channel).pool };
        }
        let speaking =
            || description.all_components().filter(|(_, component)| !component.options.trivial);
        let must_drain = || speaking().filter(|(_, component)| component.must_drain());
        let makes_packets = must_drain().any(|(_, component)| component.kind == Kind::Source);
        let has_backlogs = speaking().any(|(_, component)| component.options.backlog);
        let must_drain = must_drain().map(|(id, _)| id).collect();
        Self {
            makes_packets,
            has_backlogs,
            must_drain,
            description,
            ports,
            port_places,
            port_names: OnceLock::new(),
            behind_the_ports: OnceLock::new(),
            by_path: OnceLock::new(),
            channels_by_path: OnceLock::new(),
        }
    }

    #[inline]
    pub fn place_of_port(&self, port: ComponentId) -> PortPlace {
        self.port_places[port.index()]
    }
}
