//! Counts, for every channel and queue at once, what happens in the cycles that it is shown.

use hashbrown::HashMap;
use xmas_ir::sets::DisjointSets;

use super::{
    Banks,
    counters::Counters,
    lanes::Word,
    ops::Storage,
    plan::{HandshakeWords, Plan, Position},
};
use crate::{
    engine::trails::{ChannelCounts, Occupancy},
    netlist::{ChannelId, ComponentId, Kind, Netlist},
};

/// The levels of a bank of queues are copied so many at a time.
const RUN: usize = 8;

/// Each cycle gives a *row* of words: the levels of the shift registers, the offers, and the transfers.
#[derive(Clone)]
pub(in crate::engine) struct WordMeter {
    netlist: &'static Netlist,
    plan: &'static Plan,
    /// The first word of each run of levels, and its place in a row.
    runs: Vec<(Word, u32)>,
    offers: Vec<Word>,
    /// The transfers that are products of words, and then the others.
    products: Vec<[Word; 3]>,
    rotated: Vec<HandshakeWords>,
    first_offer: usize,
    /// For each bank of queues, the place of its first level in a row.
    first_levels: Vec<usize>,
    /// For each channel, where a row has it.
    channels: Vec<ChannelBits>,
    counters: Counters,
    /// The last row before a reset.
    last: Vec<u64>,
    rings: Vec<Occupancy>,
}

#[derive(Clone, Copy)]
struct ChannelBits {
    offer: RowBit,
    transfer: RowBit,
}

#[derive(Clone, Copy)]
struct RowBit {
    place: u32,
    lane: u8,
}

/// Different values in a list, each of them once.
struct Distinct<T> {
    values: Vec<T>,
    places: HashMap<T, u32>,
}

impl<T: Copy + Eq + std::hash::Hash> Distinct<T> {
    fn new() -> Self {
        Self { values: Vec::new(), places: HashMap::new() }
    }

    fn place_of(&mut self, value: T) -> u32 {
        *self.places.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }
}

/// For each channel, one that always fires with it. All channels of a function, fork or join have the same.
fn leaders(netlist: &Netlist) -> Vec<ChannelId> {
    let mut sets = DisjointSets::new(netlist.channels.len());
    for component in &netlist.components {
        if matches!(component.kind, Kind::Function | Kind::Fork | Kind::Join { .. }) {
            let inputs = netlist.inputs(component);
            for channel in inputs.iter().copied().chain(component.outputs()) {
                sets.unite(inputs[0].index(), channel.index());
            }
        }
    }
    netlist.all_channels().map(|channel| ChannelId(sets.first(channel.index()) as u32)).collect()
}

impl WordMeter {
    pub fn new(banks: &Banks) -> Self {
        let Banks { netlist, plan, .. } = *banks;
        let mut runs = Vec::new();
        let mut first_levels = Vec::new();
        let mut levels = 0;
        for queues in &plan.resources.queues {
            first_levels.push(levels);
            if let Storage::Shift { slots } = queues.storage {
                let firsts = (0..usize::from(slots)).step_by(RUN);
                runs.extend(firsts.map(|slot| (queues.level(slot), (levels + slot) as u32)));
                levels += usize::from(slots);
            }
        }
        // The last run may reach beyond the levels.
        let first_offer = levels + RUN;

        let mut offers = Distinct::new();
        let offer_bits = Vec::from_iter(netlist.all_channels().map(|channel| {
            let offer = plan.wire(channel).offer;
            RowBit { place: first_offer as u32 + offers.place_of(offer.word()), lane: offer.lane() }
        }));
        let first_transfer = first_offer + offers.values.len();
        let handshakes = leaders(netlist).into_iter().map(|leader| {
            let Position { bank, lane } = plan.wire(leader).handshake;
            (plan.handshakes[bank as usize], lane)
        });
        let handshakes = Vec::from_iter(handshakes);
        let mut products = Distinct::new();
        for factors in handshakes.iter().filter_map(|(handshake, _)| handshake.factors()) {
            products.place_of(factors);
        }
        let mut rotated = Distinct::new();
        let channels = offer_bits.into_iter().zip(handshakes).map(|(offer, (handshake, lane))| {
            let place = match handshake.factors() {
                Some(factors) => products.place_of(factors),
                None => products.values.len() as u32 + rotated.place_of(handshake),
            };
            ChannelBits { offer, transfer: RowBit { place: first_transfer as u32 + place, lane } }
        });
        let channels = channels.collect();
        let width = first_transfer + products.values.len() + rotated.values.len();
        let mut meter = Self {
            netlist,
            plan,
            runs,
            offers: offers.values,
            products: products.values,
            rotated: rotated.values,
            first_offer,
            first_levels,
            channels,
            counters: Counters::new(width),
            last: Vec::new(),
            rings: vec![Occupancy::default(); banks.rings.len()],
        };
        meter.count(banks, 1);
        meter.reset();
        meter.last[first_offer..].fill(0);
        meter
    }

    fn last_row(&self) -> &[u64] {
        self.counters.last_row().unwrap_or(&self.last)
    }

    pub fn reset(&mut self) {
        self.last = self.last_row().to_vec();
        self.counters.reset();
        self.rings.iter_mut().for_each(Occupancy::reset);
    }

    pub fn count(&mut self, banks: &Banks, cycles: u64) {
        let words = banks.words.reader();
        let row = self.counters.next_row(banks.level);
        let (levels, rest) = row.split_at_mut(self.first_offer);
        let (offers, rest) = rest.split_at_mut(self.offers.len());
        let (products, rotated) = rest.split_at_mut(self.products.len());
        for &(first, place) in &self.runs {
            levels[place as usize..][..RUN].copy_from_slice(words.run::<RUN>(first));
        }
        for (offer, &irdy) in offers.iter_mut().zip(&self.offers) {
            *offer = words.get(irdy);
        }
        for (transfer, &[a, b, c]) in products.iter_mut().zip(&self.products) {
            *transfer = words.get(a) & words.get(b) & words.get(c);
        }
        for (transfer, handshake) in rotated.iter_mut().zip(&self.rotated) {
            *transfer = handshake.fired(|word| words.get(word));
        }
        for (seen, ring) in self.rings.iter_mut().zip(&banks.rings) {
            seen.record(ring.handles.0.len());
        }
        if cycles > 1 {
            self.counters.repeat_last_row(cycles - 1);
            self.rings.iter_mut().for_each(|seen| seen.repeat(cycles - 1));
        }
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        let total = |bit: RowBit| self.counters.total(bit.place as usize, bit.lane);
        let ChannelBits { offer, transfer } = self.channels[channel.index()];
        let transfers = total(transfer);
        ChannelCounts { transfers, stalls: total(offer) - transfers }
    }

    pub fn queue(&self, id: ComponentId) -> Occupancy {
        let last_bit = |place: usize, lane: u8| (self.last_row()[place] >> lane & 1) as usize;
        let has_fired = |channel: ChannelId| {
            let RowBit { place, lane } = self.channels[channel.index()].transfer;
            last_bit(place as usize, lane)
        };
        let Position { bank, lane } = self.plan.positions[id.index()];
        let mut occupancy = Occupancy::default();
        match self.plan.resources.queues[bank as usize].storage {
            Storage::Rings { first } => occupancy = self.rings[first as usize + usize::from(lane)],
            Storage::Shift { slots } => {
                for place in (self.first_levels[bank as usize]..).take(slots.into()) {
                    let total = self.counters.total(place, lane);
                    occupancy.sum = occupancy.sum.saturating_add(total);
                    occupancy.peak += usize::from(total > 0);
                    occupancy.last += last_bit(place, lane);
                }
            }
        }
        let queue = self.netlist.component(id);
        let last =
            occupancy.last + has_fired(self.netlist.inputs(queue)[0]) - has_fired(queue.output());
        Occupancy { last, ..occupancy }
    }
}
