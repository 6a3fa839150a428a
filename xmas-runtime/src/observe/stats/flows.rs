//! The latencies of each pair of source and sink.

use std::collections::BTreeMap;

use super::latency::{Latency, Samples, Tally};
use crate::netlist::{ComponentId, Netlist};

/// What is left of a cache line for a flow's latencies.
const BYTES: usize = 47;
/// In a list, a shorter latency takes one byte. Any other is this one, and then its own four.
const LONG: u8 = u8::MAX;

/// How many latencies may wait to be sorted, for each flow of their source.
const UNSORTED: usize = 8;

/// A tally takes half a kilobyte, and most pairs of a large network see few packets. So a flow lists
/// its first latencies in its `bytes`. Once they are full it gets a tally, and they count the
/// latencies from the `least` of those on, which spares the cache.
#[derive(Clone)]
#[repr(align(64))]
struct Flow {
    sink: ComponentId,
    bytes: [u8; BYTES],
    listed: u8,
    least: u32,
    tally: Option<Box<Tally>>,
}

impl Flow {
    #[inline(always)]
    fn record(&mut self, latency: u32) {
        let Some(tally) = &mut self.tally else { return self.list(latency) };
        let Some(count) = self.bytes.get_mut(latency.wrapping_sub(self.least) as usize) else {
            return tally.record(latency, 1);
        };
        *count = count.wrapping_add(1);
        if *count == 0 {
            tally.record(latency, 1 << u8::BITS);
        }
    }

    #[inline(always)]
    fn list(&mut self, latency: u32) {
        self.listed += match &mut self.bytes[self.listed.into()..] {
            [byte, ..] if latency < LONG.into() => {
                *byte = latency as u8;
                1
            }
            [mark, a, b, c, d, ..] => {
                *mark = LONG;
                [*a, *b, *c, *d] = latency.to_le_bytes();
                5
            }
            _ => return self.begin_tally(latency),
        };
    }

    #[cold]
    fn begin_tally(&mut self, latency: u32) {
        let mut tally = Box::<Tally>::default();
        self.listed().chain([latency]).for_each(|latency| tally.record(latency, 1));
        self.least = self.listed().fold(latency, u32::min);
        self.bytes = [0; BYTES];
        self.listed = 0;
        self.tally = Some(tally);
    }

    fn listed(&self) -> impl Iterator<Item = u32> {
        let mut bytes = &self.bytes[..self.listed.into()];
        std::iter::from_fn(move || match *bytes.split_off_first()? {
            LONG => Some(u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?)),
            short => Some(short.into()),
        })
    }

    fn samples(&self) -> Samples {
        let mut samples = self.tally.as_ref().map(|tally| tally.samples()).unwrap_or_default();
        self.listed().for_each(|latency| samples.record(latency, 1));
        for (above, count) in (0..).zip(self.bytes) {
            if self.tally.is_some() && count > 0 {
                samples.record(self.least.wrapping_add(above), count.into());
            }
        }
        samples
    }
}

/// What has arrived from one source.
#[derive(Clone, Default)]
struct SourceFlows {
    /// Latencies are sorted into their flows many at a time, so that each cache miss serves several.
    unsorted: Vec<(ComponentId, u32)>,
    flows: Vec<Flow>,
}

impl SourceFlows {
    /// Makes room for more.
    #[cold]
    fn sort(&mut self, places: &mut [u32]) {
        (0..).zip(&self.flows).for_each(|(place, flow)| places[flow.sink.index()] = place);
        for &(sink, latency) in &self.unsorted {
            let place = &mut places[sink.index()];
            match self.flows.get_mut(*place as usize) {
                Some(flow) if flow.sink == sink => flow.record(latency),
                _ => *place = Self::begin(&mut self.flows, sink, latency),
            }
        }
        self.unsorted.clear();
        self.unsorted.reserve_exact(UNSORTED * self.flows.len());
    }

    /// Returns the place of the new flow.
    #[cold]
    fn begin(flows: &mut Vec<Flow>, sink: ComponentId, latency: u32) -> u32 {
        let mut flow = Flow { sink, bytes: [0; BYTES], listed: 0, least: 0, tally: None };
        flow.record(latency);
        flows.push(flow);
        flows.len() as u32 - 1
    }

    /// The samples of each sink, in the order of the sinks.
    fn samples(&self) -> BTreeMap<ComponentId, Samples> {
        let mut sinks =
            BTreeMap::from_iter(self.flows.iter().map(|flow| (flow.sink, flow.samples())));
        for &(sink, latency) in &self.unsorted {
            sinks.entry(sink).or_default().record(latency, 1);
        }
        sinks
    }
}

#[derive(Clone)]
pub struct Flows {
    /// For each source, in their order.
    origins: Box<[SourceFlows]>,
    /// For each sink, the place of its flow at the source that is being sorted. The others are stale.
    places: Box<[u32]>,
}

impl Flows {
    pub fn new(netlist: &Netlist) -> Self {
        let origins = sources(netlist).map(|_| SourceFlows::default()).collect();
        Self { origins, places: vec![0; netlist.components.len()].into() }
    }

    #[inline(always)]
    pub fn record(&mut self, origin: u32, sink: ComponentId, latency: u32) {
        let arrivals = &mut self.origins[origin as usize];
        if arrivals.unsorted.len() == arrivals.unsorted.capacity() {
            arrivals.sort(&mut self.places);
        }
        arrivals.unsorted.push((sink, latency));
    }

    /// The latency of all packets, and that of each source and sink, in their order.
    pub fn summaries(&self, netlist: &Netlist) -> (Latency, Vec<([ComponentId; 2], Latency)>) {
        let mut all = Samples::default();
        let mut pairs = Vec::new();
        for (source, arrivals) in sources(netlist).zip(&self.origins) {
            for (sink, samples) in arrivals.samples() {
                all.add(&samples);
                pairs.push(([source, sink], samples.summary()));
            }
        }
        (all.summary(), pairs)
    }
}

fn sources(netlist: &Netlist) -> impl Iterator<Item = ComponentId> {
    netlist.all_components().filter(|(_, component)| component.kind.is_source()).map(|(id, _)| id)
}
