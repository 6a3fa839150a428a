//! Random runs, which look for faults and check proofs.

use crate::{
    analyse::tables::codec::{Codecs, Sameness},
    engine::{View, ports::Ports},
};

pub(crate) mod check;
mod faults;
mod hunt;
mod shorten;
mod stimuli;
mod walk;

/// The network whose futures are asked about.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub start: View<'a>,
    pub ports: &'a dyn Ports,
    pub codecs: fn(Sameness) -> Codecs,
}
