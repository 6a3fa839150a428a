//! Establishes which worms are whole: that whatever locks a merge is followed, along the same way,
//! by the rest of its worm.
//!
//! A packet is *open* if it may yet lock a merge. Its *sequel* is the next packet of the source or
//! machine that made it. Each open packet is followed through the tables together with its sequel.
//! Where the two may part, or the sequel may never be made, the packet is *broken* from there on.

mod beginnings;
pub(super) mod machines;

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::{Premises, persistence::Persistence};
use crate::{
    analyse::{
        question::{budget::Budget, limit::Limit},
        tables::net::{Mark, Place, Tables, equal_range},
    },
    engine::View,
    netlist::{ChannelId, Kind},
};

/// What else may cross a channel between a packet and its sequel.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rival {
    None,
    /// A packet that has come, unchanged, by this input of a merge.
    From(ChannelId),
    /// The same, of a merge that the two have passed since they last left a queue, source or machine.
    Beside(ChannelId),
    Any,
}

/// An open packet on a channel, and its sequel there, or `None` if it is broken.
type Pair = (Place, Option<(Place, Rival)>);

pub struct Worms {
    pub pairs: HashSet<Pair>,
    pub is_open: Vec<bool>,
    /// For each place, whether it is the sequel of an open packet.
    pub is_sequel: Vec<bool>,
    /// For the outputs of machines whose worms may never end, the states in which one is under way.
    pub pauses: BTreeMap<ChannelId, BTreeSet<u32>>,
    /// For each channel: some open packet is broken; something may come before a sequel.
    is_broken: Vec<bool>,
    is_shared: Vec<bool>,
}

struct Follower<'a> {
    tables: &'a Tables,
    worms: Worms,
    open: Vec<Pair>,
    /// Whether two channels have a packet in common.
    overlaps: HashMap<[ChannelId; 2], bool>,
    /// For each channel, whether all its packets come straight from one queue, source or machine.
    has_one_origin: Vec<bool>,
}

impl Worms {
    /// The packets that are `collected` count as open too.
    pub fn follow(
        start: View<'_>,
        tables: &Tables,
        collected: &[Place],
        Premises { runs, beginnings }: Premises,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Limit> {
        let netlist = tables.netlist;
        let net = &tables.net;
        let persistence = Persistence::of(netlist);
        let none = vec![false; tables.netlist.channels.len()];
        let worms = Self {
            pairs: HashSet::new(),
            is_open: open_places(tables, collected),
            is_sequel: vec![false; net.channels.len()],
            pauses: BTreeMap::new(),
            is_broken: none.clone(),
            is_shared: none,
        };
        let mut follower = Follower {
            tables,
            worms,
            open: Vec::new(),
            overlaps: HashMap::new(),
            has_one_origin: have_one_origin(tables),
        };
        for (id, component) in netlist.all_components() {
            // Nothing is known about the worms that are under way.
            tables.held[id.index()].iter().for_each(|&place| follower.add((place, None)));
            match component.kind {
                Kind::Source | Kind::Input => follower.begin_at_source(id, runs, budget)?,
                Kind::Machine { .. } => {
                    follower.begin_at_machine(id, &persistence, beginnings, budget)?
                }
                Kind::Merge { .. } => {
                    if let Some(way) = start.turn(id).locked {
                        follower.worms.is_broken[netlist.inputs(component)[way].index()] = true;
                    }
                }
                Kind::Queue
                | Kind::Sink { .. }
                | Kind::Output
                | Kind::Bin
                | Kind::Function
                | Kind::Fork
                | Kind::Join { .. }
                | Kind::Switch
                | Kind::Filter
                | Kind::Adaptive { .. } => {}
            }
        }
        while let Some(pair) = follower.open.pop() {
            follower.pass_on(pair);
            budget.check(tables.bytes + follower.worms.bytes())?;
        }
        Ok(follower.worms)
    }

    fn bytes(&self) -> usize {
        2 * size_of::<Pair>() * self.pairs.len()
    }

    /// Whether each open packet on `channel` is followed there by its sequel, and by nothing else.
    pub fn are_whole(&self, channel: ChannelId) -> bool {
        !self.is_broken[channel.index()] && !self.is_shared(channel)
    }

    pub fn is_shared(&self, channel: ChannelId) -> bool {
        self.is_shared[channel.index()]
    }
}

/// For each channel, whether its packets all come from one output of a queue, source or machine, by way
/// of components that store nothing.
fn have_one_origin(tables: &Tables) -> Vec<bool> {
    let netlist = tables.netlist;
    let is_an_origin = |channel: ChannelId| {
        netlist.initiator(channel).kind.holds_packets()
            || netlist.initiator(channel).kind.is_machine()
    };
    let mut origins = vec![None; netlist.channels.len()];
    let mut has_one = vec![true; netlist.channels.len()];
    let mut seen_from = vec![None; tables.net.channels.len()];
    for origin in netlist.all_channels().filter(|&channel| is_an_origin(channel)) {
        let mut open = tables.net.on(origin).to_vec();
        while let Some(place) = open.pop() {
            let channel = tables.net.channel(place);
            has_one[channel.index()] &= *origins[channel.index()].get_or_insert(origin) == origin;
            if seen_from[place as usize].replace(origin) != Some(origin) {
                let given = tables.moves_for(place).flat_map(|action| &action.gives);
                open.extend(given.filter(|&&next| !is_an_origin(tables.net.channel(next))));
            }
        }
    }
    has_one
}

/// The packets that lock merges, and those that they are made from, back to a source or machine.
fn open_places(tables: &Tables, collected: &[Place]) -> Vec<bool> {
    let netlist = tables.netlist;
    let net = &tables.net;
    let mut open = Vec::from_iter(
        net.moves
            .iter()
            .flatten()
            .filter(|action| action.mark == Mark::Locks)
            .map(|action| action.takes[0])
            .chain(collected.iter().copied()),
    );
    let mut is_open = vec![false; net.channels.len()];
    let passing = netlist.all_components().filter(|(_, component)| {
        !open.is_empty() && !component.kind.is_source() && !component.kind.is_machine()
    });
    let moves = passing.flat_map(|(id, _)| net.of(id));
    let mut origins = Vec::from_iter(
        moves.flat_map(|action| action.gives.iter().map(|&given| (given, action.takes[0]))),
    );
    origins.sort_unstable();
    while let Some(place) = open.pop() {
        if !std::mem::replace(&mut is_open[place as usize], true) {
            open.extend(
                equal_range(&origins, place, |&(given, _)| given).iter().map(|&(_, taken)| taken),
            );
        }
    }
    is_open
}

impl Follower<'_> {
    fn is_open(&self, place: Place) -> bool {
        self.worms.is_open[place as usize]
    }

    fn add(&mut self, (place, mut sequel): Pair) {
        let channel = self.tables.net.channel(place);
        let tables = self.tables;
        if !self.is_open(place) {
            return;
        }
        if let Some((_, rival)) = &mut sequel
            && let Rival::From(input) | Rival::Beside(input) = *rival
        {
            let packets = |channel| {
                tables.net.on(channel).iter().map(|&place| tables.packets[place as usize])
            };
            let overlaps = self.overlaps.entry([input, channel]).or_insert_with(|| {
                let theirs: HashSet<_> = packets(input).collect();
                packets(channel).any(|packet| theirs.contains(&packet))
            });
            // A packet crosses such a channel only as it leaves that origin, so the order there is kept.
            let keeps_order =
                *rival == Rival::Beside(input) && self.has_one_origin[channel.index()];
            *rival = if *overlaps && !keeps_order { *rival } else { Rival::None };
        }
        if self.worms.pairs.insert((place, sequel)) {
            self.open.push((place, sequel));
            self.worms.is_broken[channel.index()] |= sequel.is_none();
            if let Some((sequel, rival)) = sequel {
                self.worms.is_sequel[sequel as usize] = true;
                self.worms.is_shared[channel.index()] |= rival != Rival::None;
            }
        }
    }

    fn pass_on(&mut self, (place, sequel): Pair) {
        let netlist = self.tables.netlist;
        let net = &self.tables.net;
        let input = net.channel(place);
        let target = netlist.target(net.channel(place));
        if target.kind.is_machine() {
            return;
        }
        // Another packet between the two would change the state.
        let sequel = sequel.filter(|&(_, rival)| rival == Rival::None || target.state.is_none());
        let nexts =
            Vec::from_iter(sequel.iter().flat_map(|&(next, _)| self.tables.moves_for(next)));
        for action in self.tables.moves_for(place) {
            for &given in &action.gives {
                let Some((_, mut rival)) = sequel else {
                    self.add((given, None));
                    continue;
                };
                let mut rivals = Vec::new();
                match target.kind {
                    Kind::Function | Kind::Join { combines: true } if rival != Rival::None => {
                        rival = Rival::Any
                    }
                    Kind::Merge { .. } if action.mark != Mark::Locks || rival != Rival::None => {
                        let others = netlist.inputs(target).iter().filter(|&&other| other != input);
                        rivals.extend(others.copied().map(Rival::Beside));
                    }
                    Kind::Queue => {
                        if let Rival::Beside(input) = rival {
                            rival = Rival::From(input)
                        }
                    }
                    // These let nothing new come between the two.
                    Kind::Function
                    | Kind::Join { .. }
                    | Kind::Merge { .. }
                    | Kind::Fork
                    | Kind::Switch
                    | Kind::Filter
                    | Kind::Adaptive { .. } => {}
                    Kind::Source
                    | Kind::Input
                    | Kind::Sink { .. }
                    | Kind::Output
                    | Kind::Bin
                    | Kind::Machine { .. } => unreachable!("no worm is followed through it"),
                }
                rivals.push(rival);
                // With no move for the sequel, that stays here for ever, or meets a panic.
                if nexts.iter().all(|next| next.from != action.to) {
                    self.add((given, None));
                }
                for next in nexts.iter().filter(|next| next.from == action.to) {
                    let along =
                        next.gives.iter().find(|&&place| net.channel(place) == net.channel(given));
                    rivals
                        .iter()
                        .for_each(|&rival| self.add((given, along.map(|&place| (place, rival)))));
                }
            }
        }
    }
}
