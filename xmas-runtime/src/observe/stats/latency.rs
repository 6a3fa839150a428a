//! The distribution of latencies, for each pair of source and sink.

use std::collections::BTreeMap;

use hashbrown::HashTable;
use hdrhistogram::Histogram;

use super::tags::Tag;
use crate::{netlist::ComponentId, observe::getters};

/// Most pairs of a large network see few packets, and a histogram takes kilobytes. So a pair keeps
/// its latest latencies in this many bytes, which also spares the cache.
const RECENT: usize = 47;
/// A shorter latency takes one of those bytes. Any other is this one, and then its own four.
const LONG: u8 = u8::MAX;

/// How many latencies may wait to be sorted into their flows, if those are many.
const MOST_UNSORTED: usize = 1 << 15;

/// A source and a sink.
type Pair = (ComponentId, ComponentId);

#[derive(Clone)]
#[repr(align(64))]
struct Flow {
    pair: Pair,
    recent: [u8; RECENT],
    used: u8,
    earlier: Option<Box<Tally>>,
}

impl Flow {
    fn recent(mut bytes: &[u8]) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || match *bytes.split_off_first()? {
            LONG => Some(u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?)),
            short => Some(short.into()),
        })
    }

    #[inline]
    fn record(&mut self, latency: u32) {
        match self.recent.get_mut(usize::from(self.used)) {
            Some(byte) if latency < LONG.into() => {
                (*byte, self.used) = (latency as u8, self.used + 1)
            }
            _ => self.record_with_room(latency),
        }
    }

    #[inline(never)]
    fn record_with_room(&mut self, latency: u32) {
        let (earlier, free) = self.recent.split_at_mut(self.used.into());
        if let Some([mark, own @ ..]) = free.first_chunk_mut::<5>() {
            (*mark, *own, self.used) = (LONG, latency.to_le_bytes(), self.used + 5);
            return;
        }
        let tally = self.earlier.get_or_insert_default();
        Self::recent(earlier).chain([latency]).for_each(|latency| tally.record(latency));
        self.used = 0;
    }

    fn samples(&self) -> Samples {
        let mut samples = self.earlier.as_ref().map(|it| it.samples()).unwrap_or_default();
        Self::recent(&self.recent[..self.used.into()])
            .for_each(|latency| samples.record(latency, 1));
        samples
    }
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
    fn record(&mut self, latency: u32, times: u64) {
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
    fn record(&mut self, latency: u32) {
        let Some(count) = self.short.get_mut(latency as usize) else {
            return self.record_elsewhere(latency, 1);
        };
        *count = count.wrapping_add(1);
        if *count == 0 {
            self.record_elsewhere(latency, 1 << u16::BITS);
        }
    }

    #[cold]
    #[inline(never)]
    fn record_elsewhere(&mut self, latency: u32, times: u64) {
        self.others.get_or_insert_default().record(latency, times);
    }

    fn samples(&self) -> Samples {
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
    pub fn record(&mut self, sink: ComponentId, tag: &Tag, is_last: bool, now: u32) {
        self.flows.record((tag.source, sink), now.wrapping_sub(tag.made));
        self.total.record(now.wrapping_sub(tag.created));
        self.wait.record(tag.entered.wrapping_sub(tag.created));
        self.network.record(now.wrapping_sub(tag.entered));
        if is_last {
            self.head_to_tail.record(now.wrapping_sub(tag.began));
        }
    }
}

#[derive(Clone, Default)]
pub struct Flows {
    known: HashTable<Flow>,
    /// Latencies are sorted into their flows many at a time, so that each cache miss serves several.
    unsorted: Vec<(Pair, u32)>,
}

#[inline]
fn hash((source, sink): Pair) -> u64 {
    let product = u128::from(u64::from(source.0) << 32 | u64::from(sink.0)) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl Flows {
    #[inline]
    fn record(&mut self, pair: Pair, latency: u32) {
        if self.unsorted.len() == self.unsorted.capacity() {
            self.sort();
        }
        self.unsorted.push((pair, latency));
    }

    /// Makes room for more.
    #[inline(never)]
    fn sort(&mut self) {
        for (pair, latency) in self.unsorted.drain(..) {
            match self.known.find_mut(hash(pair), |flow| flow.pair == pair) {
                Some(flow) => flow.record(latency),
                None => Self::begin(&mut self.known, pair).record(latency),
            }
        }
        self.unsorted.reserve_exact(MOST_UNSORTED.min(8 * self.known.len()));
    }

    #[cold]
    fn begin(known: &mut HashTable<Flow>, pair: Pair) -> &mut Flow {
        let flow = Flow { pair, recent: [0; RECENT], used: 0, earlier: None };
        known.insert_unique(hash(pair), flow, |flow| hash(flow.pair)).into_mut()
    }

    /// The latency of all packets, and that of each pair, in the order of the pairs.
    pub fn summaries(&self) -> (Latency, Vec<(Pair, Latency)>) {
        let mut pairs = BTreeMap::<_, (Option<&Flow>, Vec<u32>)>::new();
        pairs.extend(self.known.iter().map(|flow| (flow.pair, (Some(flow), Vec::new()))));
        for &(pair, latency) in &self.unsorted {
            pairs.entry(pair).or_default().1.push(latency);
        }
        let mut all = Samples::default();
        let pairs = pairs.into_iter().map(|(pair, (flow, unsorted))| {
            let mut samples = flow.map(Flow::samples).unwrap_or_default();
            unsorted.into_iter().for_each(|latency| samples.record(latency, 1));
            all.add(&samples);
            (pair, samples.summary())
        });
        let pairs = pairs.collect();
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
