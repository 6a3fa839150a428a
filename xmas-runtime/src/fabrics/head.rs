//! What the route of a [`Graph`](super::Graph) is asked, and what it answers.

use std::ops::Range;

/// The head of a packet at a router. Its channels are numbered within its message class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub(super) router: usize,
    pub(super) port: usize,
    pub(super) ports: usize,
    pub(super) channel: usize,
    pub(super) channels: usize,
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) choice: usize,
}

/// The ports and channels that a packet may take. Of those that are free, it takes the highest
/// channel, and on that the lowest port. So an escape channel is channel 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Ways([u64; 4]);

impl Head {
    /// The router that it is at.
    pub fn router(&self) -> usize {
        self.router
    }

    /// The port by which it has come.
    pub fn port(&self) -> usize {
        self.port
    }

    /// The channel on which it has come.
    pub fn channel(&self) -> usize {
        self.channel
    }

    /// The node that has sent it. In a graph that routes `BY_TARGET` it is always 0.
    pub fn source(&self) -> usize {
        self.source
    }

    /// The node that it goes to.
    pub fn target(&self) -> usize {
        self.target
    }

    /// The random number that it was given at its source, from 0 to below the graph's `choices`.
    pub fn choice(&self) -> usize {
        self.choice
    }

    /// All channels.
    pub fn channels(&self) -> Range<usize> {
        0..self.channels
    }

    /// The upper half of the channels, or the lower. A single channel is both.
    pub fn half(&self, is_upper: bool) -> Range<usize> {
        let middle = self.channels / 2;
        if is_upper { middle..self.channels } else { 0..middle.max(1) }
    }

    /// Allows these `channels` of `port`.
    ///
    /// # Panics
    /// If the router has no such port or channels.
    #[inline(always)]
    pub fn to(&self, port: usize, channels: Range<usize>) -> Ways {
        assert!(
            port < self.ports && channels.end <= self.channels,
            "the route takes the channels {channels:?} of port {port}, but router {} has {} ports of {} channels",
            self.router,
            self.ports,
            self.channels
        );
        let mut words = [0; 4];
        for channel in channels {
            let way = way(port, channel, self.ports, self.channels);
            // With no index that varies, the optimiser drops the words that a small router never reads.
            for (number, word) in words.iter_mut().enumerate() {
                *word |= u64::from(way / 64 == number) << (way % 64);
            }
        }
        Ways(words)
    }
}

impl Ways {
    /// Also allows `others`.
    #[inline]
    pub fn or(self, others: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | others.0[word]))
    }

    /// A bit for each of the first `64 * WORDS` ways.
    #[inline(always)]
    pub(super) fn words<const WORDS: usize>(self) -> [u64; WORDS] {
        std::array::from_fn(|word| self.0[word])
    }
}

/// The place of a port's channel in the order in which a router tries them.
#[inline]
fn way(port: usize, channel: usize, ports: usize, channels: usize) -> usize {
    (channels - 1 - channel) * ports + port
}
