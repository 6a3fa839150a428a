//! The mean latency of some runs, and how far it can be trusted.
//!
//! Packets that follow each other have like latencies. So an interval from a few batches is too
//! narrow if a queue's memory is about as long as a batch. And a run that misses the rare long jams
//! looks both faster and steadier than the network is.

use super::experiment::{Run, mean};
use crate::observe::stats::Batch;

/// With fewer seeds than this, each run is cut into batches for the confidence interval.
const FEWEST_SAMPLES: usize = 10;
/// The latency drifts if the halves of the window differ by this share, and by more than chance.
const DRIFT: f64 = 0.1;
/// The runs are long enough if they are worth this many independent samples.
const FEWEST_INDEPENDENT: f64 = 60.0;
/// An interval within this share of the mean leaves no room for long jams.
const NARROW: f64 = 0.05;
/// A queue that is busy for the share `u` of the time forgets its past in `(u / (1 - u))²` packets.
/// The runs must have this many times as many.
const MEMORIES: f64 = 300.0;
/// Long jams are missed more often than they are met, so the upper end is moved out by this many
/// times the interval's share of the mean, if the runs are only just long enough.
const SKEW: f64 = 12.0;

pub struct Estimate {
    pub latency: f64,
    /// The 95% interval.
    pub confidence: Option<(f64, f64)>,
    pub is_steady: bool,
}

pub fn mean_of(batches: &[Batch]) -> Option<f64> {
    let count: f64 = batches.iter().map(|batch| batch.count).sum();
    (count > 0.0).then(|| batches.iter().map(|batch| batch.sum).sum::<f64>() / count)
}

/// The means of a run's window, when that is cut into so many `parts`.
fn cut(run: &Run, parts: usize) -> impl Iterator<Item = Option<f64>> {
    run.window.batches.chunks((run.window.batches.len() / parts).max(1)).map(mean_of)
}

/// The mean of `samples`, and half the width of its 95% interval by Student's t.
fn student(samples: &[f64]) -> Option<(f64, f64)> {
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
        let tenths = runs.iter().flat_map(|run| cut(run, 10).skip(5 * which).take(5));
        student(&Vec::from_iter(tenths.flatten()))
    };
    half(0).zip(half(1)).is_some_and(|((early, early_error), (late, late_error))| {
        (late - early).abs() > (DRIFT * early).max(early_error.hypot(late_error))
    })
}

/// How many independent samples the batches are worth, by their autocorrelation up to the first
/// distance at which there is none.
fn independent_samples(runs: &[&Run], latency: f64) -> f64 {
    let excess = |run: &&Run| {
        Vec::from_iter(run.window.batches.iter().map(|batch| batch.sum - latency * batch.count))
    };
    let excesses = Vec::from_iter(runs.iter().map(excess));
    let covariance = |distance: usize| {
        let pairs = excesses.iter().flat_map(|run| run.iter().zip(&run[distance..]));
        pairs.map(|(earlier, later)| earlier * later).sum::<f64>()
    };
    let batches = excesses[0].len();
    let variance = covariance(0);
    let correlations = (1..batches / 2).map(|distance| covariance(distance) / variance);
    let memory = 1.0 + 2.0 * correlations.take_while(|&correlation| correlation > 0.0).sum::<f64>();
    (batches * runs.len()) as f64 / memory
}

/// The packets that the runs need for how busy their busiest source is, over those that they have.
fn shortness(runs: &[&Run]) -> f64 {
    let busy = mean(runs.iter().map(|run| run.busiest)).unwrap_or(0.0);
    let packets: f64 =
        runs.iter().flat_map(|run| &run.window.batches).map(|batch| batch.count).sum();
    MEMORIES * (busy / (1.0 - busy)).powi(2) / packets
}

impl Estimate {
    /// `None` if no packet has arrived.
    pub fn of(runs: &[&Run]) -> Option<Self> {
        let latency = mean(runs.iter().filter_map(|run| mean_of(&run.window.batches)))?;
        let independent = independent_samples(runs, latency);
        let is_long = independent >= FEWEST_INDEPENDENT;
        let shortness = shortness(runs);
        let fewest = if independent >= FEWEST_INDEPENDENT / 2.0 {
            FEWEST_SAMPLES
        } else {
            FEWEST_SAMPLES / 2
        };
        let parts =
            [1, 2, 5, 10].into_iter().find(|parts| parts * runs.len() >= fewest).unwrap_or(10);
        let samples = Vec::from_iter(runs.iter().flat_map(|run| cut(run, parts)).flatten());
        let error = student(&samples).map(|(_, error)| error);
        let share = |error: f64| if error > 0.0 { error / latency } else { 0.0 };
        let is_narrow = error.is_some_and(|error| share(error) <= NARROW);
        Some(Self {
            latency,
            confidence: error.map(|error| {
                (
                    (latency - error).max(0.0),
                    latency + error * (1.0 + SKEW * shortness.min(1.0) * share(error)),
                )
            }),
            is_steady: !drifts(runs) && (is_narrow || is_long && shortness <= 1.0),
        })
    }
}
