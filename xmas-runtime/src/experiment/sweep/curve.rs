//! Latency against offered load.

use std::{fmt, io};

use super::{
    Point, Sweep,
    experiment::{Experiment, Run},
};
use crate::{
    Network,
    observe::{
        getters,
        stats::{LastFlit, exact},
    },
};

/// The result of [`Sweep::latency_curve`]. It prints as a table, with the report of a deadlock.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Curve {
    points: Vec<Point>,
    /// What its loads count.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) unit: &'static str,
}

impl Sweep<f64> {
    /// Has a curve measure packets of several flits, from the creation of the first to the arrival
    /// of the one that `is_last`.
    pub fn last_flit<T: 'static>(
        self,
        is_last: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { last: Some(LastFlit::new(is_last)), ..self }
    }

    /// The same for the library's flits, with any payload, which so many `senders` make.
    #[cfg(feature = "fabrics")]
    pub(crate) fn of_flits(self, senders: usize) -> Self {
        Self { last: Some(LastFlit::of_the_library()), senders, ..self }
    }

    /// Has a curve add loads, by halving, until its [`saturation`](Curve::saturation) is within
    /// `precision` of a load that is not saturated, or of 0. If no load is saturated, it first
    /// doubles the highest, up to 1.
    ///
    /// # Panics
    /// If `precision` is not above 0.
    #[track_caller]
    pub fn find_saturation(self, precision: f64) -> Self {
        assert!(precision > 0.0, "the precision must be above 0, not {precision}");
        Self { precision: Some(precision), ..self }
    }

    /// Takes the parameters for loads. For each load and seed, makes a network with `build`, runs
    /// `warm_up` cycles, and measures the packets that are created in `cycles` more. It then runs on
    /// until those have arrived.
    ///
    /// # Panics
    /// If no channel carries the type of [`last_flit`](Self::last_flit), or if it is a
    /// [`shard`](Self::shard) that is to find the saturation.
    pub fn latency_curve<N: Network>(
        &self,
        warm_up: u64,
        cycles: u64,
        build: impl Fn(f64) -> N + Sync,
    ) -> Curve {
        let experiment =
            Experiment { warm_up, cycles, last: self.last.as_ref(), senders: self.senders };
        self.curve(&|load, seed| experiment.run(build(load).with_seed(seed)))
    }

    /// This is compiled once, and not for each type of network.
    fn curve(&self, run: &(dyn Fn(f64, u64) -> Run + Sync)) -> Curve {
        assert!(
            !self.is_a_part || self.precision.is_none(),
            "a shard cannot find the saturation, since that needs the loads of the others"
        );
        let mut curve = Curve { points: Vec::new(), unit: "packets per source and cycle" };
        let mut sweep = self.clone();
        while !sweep.parameters.is_empty() {
            let runs = sweep.run(|&load, seed| run(load, seed));
            let loads = sweep.parameters.iter().zip(runs);
            curve.points.extend(loads.map(|(&load, runs)| Point::new(load, &self.seeds, &runs)));
            curve.points.sort_by(|a, b| a.load().total_cmp(&b.load()));
            sweep.parameters =
                Vec::from_iter(self.precision.and_then(|precision| curve.next_load(precision)));
        }
        curve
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

    /// The same curve with its offered and accepted loads in flits, of which a packet has `length`.
    /// They become means over all nodes, of which only the share `senders` have sent.
    #[cfg(feature = "fabrics")]
    pub(crate) fn in_flits(self, length: f64, senders: f64) -> Self {
        let points = self.points.into_iter().map(|point| point.scaled(length, senders));
        Self { points: points.collect(), unit: "flits per node and cycle" }
    }

    /// A higher load while none saturates, and then the middle of the gap below the saturation, while
    /// that is wider than `precision`.
    fn next_load(&self, precision: f64) -> Option<f64> {
        let Some(high) = self.saturation() else {
            let highest = self.points.last()?.load();
            return (highest < 1.0).then(|| (2.0 * highest).max(precision).min(1.0));
        };
        let low = self.points.iter().map(Point::load).rfind(|&load| load < high).unwrap_or(0.0);
        Some(low.midpoint(high))
            .filter(|&middle| high - low > precision && low < middle && middle < high)
    }

    /// Writes one row for each point, with the first seven columns of
    /// [`write_full_csv`](Self::write_full_csv), or with all of them if a run has deadlocked.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(&self, writer: impl io::Write) -> io::Result<()> {
        let is_full = self.points.iter().any(|point| point.deadlocks() > 0);
        self.write_columns(if is_full { usize::MAX } else { 7 }, writer)
    }

    /// Writes one row for each point, with its figures, its confidence interval and its remarks.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_full_csv(&self, writer: impl io::Write) -> io::Result<()> {
        self.write_columns(usize::MAX, writer)
    }

    fn write_columns(&self, count: usize, writer: impl io::Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(writer);
        let columns = "load offered accepted latency least_latency greatest_latency saturated \
                       confidence_low confidence_high settled deadlocks remark";
        csv.write_record(columns.split(' ').take(count))?;
        for point in &self.points {
            let (least, greatest) = point.spread().unzip();
            let (low, high) = point.confidence().unzip();
            let figures = [
                Some(point.load()),
                point.offered(),
                point.accepted(),
                point.latency(),
                least,
                greatest,
            ];
            let report = point
                .deadlock()
                .map(|(seed, deadlock)| format!("; seed {seed}: {deadlock}").replace('\n', ";"));
            csv.write_record(
                figures
                    .map(exact)
                    .into_iter()
                    .chain([
                        point.is_saturated().to_string(),
                        exact(low),
                        exact(high),
                        point.is_settled().to_string(),
                        point.deadlocks().to_string(),
                        as_text(&(point.remark() + &report.unwrap_or_default())),
                    ])
                    .take(count),
            )?;
        }
        csv.flush()
    }
}

/// `remark`, in which no formula begins where a spreadsheet might begin a cell.
fn as_text(remark: &str) -> String {
    let mut text = String::new();
    let mut may_begin_a_cell = true;
    for letter in remark.chars() {
        if may_begin_a_cell && "=+-@".contains(letter) {
            text.push('\'');
        }
        text.push(letter);
        may_begin_a_cell = ";\t\r\n".contains(letter) || may_begin_a_cell && " \"".contains(letter);
    }
    text
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "   load  offered  accepted    latency   ± (95%)")?;
        self.points.iter().try_for_each(|point| write!(f, "\n{point}"))?;
        for (number, (point, least)) in
            self.points.iter().filter_map(|point| Some((point, point.unfair_share()?))).enumerate()
        {
            let gap = if number == 0 { "\n" } else { "" };
            write!(
                f,
                "{gap}\nat load {} the least that a source gets is {least:.3}",
                point.load()
            )?;
        }
        match self.points.iter().find_map(|point| Some((point.load(), point.deadlock()?))) {
            Some((load, (seed, report))) => {
                write!(f, "\n\nat load {load} with seed {seed}: {report}")
            }
            None => Ok(()),
        }
    }
}
