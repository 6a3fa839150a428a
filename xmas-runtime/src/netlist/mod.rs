//! What a network is made of: its components, channels and paths.
//!
//! The macro writes this as a byte string. It is decoded once for each network type and shared by
//! all its values.

mod paths;

use std::{collections::HashMap, ops::Deref, sync::OnceLock};

pub(crate) use xmas_ir::{
    description::{
        ChannelId, Closure, Component, ComponentId, Description, Link, ScopeId, USES_FOR_A_LOOP,
    },
    equations,
    format::Field,
    primitive::{Kind, Policy, Role},
};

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
        let ports = components.filter(|(_, it)| matches!(it.kind, Kind::Input | Kind::Output));
        let ports = ports.map(|(id, _)| id).collect();
        Self { description, ports, by_path: OnceLock::new(), channels_by_path: OnceLock::new() }
    }

    pub fn name(&self) -> &str {
        self.label(self.scopes[0].block)
    }

    pub fn label(&self, label: u32) -> &str {
        &self.labels[label as usize]
    }

    pub fn component(&self, id: ComponentId) -> &Component {
        &self.components[id.index()]
    }

    pub fn link(&self, id: ChannelId) -> &Link {
        &self.channels[id.index()]
    }

    pub fn initiator(&self, id: ChannelId) -> &Component {
        self.component(self.link(id).initiator)
    }

    pub fn target(&self, id: ChannelId) -> &Component {
        self.component(self.link(id).target)
    }

    pub fn inputs(&self, component: &Component) -> &[ChannelId] {
        &self.inputs[component.inputs.start as usize..component.inputs.end as usize]
    }

    pub fn closure(&self, component: &Component, role: Role) -> Option<&Closure> {
        let range = component.closures.start as usize..component.closures.end as usize;
        self.closures[range].iter().find(|closure| closure.role == role)
    }

    pub fn all_components(&self) -> impl Iterator<Item = (ComponentId, &Component)> + Clone {
        (0..).map(ComponentId).zip(&self.components)
    }

    pub fn all_channels(&self) -> impl ExactSizeIterator<Item = ChannelId> + use<> {
        (0..self.channels.len() as u32).map(ChannelId)
    }

    /// For each channel, whether it is one of `start` or `next` leads to it from there.
    pub fn reach<I: IntoIterator<Item = ChannelId>>(
        &self,
        start: impl IntoIterator<Item = ChannelId>,
        next: impl Fn(ChannelId) -> I,
    ) -> Vec<bool> {
        let (mut reached, mut open) = (vec![false; self.channels.len()], Vec::from_iter(start));
        while let Some(channel) = open.pop() {
            if !std::mem::replace(&mut reached[channel.index()], true) {
                open.extend(next(channel));
            }
        }
        reached
    }
}
