//! Packets that a script offers in place of a source's closure, or of the host.

use std::{any::Any, fmt, panic::AssertUnwindSafe, sync::Arc};

use super::{Question, Script};
use crate::{
    engine::store::{AnyPool, Packet, Pool, downcast},
    netlist::ComponentId,
};

/// One packet that may be offered.
#[derive(Clone)]
pub(crate) struct Item {
    packet: Arc<AssertUnwindSafe<Box<dyn Any + Send + Sync>>>,
    put: fn(&dyn Any, &mut dyn AnyPool, u32),
    pub text: Arc<str>,
    /// It ends its worm. Otherwise the next item must follow it.
    pub is_last: bool,
}

impl Item {
    pub fn new<T: Packet + Send + Sync>(packet: T, is_last: bool) -> Self {
        let put = |packet: &dyn Any, pool: &mut dyn AnyPool, handle: u32| {
            downcast::<Pool<T>>(pool).put(handle, packet.downcast_ref().cloned());
        };
        let text = format!("{packet:?}").into();
        Self { packet: Arc::new(AssertUnwindSafe(Box::new(packet))), put, text, is_last }
    }

    pub fn put(&self, pool: &mut dyn AnyPool, handle: u32) {
        (self.put)(&*self.packet.0, pool, handle);
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// What one source or input port may offer.
#[derive(Debug)]
pub(crate) struct Menu {
    pub source: ComponentId,
    pub items: Vec<Item>,
    /// The items that begin a worm.
    pub starts: Vec<usize>,
}

impl Menu {
    pub fn new(source: ComponentId, items: Vec<Item>) -> Self {
        let starts = (0..items.len()).filter(|&at| at == 0 || items[at - 1].is_last).collect();
        Self { source, items, starts }
    }

    /// The item to offer now, if any. `cursor` is the one that must come next, or else 0.
    pub fn choose(&self, cursor: &mut usize, script: &mut Script) -> Option<&Item> {
        let at = if *cursor == 0 {
            let answer = script.answer(self.source, Question::Offer, self.starts.len() as u64 + 1);
            self.starts[(answer as usize).checked_sub(1)?]
        } else {
            (script.answer(self.source, Question::Chance, 2) == 1).then_some(*cursor)?
        };
        *cursor = if self.items[at].is_last { 0 } else { at + 1 };
        Some(&self.items[at])
    }
}
