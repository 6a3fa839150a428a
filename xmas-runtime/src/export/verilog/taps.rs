//! What the test bench compares inside the design, where no port would show a difference.

use super::layout::Layout;
use crate::netlist::{ChannelId, ComponentId};

/// Some signals, and what they are in the model.
#[derive(Clone, Debug)]
pub struct Tap {
    /// The way from the top module to the signal, or to what those of a channel begin with.
    pub path: String,
    pub subject: Tapped,
}

#[derive(Clone, Debug)]
pub enum Tapped {
    /// It leads to or from a hand-written module, or into a sink that is no port. It has so many bits.
    Channel(ChannelId, usize),
    State(ComponentId, Layout),
}

impl Tap {
    /// The same, as seen from around the instance called `name`.
    pub fn inside(&self, name: &str) -> Self {
        Self { path: format!("{name}.{}", self.path), subject: self.subject.clone() }
    }
}
