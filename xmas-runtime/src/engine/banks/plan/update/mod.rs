//! Makes the steps of the update: first those that read packets, then those that end them, and last
//! those that move the rest.

mod endings;
mod resources;
mod states;

use hashbrown::HashMap;

use self::endings::Endings;
use super::evaluation::Evaluated;
use crate::engine::banks::{lanes::Word, ops::Op};

/// An evaluation with its update.
pub struct Updated<'a> {
    pub evaluated: Evaluated<'a>,
    /// Change the states of combinatorial components, and move the arbiters on.
    pub states: Vec<Op>,
    pub endings: Endings,
    /// Move the queues, sources and sinks on.
    pub resources: Vec<Op>,
    /// The words in which queues note their refused offers, by their `irdy` and their outputs' `trdy`.
    pub refused: HashMap<[Word; 2], Word>,
}

pub fn lower(mut evaluated: Evaluated<'_>) -> Updated<'_> {
    let Evaluated { path, resources, arbiters, machines, makings, .. } = &mut evaluated;
    let states = states::lower(path, arbiters, machines);
    let endings = endings::lower(path, &machines.controllers, makings);
    let moves = resources::lower(path, resources);
    let refused = resources.queues.iter().map(|queues| ([queues.irdy, queues.taken], queues.stays));
    let refused = refused.collect();
    Updated { evaluated, states, endings, resources: moves, refused }
}
