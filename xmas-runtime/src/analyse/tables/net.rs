//! A network without its closures: which packets each channel can carry, and what each component
//! does with them. It is a Petri net, and errs towards more than can really happen.
//!
//! Every rule of the prover may assume this of the tables, and nothing else:
//!
//! 1. Each packet that is ever on a channel has a place there, and each state that a component is
//!    ever in has a number. The states of sinks are not kept.
//! 2. For each state and packet, or pair of packets at a join, that ever meet, there is a move with
//!    what then happens. For an `adaptive` there is one for each output that it permits.
//! 3. A move may be one that never happens. So "there is a move" proves nothing, and "every move
//!    does this" proves something only if there is one.
//!
//! That holds if closures depend only on their arguments, and treat equal values alike. It holds up to
//! the first offer that would meet a panic, and beyond that but for a [late one](Tables::late_panic).

use std::{hash::Hash, ops::Range};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::netlist::{ChannelId, ComponentId, Netlist, Role};

/// A packet on a channel, or a class of packets there. Places are numbered as they are found.
pub type Place = u32;

/// The packets that a machine has begun with, and that are still at its inputs.
pub type KeptPackets = SmallVec<[Place; 2]>;

/// One thing that a component can do. Its state 0 is the present one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Move {
    /// For a join, `a` and then `b`.
    pub takes: SmallVec<[Place; 2]>,
    pub from: u32,
    pub to: u32,
    /// In the order of the outputs.
    pub gives: SmallVec<[Place; 2]>,
    pub mark: Mark,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    Plain,
    /// The packet locks its merge.
    Locks,
    /// The packet stays at its machine's input.
    Keeps,
    /// The packet is pending at an input port, and never comes again.
    Once,
    /// A machine or guard refuses the packet.
    Waits,
    Panics,
    /// The packet is offered, but a closure would panic if it passed. Only the tables of an export have this.
    PanicsInPassing,
    /// The packet never comes in this state.
    Never,
}

impl Move {
    /// Nothing comes of the packet of `place` in `state`.
    pub fn none(place: Place, state: u32, mark: Mark) -> Self {
        Self {
            takes: [place].into_iter().collect(),
            from: state,
            to: state,
            gives: SmallVec::new(),
            mark,
        }
    }

    pub fn has_effect(&self) -> bool {
        !matches!(self.mark, Mark::Waits | Mark::Panics | Mark::Never)
    }

    /// The packets that leave their channels.
    pub fn uses_up(&self) -> &[Place] {
        if self.mark == Mark::Keeps { &[] } else { &self.takes }
    }
}

#[derive(Default)]
pub struct Net {
    /// For each place.
    pub channels: Vec<ChannelId>,
    /// For each channel.
    pub places: Vec<Vec<Place>>,
    /// For each component, sorted. Only an input port's pending packets stand first, in their order.
    pub moves: Vec<Vec<Move>>,
}

/// When a sink can be ready.
#[derive(Clone, Copy, PartialEq)]
pub enum Readiness {
    Always,
    /// It is ready now, and never again.
    Once,
    Never,
    Unknown,
}

pub struct Tables {
    pub netlist: &'static Netlist,
    pub net: Net,
    /// For each place, its moves among those of its channel's target. See [`index_moves`](Self::index_moves).
    moves_by_place: Vec<Range<u32>>,
    /// For each place, the number of its packet, and for each pool, how its packets print.
    pub packets: Vec<u32>,
    pub texts: Vec<Vec<String>>,
    /// For each component: how many states it has, how they print if they are several, what it holds
    /// now, and when it is ready if it is a sink.
    pub states: Vec<u32>,
    pub state_texts: Vec<Vec<String>>,
    pub held: Vec<Vec<Place>>,
    pub readiness: Vec<Readiness>,
    /// The inputs of machines whose states say which packet is kept there.
    pub keeping: Vec<ChannelId>,
    /// By machine and state, those packets, sorted.
    pub kept: HashMap<(ComponentId, u32), KeptPackets>,
    /// For the packets of sources, oracle answers that make them.
    pub recipes: HashMap<Place, Vec<u64>>,
    /// Two packets or states that the tables take for one, though they print differently.
    pub lookalikes: Option<[String; 2]>,
    /// What a proof has to assume, a sentence for each.
    pub doubts: Vec<String>,
    /// An estimate of its memory, with that of what is derived from it.
    pub bytes: usize,
}

impl Net {
    pub fn channel(&self, place: Place) -> ChannelId {
        self.channels[place as usize]
    }

    pub fn on(&self, channel: ChannelId) -> &[Place] {
        &self.places[channel.index()]
    }

    pub fn of(&self, id: ComponentId) -> &[Move] {
        &self.moves[id.index()]
    }

    /// The moves of a component: those that happen [`Once`](Mark::Once), and the others.
    pub fn pending_and_others(&self, id: ComponentId) -> (&[Move], &[Move]) {
        let all = self.of(id);
        all.split_at(all.partition_point(|action| action.mark == Mark::Once))
    }

    /// The places, each after those that its packet goes on to, as far as loops allow.
    pub fn downstream_first(&self) -> Vec<Place> {
        let mut next = vec![Vec::new(); self.channels.len()];
        for action in self.moves.iter().flatten() {
            action
                .takes
                .iter()
                .take(1)
                .for_each(|&taken| next[taken as usize].extend_from_slice(&action.gives));
        }
        let mut order = Vec::new();
        let mut seen = vec![false; next.len()];
        let mut open = Vec::from_iter((0..next.len() as Place).map(|place| (place, false)));
        while let Some((place, is_done)) = open.pop() {
            if is_done {
                order.push(place);
            } else if !std::mem::replace(&mut seen[place as usize], true) {
                open.push((place, true));
                open.extend(next[place as usize].iter().map(|&place| (place, false)));
            }
        }
        order
    }

    /// The net in which the places of a channel with equal keys are one, and each place's class.
    pub fn quotient<K: Eq + Hash>(&self, key: impl Fn(Place) -> K) -> (Self, Vec<Place>) {
        let mut net = Self { places: vec![Vec::new(); self.places.len()], ..Self::default() };
        let mut classes = vec![0; self.channels.len()];
        let mut known = HashMap::new();
        for (places, own) in self.places.iter().zip(&mut net.places) {
            known.clear();
            for &place in places {
                classes[place as usize] = *known.entry(key(place)).or_insert_with(|| {
                    own.push(net.channels.len() as Place);
                    net.channels.push(self.channel(place));
                    net.channels.len() as Place - 1
                });
            }
        }
        let map = |places: &[Place]| places.iter().map(|&place| classes[place as usize]).collect();
        for moves in &self.moves {
            let moves = moves.iter().map(|action| Move {
                takes: map(&action.takes),
                gives: map(&action.gives),
                ..*action
            });
            let mut moves = Vec::from_iter(moves);
            moves.sort_unstable();
            moves.dedup();
            moves.shrink_to_fit();
            net.moves.push(moves);
        }
        (net, classes)
    }
}

impl Tables {
    pub fn empty(netlist: &'static Netlist) -> Self {
        let count = netlist.components.len();
        Self {
            netlist,
            net: Net {
                channels: Vec::new(),
                places: vec![Vec::new(); netlist.channels.len()],
                moves: vec![Vec::new(); count],
            },
            moves_by_place: Vec::new(),
            packets: Vec::new(),
            texts: Vec::new(),
            states: Vec::new(),
            state_texts: Vec::new(),
            held: vec![Vec::new(); count],
            readiness: vec![Readiness::Always; count],
            keeping: Vec::new(),
            kept: HashMap::new(),
            recipes: HashMap::new(),
            lookalikes: None,
            doubts: Vec::new(),
            bytes: 0,
        }
    }

    /// Has to follow any change to the order or the number of the moves.
    pub fn index_moves(&mut self) {
        self.moves_by_place = vec![0..0; self.net.channels.len()];
        for moves in &self.net.moves {
            let mut end = 0;
            for alike in moves.chunk_by(|a, b| a.takes.first() == b.takes.first()) {
                let start = end;
                end += alike.len() as u32;
                if let Some(&place) = alike[0].takes.first() {
                    self.moves_by_place[place as usize] = start..end;
                }
            }
        }
    }

    /// What the target of `place` can really do with that as its first packet. A move that panics is
    /// left out, since a proof first shows that none is tried. So there may be no move at all, and
    /// then the packet stays for ever: it must not be taken as having passed.
    pub fn moves_for(&self, place: Place) -> impl Iterator<Item = &Move> {
        let moves = self.net.of(self.netlist.link(self.net.channel(place)).target);
        let Range { start, end } = self.moves_by_place[place as usize];
        moves[start as usize..end as usize]
            .iter()
            .filter(|action| !matches!(action.mark, Mark::Panics | Mark::Never))
    }

    /// A component whose `last` or `update` may panic, with a machine behind it.
    ///
    /// Those closures only run when a packet passes. Before that the packet is offered, which the
    /// tables lack, and a machine that keeps it can act on it without any panic.
    pub fn late_panic(&self) -> Option<ComponentId> {
        let netlist = self.netlist;
        let before_machines = netlist.components.iter().filter(|machine| machine.kind.is_machine());
        let inputs = before_machines.flat_map(|machine| netlist.inputs(machine)).copied();
        let is_read = netlist.reach(inputs, |channel| {
            let initiator = netlist.initiator(channel);
            netlist.inputs(initiator).iter().copied().filter(|_| !initiator.kind.is_resource())
        });
        let mut suspects = netlist.all_components().filter(|&(id, component)| {
            [Role::Last, Role::Update]
                .iter()
                .any(|&role| netlist.closure(component, role).is_some())
                && component.outputs().any(|output| is_read[output.index()])
                && self.net.of(id).iter().any(|action| action.mark == Mark::Panics)
        });
        suspects.next().map(|(id, _)| id)
    }

    /// `places`, and all that their packets are made of.
    pub fn with_origins(&self, places: &[Place]) -> Vec<Place> {
        let moves = self.net.moves.iter().flatten().filter(|action| !action.takes.is_empty());
        let mut origins = Vec::from_iter(
            moves.flat_map(|action| action.gives.iter().map(|&given| (given, action.takes[0]))),
        );
        origins.sort_unstable();
        let mut open = places.to_vec();
        let mut is_found = vec![false; self.net.channels.len()];
        let mut found = Vec::new();
        while let Some(place) = open.pop() {
            if !std::mem::replace(&mut is_found[place as usize], true) {
                found.push(place);
                open.extend(
                    equal_range(&origins, place, |&(given, _)| given)
                        .iter()
                        .map(|&(_, taken)| taken),
                );
            }
        }
        found
    }

    pub fn text(&self, place: Place) -> &str {
        let pool = self.netlist.link(self.net.channel(place)).pool;
        &self.texts[pool as usize][self.packets[place as usize] as usize]
    }
}

/// The items of `sorted` whose key is `wanted`.
pub fn equal_range<T, K: Ord>(sorted: &[T], wanted: K, key: impl Fn(&T) -> K) -> &[T] {
    let rest = &sorted[sorted.partition_point(|item| key(item) < wanted)..];
    &rest[..rest.partition_point(|item| key(item) == wanted)]
}
