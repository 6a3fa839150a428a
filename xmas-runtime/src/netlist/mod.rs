//! What a network is made of: its components, channels and paths.
//!
//! The macro writes this as a byte string. It is decoded once for each network type and shared by
//! all its values.

mod paths;

use std::{collections::HashMap, ops::Deref, sync::OnceLock};

pub(crate) use xmas_ir::{
    description::{
        ChannelId, Component, ComponentId, Description, ScopeId, StateRow, USES_FOR_A_LOOP,
    },
    format::Field,
    primitive::{Kind, Policy, Role},
};

pub(crate) use self::paths::matches;

/// The description of one network type, and what is looked up in it.
#[derive(Debug)]
pub(crate) struct Netlist {
    description: Description,
    /// The network's own ports, in the order of their declaration.
    pub ports: Vec<ComponentId>,
    by_path: OnceLock<HashMap<String, ComponentId>>,
    channels_by_path: OnceLock<HashMap<String, ChannelId>>,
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
        let ports = ports.map(|(id, _)| id).collect();
        Self { description, ports, by_path: OnceLock::new(), channels_by_path: OnceLock::new() }
    }
}
