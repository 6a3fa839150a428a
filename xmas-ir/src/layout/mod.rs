//! Where the evaluation function of a small network keeps its values.
//!
//! The macro emits that function, and the runtime reads what it leaves behind. So both work out the
//! same [`Layout`] from the description.
//!
//! A `data` signal is a *handle*: the place of a packet in the pool of its type. What the update or
//! a probe needs of an evaluation is kept in the *record*: a row of flags, and a row of numbers.

mod homes;
mod islands;
mod signals;

pub use self::{
    homes::{Home, Homes},
    islands::Island,
    signals::{Both, Signals},
};
use crate::{
    description::{ChannelId, ComponentId, Description},
    equations::{Node, Rule, Wire},
};

/// The flag that is never set.
pub const NEVER: u32 = 0;

/// The places in the record of one channel's signals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recorded {
    pub irdy: u32,
    pub fires: u32,
    pub data: u32,
}

/// What one island records, each value after its place.
#[derive(Debug, Default)]
pub struct Entries {
    /// If it can be idle, the place that says that it is not. Its `flags` follow that.
    pub is_busy: Option<u32>,
    pub flags: Vec<(u32, Both)>,
    /// Handles and winners.
    pub numbers: Vec<(u32, Node)>,
}

#[derive(Debug)]
pub struct Layout {
    pub signals: Signals,
    pub homes: Homes,
    pub islands: Vec<(Island, Entries)>,
    /// For each channel, and for each arbiter the place of its winner.
    pub channels: Vec<Recorded>,
    pub winners: Vec<u32>,
    /// The record of a new network. The first number is always 0.
    pub flags: Vec<bool>,
    pub numbers: Vec<u32>,
}

impl Layout {
    /// # Panics
    /// If the network has a combinatorial cycle.
    pub fn new(network: &Description) -> Self {
        let signals = Signals::new(network);
        let homes = Homes::new(network, &signals);
        let islands = islands::find(network, &signals).into_iter();
        let mut layout = Self {
            islands: islands.map(|island| (island, Entries::default())).collect(),
            channels: vec![Recorded::default(); network.channels.len()],
            winners: vec![0; homes.arbiters.len()],
            flags: vec![false],
            numbers: vec![0],
            signals,
            homes,
        };
        layout.place_flags(network);

        layout.place_numbers();
        layout
    }

    pub fn channel(&self, channel: ChannelId) -> Recorded {
        self.channels[channel.index()]
    }

    pub fn winner(&self, arbiter: ComponentId) -> u32 {
        self.winners[self.homes.arbiter(arbiter)]
    }

    fn place_flags(&mut self, network: &Description) {
        let Self { signals, islands, channels, flags, .. } = self;
        for (island, entries) in islands {
            entries.is_busy = island.can_idle.then(|| add(flags, false));
            let mut place = |flag: Option<Both>| {
                flag.map_or(NEVER, |flag| place_of(flag, &mut entries.flags, flags, false))
            };
            for &channel in &island.channels {
                channels[channel.index()].irdy = place(signals.alone(Wire::from(channel).irdy()));
                channels[channel.index()].fires = place(signals.fires(network, channel));
            }
        }
    }

    fn place_numbers(&mut self) {
        let Self { signals, homes, islands, channels, winners, numbers, .. } = self;
        for (island, entries) in islands {
            let mut constants = Vec::new();
            for &channel in island.channels.iter().filter(|&&channel| signals.can_offer(channel)) {
                let data = signals.root(Wire::from(channel).data());
                channels[channel.index()].data = match homes.handle(data) {
                    Some(handle) => place_of(data, &mut constants, numbers, handle),
                    None => place_of(data, &mut entries.numbers, numbers, 0),
                };
            }
            for node in island.arbitrations(signals) {
                let arbiter = homes.arbiter(signals.circuit.owner(node));
                winners[arbiter] = place_of(node, &mut entries.numbers, numbers, 0);
            }
        }
    }
}

impl Island {
    /// The nodes that may pick a winner.
    fn arbitrations(&self, signals: &Signals) -> impl Iterator<Item = Node> {
        let picks = |node: Node| {
            matches!(signals.circuit.rule(node), Rule::Arbitrate(_) | Rule::Step { .. })
        };
        self.nodes.iter().copied().filter(move |&node| picks(node) && !signals.is_never(node))
    }
}

fn add<V>(record: &mut Vec<V>, first_value: V) -> u32 {
    record.push(first_value);
    record.len() as u32 - 1
}

/// The place of `value`, which gets a new one unless it is among the `known`.
fn place_of<T: PartialEq, V>(
    value: T,
    known: &mut Vec<(u32, T)>,
    record: &mut Vec<V>,
    first_value: V,
) -> u32 {
    if let Some(&(place, _)) = known.iter().find(|(_, other)| *other == value) {
        return place;
    }
    let place = add(record, first_value);
    known.push((place, value));
    place
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        primitive::Kind,
        sample::{self, SINK},
    };

    #[test]
    fn queues_cut_a_network_into_islands() {
        let layout = Layout::new(&sample::red_and_blue());
        let sizes = layout.islands.iter().map(|(island, _)| island.channels.len());
        assert_eq!(Vec::from_iter(sizes), [1, 3, 1, 1]);
    }

    #[test]
    fn the_two_sides_of_a_function_share_their_flags() {
        let layout = Layout::new(&sample::network(&[
            ("src", Kind::Source, &["f"]),
            ("f", Kind::Function, &["q"]),
            ("q", Kind::Queue, &["end"]),
            ("end", SINK, &[]),
        ]));
        let [before, behind, last] = layout.channels[..] else { panic!() };
        assert_eq!([before.irdy, before.fires], [behind.irdy, behind.fires]);
        assert_ne!(layout.numbers[before.data as usize], layout.numbers[behind.data as usize]);
        assert_eq!(last.irdy, last.fires, "the sink is always ready");
    }

    #[test]
    fn nothing_is_recorded_behind_a_silent_source_unless_a_queue_is_prefilled() {
        let mut network = sample::red_and_blue();
        network.components[0].options.trivial = true;
        network.components[4].options.prefilled = true;
        let layout = Layout::new(&network);
        let offers = layout.channels.iter().map(|channel| channel.irdy != NEVER);
        assert_eq!(Vec::from_iter(offers), [false, false, false, false, false, true]);
    }
}
