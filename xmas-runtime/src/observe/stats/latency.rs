//! The distribution of latencies, for each pair of source and sink.

use hashbrown::HashMap;
use hdrhistogram::Histogram;

use crate::netlist::ComponentId;
use crate::observe::getters;

/// Most pairs of a large network see few packets, and a histogram takes kilobytes. So a pair keeps
/// this many latencies as they are, which also spares the cache.
const RECENT: usize = 13;

/// A source and a sink.
type Pair = (ComponentId, ComponentId);

#[derive(Clone, Default)]
struct Flow {
    recent: [u32; RECENT],
    count: u8,
    earlier: Option<Box<Samples>>,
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
        for &latency in latencies {
            self.histogram.record(latency.into()).expect("the histogram grows");
            (self.sum, self.min, self.max) =
                (self.sum + u128::from(latency), self.min.min(latency), self.max.max(latency));
        }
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

#[derive(Clone, Default)]
pub struct Flows(HashMap<Pair, Flow>);

impl Flows {
    pub fn record(&mut self, source: ComponentId, sink: ComponentId, latency: u32) {
        let flow = self.0.entry((source, sink)).or_default();
        if usize::from(flow.count) == RECENT {
            flow.earlier.get_or_insert_default().record(&flow.recent);
            flow.count = 0;
        }
        flow.recent[usize::from(flow.count)] = latency;
        flow.count += 1;
    }

    /// The latency of all packets, and that of each pair, in the order of the pairs.
    pub fn summaries(&self) -> (Latency, Vec<(Pair, Latency)>) {
        let mut all = Samples::default();
        let pairs = self.0.iter().map(|(&pair, flow)| {
            let mut samples = flow.earlier.clone().unwrap_or_default();
            samples.record(&flow.recent[..flow.count.into()]);
            all.add(&samples);
            (pair, samples.summary())
        });
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable_by_key(|&(pair, _)| pair);
        (all.summary(), pairs)
    }
}

/// How many cycles packets took, from the one in which their source made them to the one in which
/// a sink took them. Every figure is `None` if there were no packets.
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
        let rank = ((percent * self.packets as f64 / 100.0).ceil() as u64).min(self.packets);
        self.steps.iter().find(|&&(_, packets)| packets >= rank).map(|&(latency, _)| latency)
    }
}
