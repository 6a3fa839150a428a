//! Throughput, occupancy and latency, for any network and any packet type.

mod figures;
mod latency;
mod output;
mod tags;

use std::fmt;

#[cfg(feature = "rayon")]
pub(crate) use self::output::exact;
pub use self::{
    figures::{Bottleneck, ChannelFigures, FlowFigures, QueueFigures, Report, SourceFigures},
    latency::Latency,
};
use self::{latency::Flows, tags::Tags};
use crate::{
    Network, Probe, Wires,
    engine::{View, meter::Meter},
    netlist::Netlist,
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
    netlist: &'static Netlist,
    cycles: u64,
    next_cycle: u64,
    meter: Meter,
    tags: Tags,
    flows: Flows,
}

impl Statistics {
    /// Begins to measure `network` from its present state.
    pub fn new(network: &impl Network) -> Self {
        let view = View::of(network);
        let netlist = view.netlist();
        Self {
            netlist,
            cycles: 0,
            next_cycle: view.cycle(),
            meter: Meter::new(view),
            tags: Tags::new(view),
            flows: Flows::default(),
        }
    }

    /// Forgets all counts, as at the end of a warm-up. Packets under way keep their age.
    pub fn reset(&mut self) {
        self.cycles = 0;
        self.meter.reset();
        self.tags.made.iter_mut().for_each(|(made, _)| *made = 0);
        self.flows = Flows::default();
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
        let view = wires.view();
        let (own, other) = (self.netlist.name(), view.netlist().name());
        assert!(
            std::ptr::eq(self.netlist, view.netlist()),
            "these statistics are of `{own}`, but are shown `{other}`"
        );
        if std::mem::replace(&mut self.next_cycle, view.cycle() + 1) != view.cycle() {
            self.tags.lose_track();
        }
        self.cycles += 1;
        self.meter.count(view);
        self.tags.follow(view, &mut self.flows);
    }
}

impl fmt::Debug for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statistics").field("cycles", &self.cycles).finish_non_exhaustive()
    }
}
