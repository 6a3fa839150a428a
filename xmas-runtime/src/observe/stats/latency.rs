//! The distribution of latencies, in all and in its parts.

use hdrhistogram::Histogram;

use super::{flows::Flows, tags::Tag};
use crate::{
    netlist::{ComponentId, Netlist},
    observe::getters,
};

/// A histogram, and what it would round.
#[derive(Clone)]
pub struct Samples {
    histogram: Histogram<u64>,
    sum: u128,
    min: u32,
    max: u32,
}

impl Default for Samples {
    fn default() -> Self {
        Self {
            histogram: Histogram::new(2).expect("two digits are allowed"),
            sum: 0,
            min: u32::MAX,
            max: 0,
        }
    }
}

impl Samples {
    pub fn record(&mut self, latency: u32, times: u64) {
        self.histogram.record_n(latency.into(), times).expect("the histogram grows");
        self.sum += u128::from(latency) * u128::from(times);
        self.min = self.min.min(latency);
        self.max = self.max.max(latency);
    }

    pub fn add(&mut self, other: &Self) {
        self.histogram.add(&other.histogram).expect("the histogram grows");
        self.sum += other.sum;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
    }

    pub fn summary(&self) -> Latency {
        let packets = self.histogram.len();
        let mut below = 0;
        let steps = self.histogram.iter_recorded().map(|step| {
            below += step.count_at_value();
            (step.value_iterated_to().min(self.max.into()), below)
        });
        let known = |value: u32| (packets > 0).then_some(value.into());
        let mean = (packets > 0).then(|| self.sum as f64 / packets as f64);
        let min = known(self.min);
        let max = known(self.max);
        let steps = steps.collect();
        let latency = Latency { packets, mean, min, max, p50: None, p90: None, p99: None, steps };
        let [p50, p90, p99] = [50.0, 90.0, 99.0].map(|percent| latency.percentile(percent));
        Latency { p50, p90, p99, ..latency }
    }
}

/// Samples of which most are short, and merely counted until they are asked for.
#[derive(Clone)]
pub struct Tally {
    short: [u16; 256],
    /// The long ones, and the short ones whose count has been full.
    others: Option<Box<Samples>>,
}

impl Default for Tally {
    fn default() -> Self {
        Self { short: [0; 256], others: None }
    }
}

impl Tally {
    #[inline]
    pub fn record(&mut self, latency: u32, times: u16) {
        let Some(count) = self.short.get_mut(latency as usize) else {
            return self.record_elsewhere(latency, times.into());
        };
        *count = count.wrapping_add(times);
        if *count < times {
            self.record_elsewhere(latency, 1 << u16::BITS);
        }
    }

    #[cold]
    #[inline(never)]
    fn record_elsewhere(&mut self, latency: u32, times: u64) {
        self.others.get_or_insert_default().record(latency, times);
    }

    pub fn samples(&self) -> Samples {
        let mut all = self.others.as_deref().cloned().unwrap_or_default();
        let short = (0..).zip(self.short).filter(|&(_, count)| count > 0);
        short.for_each(|(latency, count)| all.record(latency, count.into()));
        all
    }

    pub fn summary(&self) -> Latency {
        self.samples().summary()
    }
}

/// All that is kept of the packets that have arrived.
#[derive(Clone)]
pub struct Latencies {
    pub flows: Flows,
    pub total: Tally,
    pub wait: Tally,
    pub network: Tally,
    pub head_to_tail: Tally,
}

impl Latencies {
    pub fn new(netlist: &Netlist) -> Self {
        let [total, wait, network, head_to_tail] = Default::default();
        Self { flows: Flows::new(netlist), total, wait, network, head_to_tail }
    }

    #[inline(always)]
    pub fn record(&mut self, sink: ComponentId, tag: &Tag, is_last: bool, now: u32) {
        self.flows.record(tag.origin, sink, now.wrapping_sub(tag.made));
        self.total.record(now.wrapping_sub(tag.created), 1);
        self.wait.record(tag.entered.wrapping_sub(tag.created), 1);
        self.network.record(now.wrapping_sub(tag.entered), 1);
        if is_last {
            self.head_to_tail.record(now.wrapping_sub(tag.began), 1);
        }
    }
}

/// How many cycles packets took. Every figure is `None` if there were no packets.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Latency {
    packets: u64,
    mean: Option<f64>,
    min: Option<u64>,
    max: Option<u64>,
    pub(super) p50: Option<u64>,
    pub(super) p90: Option<u64>,
    pub(super) p99: Option<u64>,
    /// Each latency that occurred, and how many packets took no longer.
    #[cfg_attr(feature = "serde", serde(skip))]
    steps: Vec<(u64, u64)>,
}

impl Latency {
    getters! {
        /// How many packets were measured.
        packets: u64,
        /// The exact mean.
        mean: Option<f64>,
        /// The shortest.
        min: Option<u64>,
        /// The longest.
        max: Option<u64>,
    }

    /// The least latency that `percent` of the packets stayed within. It is exact below 256 cycles,
    /// and within 1% above.
    ///
    /// # Panics
    /// If `percent` is outside `0.0..=100.0`.
    #[track_caller]
    pub fn percentile(&self, percent: f64) -> Option<u64> {
        assert!((0.0..=100.0).contains(&percent), "the percentile {percent} is outside 0..=100");
        // 99.9 is a little more than it looks, which must not reach the next packet.
        let share = percent / 100.0 * (1.0 - 4.0 * f64::EPSILON);
        let rank = (share * self.packets as f64).ceil() as u64;
        self.steps.iter().find(|&&(_, packets)| packets >= rank).map(|&(latency, _)| latency)
    }
}
