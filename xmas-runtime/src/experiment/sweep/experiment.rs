//! One run of a latency curve: a warm-up, a window that is measured, and a drain.

use super::growth::Growth;
use crate::{
    Deadlock, Network, Report, Statistics,
    engine::{MOST_WAITING, Running, View},
    netlist::{Component, ComponentId, Kind},
    observe::stats::{LastFlit, Window},
};

/// How often the queues are looked at in a window, at the least.
const SAMPLES: u64 = 48;
/// The most cycles between two looks at the backlogs.
const STRIDE: u64 = 256;
/// A drain may take as long as the warm-up and the window together, or this long.
const SHORTEST_DRAIN: u64 = 1_000;
/// Sources that lose less than this share of their cycles are as good as open-loop.
const LOST_CYCLES: f64 = 0.002;

/// For how many more windows a backlog that seems to grow has to stay up.
const TRIAL_WINDOWS: usize = 8;

pub struct Experiment<'a> {
    pub warm_up: u64,
    pub cycles: u64,
    pub last: Option<&'a LastFlit>,
    /// So many open-loop sources count in a mean, even those that the window finds silent.
    pub senders: usize,
}

/// What one run has shown.
pub struct Run {
    pub offered: Option<f64>,
    pub accepted: Option<f64>,
    pub least_accepted: Option<f64>,
    /// The share of the window in which the busiest open-loop source held a packet.
    pub busiest: f64,
    pub window: Window,
    /// The queue or source that keeps growing.
    pub behind: Option<String>,
    /// Something seemed to, but went back later.
    pub has_wandered: bool,
    /// Every packet of the window has arrived.
    pub is_drained: bool,
    pub deadlock: Option<Deadlock>,
}

pub fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

fn is_closed(source: &Component) -> bool {
    source.kind == Kind::Source && !source.options.backlog && !source.options.patient
}

/// Runs `cycles` cycles in strides. False if it stops because the backlogs are near their limit.
fn advance<'a>(
    network: &mut Running<'a>,
    cycles: u64,
    mut run: impl FnMut(&mut Running<'a>, u64),
) -> bool {
    (0..cycles).step_by(STRIDE as usize).all(|done| {
        let has_room = network.view().all_waiting() < MOST_WAITING / 4;
        run(network, if has_room { STRIDE.min(cycles - done) } else { 0 });
        has_room
    })
}

impl Experiment<'_> {
    /// The cycles between one look at the queues and the next.
    fn intervals(&self) -> impl Iterator<Item = u64> {
        let end = |sample: u64| {
            (u128::from(self.cycles) * u128::from(sample) / u128::from(SAMPLES)) as u64
        };
        (0..SAMPLES).map(move |sample| end(sample + 1) - end(sample))
    }

    /// The same for the windows in which a suspect is tried.
    fn trial(&self) -> impl Iterator<Item = u64> {
        (0..TRIAL_WINDOWS).flat_map(|_| self.intervals())
    }

    pub fn run(&self, mut network: impl Network) -> Run {
        let mut start = network.clone();
        let phases = crate::experiment::observers::counting_phases(&network);
        let statistics = Statistics::with(View::of(&network), phases, self.last.cloned());
        self.measure(Running::of(&mut network), Running::of(&mut start), statistics)
    }

    /// `start` is a copy of `network`. This is compiled once, and not for each type of network.
    fn measure(
        &self,
        mut network: Running<'_>,
        start: Running<'_>,
        mut statistics: Statistics,
    ) -> Run {
        let netlist = network.view().netlist();
        advance(&mut network, self.warm_up, |net, cycles| net.watch(cycles, &mut statistics));
        statistics.open_window(self.cycles);
        let mut growth = Growth::new(netlist);
        let mut has_room = true;
        for interval in self.intervals() {
            has_room &= advance(&mut network, interval, |net, n| net.watch(n, &mut statistics));
            growth.sample(|id| network.view().held(id) as f64);
        }
        let report = statistics.report();

        let mut left = self.warm_up.saturating_add(self.cycles).max(SHORTEST_DRAIN);
        let mut stride = 16;
        let is_drained = loop {
            let is_drained = statistics.is_drained(network.view());
            if is_drained || left == 0 || !has_room {
                break is_drained;
            }
            has_room =
                advance(&mut network, left.min(stride), |net, n| net.watch(n, &mut statistics));
            left = left.saturating_sub(stride);
            stride *= 2;
        };

        let deadlock = network.deadlock();
        let rates = rates(&report);
        let mut suspects = growth.suspects(&rates, self.cycles);
        let was_suspected = !suspects.is_empty();
        for interval in self.trial() {
            if !suspects.need_a_trial()
                || deadlock.is_some()
                || !advance(&mut network, interval, Running::run)
            {
                break;
            }
            growth.sample(|id| network.view().held(id) as f64);
            growth.acquit(&mut suspects);
        }
        let is_full = network.view().all_waiting() >= MOST_WAITING / 4;
        let behind = growth.worst(&suspects).or(growth.fullest().filter(|_| is_full));
        let behind = behind.or_else(|| {
            let stalls = |id: ComponentId| {
                report.channels()[netlist.component(id).output().index()].stalls()
            };
            let mut closed = netlist.all_components().filter(|(_, component)| is_closed(component));
            let loses = closed.any(|(id, _)| stalls(id) as f64 > LOST_CYCLES * self.cycles as f64);
            (loses && deadlock.is_none()).then(|| self.behind_in_an_open_loop(start, &rates))?
        });
        let active = report
            .sources()
            .iter()
            .filter(|source| !source.patient() && source.offered() != Some(0.0));
        let throughputs = throughputs(&report);
        let open = netlist.components.iter().filter(|source| source.options.backlog).count();
        let silent = self.senders.min(open).saturating_sub(active.clone().count());
        let zeros = || std::iter::repeat_n(0.0, silent);
        Run {
            offered: mean(active.filter_map(|source| source.offered()).chain(zeros())),
            accepted: mean(throughputs.iter().copied().chain(zeros())),
            least_accepted: throughputs.into_iter().reduce(f64::min),
            busiest: busiest(&report),
            has_wandered: was_suspected && behind.is_none(),
            window: statistics.into_window(),
            behind: behind.map(|id| netlist.path(id)),
            is_drained,
            deadlock,
        }
    }

    /// A blocked source skips its draws, so it neither falls behind nor loads the network in full.
    /// Here it makes up for them, and the cycles that it lags by are its backlog.
    fn behind_in_an_open_loop(
        &self,
        mut network: Running<'_>,
        rates: &[f64],
    ) -> Option<ComponentId> {
        let netlist = network.view().netlist();
        let closed = netlist
            .all_components()
            .filter(|(_, component)| is_closed(component) && !component.options.trivial);
        let closed: Vec<_> = closed.map(|(id, _)| id).collect();
        // For each source, the first cycle that it has not been asked about.
        let mut clocks = vec![network.view().cycle(); netlist.components.len()];
        let mut growth = Growth::new(netlist);
        let mut run_and_sample = |cycles: u64, growth: Option<&mut Growth>| {
            advance(&mut network, cycles, |running, cycles| {
                for _ in 0..cycles {
                    for &id in &closed {
                        if running.view().held(id) == 0 {
                            clocks[id.index()] = running.catch_up(id, clocks[id.index()]);
                        }
                    }
                    running.run(1);
                }
            });
            let view = network.view();
            let lag =
                |id: ComponentId| (view.cycle() - clocks[id.index()]) as f64 * rates[id.index()];
            if let Some(growth) = growth {
                growth.sample(|id| {
                    if closed.binary_search(&id).is_ok() { lag(id) } else { view.held(id) as f64 }
                });
            }
        };
        run_and_sample(self.warm_up, None);
        self.intervals().for_each(|interval| run_and_sample(interval, Some(&mut growth)));
        let mut suspects = growth.suspects(rates, self.cycles);
        for interval in self.trial() {
            if !suspects.need_a_trial() {
                break;
            }
            run_and_sample(interval, Some(&mut growth));
            growth.acquit(&mut suspects);
        }
        growth.worst(&suspects)
    }
}

/// For each source that is neither `patient` nor silent, its packets that arrive in a cycle. Those
/// that can only be used up on the way count when the network takes them.
fn throughputs(report: &Report) -> Vec<f64> {
    let netlist = report.netlist;
    let ends = netlist.components.iter().filter(|end| end.is_an_end() && end.kind != Kind::Bin);
    let leads_to_an_end =
        netlist.reach(ends.flat_map(|end| netlist.inputs(end)).copied(), |channel| {
            let initiator = netlist.initiator(channel);
            let passed_on =
                if matches!(initiator.kind, Kind::Join { .. }) { 1 } else { usize::MAX };
            netlist.inputs(initiator).iter().copied().take(passed_on)
        });
    let sources =
        netlist.components.iter().filter(|source| source.kind.is_source()).zip(report.sources());
    let active =
        sources.filter(|(_, figures)| !figures.patient() && figures.offered() != Some(0.0));
    let throughputs = active.filter_map(|(source, figures)| {
        let taken = figures.accepted()?;
        Some(if leads_to_an_end[source.output().index()] {
            taken.min(figures.delivered()?)
        } else {
            taken
        })
    });
    throughputs.collect()
}

fn busiest(report: &Report) -> f64 {
    let open = report.netlist.components.iter().filter(|source| source.options.backlog);
    let outputs = open.map(|source| &report.channels()[source.output().index()]);
    let busiest = outputs.map(|output| output.transfers() + output.stalls()).max().unwrap_or(0);
    busiest as f64 / report.cycles().max(1) as f64
}

/// For each source and queue, the packets that come to it in a cycle.
fn rates(report: &Report) -> Vec<f64> {
    let netlist = report.netlist;
    let mut sources = report.sources().iter();
    let rate = |component: &Component| match component.kind {
        Kind::Queue => report.channels()[netlist.inputs(component)[0].index()].utilisation(),
        // A source that is blocked throughout is never asked.
        kind if kind.is_source() => sources.next()?.offered().or(Some(1.0)),
        _ => None,
    };
    netlist.components.iter().map(rate).map(|rate| rate.unwrap_or(0.0)).collect()
}
