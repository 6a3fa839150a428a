//! The statistics as a table and as CSV.

use std::{fmt, io};

use super::{Latency, Report};

/// How many rows of each kind the short table has.
const SHORT: usize = 10;

const CSV_COLUMNS: [&str; 18] = [
    "kind",
    "path",
    "sink",
    "transfers",
    "stalls",
    "utilisation",
    "mean_occupancy",
    "peak_occupancy",
    "offered",
    "accepted",
    "packets",
    "mean_latency",
    "min_latency",
    "p50_latency",
    "p90_latency",
    "p99_latency",
    "max_latency",
    "delivered",
];

/// A figure in full, or nothing.
pub(crate) fn exact(figure: Option<impl ToString>) -> String {
    figure.map(|figure| figure.to_string()).unwrap_or_default()
}

fn rounded(figure: Option<f64>) -> String {
    figure.map_or("-".into(), |figure| format!("{figure:.3}"))
}

fn latency_cells(latency: &Latency, mean: fn(Option<f64>) -> String) -> Vec<String> {
    let cycles = [latency.min(), latency.p50, latency.p90, latency.p99, latency.max()];
    [latency.packets().to_string(), mean(latency.mean())]
        .into_iter()
        .chain(cycles.map(exact))
        .collect()
}

impl Report {
    /// Writes one row for each channel, queue, source and flow, and some for all packets. The
    /// column `kind` says which, and cells that do not apply are empty.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(&self, writer: impl io::Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(writer);
        csv.write_record(CSV_COLUMNS)?;
        let mut row = |names: [&str; 3], first_column: &str, cells: &[String]| {
            let start =
                CSV_COLUMNS.iter().position(|&name| name == first_column).unwrap_or(names.len());
            let mut record = [""; CSV_COLUMNS.len()];
            record[..3].copy_from_slice(&names);
            record[start..].iter_mut().zip(cells).for_each(|(place, cell)| *place = cell);
            csv.write_record(record)
        };
        for channel in self.channels() {
            row(
                ["channel", channel.path(), ""],
                "transfers",
                &[
                    channel.transfers().to_string(),
                    channel.stalls().to_string(),
                    exact(channel.utilisation()),
                ],
            )?;
        }
        for queue in self.queues() {
            row(
                ["queue", queue.path(), ""],
                "mean_occupancy",
                &[exact(queue.mean()), queue.peak().to_string()],
            )?;
        }
        let gap = [const { String::new() }; 7];
        for source in self.sources() {
            row(
                ["source", source.path(), ""],
                "offered",
                &[
                    &[exact(source.offered()), exact(source.accepted())],
                    &gap[..],
                    &[exact(source.delivered())],
                ]
                .concat(),
            )?;
        }
        for flow in self.flows() {
            row(
                ["flow", flow.source(), flow.sink()],
                "packets",
                &latency_cells(flow.latency(), exact),
            )?;
        }
        row(["all", "", ""], "packets", &latency_cells(self.latency(), exact))?;
        for (kind, _, latency) in self.overall() {
            row([kind, "", ""], "packets", &latency_cells(latency, exact))?;
        }
        csv.flush()
    }

    /// The latencies from creation that have packets, with their names for CSV and for the table.
    fn overall(&self) -> impl Iterator<Item = (&'static str, &'static str, &Latency)> {
        let all = [
            ("head_to_tail", "head to tail", self.head_to_tail()),
            ("total", "all packets", self.total_latency()),
            ("source_wait", "  at the source", self.source_wait()),
            ("network", "  in the network", self.network_latency()),
        ];
        all.into_iter().filter(|(.., latency)| latency.packets() > 0)
    }
}

/// Prints the `rows` with the greatest keys under `headings`. The first column is text.
fn section(
    f: &mut fmt::Formatter<'_>,
    headings: &[&str],
    rows: impl Iterator<Item = (f64, String, Vec<String>)>,
) -> fmt::Result {
    let mut rows: Vec<_> = rows.collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    let hidden = if f.alternate() { 0 } else { rows.len().saturating_sub(SHORT) };
    rows.truncate(rows.len() - hidden);
    let mut lines = vec![headings.iter().map(|&heading| heading.to_owned()).collect()];
    lines.extend(rows.into_iter().map(|(_, name, cells)| [vec![name], cells].concat()));
    if lines.len() == 1 {
        return Ok(());
    }
    let width = |column: usize| {
        lines.iter().map(|line: &Vec<String>| line[column].chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..headings.len()).map(width).collect();
    writeln!(f)?;
    for line in &lines {
        write!(f, "\n{:<1$}", line[0], widths[0])?;
        line.iter()
            .zip(&widths)
            .skip(1)
            .try_for_each(|(cell, width)| write!(f, "  {cell:>width$}"))?;
    }
    if hidden > 0 { write!(f, "\nand {hidden} more") } else { Ok(()) }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` over {} cycles", self.netlist.name(), self.cycles())?;
        let key = |figure: Option<f64>| figure.unwrap_or(0.0);

        let bottlenecks = self.bottlenecks().iter().map(|bottleneck| {
            let share = bottleneck.stalls() as f64 / self.cycles() as f64;
            (
                share,
                bottleneck.path().into(),
                vec![
                    bottleneck.kind().into(),
                    bottleneck.stalls().to_string(),
                    rounded(Some(share)),
                ],
            )
        });
        section(f, &["bottleneck", "kind", "stalls caused", "a cycle"], bottlenecks)?;

        let headings = |first| [first, "packets", "mean", "min", "p50", "p90", "p99", "max"];
        let all = self
            .overall()
            .map(|(_, name, latency)| (0.0, name.into(), latency_cells(latency, rounded)));
        section(f, &headings("latency from creation"), all)?;
        let flows = self.flows().iter().map(|flow| {
            let name = format!("{} -> {}", flow.source(), flow.sink());
            (key(flow.latency().mean()), name, latency_cells(flow.latency(), rounded))
        });
        section(f, &headings("latency"), flows)?;

        let sources = self.sources().iter().map(|source| {
            let refused = if source.patient() || key(source.offered()) == 0.0 {
                -1.0
            } else {
                key(source.offered()) - key(source.accepted())
            };
            (
                refused,
                source.path().into(),
                [source.offered(), source.accepted(), source.delivered()].map(rounded).into(),
            )
        });
        section(f, &["source", "offered", "accepted", "delivered"], sources)?;

        let channels = self.channels().iter().map(|channel| {
            (
                key(channel.utilisation()),
                channel.path().into(),
                vec![
                    channel.transfers().to_string(),
                    channel.stalls().to_string(),
                    rounded(channel.utilisation()),
                ],
            )
        });
        section(f, &["channel", "transfers", "stalls", "utilisation"], channels)?;

        let queues = self.queues().iter().map(|queue| {
            (
                key(queue.mean()),
                queue.path().into(),
                vec![rounded(queue.mean()), queue.peak().to_string()],
            )
        });
        section(f, &["queue", "mean", "peak"], queues)
    }
}
