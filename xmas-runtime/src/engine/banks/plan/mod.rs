//! Turns a netlist into the steps of a cycle, in the passes that [`Plan::new`] lists.
//!
//! The passes that make steps hand on a [`Datapath`](datapath::Datapath), which knows where each
//! signal and packet is. It brings them into the lanes that need them, through [`logic`] for
//! signals and [`cells`] for packets.

mod assemble;
mod by_lane;
mod cells;
mod datapath;
mod design;
mod evaluation;
mod jobs;
mod logic;
mod packets;
mod placement;
mod print;
mod resources;
#[cfg(test)]
mod tests;
mod tiles;
mod update;

use self::design::Blueprint;
use super::{
    calls::Controller,
    lanes::{Bit, Guard, Word},
    ops::{Arbiters, Op, Queues, Sources},
};
use crate::{
    engine::{PacketId, store::PoolTraits},
    netlist::{ChannelId, ComponentId, Description},
};

impl Plan {
    pub fn new(netlist: &Description, pools: &[PoolTraits]) -> Self {
        // Which packets need a handle, and which need a clone.
        let packets = packets::classify(netlist, pools);
        // The equations, without those for packets that need no work.
        let circuit = packets::circuit(netlist, &packets);
        // A lane in a bank for each component.
        let placement = placement::choose(netlist, &packets);
        // The equations in topological order, those of a bank together.
        let schedule = jobs::schedule(&circuit, &placement);
        // Which signals only rename others, and which can be taken back.
        let design = Blueprint::new(netlist, packets, circuit, placement, &schedule);
        // Words and cells for the resources, and the steps that ask the oracles.
        let placed = resources::place(&design);
        // The steps of the evaluation.
        let evaluated = evaluation::lower(placed, &schedule);
        // The steps of the update.
        let updated = update::lower(evaluated);
        // All steps in rows of like ones, and where each channel's signals are.
        assemble::plan(updated)
    }

    #[inline]
    pub(super) fn wire(&self, channel: ChannelId) -> &ChannelSignals {
        &self.wires[channel.index()]
    }

    /// The bank of a queue, and its lane there.
    #[inline]
    pub(super) fn queues_of(&self, queue: ComponentId) -> (&Queues, u8) {
        let Position { bank, lane } = self.positions[queue.index()];
        (&self.resources.queues[bank as usize], lane)
    }

    /// The bank of a source that is not silent, and its lane there.
    #[inline]
    pub(super) fn sources_of(&self, source: ComponentId) -> (&Sources, u8) {
        let Position { bank, lane } = self.positions[source.index()];
        (&self.resources.sources[bank as usize], lane)
    }

    /// The bank of a merge or a balancing `adaptive`, and its lane there.
    #[inline]
    pub(super) fn arbiter_of(&self, id: ComponentId) -> (&Arbiters, u8) {
        let Position { bank, lane } = self.positions[id.index()];
        (&self.arbiters[bank as usize], lane)
    }

    #[inline]
    pub(super) fn controller_of(&self, id: ComponentId) -> &Controller {
        &self.machines[self.positions[id.index()].bank as usize]
    }
}

/// The steps of a cycle, and where everything is. It prints as its steps.
#[derive(Debug)]
pub(in crate::engine) struct Plan {
    /// The steps of a cycle. Those before `update` ask the oracles and compute the signals that the
    /// others need. From `ending` on, they no longer read the packets that output ports take.
    pub(super) cycle: Vec<Op>,
    pub(super) update: usize,
    pub(super) ending: usize,
    /// Roughly what they take when no packet moves, in nanoseconds.
    pub(super) idle_time: u64,
    /// Computes the signals that the update does not need, for those who watch.
    pub(super) for_probes: Vec<Op>,

    /// What a new network begins with.
    pub(super) words: Vec<u64>,
    pub(super) cells: Vec<u32>,
    pub(super) ways: u32,
    pub(super) handles: Vec<Supply>,

    wires: Vec<ChannelSignals>,
    /// Each component's position in `sources`, `queues`, `arbiters` or `machines`, if it has one.
    pub(super) positions: Vec<Position>,
    pub(super) resources: ResourceBanks,
    pub(super) arbiters: Vec<Arbiters>,
    pub(super) machines: Vec<Controller>,
    pub(super) handshakes: Vec<HandshakeWords>,
    /// The words that mark closures' results as still valid.
    pub(super) caches: Vec<Word>,
    /// Where packets are made from others, and where they end.
    pub(super) derivers: Vec<Trail<Cell>>,
    pub(super) takers: Vec<Trail<ComponentId>>,
    /// Those of the latter that are output ports.
    pub(super) deliverers: Vec<Trail<ComponentId>>,
    /// For each pool, whether its packets are only counted.
    pub(super) are_tokens: Vec<bool>,
}

/// The banks of queues and of sources.
#[derive(Debug, Default)]
pub(super) struct ResourceBanks {
    pub queues: Vec<Queues>,
    pub queues_with_handles: Vec<ComponentId>,
    /// How many rings the deep queues have.
    pub rings: u32,
    /// For each bank of queues with a latency, its `irdy` and its greatest depth.
    pub delays: Vec<(Word, u32)>,
    pub sources: Vec<Sources>,
    /// How many banks of sources are open-loop.
    pub backlogs: u32,
}

/// How many handles of a pool are in use at the start, and how many more it has.
#[derive(Clone, Debug)]
pub(super) struct Supply {
    pub taken: u32,
    pub free: u32,
}

/// Where a channel's `irdy`, `trdy` and packet are.
#[derive(Debug)]
pub(super) struct ChannelSignals {
    pub offer: Bit,
    /// Both of these must be set. Often the second is a constant.
    pub ready: [Bit; 2],
    pub cell: u32,
    pub handshake: Position,
}

impl ChannelSignals {
    #[inline]
    pub fn is_ready(&self, words: &[u64]) -> bool {
        self.ready.iter().all(|bit| bit.get(words))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    pub bank: u32,
    pub lane: u8,
}

/// The channels whose signals are in the same words, at the same distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct HandshakeWords {
    irdy: Word,
    trdy: [Word; 2],
    distance: u8,
    lanes: u64,
}

impl HandshakeWords {
    /// The words whose product is [`fired`](Self::fired) in its lanes, if none has to be rotated.
    #[cfg(feature = "stats")]
    pub fn factors(&self) -> Option<[Word; 3]> {
        (self.distance == 0).then_some([self.irdy, self.trdy[0], self.trdy[1]])
    }

    #[inline(always)]
    pub fn fired(&self, word: impl Fn(Word) -> u64) -> u64 {
        let trdy = word(self.trdy[0]) & word(self.trdy[1]);
        word(self.irdy) & trdy.rotate_left(self.distance.into()) & self.lanes
    }
}

/// Something that happens to packets in the lanes of `when`: by lane, who does it and to which.
#[derive(Clone, Debug)]
pub(super) struct Trail<T> {
    pub when: Guard,
    pub lanes: Box<[(T, Cell)]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cell {
    pub pool: u32,
    pub index: u32,
}

impl Cell {
    #[inline(always)]
    pub fn packet(self, cells: &[u32]) -> PacketId {
        PacketId { pool: self.pool, handle: cells[self.index as usize] }
    }
}
