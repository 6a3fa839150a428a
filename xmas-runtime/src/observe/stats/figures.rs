//! The statistics as data.

use super::{Latency, Statistics, bottlenecks};
use crate::{
    Error,
    engine::trails::{ChannelCounts, Occupancy},
    error::debug_as_display,
    netlist::{ComponentId, Kind, Netlist},
    observe::getters,
};

macro_rules! figures {
    ($($(#[$doc:meta])* $name:ident { $($field:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        pub struct $name { $($field)* }
    )*};
}

figures! {
    /// What one channel did.
    ChannelFigures { path: String, transfers: u64, stalls: u64, utilisation: Option<f64> }
    /// How full one queue was, at the start of each cycle.
    QueueFigures { path: String, occupancy: usize, mean: Option<f64>, peak: usize }
    /// The load of one source or input port, in packets a cycle.
    SourceFigures {
        path: String, patient: bool, offered: Option<f64>, accepted: Option<f64>, delivered: Option<f64>
    }
    /// The packets from one source to one sink.
    FlowFigures { source: String, sink: String, latency: Latency }
    /// A component at which back-pressure begins.
    Bottleneck { path: String, kind: &'static str, stalls: u64 }
}

impl ChannelFigures {
    getters! {
        /// The path of the port that it starts at.
        &path: str,
        /// The cycles in which it fired.
        transfers: u64,
        /// The cycles in which it offered a packet that was not taken.
        stalls: u64,
        /// Its transfers a cycle.
        utilisation: Option<f64>,
    }
}

impl QueueFigures {
    getters! {
        /// Its path.
        &path: str,
        /// How many packets it holds after the last cycle watched.
        occupancy: usize,
        /// Its mean occupancy.
        mean: Option<f64>,
        /// Its greatest occupancy, the present one included.
        peak: usize,
    }
}

impl SourceFigures {
    getters! {
        /// Its path.
        &path: str,
        /// Whether it is `patient`, so that its packets are tokens and no latency is kept of them.
        patient: bool,
        /// The packets that it would create in a cycle if it were never blocked.
        offered: Option<f64>,
        /// The packets that the network took from it, for each cycle.
        accepted: Option<f64>,
        /// Its throughput: the packets from it that arrived, for each cycle.
        delivered: Option<f64>,
    }
}

impl FlowFigures {
    getters! {
        /// The path of the source or input port.
        &source: str,
        /// The path of the sink or output port.
        &sink: str,
        /// How many packets there were, and how long they took.
        &latency: Latency,
    }
}

impl Bottleneck {
    getters! {
        /// Its path.
        &path: str,
        /// The word for its primitive.
        &kind: str,
        /// The stalls that begin here, wherever upstream they are felt.
        stalls: u64,
    }
}

/// The figures of a run. It prints as a table of the ten most telling rows of each kind, and with
/// `{:#}` as a table of all.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Report {
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) netlist: &'static Netlist,
    cycles: u64,
    bottlenecks: Vec<Bottleneck>,
    latency: Latency,
    total_latency: Latency,
    source_wait: Latency,
    network_latency: Latency,
    head_to_tail: Latency,
    sources: Vec<SourceFigures>,
    channels: Vec<ChannelFigures>,
    queues: Vec<QueueFigures>,
    flows: Vec<FlowFigures>,
}

fn ratio(count: u64, cycles: u64) -> Option<f64> {
    (cycles > 0).then(|| count as f64 / cycles as f64)
}

impl Report {
    pub(super) fn new(statistics: &Statistics) -> Self {
        let &Statistics { netlist, cycles, ref meter, ref latencies, .. } = statistics;
        let channels = netlist.all_channels().map(|id| {
            let ChannelCounts { transfers, stalls } = meter.channel(id);
            ChannelFigures {
                path: netlist.channel_path(id),
                transfers,
                stalls,
                utilisation: ratio(transfers, cycles),
            }
        });
        let queues = netlist.all_of(Kind::Queue).map(|(id, _)| {
            let Occupancy { sum, peak, last } = meter.queue(id);
            QueueFigures {
                path: netlist.path(id),
                occupancy: last,
                mean: ratio(sum, cycles),
                peak: last.max(peak),
            }
        });
        let sources = netlist.all_components().filter(|(_, component)| component.kind.is_source());
        let sources = sources.zip(&statistics.tags.origins).map(|((id, source), origin)| {
            let ChannelCounts { transfers, stalls } = meter.channel(source.output());
            let held = if origin.is_always_asked { 0 } else { transfers + stalls - origin.offers };
            SourceFigures {
                path: netlist.path(id),
                patient: source.options.patient,
                offered: ratio(origin.offers.saturating_add_signed(origin.surplus), cycles - held),
                accepted: ratio(transfers, cycles),
                delivered: ratio(origin.delivered, cycles),
            }
        });
        let causes = bottlenecks::find(statistics).into_iter().map(|(id, stalls)| Bottleneck {
            path: netlist.path(id),
            kind: netlist.component(id).kind.word(),
            stalls,
        });
        let (latency, flows) = latencies.flows.summaries(netlist);
        let flows = flows.into_iter().map(|([from, to], latency)| FlowFigures {
            source: netlist.path(from),
            sink: netlist.path(to),
            latency,
        });
        let sources = sources.collect();
        let channels = channels.collect();
        let queues = queues.collect();
        let flows = flows.collect();
        Self {
            netlist,
            cycles,
            bottlenecks: causes.collect(),
            latency,
            total_latency: latencies.total.summary(),
            source_wait: latencies.wait.summary(),
            network_latency: latencies.network.summary(),
            head_to_tail: latencies.head_to_tail.summary(),
            sources,
            channels,
            queues,
            flows,
        }
    }

    getters! {
        /// How many cycles were watched.
        cycles: u64,
        /// The components that cause stalls rather than pass them on, the worst first.
        &bottlenecks: [Bottleneck],
        /// The latency of all packets: from when a source made them, or an input port first offered
        /// them, until a sink took them.
        &latency: Latency,
        /// The same from their creation, which at an input port is the cycle that they were pushed
        /// for. It is the sum of the next two.
        &total_latency: Latency,
        /// From their creation until the network took them.
        &source_wait: Latency,
        /// From then until a sink took them.
        &network_latency: Latency,
        /// From the creation of a packet's first flit until its last arrived. It has no packets
        /// without [`Statistics::with_last_flit`].
        &head_to_tail: Latency,
        /// Every source and input port.
        &sources: [SourceFigures],
        /// Every channel.
        &channels: [ChannelFigures],
        /// Every queue.
        &queues: [QueueFigures],
        /// Every pair of source and sink that a packet has connected.
        &flows: [FlowFigures],
    }

    /// The channel that starts at the port `path`.
    ///
    /// # Errors
    /// If there is no such port.
    pub fn channel(&self, path: &str) -> Result<&ChannelFigures, Error> {
        Ok(&self.channels[self.netlist.find_channel(path)?.index()])
    }

    /// The place of the component at `path` among those that `fit`.
    fn rank(&self, path: &str, wanted: &str, fits: fn(Kind) -> bool) -> Result<usize, Error> {
        let id = self
            .netlist
            .find(path, wanted, |id: ComponentId| fits(self.netlist.component(id).kind))?;
        Ok(self.netlist.components[..id.index()]
            .iter()
            .filter(|component| fits(component.kind))
            .count())
    }

    /// The queue at `path`.
    ///
    /// # Errors
    /// If no queue has that path.
    pub fn queue(&self, path: &str) -> Result<&QueueFigures, Error> {
        Ok(&self.queues[self.rank(path, "queue", |kind| kind == Kind::Queue)?])
    }

    /// The source or input port at `path`.
    ///
    /// # Errors
    /// If none has that path.
    pub fn source(&self, path: &str) -> Result<&SourceFigures, Error> {
        Ok(&self.sources[self.rank(path, "source", Kind::is_source)?])
    }

    /// The latency from one source to one sink, or `None` if no packet went that way.
    ///
    /// # Errors
    /// If the paths are not those of a source and a sink.
    pub fn flow(&self, source: &str, sink: &str) -> Result<Option<&Latency>, Error> {
        self.rank(source, "source", Kind::is_source)?;
        self.rank(sink, "sink", |kind| kind.is_sink() || kind.is_machine())?;
        Ok(self
            .flows
            .iter()
            .find(|flow| flow.source == source && flow.sink == sink)
            .map(|flow| &flow.latency))
    }
}

debug_as_display!(Report);
