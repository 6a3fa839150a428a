//! One load of a curve, over all seeds.

use std::fmt;

use super::experiment::{Run, mean};
use crate::{Deadlock, observe::getters};

/// With fewer seeds than this, each run is cut into batches for the confidence interval.
const FEWEST_SAMPLES: usize = 10;
/// The latency drifts if the halves of the window differ by this share, and by more than chance.
const DRIFT: f64 = 0.1;

/// One load of a [`Curve`](crate::Curve), over all seeds. Runs that deadlock are counted, and are no
/// part of the other figures. Neither are sources that are `patient` or silent.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Point {
    load: f64,
    offered: Option<f64>,
    accepted: Option<f64>,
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

fn mean_of(batches: &[(f64, f64)]) -> Option<f64> {
    let (sum, count) =
        batches.iter().fold((0.0, 0.0), |all, batch| (all.0 + batch.0, all.1 + batch.1));
    (count > 0.0).then(|| sum / count)
}

/// The mean of `samples`, and half the width of its 95% interval by Student's t.
fn estimate(samples: &[f64]) -> Option<(f64, f64)> {
    let mean = mean(samples.iter().copied())?;
    let freedom = samples.len() as f64 - 1.0;
    let t = match samples.len() {
        1 => return None,
        count @ 2..=5 => [12.706, 4.303, 3.182, 2.776][count - 2],
        _ => 1.96 + 2.37 / freedom + 3.4 / freedom.powi(2),
    };
    let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / freedom;
    Some((mean, t * (variance / samples.len() as f64).sqrt()))
}

/// Whether the second half of the runs' windows has another latency than the first.
fn drifts(runs: &[&Run]) -> bool {
    let half = |which: usize| {
        let halves = runs.iter().filter_map(|run| run.window.batches.chunks(5).nth(which));
        estimate(&Vec::from_iter(halves.flat_map(|half| half.chunks(1).filter_map(mean_of))))
    };
    half(0).zip(half(1)).is_some_and(|((early, a), (late, b))| {
        (late - early).abs() > (DRIFT * early).max(a.hypot(b))
    })
}

impl Point {
    pub(super) fn new(load: f64, seeds: &[u64], runs: &[Run]) -> Self {
        let live: Vec<_> = runs.iter().filter(|run| run.deadlock.is_none()).collect();
        let means = || live.iter().filter_map(|run| mean_of(&run.window.batches));
        let cuts = [1, 2, 5, 10].into_iter().find(|cuts| cuts * live.len() >= FEWEST_SAMPLES);
        let batches =
            live.iter().flat_map(|run| run.window.batches.chunks(10 / cuts.unwrap_or(10)));
        let latency = mean(means());
        let error = estimate(&Vec::from_iter(batches.filter_map(mean_of)));
        let behind: Vec<_> = live.iter().filter_map(|run| run.behind.clone()).collect();
        let behind = behind.first().filter(|_| 2 * behind.len() >= live.len()).cloned();
        let is_saturated = behind.is_some() || live.len() < runs.len();
        Self {
            load,
            offered: mean(live.iter().filter_map(|run| run.offered)),
            accepted: mean(live.iter().filter_map(|run| run.accepted)),
            latency,
            spread: means().reduce(f64::min).zip(means().reduce(f64::max)),
            confidence: latency
                .zip(error)
                .map(|(mean, (_, error))| ((mean - error).max(0.0), mean + error)),
            runs: runs.len(),
            deadlocks: runs.len() - live.len(),
            is_saturated,
            is_settled: !is_saturated && live.iter().all(|run| run.is_drained) && !drifts(&live),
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
        /// window has arrived, and the window's two halves agree.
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
    pub(super) fn scaled(self, factor: f64) -> Self {
        let [offered, accepted] = [self.offered, self.accepted].map(|load| Some(load? * factor));
        Self { offered, accepted, ..self }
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
