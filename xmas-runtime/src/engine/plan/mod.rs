//! Turns a netlist into the steps of a cycle.
//!
//! 1. [`packets`] decides which packets need handles and which need cloning.
//! 2. [`banks`] gives each component a lane in a bank. Any choice there is correct; a good one makes
//!    whole banks meet lane for lane.
//! 3. [`order`] sorts the equations of all components into *jobs*: the same equation of the same
//!    bank, for those lanes whose operands are known by then.
//! 4. [`evaluation`] makes steps of each job, and [`resources`] and [`endings`] of the update.
//!    They fetch their operands through [`words`] and [`cells`], which add the links between banks.

mod banks;
mod cells;
mod closures;
mod endings;
mod evaluation;
mod machines;
mod merges;
mod order;
mod packets;
mod resources;
mod tiles;
mod words;

use std::{env, mem::take};

use fearless_simd::Level;
use hashbrown::HashMap;

use self::{closures::Chain, endings::Making, merges::Merges, packets::Packets, words::Sum};
use super::{
    Model, PacketId,
    calls::SCRATCH,
    lanes::{Bit, Guard, Word},
    ops::{Arbiter, Controller, Op, Outlets, Queues, Sources, Split},
};
use crate::netlist::{
    ChannelId, Component, ComponentId, Netlist, Policy,
    equations::{Circuit, Node, Wire},
};

/// A queue gets room for this many packets at the start. A deeper one takes more as it fills.
const MOST_RESERVED: u32 = 4_096;

pub(super) fn room_for(queue: &Component) -> u32 {
    queue.depth.min(MOST_RESERVED)
}

/// The steps of a cycle, and where everything is.
#[derive(Debug)]
pub(super) struct Plan {
    pub level: Level,
    /// The steps of a cycle. Those before `update` ask the oracles and compute the signals that the
    /// others need. From `ending` on, they no longer read the packets that output ports take.
    pub cycle: Vec<Op>,
    pub update: usize,
    pub ending: usize,
    /// Computes the signals that the update does not need, for those who watch.
    pub revelation: Vec<Op>,

    /// What a new engine begins with.
    pub words: Vec<u64>,
    pub cells: Vec<u32>,
    pub ways: u32,
    pub rings: u32,
    /// For each bank of queues with a latency, its `irdy` and its greatest depth.
    pub delays: Vec<(Word, u32)>,
    pub handles: Vec<Supply>,

    wires: Vec<Signals>,
    /// Each component's place in `sources`, `queues`, `arbiters` or `machines`, if it has one.
    pub places: Vec<Place>,
    pub queues: Vec<Queues>,
    pub queues_with_handles: Vec<ComponentId>,
    pub arbiters: Vec<Arbiter>,
    pub machines: Vec<Controller>,
    pub handshakes: Vec<Handshake>,
    /// The words that mark closures' results as still valid.
    pub caches: Vec<Word>,
    pub sources: Vec<Sources>,
    /// How many banks of sources are open-loop.
    pub backlogs: u32,
    /// Where packets are made from others, and where they end.
    pub derivers: Vec<Trail<Cell>>,
    pub takers: Vec<Trail<ComponentId>>,
}

/// How many handles of a pool are in use at the start, and how many more it has.
#[derive(Clone, Debug)]
pub(super) struct Supply {
    pub taken: u32,
    pub free: u32,
}

/// Where a channel's `irdy`, `trdy` and packet are.
#[derive(Debug)]
pub(super) struct Signals {
    pub offer: Bit,
    /// Both of these must be set. Often the second is a constant.
    pub ready: [Bit; 2],
    pub cell: u32,
    pub handshake: Place,
}

impl Signals {
    #[inline]
    pub fn is_ready(&self, words: &[u64]) -> bool {
        self.ready.iter().all(|bit| bit.get(words))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub bank: u32,
    pub lane: u8,
}

/// The channels whose signals are in the same words, at the same distance.
#[derive(Debug)]
pub(super) struct Handshake {
    pub irdy: Word,
    trdy: [Word; 2],
    distance: u8,
    lanes: u64,
}

impl Handshake {
    #[inline(always)]
    pub fn fired(&self, word: impl Fn(Word) -> u64) -> u64 {
        let trdy = word(self.trdy[0]) & word(self.trdy[1]);
        word(self.irdy) & trdy.rotate_left(self.distance.into()) & self.lanes
    }
}

/// Something that happens to packets in the lanes of `when`: by lane, who does it and to which.
#[derive(Debug)]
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

/// Something for each of some lanes.
type ByLane<T> = Vec<(u8, T)>;

fn map<T, U>(lanes: &[(u8, T)], mut change: impl FnMut(&T) -> U) -> ByLane<U> {
    lanes.iter().map(|(lane, it)| (*lane, change(it))).collect()
}

fn mask<T>(lanes: &[(u8, T)]) -> u64 {
    lanes.iter().fold(0, |mask, (lane, _)| mask | 1 << lane)
}

/// The items by their lanes, up to the last of those.
fn table<T: Copy + Default>(lanes: &[(u8, T)]) -> Box<[T]> {
    let mut table = vec![T::default(); (64 - mask(lanes).leading_zeros()) as usize];
    lanes.iter().for_each(|&(lane, item)| table[usize::from(lane)] = item);
    table.into()
}

/// The lanes in groups with equal keys.
fn split<T: Copy, K: Ord>(lanes: &[(u8, T)], key: impl Fn(u8, &T) -> K) -> Vec<ByLane<T>> {
    let (mut lanes, key) = (lanes.to_vec(), |(lane, item): &(u8, T)| key(*lane, item));
    lanes.sort_by_key(key);
    lanes.chunk_by(|a, b| key(a) == key(b)).map(Vec::from).collect()
}

/// What is known about one node of the circuit.
#[derive(Clone, Copy)]
struct Known {
    /// Its bit or its cell.
    at: u32,
    /// The node that it is only another name for, or itself.
    root: Node,
    /// The bit in another lane that it has been linked to.
    copy: Option<Bit>,
    /// How many steps run before its packet is there.
    since: u32,
    /// It depends on an offer that may be taken back.
    is_restless: bool,
}

struct Planner<'a> {
    netlist: &'a Netlist,
    circuit: &'a Circuit,
    packets: &'a Packets,
    /// For each component.
    seats: &'a [Place],
    nodes: Vec<Known>,
    plan: Plan,
    /// The steps before the update, and its own.
    ops: Vec<Op>,
    update: Vec<Op>,

    /// For each word.
    sums: Vec<Sum>,
    /// The last of `ops` that has terms.
    last_terms: Option<usize>,
    constants: HashMap<u64, Word>,
    /// The words that are one gate, by its operands, whether it inverts the second, and its lanes.
    gates: HashMap<(Word, Word, i8, u64), Word>,
    /// For the wires that are scattered, the last step that does so.
    scatters: HashMap<Outlets, usize>,
    /// The splits that nothing has needed yet, by their first outputs.
    splits: HashMap<Word, Split>,
    /// The words that are scattered to, and must be cleared first.
    targets: Vec<Word>,
    /// For each cell, whether the update changes it before the last queue has read it.
    volatile: Vec<bool>,
    /// The words in which queues note their refused offers, by their `irdy` and their outputs' `trdy`.
    stays: HashMap<[Word; 2], Word>,
    chains: Vec<Chain>,
    chain_of_offers: HashMap<Word, usize>,
    makings: Vec<Making>,
    merges: Vec<Merges>,
    /// The place in `merges` of the arbiter for these rows of requests.
    crossbars: HashMap<(Box<[Word]>, Policy, bool), usize>,
}

impl Plan {
    pub fn new(netlist: &Netlist, model: &dyn Model) -> Self {
        let packets = Packets::new(netlist, model);
        let (circuit, seats) = (packets.circuit(netlist), banks::seats(netlist, &packets));
        let unknown =
            |root| Known { at: 0, root: Node(root), copy: None, since: 0, is_restless: false };
        let mut planner = Planner {
            netlist,
            circuit: &circuit,
            packets: &packets,
            seats: &seats,
            nodes: (0..circuit.equations.len() as u32).map(unknown).collect(),
            plan: Self::empty(netlist),
            ops: Vec::new(),
            update: Vec::new(),
            sums: Vec::new(),
            last_terms: None,
            constants: HashMap::new(),
            gates: HashMap::new(),
            scatters: HashMap::new(),
            splits: HashMap::new(),
            targets: Vec::new(),
            volatile: Vec::new(),
            stays: HashMap::new(),
            chains: Vec::new(),
            chain_of_offers: HashMap::new(),
            makings: Vec::new(),
            merges: Vec::new(),
            crossbars: HashMap::new(),
        };
        let banks = banks::members(&seats);
        planner.begin_words();
        planner.place_resources(&banks);
        order::each_job(&circuit, &seats, |nodes| planner.job(nodes));
        planner.update_states(&banks);
        let reading = take(&mut planner.update);
        planner.end_packets(&banks);
        planner.update_resources(&banks);
        planner.finish_chains();
        planner.finish(reading)
    }

    fn empty(netlist: &Netlist) -> Self {
        Self {
            level: level(),
            cycle: Vec::new(),
            update: 0,
            ending: 0,
            revelation: Vec::new(),
            words: Vec::new(),
            cells: Vec::new(),
            ways: SCRATCH + 1,
            rings: 0,
            delays: Vec::new(),
            handles: vec![Supply { taken: 1, free: 0 }; netlist.pools as usize],
            wires: Vec::new(),
            places: vec![Place::default(); netlist.components.len()],
            queues: Vec::new(),
            queues_with_handles: Vec::new(),
            arbiters: Vec::new(),
            machines: Vec::new(),
            handshakes: Vec::new(),
            caches: Vec::new(),
            sources: Vec::new(),
            backlogs: 0,
            derivers: Vec::new(),
            takers: Vec::new(),
        }
    }

    #[inline]
    pub fn wire(&self, channel: ChannelId) -> &Signals {
        &self.wires[channel.index()]
    }
}

/// The best instruction set of this machine. Tests and benchmarks can ask for a lesser one.
fn level() -> Level {
    let best = Level::new();
    match env::var("XMAS_VECTORS").as_deref() {
        Ok("baseline") => Level::baseline(),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Ok("sse4.2") => best.as_sse4_2().map_or(best, Level::Sse4_2),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Ok("avx2") => best.as_avx2().map_or(best, Level::Avx2),
        _ => best,
    }
}

impl Planner<'_> {
    fn known(&self, node: Node) -> &Known {
        &self.nodes[self.nodes[node.index()].root.index()]
    }

    fn input(&self, id: ComponentId, port: usize) -> Wire {
        Wire(self.netlist.inputs(self.netlist.component(id))[port].0)
    }

    fn output(&self, id: ComponentId) -> Wire {
        Wire(self.netlist.component(id).output().0)
    }

    fn cell(&self, wire: Wire) -> Cell {
        Cell { pool: self.netlist.link(ChannelId(wire.0)).pool, index: self.known(wire.data()).at }
    }

    /// `reading` is the start of the update.
    fn finish(mut self, reading: Vec<Op>) -> Plan {
        // A column at any distance can be read whole.
        self.new_cells(64, false);
        let mut evaluation = vec![Op::Clear(take(&mut self.targets))];
        evaluation.append(&mut self.ops);
        self.last_terms = None;
        let phases = [evaluation, reading, take(&mut self.update)].map(Op::join);
        (self.plan.update, self.plan.ending) = (phases[0].len(), phases[0].len() + phases[1].len());
        self.plan.cycle = phases.into_iter().flatten().collect();

        let mut numbers = HashMap::new();
        for wire in self.netlist.all_channels().map(|channel| Wire(channel.0)) {
            let [irdy, trdy] = [wire.irdy(), wire.trdy()].map(|node| *self.known(node));
            let (offer, ready) = (Bit(irdy.at), Bit(trdy.at));
            self.need(offer.word());
            let (factors, own) = (self.factors(ready.word()), ready.lane());
            // Signals in the same lane make the fewest handshakes.
            let (trdy, from) = match trdy.copy.filter(|copy| copy.lane() == offer.lane()) {
                _ if offer.word() == Word::ZERO => ([Word::ZERO; 2], offer.lane()),
                Some(copy) => (self.factors(copy.word()), copy.lane()),
                None => (factors, own),
            };
            let (lane, handshakes) = (offer.lane(), &mut self.plan.handshakes);
            let key = (offer.word(), trdy, lane.wrapping_sub(from) % 64);
            let bank = *numbers.entry(key).or_insert_with(|| {
                handshakes.push(Handshake { irdy: key.0, trdy: key.1, distance: key.2, lanes: 0 });
                handshakes.len() as u32 - 1
            });
            handshakes[bank as usize].lanes |= 1 << lane;
            let (cell, handshake) = (self.cell(wire).index, Place { bank, lane });
            let ready = factors.map(|word| word.bit(own));
            self.plan.wires.push(Signals { offer, ready, cell, handshake });
        }

        Plan { revelation: Op::join(self.ops), ..self.plan }
    }
}
