//! Holds back the packets of a trace until those that they wait for have arrived.
//!
//! It knows only of packets that are under way or held, so its memory does not grow with the trace.

use hashbrown::HashMap;

use super::Traced;

#[derive(Default)]
pub struct Dependencies {
    /// By id, for how many packets one still waits.
    awaited: HashMap<u32, usize>,
    /// The packets whose cycle has come, and that still wait.
    held: HashMap<u32, Traced>,
    /// By the tag of a packet that is under way, the ids of those that wait for it.
    waiters: HashMap<u64, Vec<u32>>,
    next_tag: u64,
}

impl Dependencies {
    /// The cycle of `packet` has come. Returns it, unless it has to wait.
    pub fn admit(&mut self, packet: Traced) -> Result<Option<Traced>, String> {
        for &waiter in &packet.waiters {
            *self.awaited.entry(waiter).or_default() += 1;
        }
        let Some(id) = packet.id.filter(|id| self.awaited.contains_key(id)) else {
            return Ok(Some(packet));
        };
        self.held
            .insert(id, packet)
            .map_or(Ok(None), |_| Err(format!("two packets have the id {id}")))
    }

    /// The tag for a packet that is sent now, and for which `waiters` wait.
    pub fn send(&mut self, waiters: Vec<u32>) -> u64 {
        self.next_tag += 1;
        self.waiters.extend((!waiters.is_empty()).then_some((self.next_tag, waiters)));
        self.next_tag
    }

    /// The packet with `tag` has arrived. Returns those that may now be sent.
    pub fn arrive(&mut self, tag: u64) -> Vec<Traced> {
        let mut free = Vec::new();
        for waiter in self.waiters.remove(&tag).unwrap_or_default() {
            let count = self.awaited.entry(waiter).or_insert(1);
            *count -= 1;
            if *count == 0 {
                self.awaited.remove(&waiter);
                free.extend(self.held.remove(&waiter));
            }
        }
        free
    }

    /// How many packets are held.
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Whether an arrival may matter, so that each cycle has to be looked at.
    pub fn awaits_an_arrival(&self) -> bool {
        !self.waiters.is_empty()
    }
}
