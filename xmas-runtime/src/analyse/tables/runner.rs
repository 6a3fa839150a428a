//! Runs the user's closures on numbered packets and states.

use std::{any::Any, hash::BuildHasher, rc::Rc};

use hashbrown::HashMap;

use super::{codec::Codecs, gate::Gated, texts::differing};
use crate::{
    engine::{
        PacketId, Snapshot, View,
        opaque::{Blindness, overlooked},
        oracle::{Answer, Script},
    },
    netlist::{ChannelId, ComponentId, Netlist, StateRow},
};

pub struct Runner {
    pub network: Snapshot,
    pub codecs: Codecs,
    pub netlist: &'static Netlist,
    /// For each channel, a handle for its packet, or 0 until one is needed.
    handles: Vec<u32>,
    /// By store and number, a hash of how each state prints, and two that are equal but print differently.
    state_digests: HashMap<(u32, u32), u64>,
    pub lookalike_states: Option<[String; 2]>,
    /// The packets and states have been put in by hand, so no numbered ones replace them.
    pub is_planted: bool,
    /// For an export: the bits of packets and states, and the hash of those for each number.
    pub bits: Option<Rc<dyn BitsOf>>,
    bit_digests: HashMap<(Numbered, u32), u64>,
    /// Something whose values are equal, and yet differ in their bits.
    pub unequal_bits: Option<Numbered>,
}

/// What a codec numbers: the packets of a pool, or the states of a store.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Numbered {
    Packets(u32),
    States(u32),
}

/// Knows how values are laid out.
pub trait BitsOf {
    /// A hash of the bits of `value` that are not opaque, if it has a layout.
    fn digest(&self, numbered: Numbered, value: &dyn Any) -> Option<u64>;
}

impl Runner {
    pub fn new(start: View<'_>, codecs: Codecs) -> Self {
        let mut network = start.snapshot();
        let netlist = start.netlist();
        network.oracles_mut().script = Some(Box::default());
        Self {
            network,
            codecs,
            netlist,
            handles: vec![0; netlist.channels.len()],
            state_digests: HashMap::new(),
            lookalike_states: None,
            is_planted: false,
            bits: None,
            bit_digests: HashMap::new(),
            unequal_bits: None,
        }
    }

    pub fn slot(&mut self, channel: ChannelId) -> PacketId {
        let pool = self.netlist.link(channel).pool;
        let handle = &mut self.handles[channel.index()];
        if *handle == 0 {
            *handle = self.network.spare(pool);
        }
        PacketId { pool, handle: *handle }
    }

    /// Puts the packet with this number on `channel`, and returns its handle.
    pub fn put(&mut self, channel: ChannelId, number: u32) -> u32 {
        let PacketId { pool, handle } = self.slot(channel);
        if !self.is_planted {
            self.codecs.pools[pool as usize].load(
                self.network.pool_mut(pool),
                handle as usize,
                number,
            );
        }
        handle
    }

    pub fn number(&mut self, PacketId { pool, handle }: PacketId) -> u32 {
        let number =
            self.codecs.pools[pool as usize].save(self.network.view().pool(pool), handle as usize);
        self.compare_bits(Numbered::Packets(pool), handle, number);
        number
    }

    /// The value at `index` has got this `number`.
    fn compare_bits(&mut self, numbered: Numbered, index: u32, number: u32) {
        let Some(bits) = self.bits.as_ref().filter(|_| !self.is_planted) else { return };
        let view = self.network.view();
        let value = match numbered {
            Numbered::Packets(pool) => view.pool(pool).value(index as usize),
            Numbered::States(store) => view.states(store).value(index as usize),
        };
        if let Some(digest) = value.and_then(|value| overlooked(|| bits.digest(numbered, value)))
            && *self.bit_digests.entry((numbered, number)).or_insert(digest) != digest
        {
            self.unequal_bits = Some(numbered);
        }
    }

    /// The number of the packet that has been made for `channel`.
    pub fn made(&mut self, channel: ChannelId) -> u32 {
        let packet = self.slot(channel);
        self.number(packet)
    }

    /// The number of a component's state, or 0 if it has none.
    pub fn state(&mut self, id: ComponentId) -> u32 {
        let Some(StateRow { store, row }) = self.netlist.component(id).state else { return 0 };
        let codec = self.codecs.states[store as usize].as_mut().expect("each store has a codec");
        let number = codec.save(self.network.view().states(store), row as usize);
        self.compare_bits(Numbered::States(store), row, number);
        if self.lookalike_states.is_none() && !self.is_planted {
            self.compare_state(id, store, number);
        }
        number
    }

    /// Notes a lookalike, if the state of `id` prints differently from the first with its `number`.
    fn compare_state(&mut self, id: ComponentId, store: u32, number: u32) {
        let Some(text) = self.state_text(id) else { return };
        let digest = self.state_digests.hasher().hash_one(&text);
        if *self.state_digests.entry((store, number)).or_insert(digest) != digest {
            self.set_state(id, number);
            self.lookalike_states = self.state_text(id).map(|first| differing([&first, &text]));
        }
    }

    fn state_text(&self, id: ComponentId) -> Option<String> {
        let _blind = Blindness::begin();
        self.network.view().debug_state(id).map(|state| format!("{state:?}"))
    }

    pub fn set_state(&mut self, id: ComponentId, number: u32) {
        let Some(StateRow { store, row }) =
            self.netlist.component(id).state.filter(|_| !self.is_planted)
        else {
            return;
        };
        let codec = self.codecs.states[store as usize].as_ref().expect("each store has a codec");
        codec.load(self.network.states_mut(store), row as usize, number);
    }

    pub fn script(&mut self) -> &mut Script {
        self.network.oracles_mut().script.get_or_insert_default()
    }

    /// The answers of the last call, and whether there is a further combination of them.
    pub fn next_answers(&mut self) -> (Vec<Answer>, bool) {
        (self.script().answers.clone(), self.script().advance())
    }
}

impl Gated for Runner {
    fn network(&mut self) -> &mut Snapshot {
        &mut self.network
    }
}
