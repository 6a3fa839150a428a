//! Counts the transfers and stalls of every channel, a word of lanes at a time.

use hashbrown::HashMap;

use crate::netlist::{ChannelId, Layout};

/// The lowest bit of each byte.
const ONES: u64 = u64::MAX / 0xff;

/// A counter for each of 64 lanes. The recent counts are bytes, eight to a word, so one cycle is
/// eight additions.
#[derive(Clone, Default)]
struct Tally([u64; 8]);

impl Tally {
    #[inline]
    fn add(&mut self, lanes: u64) {
        for (shift, bytes) in self.0.iter_mut().enumerate() {
            *bytes += lanes >> shift & ONES;
        }
    }

    fn get(&self, lane: u32) -> u64 {
        self.0[lane as usize % 8] >> (lane / 8 * 8) & 0xff
    }
}

/// The channels whose `irdy` and `trdy` are in the same two words.
#[derive(Clone, Default)]
struct Handshake {
    irdy: u32,
    trdy: u32,
    /// The lanes that fired in the last cycle.
    fired: u64,
    transfers: Tally,
    stalls: Tally,
}

#[derive(Clone)]
pub struct Counters {
    handshakes: Vec<Handshake>,
    /// For each channel: its handshake, its bit there, and its transfers and stalls before those.
    channels: Vec<(u32, u32, [u64; 2])>,
    /// The cycles in the tallies, which must be emptied before a byte overflows.
    recent: u8,
}

impl Counters {
    pub fn new(layout: &Layout) -> Self {
        let (mut handshakes, mut numbers) = (Vec::new(), HashMap::new());
        let channels = layout.channels.iter().map(|link| {
            let number = *numbers.entry((link.irdy, link.trdy)).or_insert_with(|| {
                handshakes.push(Handshake {
                    irdy: link.irdy,
                    trdy: link.trdy,
                    ..Handshake::default()
                });
                handshakes.len() as u32 - 1
            });
            (number, link.lane % 64, [0; 2])
        });
        Self { channels: channels.collect(), handshakes, recent: 0 }
    }

    pub fn count(&mut self, words: &[u64]) {
        if self.recent == u8::MAX {
            for channel in 0..self.channels.len() {
                self.channels[channel].2 = self.get(ChannelId(channel as u32));
            }
            self.empty_tallies();
        }
        self.recent += 1;
        for handshake in &mut self.handshakes {
            let (irdy, trdy) = (words[handshake.irdy as usize], words[handshake.trdy as usize]);
            handshake.fired = irdy & trdy;
            handshake.transfers.add(irdy & trdy);
            handshake.stalls.add(irdy & !trdy);
        }
    }

    fn empty_tallies(&mut self) {
        self.recent = 0;
        for handshake in &mut self.handshakes {
            (handshake.transfers, handshake.stalls) = Default::default();
        }
    }

    pub fn reset(&mut self) {
        self.empty_tallies();
        self.channels.iter_mut().for_each(|(.., earlier)| *earlier = [0; 2]);
    }

    /// The transfers and stalls of `channel`.
    pub fn get(&self, channel: ChannelId) -> [u64; 2] {
        let (number, bit, [transfers, stalls]) = self.channels[channel.index()];
        let handshake = &self.handshakes[number as usize];
        [transfers + handshake.transfers.get(bit), stalls + handshake.stalls.get(bit)]
    }

    pub fn fired_last(&self, channel: ChannelId) -> bool {
        let (number, bit, _) = self.channels[channel.index()];
        self.handshakes[number as usize].fired >> bit & 1 == 1
    }
}
