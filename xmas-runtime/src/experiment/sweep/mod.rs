//! Many independent runs, on all cores.

#[cfg(feature = "stats")]
mod curve;
#[cfg(feature = "stats")]
mod estimate;
#[cfg(feature = "stats")]
mod experiment;
#[cfg(feature = "stats")]
mod growth;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "stats")]
mod point;

use rayon::prelude::*;

#[cfg(feature = "plot")]
pub use self::plot::Plot;
#[cfg(feature = "stats")]
pub use self::{curve::Curve, point::Point};

/// Runs an experiment for every parameter and every seed, on rayon's threads.
///
/// The results are in the order of the parameters and seeds, however many threads there are.
///
/// ```
/// # use xmas_runtime::{Network, Sweep, xmas_network};
/// # xmas_network! { network Line(load: f64) {
/// #     count = sink(state: u32 = 0, take = |count, _| *count += 1);
/// #     source::<()>(|oracle| oracle.chance(load).then_some(())) -> count;
/// # } }
/// let counts = Sweep::new([0.0, 1.0]).seeds(0..3).run(|&load, seed| {
///     let mut net = Line::new(load).with_seed(seed);
///     net.run(100);
///     *net.state::<u32>("count").unwrap()
/// });
/// assert_eq!(counts, [[0, 0, 0], [100, 100, 100]]);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep<P> {
    parameters: Vec<P>,
    seeds: Vec<u64>,
    #[cfg(feature = "stats")]
    last: Option<crate::observe::stats::LastFlit>,
    #[cfg(feature = "stats")]
    precision: Option<f64>,
    /// So many sources are known to send, even if a window is too short to show it.
    #[cfg(feature = "stats")]
    senders: usize,
    /// It is one of several shards.
    #[cfg(feature = "stats")]
    is_a_part: bool,
    #[cfg(feature = "progress")]
    shows_progress: bool,
}

impl<P: Sync> Sweep<P> {
    /// A sweep over `parameters`, with the one seed 0.
    pub fn new(parameters: impl IntoIterator<Item = P>) -> Self {
        Self {
            parameters: parameters.into_iter().collect(),
            seeds: vec![0],
            #[cfg(feature = "stats")]
            last: None,
            #[cfg(feature = "stats")]
            precision: None,
            #[cfg(feature = "stats")]
            senders: 0,
            #[cfg(feature = "stats")]
            is_a_part: false,
            #[cfg(feature = "progress")]
            shows_progress: false,
        }
    }

    /// Runs each parameter with each of `seeds`.
    pub fn seeds(self, seeds: impl IntoIterator<Item = u64>) -> Self {
        Self { seeds: seeds.into_iter().collect(), ..self }
    }

    /// Keeps every `count`th parameter, beginning with number `index`, with all its seeds. So the shards from
    /// 0 to `count - 1` together give just the results of the whole sweep, as jobs of a cluster can.
    ///
    /// # Panics
    /// If `index` is not below `count`.
    #[track_caller]
    pub fn shard(self, index: usize, count: usize) -> Self {
        assert!(
            index < count,
            "the shards are numbered from 0 to below their count, so there is no shard {index} of {count}"
        );
        let parameters = self.parameters.into_iter().skip(index).step_by(count).collect();
        Self {
            parameters,
            #[cfg(feature = "stats")]
            is_a_part: self.is_a_part || count > 1,
            ..self
        }
    }

    /// Shows a progress bar while it runs, if standard error is a terminal.
    #[cfg(feature = "progress")]
    pub fn with_progress(self) -> Self {
        Self { shows_progress: true, ..self }
    }

    /// For each parameter, the result of `experiment` for each seed.
    pub fn run<R: Send>(&self, experiment: impl Fn(&P, u64) -> R + Sync) -> Vec<Vec<R>> {
        #[cfg(feature = "progress")]
        let bar = self.progress_bar();
        let run = |parameter: &P, seed: u64| {
            let result = experiment(parameter, seed);
            #[cfg(feature = "progress")]
            bar.inc(1);
            result
        };
        // Runs differ much in length, so each is a job of its own.
        let parameters = self.parameters.par_iter().with_max_len(1);
        parameters
            .map(|parameter| {
                self.seeds.par_iter().with_max_len(1).map(|&seed| run(parameter, seed)).collect()
            })
            .collect()
    }

    /// The bar clears itself when it is dropped.
    #[cfg(feature = "progress")]
    fn progress_bar(&self) -> indicatif::ProgressBar {
        use indicatif::{ProgressBar, ProgressStyle};

        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left")
            .expect("a valid template");
        let runs = (self.parameters.len() * self.seeds.len()) as u64;
        if self.shows_progress {
            ProgressBar::new(runs).with_style(style)
        } else {
            ProgressBar::hidden()
        }
    }
}
