//! Latency against offered load.

use std::io;

use super::Sweep;
use crate::observe::getters;
use crate::{Network, Report, Statistics, observe::stats::exact};

/// A network is saturated when it accepts less than this share of what is offered.
const SATURATED_BELOW: f64 = 0.95;

/// The result of [`Sweep::latency_curve`].
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Curve {
    points: Vec<Point>,
}

/// One load of a [`Curve`], over all seeds. Sources that are `patient` or silent do not count.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Point {
    load: f64,
    offered: Option<f64>,
    accepted: Option<f64>,
    latency: Option<f64>,
    spread: Option<(f64, f64)>,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The offered load, accepted load and latency of one run.
fn measure(report: &Report) -> [Option<f64>; 3] {
    let active = || report.sources().iter().filter(|it| !it.patient() && it.offered() != Some(0.0));
    [
        mean(active().filter_map(|it| it.offered())),
        mean(active().filter_map(|it| it.accepted())),
        report.latency().mean(),
    ]
}

impl Sweep<f64> {
    /// Takes the parameters for loads. For each load and seed, makes a network with `build`, runs
    /// `warm_up` cycles and then measures `cycles` more.
    pub fn latency_curve<N: Network>(
        &self,
        warm_up: u64,
        cycles: u64,
        build: impl Fn(f64) -> N + Sync,
    ) -> Curve {
        let runs = self.run(|&load, seed| {
            let mut network = build(load).with_seed(seed);
            let mut statistics = Statistics::new(&network);
            network.watch(warm_up, &mut statistics);
            statistics.reset();
            network.watch(cycles, &mut statistics);
            measure(&statistics.report())
        });
        let points = self.parameters.iter().zip(runs).map(|(&load, runs)| {
            let figures = |index: usize| runs.iter().filter_map(move |run| run[index]);
            let spread = figures(2).reduce(f64::min).zip(figures(2).reduce(f64::max));
            Point {
                load,
                offered: mean(figures(0)),
                accepted: mean(figures(1)),
                latency: mean(figures(2)),
                spread,
            }
        });
        let mut points: Vec<_> = points.collect();
        points.sort_by(|a, b| a.load.total_cmp(&b.load));
        Curve { points }
    }
}

impl Point {
    getters! {
        /// The parameter that the network was built with.
        load: f64,
        /// The mean offered load of a source, in packets a cycle.
        offered: Option<f64>,
        /// The mean accepted load of a source.
        accepted: Option<f64>,
        /// The mean over the seeds of the mean latency.
        latency: Option<f64>,
        /// The least and the greatest of the seeds' mean latencies.
        spread: Option<(f64, f64)>,
    }

    /// Whether the network accepted less than 95% of what was offered.
    pub fn is_saturated(&self) -> bool {
        // Sources that are blocked throughout are never asked, so they have no offered load.
        self.accepted.is_some_and(|accepted| {
            self.offered.is_none_or(|offered| accepted < SATURATED_BELOW * offered)
        })
    }
}

impl Curve {
    getters! {
        /// The points, by rising load.
        &points: [Point],
    }

    /// The lowest load that [saturates](Point::is_saturated) the network.
    pub fn saturation(&self) -> Option<f64> {
        self.points.iter().find(|point| point.is_saturated()).map(Point::load)
    }

    /// Writes one row for each point.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(&self, writer: impl io::Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(writer);
        csv.write_record([
            "load",
            "offered",
            "accepted",
            "latency",
            "least_latency",
            "greatest_latency",
            "saturated",
        ])?;
        for point in &self.points {
            let (least, greatest) = point.spread.unzip();
            let figures =
                [Some(point.load), point.offered, point.accepted, point.latency, least, greatest];
            csv.write_record(
                figures.map(exact).into_iter().chain([point.is_saturated().to_string()]),
            )?;
        }
        csv.flush()
    }
}
