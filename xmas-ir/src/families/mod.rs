//! How a large network is evaluated by its offers.
//!
//! A *family* is all the components that one line of a block makes, over every instance and loop
//! index. Each is a *member*. The macro emits code once for each family, and the runtime fills in
//! the members' state and wiring. So both work out the same [`Families`] from the description.
//!
//! An offer runs from its queue or source through all that can pass it on at once. Where the answer
//! depends on other offers, as at a merge, it waits on a list for a [`Step`]. [`steps`] puts those
//! in topological order.

mod forms;
mod grouping;
mod readiness;
pub mod rows;
pub mod steps;

use std::ops::Range;

pub use self::{
    forms::Form,
    readiness::Readiness,
    rows::{List, Offsets, Profile, Table},
    steps::{Stage, Step, Task},
};
use crate::description::{Component, ComponentId, Description};

/// A link is one word: the target's member, and below that the number of the port.
pub const PORT_BITS: u32 = 12;

/// The place of a family among all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FamilyId(pub u32);

impl FamilyId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A component's family, and its number there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Seat {
    pub family: FamilyId,
    pub member: u32,
}

/// Like components.
#[derive(Debug)]
pub struct Family {
    pub members: Vec<ComponentId>,
    pub form: Form,
    /// One for each output, or one for all if the form [chooses](Form::shares_an_exit) among them.
    pub exits: Vec<Exit>,
    pub table: Table,
    pub offsets: Offsets,
}

/// Where the members' outputs lead.
#[derive(Debug, Default)]
pub struct Exit {
    pub inlets: Vec<Inlet>,
    /// Each member leads to the member with its own number, in one family. That needs no link.
    pub is_aligned: bool,
}

/// Those inputs of one family that an exit leads to.
#[derive(Clone, Debug)]
pub struct Inlet {
    pub family: FamilyId,
    pub ports: Range<u32>,
    /// What a link calls the first of them. The ports of an exit's inlets are numbered in a row.
    pub first: u32,
}

#[derive(Debug)]
pub struct Families {
    pub all: Vec<Family>,
    /// For each component.
    pub seats: Vec<Seat>,
    /// For each channel.
    pub readiness: Vec<Readiness>,
    /// The steps of the evaluation, in order.
    pub stages: Vec<Stage>,
    /// How many words and counters all rows have.
    pub words: u32,
    pub counters: u32,
    /// How many words there are with the lists.
    pub room: u32,
}

impl Families {
    /// There are none if the network has more than `most` families, or passes a limit of the links
    /// or of the call stack. It then runs on the banks alone.
    pub fn new(network: &Description, most: usize) -> Option<Self> {
        let readiness = readiness::of_channels(network)?;
        let groups = grouping::group(network, most)?;
        let seats = grouping::seats(network, &groups);
        let families = groups.into_iter().map(|members| {
            let form = Form::of(network, &members, &readiness, &seats);
            let exits = grouping::exits(network, &members, form, &seats)?;
            Some(Family {
                members,
                form,
                exits,
                table: Table::default(),
                offsets: Offsets::default(),
            })
        });
        let mut all = families.collect::<Option<Vec<_>>>()?;
        grouping::require_equal_sizes(&mut all);
        let stages = steps::stages(network, &all);
        let [words, counters] = rows::place(network, &mut all, &stages)?;
        let room = rows::room(network, &all, &stages, words);
        Some(Self { all, seats, readiness, stages, words, counters, room })
    }

    #[inline]
    pub fn family(&self, id: FamilyId) -> &Family {
        &self.all[id.index()]
    }

    /// For each exit of each family, whether a packet there may come to an end, or something that is
    /// made of it. A join's second input is used up.
    pub fn lead_to(&self, is_an_end: impl Fn(&Family) -> bool) -> Vec<Vec<bool>> {
        let mut leads =
            Vec::from_iter(self.all.iter().map(|family| vec![false; family.exits.len()]));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (id, family) in self.each() {
                for (number, exit) in family.exits.iter().enumerate() {
                    let goes_on = |inlet: &Inlet| {
                        let target = self.family(inlet.family);
                        let is_spent = matches!(target.form, Form::Join | Form::JoinWith { .. })
                            && inlet.ports.start == 1;
                        !is_spent
                            && (is_an_end(target) || leads[inlet.family.index()].contains(&true))
                    };
                    if !leads[id.index()][number] && exit.inlets.iter().any(goes_on) {
                        leads[id.index()][number] = true;
                        has_changed = true;
                    }
                }
            }
        }
        leads
    }

    pub fn each(&self) -> impl Iterator<Item = (FamilyId, &Family)> + Clone {
        (0..).map(FamilyId).zip(&self.all)
    }
}

impl Family {
    /// Its first member, which stands for all.
    pub fn sample<'a>(&self, network: &'a Description) -> &'a Component {
        network.component(self.members[0])
    }

    /// The exit of an output.
    pub fn exit(&self, way: usize) -> &Exit {
        &self.exits[if self.form.shares_an_exit() { 0 } else { way }]
    }
}

#[cfg(test)]
mod tests;
