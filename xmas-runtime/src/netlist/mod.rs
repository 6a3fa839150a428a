//! What a network is made of, and where its wires and packets are kept.
//!
//! The macro writes this description as a byte string. It is decoded once for each network type
//! and shared by all its values.

mod decode;
mod drains;
mod paths;

use std::{collections::HashMap, ops::Range, sync::OnceLock};

pub(crate) use drains::{Drain, DrainList, Drains};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A primitive, or a port of the network.
    ComponentId,
    /// A channel. The outputs of one component are numbered in a row.
    ChannelId,
    /// An instance of a block. The network itself is scope 0.
    ScopeId
}

/// The description of one network type.
#[derive(Debug, Default)]
pub struct Layout {
    pub(crate) name: &'static str,
    pub(crate) scopes: Vec<Scope>,
    pub(crate) components: Vec<Component>,
    pub(crate) channels: Vec<Link>,
    /// The input channels of every component, in a row.
    inputs: Vec<ChannelId>,
    /// The ports of block instances, as further names for the channels through them.
    aliases: Vec<(ScopeId, &'static str, ChannelId)>,
    /// The network's own ports, in the order of their declaration.
    pub(crate) ports: Vec<ComponentId>,

    pub(crate) words: usize,
    pub(crate) flags: usize,
    pub(crate) cells: Vec<Cell>,
    pub(crate) origins: Vec<Origin>,
    /// The words that mark closures' results as still valid.
    pub(crate) caches: Vec<u32>,
    /// For each pool, the places where its packets leave their cells.
    pub(crate) drains: Vec<Drains>,
    pub(crate) sources: Vec<SourceBank>,
    pub(crate) sinks: Vec<SinkBank>,
    /// The values that closures capture, where they differ from lane to lane without a pattern.
    pub(crate) columns: Vec<u64>,
    /// What `new` evaluates before the queues get their room, and after.
    pub(crate) setup: [Vec<SetupStep>; 2],

    by_path: OnceLock<HashMap<String, ComponentId>>,
    channels_by_path: OnceLock<HashMap<String, ChannelId>>,
}

#[derive(Debug)]
pub(crate) struct Scope {
    pub parent: ScopeId,
    pub label: &'static str,
    pub block: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Source,
    Input,
    Queue,
    /// A sink that has no `ready` closure.
    EagerSink,
    GatedSink,
    Output,
    /// The sink inside a filter.
    Bin,
    Function,
    Fork,
    /// A join that passes its first input on.
    Join,
    /// A join with a closure.
    Combine,
    Switch,
    Filter,
    Adaptive,
    Merge {
        round_robin: bool,
        locks: bool,
    },
}

impl Kind {
    pub fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::Input)
    }

    pub fn is_sink(self) -> bool {
        matches!(self, Self::EagerSink | Self::GatedSink | Self::Output | Self::Bin)
    }

    /// Whether packets wait here from one cycle to the next.
    pub fn holds_packets(self) -> bool {
        self.is_source() || self == Self::Queue
    }

    /// The word for it in the language.
    pub fn word(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Input => "input",
            Self::Queue => "queue",
            Self::EagerSink | Self::GatedSink | Self::Bin => "sink",
            Self::Output => "output",
            Self::Function => "function",
            Self::Fork => "fork",
            Self::Join | Self::Combine => "join",
            Self::Switch => "switch",
            Self::Filter => "filter",
            Self::Adaptive => "adaptive",
            Self::Merge { .. } => "merge",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Component {
    pub scope: ScopeId,
    pub label: &'static str,
    pub kind: Kind,
    pub patient: bool,
    inputs: Range<u32>,
    outputs: Range<u32>,
    /// The store and row of its state.
    pub state: Option<(u32, u32)>,
    /// A queue's depth, or 0 if a setup step gives it.
    pub depth: u32,
    /// A resource's cell, or the first word of a merge's arbiter.
    pub place: u32,
    /// The flag that is set while a queue or sink can receive.
    pub trdy_flag: u32,
}

impl Component {
    pub fn cell(&self) -> usize {
        self.place as usize
    }

    pub fn outputs(&self) -> impl ExactSizeIterator<Item = ChannelId> + Clone + use<> {
        self.outputs.clone().map(ChannelId)
    }

    pub fn output(&self) -> ChannelId {
        ChannelId(self.outputs.start)
    }
}

/// One channel.
#[derive(Clone, Debug, Default)]
pub(crate) struct Link {
    pub initiator: ComponentId,
    pub target: ComponentId,
    pub target_port: u32,
    /// The words that hold its handshake.
    pub irdy: u32,
    pub trdy: u32,
    /// Its island's place in the group. The bit in a word is this modulo 64.
    pub lane: u32,
    pub origin: u32,
}

/// Room for packets: a resource, or the result of a closure.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cell {
    pub pool: u32,
    pub owner: ComponentId,
    /// The flag that is set while it has a packet. Nothing reads flag 0.
    pub irdy: u32,
}

/// Where the packet on a channel is, for every lane of a group.
#[derive(Debug)]
pub(crate) enum Origin {
    /// In cell `first` + lane. If a closure or a fork made it, `made_from` is where from.
    Cell { first: u32, made_from: Option<u32> },
    /// Wherever the winner's is. The winner's number stands in binary in the words from `planes`.
    Merge { planes: u32, stride: u32, ways: Vec<u32> },
}

/// Sources that share a closure. A source's row is its place in `members`.
#[derive(Debug)]
pub(crate) struct SourceBank {
    pub members: Vec<ComponentId>,
    pub runs: Vec<SourceRun>,
}

/// Sources in consecutive rows that feed consecutive lanes of one word.
#[derive(Debug)]
pub(crate) struct SourceRun {
    /// The first flag of the word.
    pub flags: u32,
    pub first_bit: u32,
    pub count: u32,
    pub first_row: u32,
    pub first_cell: u32,
}

/// Sinks that share their closures, in consecutive cells.
#[derive(Debug)]
pub(crate) struct SinkBank {
    pub members: Vec<ComponentId>,
    pub flags: u32,
    pub first_cell: u32,
}

/// One call of a generated function that evaluates an expression of the user's.
#[derive(Debug)]
pub(crate) struct SetupStep {
    pub function: u32,
    pub component: ComponentId,
    pub values: Vec<u64>,
}

impl Layout {
    pub(crate) fn component(&self, id: ComponentId) -> &Component {
        &self.components[id.index()]
    }

    pub(crate) fn link(&self, id: ChannelId) -> &Link {
        &self.channels[id.index()]
    }

    pub(crate) fn inputs(&self, component: &Component) -> &[ChannelId] {
        &self.inputs[component.inputs.start as usize..component.inputs.end as usize]
    }

    pub(crate) fn all_components(&self) -> impl Iterator<Item = (ComponentId, &Component)> {
        (0..).map(ComponentId).zip(&self.components)
    }

    pub(crate) fn all_channels(&self) -> impl ExactSizeIterator<Item = ChannelId> + use<> {
        (0..self.channels.len() as u32).map(ChannelId)
    }

    /// Follows the merges' winners back from `origin`, and returns the `Origin::Cell` there.
    #[inline]
    pub(crate) fn trace(&self, words: &[u64], origin: u32, lane: usize) -> (usize, Option<u32>) {
        let mut origin = origin;
        loop {
            match &self.origins[origin as usize] {
                Origin::Cell { first, made_from } => return (*first as usize + lane, *made_from),
                Origin::Merge { planes, stride, ways } => {
                    let planes = &words[*planes as usize + lane / 64 * *stride as usize..];
                    let winner = (0..plane_count(ways.len()))
                        .fold(0, |way, plane| way | (planes[plane] >> (lane % 64) & 1) << plane);
                    origin = ways[winner as usize];
                }
            }
        }
    }
}

/// How many bits the number of a merge's winner has.
#[inline]
pub(crate) const fn plane_count(ways: usize) -> usize {
    ways.next_power_of_two().ilog2() as usize
}
