//! Stage 2: one network of a [`Program`] to a flat [`Netlist`].
//!
//! [`measure`] refuses what is too large before anything is built. [`template`] then runs each
//! block once for each set of const arguments, and [`flatten`] stamps out its instances.

mod binding;
pub mod code;
mod connect;
mod flatten;
mod follow;
mod hops;
mod measure;
mod sizes;
pub mod template;
pub mod types;
mod walk;

use std::ops::Range;

use smallvec::SmallVec;
use xmas_ir::{description::Options, primitive::Kind};

use self::{
    code::{Codes, StoreId, Use},
    types::{TypeId, Types},
};
use crate::{
    parse::ast::{BlockId, Port, Program},
    report::{Identity, Place, Report},
};

pub use xmas_ir::description::{ChannelId, ComponentId};

/// The netlist of `root`, as far as it has no errors. Open ports lead to stand-in resources, so
/// that the rest can still be checked for cycles.
pub fn netlist<'a>(
    program: &'a Program,
    root: BlockId,
    report: &mut Report,
) -> Option<Netlist<'a>> {
    if program.block(root).broken {
        return None;
    }
    let fits = measure::check(program, root);
    report.take(fits)?;
    let templates = template::build(program, root, report);
    Some(flatten::flatten(program, &templates, report))
}

/// A network without blocks.
pub struct Netlist<'a> {
    pub labels: Vec<String>,
    /// The network, and each instance after its parent.
    pub scopes: Vec<Scope>,
    pub components: Vec<Component>,
    /// The outputs of every component, in a row.
    pub channels: Vec<Channel>,
    /// The inputs of every component, in a row.
    pub inputs: Vec<ChannelId>,
    /// The scope and label of each instance's port, and the channel through it.
    pub aliases: Vec<(u32, u32, ChannelId)>,
    /// The network's ports, with the lengths of their arrays.
    pub ports: Vec<(&'a Port, Vec<u32>, TypeId)>,
    /// Where `new` puts each of its parameters.
    pub parameters: Vec<StoreId>,
    /// What `new` evaluates, in order, and the component that each is for.
    pub setup: Vec<(ComponentId, Use)>,
    pub types: Types<'a>,
    pub codes: Codes<'a>,
}

pub struct Scope {
    pub parent: u32,
    pub label: u32,
    /// The label of its block's name.
    pub block: u32,
}

pub struct Component {
    pub scope: u32,
    pub label: u32,
    pub kind: Kind,
    pub options: Options,
    /// A queue's depth, or 0 if only rustc can evaluate it.
    pub depth: u32,
    pub inputs: Range<u32>,
    pub outputs: Range<u32>,
    /// The type of its outputs, or else of its input.
    pub ty: TypeId,
    pub state: Option<(StoreId, u32)>,
    /// In the order of their roles.
    pub closures: SmallVec<[Use; 1]>,
}

pub struct Channel {
    pub initiator: ComponentId,
    pub target: ComponentId,
    pub target_port: u32,
    /// The outermost of the arrows that make it up.
    pub arrow: Option<Arrow>,
}

/// One `->` in the source.
#[derive(Clone, Copy)]
pub struct Arrow {
    pub identity: Identity,
    pub place: Place,
    /// How deep in blocks it is.
    pub level: u32,
}

impl Netlist<'_> {
    pub fn component(&self, id: ComponentId) -> &Component {
        &self.components[id.0 as usize]
    }

    pub fn channel(&self, id: ChannelId) -> &Channel {
        &self.channels[id.0 as usize]
    }

    pub fn inputs_of(&self, component: &Component) -> &[ChannelId] {
        &self.inputs[component.inputs.start as usize..component.inputs.end as usize]
    }

    fn path_in(&self, mut scope: u32, label: u32) -> String {
        let mut path = self.labels[label as usize].clone();
        while scope != 0 {
            let Scope { parent, label, .. } = self.scopes[scope as usize];
            (scope, path) = (parent, format!("{}.{path}", self.labels[label as usize]));
        }
        path
    }

    pub fn path(&self, id: ComponentId) -> String {
        self.path_in(self.component(id).scope, self.component(id).label)
    }

    /// A channel goes by the name of its initiator's port.
    pub fn channel_path(&self, id: ChannelId) -> String {
        let initiator = self.channel(id).initiator;
        let Component { outputs, kind, .. } = self.component(initiator);
        match kind.output_name(outputs.len() as u32, id.0 - outputs.start) {
            Some(port) => format!("{}.{port}", self.path(initiator)),
            None => self.path(initiator),
        }
    }
}
