//! Throughput, occupancy and latency, for any network and any packet type.

mod counters;
mod figures;
mod latency;
mod output;
mod tags;

use std::fmt;

#[cfg(feature = "rayon")]
pub(crate) use self::output::exact;
use self::{counters::Counters, latency::Flows, tags::Tags};
pub use self::{
    figures::{Bottleneck, ChannelFigures, FlowFigures, QueueFigures, Report, SourceFigures},
    latency::Latency,
};
use crate::{
    Network, Probe, Wires,
    engine::View,
    netlist::{ComponentId, Kind, Layout},
};

/// A [`Probe`] that counts what a network does. Its memory is bounded by the network's size and
/// the pairs of source and sink that packets connect.
///
/// ```
/// # use xmas_runtime::{Network, Statistics, xmas_network};
/// # xmas_network! { network Line { q = queue(1); source::<u8>(|_| Some(7)) -> q -> sink(); } }
/// let mut net = Line::new();
/// let mut statistics = Statistics::new(&net);
/// net.watch(100, &mut statistics);
/// statistics.reset(); // the warm-up ends here
/// net.watch(1_000, &mut statistics);
///
/// let report = statistics.report();
/// assert_eq!(report.channel("q")?.utilisation(), Some(0.5));
/// assert_eq!(report.latency().mean(), Some(2.0));
/// println!("{report}");
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Statistics {
    layout: &'static Layout,
    cycles: u64,
    next_cycle: u64,
    counters: Counters,
    queues: Vec<Occupancy>,
    tags: Tags,
    flows: Flows,
}

#[derive(Clone)]
struct Occupancy {
    id: ComponentId,
    cell: u32,
    /// At the start of the last cycle seen.
    last: u32,
    peak: u32,
    sum: u64,
}

impl Statistics {
    /// Begins to measure `network` from its present state.
    pub fn new(network: &impl Network) -> Self {
        let view = View::of(network);
        let layout = view.layout();
        let queues = layout.all_components().filter(|(_, it)| it.kind == Kind::Queue);
        let queues = queues.map(|(id, it)| Occupancy {
            id,
            cell: it.place,
            last: view.held(it) as u32,
            peak: 0,
            sum: 0,
        });
        Self {
            layout,
            cycles: 0,
            next_cycle: view.engine.cycle(),
            counters: Counters::new(layout),
            queues: queues.collect(),
            tags: Tags::new(view),
            flows: Flows::default(),
        }
    }

    /// Forgets all counts, as at the end of a warm-up. Packets under way keep their age.
    pub fn reset(&mut self) {
        self.cycles = 0;
        self.counters.reset();
        self.tags.made.fill(0);
        self.flows = Flows::default();
        for queue in &mut self.queues {
            (queue.peak, queue.sum) = (0, 0);
        }
    }

    /// The figures since the start or the last [`reset`](Self::reset).
    pub fn report(&self) -> Report {
        Report::new(self)
    }
}

impl Probe for Statistics {
    /// # Panics
    /// If the wires are of another type of network than these statistics were made for.
    fn observe(&mut self, wires: &Wires<'_>) {
        let engine = wires.view().engine;
        let (own, other) = (self.layout.name, engine.layout.name);
        assert!(
            std::ptr::eq(self.layout, engine.layout),
            "these statistics are of `{own}`, but are shown `{other}`"
        );
        if std::mem::replace(&mut self.next_cycle, engine.cycle() + 1) != engine.cycle() {
            self.tags.lose_track();
        }
        self.cycles += 1;
        self.counters.count(&engine.words);
        let rings = engine.cells.rings();
        for queue in &mut self.queues {
            queue.last = rings[queue.cell as usize].len();
            queue.peak = queue.peak.max(queue.last);
            queue.sum += u64::from(queue.last);
        }
        self.tags.follow(engine, &mut self.flows);
    }
}

impl fmt::Debug for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statistics").field("cycles", &self.cycles).finish_non_exhaustive()
    }
}
