//! Tells a backlog that keeps growing from one that only wanders.
//!
//! Each queue and source is judged by its *low-water mark* in each third of the window, which bursts
//! do not raise. At its very capacity, the backlog of `n` packets wanders by about the root of `n`.

use crate::netlist::{ComponentId, Netlist};

/// By how many roots the mark must rise.
const ROOTS: f64 = 1.25;
/// The least rise that counts, in packets.
const FEWEST: f64 = 4.0;

/// So many holders, and half as many as there are sources, do not all rise by chance.
const FEWEST_WITNESSES: usize = 8;

struct Rise {
    column: usize,
    /// The low-water mark that it has risen from.
    floor: f64,
    height: f64,
}

/// What has risen in a window, the highest last. A long burst looks the same, but ends.
pub struct Suspects {
    rises: Vec<Rise>,
    is_certain: bool,
}

impl Suspects {
    pub fn is_empty(&self) -> bool {
        self.rises.is_empty()
    }

    /// Whether a longer run has to show if they keep rising.
    pub fn need_a_trial(&self) -> bool {
        !self.is_empty() && !self.is_certain
    }
}

pub struct Growth {
    netlist: &'static Netlist,
    holders: Vec<ComponentId>,
    /// For each look, what each holder held, and last their sum.
    samples: Vec<Vec<f32>>,
}

impl Growth {
    pub fn new(netlist: &'static Netlist) -> Self {
        let holders = netlist.all_components().filter(|(_, component)| component.must_drain());
        Self { netlist, holders: holders.map(|(id, _)| id).collect(), samples: Vec::new() }
    }

    pub fn sample(&mut self, held: impl Fn(ComponentId) -> f64) {
        let mut sample: Vec<_> = self.holders.iter().map(|&id| held(id) as f32).collect();
        sample.push(sample.iter().sum());
        self.samples.push(sample);
    }

    /// How column number `column` of the samples has risen, if it does so to the end.
    fn rise(&self, column: usize, arrivals: f64) -> Option<Rise> {
        let thirds = self.samples.chunks(self.samples.len().div_ceil(3).max(1));
        let mut marks =
            thirds.map(|third| third.iter().map(|sample| sample[column]).fold(f32::MAX, f32::min));
        let [first, second, third] = [marks.next()?, marks.next()?, marks.next()?].map(f64::from);
        let height = third - first;
        let is_rising =
            height > FEWEST.max(ROOTS * arrivals.sqrt()) && third - second > height / 4.0;
        is_rising.then_some(Rise { column, floor: first.max(FEWEST), height })
    }

    /// The holders that seem to fall behind, given the packets that come to each in a cycle.
    pub fn suspects(&self, rates: &[f64], cycles: u64) -> Suspects {
        let arrivals = |id: &ComponentId| rates[id.index()] * cycles as f64;
        let holders = self.holders.iter().enumerate();
        let mut rises =
            Vec::from_iter(holders.filter_map(|(column, id)| self.rise(column, arrivals(id))));
        rises.sort_by(|a, b| a.height.total_cmp(&b.height));
        let sources =
            self.holders.iter().filter(|&&id| self.netlist.component(id).kind.is_source());
        // Many queues in a row may each hide a little.
        let total = self.rise(self.holders.len(), sources.clone().map(arrivals).sum());
        let is_certain =
            total.is_some() && rises.len() >= FEWEST_WITNESSES.max(sources.count() / 2);
        rises.splice(..0, total);
        Suspects { rises, is_certain }
    }

    /// Clears the suspects that the last sample shows back where they began.
    pub fn acquit(&self, suspects: &mut Suspects) {
        let last = self.samples.last();
        suspects
            .rises
            .retain(|rise| last.is_none_or(|last| f64::from(last[rise.column]) > rise.floor));
    }

    /// The suspect that has fallen behind fastest.
    pub fn worst(&self, suspects: &Suspects) -> Option<ComponentId> {
        self.holders.get(suspects.rises.last()?.column).copied().or_else(|| self.fullest())
    }

    pub fn fullest(&self) -> Option<ComponentId> {
        let last = self.holders.iter().zip(self.samples.last()?);
        last.max_by(|a, b| a.1.total_cmp(b.1)).map(|(&id, _)| id)
    }
}
