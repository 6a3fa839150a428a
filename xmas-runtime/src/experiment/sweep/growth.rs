//! Tells a backlog that keeps growing from one that only wanders.
//!
//! Each queue and source is judged by its *low-water mark* in each third of the window, which bursts
//! do not raise. At its very capacity, the backlog of `n` packets wanders by about the root of `n`.

use crate::netlist::{ComponentId, Netlist};

/// By how many roots the mark must rise.
const ROOTS: f64 = 1.25;
/// The least rise that counts, in packets.
const FEWEST: f64 = 4.0;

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

    /// By how much column number `column` of the samples has risen, if it does so to the end.
    fn rise(&self, column: usize, arrivals: f64) -> Option<f64> {
        let thirds = self.samples.chunks(self.samples.len().div_ceil(3).max(1));
        let mut marks =
            thirds.map(|third| third.iter().map(|sample| sample[column]).fold(f32::MAX, f32::min));
        let [first, second, third] = [marks.next()?, marks.next()?, marks.next()?].map(f64::from);
        let rise = third - first;
        (rise > FEWEST.max(ROOTS * arrivals.sqrt()) && third - second > rise / 4.0).then_some(rise)
    }

    /// The holder that falls behind fastest, given the packets that come to each in a cycle.
    pub fn worst(&self, rates: &[f64], cycles: u64) -> Option<ComponentId> {
        let arrivals = |id: &ComponentId| rates[id.index()] * cycles as f64;
        let holders = self.holders.iter().enumerate();
        let rises =
            holders.filter_map(|(column, id)| Some((self.rise(column, arrivals(id))?, *id)));
        rises.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id).or_else(|| {
            // Many queues in a row may each hide a little.
            let sources =
                self.holders.iter().filter(|&&id| self.netlist.component(id).kind.is_source());
            self.rise(self.holders.len(), sources.map(arrivals).sum()).and(self.fullest())
        })
    }

    pub fn fullest(&self) -> Option<ComponentId> {
        let last = self.holders.iter().zip(self.samples.last()?);
        last.max_by(|a, b| a.1.total_cmp(b.1)).map(|(&id, _)| id)
    }
}
