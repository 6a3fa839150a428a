//! The distribution of latencies, for each pair of source and sink.

use hashbrown::HashMap;
use hdrhistogram::Histogram;

use super::tags::Tag;
use crate::{netlist::ComponentId, observe::getters};

/// Most pairs of a large network see few packets, and a histogram takes kilobytes. So a pair keeps
/// this many latencies as they are, which also spares the cache.
const RECENT: usize = 13;

/// A source and a sink.
type Pair = (ComponentId, ComponentId);

#[derive(Clone, Default)]
struct Flow {
    recent: [u32; RECENT],
    count: u8,
    earlier: Option<Box<Tally>>,
}

/// A histogram, and what it would round.
#[derive(Clone)]
struct Samples {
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
    fn record(&mut self, latencies: &[u32]) {
        latencies.iter().for_each(|&latency| self.record_times(latency, 1));
    }

    fn record_times(&mut self, latency: u32, times: u64) {
        self.histogram.record_n(latency.into(), times).expect("the histogram grows");
        self.sum += u128::from(latency) * u128::from(times);
        (self.min, self.max) = (self.min.min(latency), self.max.max(latency));
    }

    fn add(&mut self, other: &Self) {
        self.histogram.add(&other.histogram).expect("the histogram grows");
        (self.sum, self.min, self.max) =
            (self.sum + other.sum, self.min.min(other.min), self.max.max(other.max));
    }

    fn summary(&self) -> Latency {
        let (packets, mut below) = (self.histogram.len(), 0);
        let steps = self.histogram.iter_recorded().map(|step| {
            below += step.count_at_value();
            (step.value_iterated_to().min(self.max.into()), below)
        });
        let known = |value: u32| (packets > 0).then_some(value.into());
        let mean = (packets > 0).then(|| self.sum as f64 / packets as f64);
        let (min, max, steps) = (known(self.min), known(self.max), steps.collect());
        let latency = Latency { packets, mean, min, max, p50: None, p90: None, p99: None, steps };
        let [p50, p90, p99] = [50.0, 90.0, 99.0].map(|percent| latency.percentile(percent));
        Latency { p50, p90, p99, ..latency }
    }
}

/// Samples of which most are short, and merely counted until they are asked for.
#[derive(Clone)]
pub struct Tally {
    short: [u64; 256],
    long: Option<Samples>,
}

impl Default for Tally {
    fn default() -> Self {
        Self { short: [0; 256], long: None }
    }
}

impl Tally {
    #[inline]
    fn record(&mut self, latency: u32) {
        match self.short.get_mut(latency as usize) {
            Some(count) => *count += 1,
            None => self.long.get_or_insert_default().record(&[latency]),
        }
    }

    fn samples(&self) -> Samples {
        let mut all = self.long.clone().unwrap_or_default();
        let short = (0..).zip(self.short).filter(|&(_, count)| count > 0);
        short.for_each(|(latency, count)| all.record_times(latency, count));
        all
    }

    pub fn summary(&self) -> Latency {
        self.samples().summary()
    }
}

/// All that is kept of the packets that have arrived.
#[derive(Clone, Default)]
pub struct Latencies {
    pub flows: Flows,
    pub total: Tally,
    pub wait: Tally,
    pub network: Tally,
    pub head_to_tail: Tally,
}

impl Latencies {
    #[inline]
    pub fn record(&mut self, sink: ComponentId, tag: Tag, now: u32) {
        self.flows.record(tag.source, sink, now.wrapping_sub(tag.made));
        self.total.record(now.wrapping_sub(tag.created));
        self.wait.record(tag.entered.wrapping_sub(tag.created));
        self.network.record(now.wrapping_sub(tag.entered));
        if tag.is_last {
            self.head_to_tail.record(now.wrapping_sub(tag.began));
        }
    }
}

#[derive(Clone, Default)]
pub struct Flows(HashMap<Pair, Flow>);

impl Flows {
    #[inline]
    fn record(&mut self, source: ComponentId, sink: ComponentId, latency: u32) {
        let flow = self.0.entry((source, sink)).or_default();
        if usize::from(flow.count) == RECENT {
            let earlier = flow.earlier.get_or_insert_default();
            flow.recent.iter().for_each(|&latency| earlier.record(latency));
            flow.count = 0;
        }
        flow.recent[usize::from(flow.count)] = latency;
        flow.count += 1;
    }

    /// The latency of all packets, and that of each pair, in the order of the pairs.
    pub fn summaries(&self) -> (Latency, Vec<(Pair, Latency)>) {
        let mut all = Samples::default();
        let pairs = self.0.iter().map(|(&pair, flow)| {
            let mut samples = flow.earlier.as_ref().map(|it| it.samples()).unwrap_or_default();
            samples.record(&flow.recent[..flow.count.into()]);
            all.add(&samples);
            (pair, samples.summary())
        });
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable_by_key(|&(pair, _)| pair);
        (all.summary(), pairs)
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
