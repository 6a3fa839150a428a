//! Stage 2: one network of a [`Program`] to a flat [`Elaborated`].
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

use std::ops::Deref;

use smallvec::SmallVec;
use xmas_ir::description::Description;
pub use xmas_ir::description::{ChannelId, ComponentId};

use self::{
    code::{Codes, StoreId, Use},
    types::{TypeId, Types},
};
use crate::{
    parse::ast::{BlockId, Port, Program},
    report::{Identity, Place, Report},
};

/// The netlist of `root`, as far as it has no errors. Open ports lead to stand-in resources, so
/// that the rest can still be checked for cycles.
pub fn netlist<'a>(
    program: &'a Program,
    root: BlockId,
    report: &mut Report,
) -> Option<Elaborated<'a>> {
    if program.block(root).broken {
        return None;
    }
    let fits = measure::check(program, root);
    report.take(fits)?;
    let templates = template::build(program, root, report);
    Some(flatten::flatten(program, &templates, report))
}

/// A network without blocks, and all that only the macro knows about it.
pub struct Elaborated<'a> {
    /// It still lacks its closures, pools and expressions, which are numbered as they are emitted.
    pub description: Description,
    /// For each component.
    pub bindings: Vec<Binding>,
    /// For each channel, the outermost of the arrows that make it up.
    pub arrows: Vec<Option<Arrow>>,
    /// The network's ports, with the lengths of their arrays.
    pub ports: Vec<(&'a Port, Vec<u32>, TypeId)>,
    /// Where `new` puts each of its parameters.
    pub parameters: Vec<StoreId>,
    /// What `new` evaluates, in order, and the component that each is for.
    pub initialisers: Vec<(ComponentId, Use)>,
    pub types: Types<'a>,
    pub codes: Codes<'a>,
}

/// The Rust of one component.
pub struct Binding {
    /// The type of its outputs, or else of its input.
    pub ty: TypeId,
    /// In the order of their roles.
    pub closures: SmallVec<[Use; 1]>,
}

/// One `->` in the source.
#[derive(Clone, Copy)]
pub struct Arrow {
    pub identity: Identity,
    pub place: Place,
    /// How deep in blocks it is.
    pub level: u32,
}

impl Elaborated<'_> {
    pub fn binding(&self, id: ComponentId) -> &Binding {
        &self.bindings[id.index()]
    }
}

impl Deref for Elaborated<'_> {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}
