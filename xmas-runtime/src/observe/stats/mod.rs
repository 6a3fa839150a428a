//! Throughput, occupancy and latency, for any network and any packet type.

mod ages;
mod bottlenecks;
mod figures;
mod flows;
mod last_flit;
mod latency;
mod output;
mod tags;
#[cfg(feature = "rayon")]
mod window;

use std::fmt;

pub(crate) use self::{ages::Sighting, last_flit::LastFlit};
pub use self::{
    figures::{Bottleneck, ChannelFigures, FlowFigures, QueueFigures, Report, SourceFigures},
    latency::Latency,
};
use self::{latency::Latencies, tags::Tags};
#[cfg(feature = "rayon")]
pub(crate) use self::{
    output::exact,
    window::{Batch, Window},
};
use super::wires::Shortcut;
use crate::{
    Probe, Wires,
    engine::{
        View, Watcher,
        lists::CountingPhases,
        trails::{Counter, Meter},
    },
    netlist::{Kind, Netlist},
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
    /// For each queue.
    capacities: Vec<usize>,
    cycles: u64,
    next_cycle: u64,
    meter: Meter,
    tags: Tags,
    latencies: Box<Latencies>,
    #[cfg(feature = "rayon")]
    window: Option<Window>,
}

impl Statistics {
    #[track_caller]
    pub(crate) fn with(
        view: View<'_>,
        phases: Option<CountingPhases>,
        last: Option<LastFlit>,
    ) -> Self {
        if let Some(last) = &last {
            last.assert_fits(view);
        }
        view.measure_demand();
        Self {
            netlist: view.netlist(),
            capacities: Vec::from_iter(
                view.netlist().all_components().map(|(id, queue)| {
                    if queue.kind == Kind::Queue { view.capacity(id) } else { 0 }
                }),
            ),
            cycles: 0,
            next_cycle: view.cycle(),
            meter: Meter::new(view, phases),
            tags: Tags::new(view, last),
            latencies: Box::new(Latencies::new(view.netlist())),
            #[cfg(feature = "rayon")]
            window: None,
        }
    }

    /// Forgets all counts, as at the end of a warm-up. Packets under way keep their age.
    pub fn reset(&mut self) {
        self.cycles = 0;
        self.meter.reset();
        self.tags.reset();
        *self.latencies = Latencies::new(self.netlist);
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
        self.see_wires(wires.view(), 1);
    }

    fn __shortcut(&mut self) -> Option<Shortcut<'_>> {
        Some(Shortcut(Some(self)))
    }
}

impl Watcher for Statistics {
    fn see_wires(&mut self, view: View<'_>, cycles: u64) {
        self.meter(view).count(view, cycles);
        self.see_offers(view, cycles);
        self.see_moves(view);
    }

    fn can_skip(&self) -> bool {
        true
    }

    fn counter(&mut self) -> Option<&mut dyn Counter> {
        self.meter.knows_the_lists().then_some(self)
    }
}

impl Counter for Statistics {
    #[inline]
    fn meter(&mut self, view: View<'_>) -> &mut Meter {
        assert!(
            std::ptr::eq(self.netlist, view.netlist()),
            "these statistics are of `{}`, but are shown `{}`",
            self.netlist.name(),
            view.netlist().name()
        );
        &mut self.meter
    }

    #[inline]
    fn see_offers(&mut self, view: View<'_>, cycles: u64) {
        if std::mem::replace(&mut self.next_cycle, view.cycle() + cycles) != view.cycle() {
            self.tags.lose_track();
        }
        self.cycles += cycles;
        self.tags.begin(view);
    }

    #[inline]
    fn see_moves(&mut self, view: View<'_>) {
        self.tags.hand_on(view);
        let now = view.cycle() as u32;
        #[cfg(feature = "rayon")]
        if let Some(window) = &mut self.window {
            let has_flits = self.tags.last.is_some();
            return self.tags.each_arrival(view, |_, tag, is_last| {
                if is_last || !has_flits {
                    window.record(tag.began, now.wrapping_sub(tag.began));
                }
            });
        }
        let latencies = &mut *self.latencies;
        self.tags.each_arrival(view, move |sink, tag, is_last| {
            latencies.record(sink, tag, is_last, now)
        });
    }
}

impl fmt::Debug for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statistics").field("cycles", &self.cycles).finish_non_exhaustive()
    }
}
