//! One load of a curve, over all seeds.

use std::fmt;

use super::{
    estimate::{Estimate, mean_of},
    experiment::{Run, mean},
};
use crate::{Deadlock, observe::getters};

/// A source that gets less than this share of the mean is worth a remark.
const UNFAIR: f64 = 0.8;

/// One load of a [`Curve`](crate::Curve), over all seeds. Runs that deadlock are counted, and are no
/// part of the other figures. Neither are sources that are `patient` or silent, except that
/// `Traffic::latency_curve` counts a node that is silent only by chance.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Point {
    load: f64,
    offered: Option<f64>,
    accepted: Option<f64>,
    least_accepted: Option<f64>,
    latency: Option<f64>,
    spread: Option<(f64, f64)>,
    confidence: Option<(f64, f64)>,
    runs: usize,
    deadlocks: usize,
    is_saturated: bool,
    is_settled: bool,
    behind: Option<String>,
    #[cfg_attr(feature = "serde", serde(serialize_with = "as_text"))]
    deadlock: Option<(u64, Deadlock)>,
}

#[cfg(feature = "serde")]
fn as_text<S: serde::Serializer>(
    deadlock: &Option<(u64, Deadlock)>,
    to: S,
) -> Result<S::Ok, S::Error> {
    serde::Serialize::serialize(
        &deadlock.as_ref().map(|(seed, deadlock)| format!("seed {seed}: {deadlock}")),
        to,
    )
}

impl Point {
    pub(super) fn new(load: f64, seeds: &[u64], runs: &[Run]) -> Self {
        let live: Vec<_> = runs.iter().filter(|run| run.deadlock.is_none()).collect();
        let means = || live.iter().filter_map(|run| mean_of(&run.window.batches));
        let estimate = Estimate::of(&live);
        let behind: Vec<_> = live.iter().filter_map(|run| run.behind.clone()).collect();
        let behind = behind.first().filter(|_| 2 * behind.len() >= live.len()).cloned();
        let is_saturated = behind.is_some() || live.len() < runs.len();
        Self {
            load,
            offered: mean(live.iter().filter_map(|run| run.offered)),
            accepted: mean(live.iter().filter_map(|run| run.accepted)),
            least_accepted: mean(live.iter().filter_map(|run| run.least_accepted)),
            latency: estimate.as_ref().map(|estimate| estimate.latency),
            spread: means().reduce(f64::min).zip(means().reduce(f64::max)),
            confidence: estimate.as_ref().and_then(|estimate| estimate.confidence),
            runs: runs.len(),
            deadlocks: runs.len() - live.len(),
            is_saturated,
            is_settled: !is_saturated
                && live.iter().all(|run| run.is_drained && !run.has_wandered)
                && estimate.is_none_or(|estimate| estimate.is_steady),
            behind,
            deadlock: seeds
                .iter()
                .zip(runs)
                .find_map(|(&seed, run)| Some((seed, run.deadlock.clone()?))),
        }
    }

    getters! {
        /// The parameter that the network was built with.
        load: f64,
        /// The mean offered load of a source, in packets a cycle.
        offered: Option<f64>,
        /// The mean throughput of a source: its packets that arrive, for each cycle.
        accepted: Option<f64>,
        /// The throughput of the source that gets the least, as the mean over the seeds.
        least_accepted: Option<f64>,
        /// The mean over the seeds of the mean latency from creation, of the packets that were
        /// created in the window. With [`last_flit`](crate::Sweep::last_flit) it is from head to tail.
        latency: Option<f64>,
        /// The least and the greatest of the seeds' mean latencies.
        spread: Option<(f64, f64)>,
        /// The 95% confidence interval of the [`latency`](Self::latency).
        confidence: Option<(f64, f64)>,
        /// How many runs ended in a deadlock.
        deadlocks: usize,
        /// Whether a run deadlocked, or in half of them a source or queue falls ever further behind.
        is_saturated: bool,
        /// Whether the latency is a steady one: the point is not saturated, every packet of the
        /// window has arrived, the window's two halves agree, and the runs are long enough for
        /// the [`confidence`](Self::confidence) interval to hold.
        is_settled: bool,
    }

    /// The path of the source or queue that falls behind.
    pub fn behind(&self) -> Option<&str> {
        self.behind.as_deref()
    }

    /// The first seed whose run deadlocked, and its report.
    pub fn deadlock(&self) -> Option<(u64, &Deadlock)> {
        self.deadlock.as_ref().map(|(seed, deadlock)| (*seed, deadlock))
    }

    #[cfg(feature = "fabrics")]
    pub(super) fn scaled(self, factor: f64, senders: f64) -> Self {
        let scaled = |load: Option<f64>| Some(load? * factor);
        Self {
            offered: scaled(self.offered).map(|load| load * senders),
            accepted: scaled(self.accepted).map(|load| load * senders),
            least_accepted: scaled(self.least_accepted),
            ..self
        }
    }

    /// The least that a source gets, if it is saturated and the mean would hide that.
    pub(super) fn unfair_share(&self) -> Option<f64> {
        self.least_accepted
            .filter(|&least| self.is_saturated && Some(least / UNFAIR) < self.accepted)
    }

    /// What a reader of its figures has to know, if anything.
    pub(super) fn remark(&self) -> String {
        match &self.behind {
            _ if self.deadlocks > 0 => {
                format!("deadlock in {} of {} runs", self.deadlocks, self.runs)
            }
            Some(behind) => format!("saturated: `{behind}` falls behind"),
            None if self.is_settled => String::new(),
            None => "not settled".into(),
        }
    }
}

/// One row of a curve's table.
impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let figure = |figure: Option<f64>, digits: usize| {
            figure.map_or("-".into(), |value| format!("{value:.digits$}"))
        };
        let error = self.confidence.zip(self.latency).map(|((_, high), mean)| high - mean);
        let offered = figure(self.offered, 3);
        let accepted = figure(self.accepted, 3);
        let load = self.load;
        let latency = figure(self.latency, 2);
        let error = figure(error, 2);
        let row = format!(
            "{load:>7.4}  {offered:>7}  {accepted:>8}  {latency:>9}  {error:>8}  {}",
            self.remark()
        );
        f.write_str(row.trim_end())
    }
}
