//! Runs the user's closures on numbered packets and states, and survives their panics.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use crate::netlist::StateRow;
use crate::{
    analyse::verify::{Codecs, Limit},
    engine::{
        PacketId, Snapshot, View,
        oracle::{Answer, Script},
    },
    netlist::{ChannelId, ComponentId, Netlist},
};

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// `None` if `action` panics. The closures meet packets that may never come, so that prints nothing.
pub fn quietly<R>(action: impl FnOnce() -> R) -> Option<R> {
    static HOOK: Once = Once::new();
    if !std::thread::panicking() {
        HOOK.call_once(|| {
            let earlier = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_QUIET.get() {
                    earlier(info)
                }
            }));
        });
    }
    let before = IS_QUIET.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(action));
    IS_QUIET.set(before);
    result.ok()
}

pub struct Runner {
    pub network: Snapshot,
    pub codecs: Codecs,
    pub netlist: &'static Netlist,
    /// For each channel, a handle for its packet, or 0 until one is needed.
    handles: Vec<u32>,
}

impl Runner {
    pub fn new(start: View<'_>, codecs: Codecs) -> Self {
        let mut network = start.snapshot();
        let netlist = start.netlist();
        network.oracles_mut().script = Some(Box::default());
        Self { network, codecs, netlist, handles: vec![0; netlist.channels.len()] }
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
        self.codecs.pools[pool as usize].load(self.network.pool_mut(pool), handle as usize, number);
        handle
    }

    pub fn number(&mut self, PacketId { pool, handle }: PacketId) -> u32 {
        self.codecs.pools[pool as usize].save(self.network.view().pool(pool), handle as usize)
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
        codec.save(self.network.view().states(store), row as usize)
    }

    pub fn set_state(&mut self, id: ComponentId, number: u32) {
        let Some(StateRow { store, row }) = self.netlist.component(id).state else { return };
        let codec = self.codecs.states[store as usize].as_ref().expect("each store has a codec");
        codec.load(self.network.states_mut(store), row as usize, number);
    }

    pub fn script(&mut self) -> &mut Script {
        self.network.oracles_mut().script.get_or_insert_default()
    }

    /// Fails if a closure has done what no table can hold.
    pub fn check(&mut self) -> Result<(), Limit> {
        self.script().refusal.take().map_or(Ok(()), |refusal| Err(Limit::of(refusal, self.netlist)))
    }

    /// The answers of the last call, and whether there is a further combination of them.
    pub fn next_answers(&mut self) -> (Vec<Answer>, bool) {
        (self.script().answers.clone(), self.script().advance())
    }
}
