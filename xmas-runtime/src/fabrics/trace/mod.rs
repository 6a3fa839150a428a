//! Plays a trace of packets into a fabric.

use std::{fmt, fs::File, io::Read, path::Path};

use super::{
    Waiting,
    rows::{Rows, cells, whole_number},
};
use crate::{Error, Input, Network, Probe, engine::Running, error::shortened};

const COLUMNS: [&str; 4] = ["cycle", "source", "target", "flits"];
const DELIMITERS: [char; 5] = [',', ';', '\t', '|', ' '];
/// The header is looked for in so many rows.
const MOST_TITLES: usize = 20;
/// The most packets that may wait at all nodes, which bounds the memory.
const MOST_WAITING: usize = 1_000_000;
/// So many cycles pass between two looks for a deadlock, and at most so many without a packet leaving
/// its node.
const INTERVAL: u64 = 4_096;
const LONGEST_STANDSTILL: u64 = 10_000_000;
/// A later one would leave its packet no time to arrive.
const LAST_CYCLE: u64 = u64::MAX / 2;

/// A trace of packets, which is read as it is played, in constant memory.
///
/// It is a CSV file whose header names the columns `cycle`, `source`, `target` and `flits`, in any order
/// and case. The cycles must not fall. Other columns, titles above the header, empty rows and comments
/// that begin with `#` are passed over. Cells may be quoted, and delimited by commas, semicolons, tabs, bars or spaces.
/// The text may be UTF-8, UTF-16 or Latin-1, and a row has at most 4,096 bytes.
///
/// ```
/// use xmas_runtime::{Network, Statistics, fabrics::{Order, Replay, Waiting}, xmas_network};
///
/// xmas_network! {
///     use xmas_runtime::fabrics::{Mesh, Player};
///
///     network Noc {
///         input packets[4]: Waiting;
///         mesh = Mesh::<(), 2, 2, 1>(Order::Xy, 2);
///         for n in 0..4 {
///             node[n] = Player::<1>(n);
///             packets[n] -> node[n].packets;
///             node[n].tx[0] -> mesh.rx[n][0];
///             mesh.tx[n][0] -> node[n].rx[0];
///         }
///     }
/// }
///
/// let mut net = Noc::new();
/// let mut statistics = Statistics::new(&net);
/// let trace = Replay::new("cycle,source,target,flits\n0,0,3,5\n10,1,0,1\n".as_bytes())?;
/// assert_eq!(trace.play(&mut net, |net| &mut net.ports.packets, &mut statistics)?, 17);
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
pub struct Replay<R> {
    rows: Rows<R>,
    /// What errors call it.
    name: String,
    delimiter: char,
    /// How many cells the header has, and which are the four columns.
    width: usize,
    places: [usize; 4],
}

/// A network of any type with its nodes' ports, so that all networks share the code that plays.
trait Fabric {
    fn running(&mut self) -> Running<'_>;

    fn ports(&mut self) -> &mut [Input<Waiting>];
}

impl<N: Network, P: Fn(&mut N) -> &mut [Input<Waiting>]> Fabric for (&mut N, P) {
    fn running(&mut self) -> Running<'_> {
        Running::of(self.0)
    }

    fn ports(&mut self) -> &mut [Input<Waiting>] {
        self.1(self.0)
    }
}

impl dyn Fabric + '_ {
    fn cycle(&mut self) -> u64 {
        self.running().view().cycle()
    }

    /// How many packets wait at all ports.
    fn waiting(&mut self) -> usize {
        self.ports().iter().map(Input::pending).sum()
    }
}

fn error(name: &str, line: u64, cause: impl fmt::Display) -> Error {
    Error::new(format!("{name}, line {line}: {cause}"))
}

/// A row that begins with `#` is one, unless that begins a cell such as a spreadsheet's `#N/A` or `####`.
fn is_a_comment(row: &str, cells: &[String]) -> bool {
    let is_a_word = |rest: &str| {
        !rest.contains(char::is_whitespace)
            && rest.contains(|letter: char| !letter.is_ascii_digit())
    };
    let has_numbers = cells.iter().any(|cell| cell.parse::<u64>().is_ok());
    let is_data = cells[0].strip_prefix('#').is_some_and(is_a_word)
        && cells.len() >= COLUMNS.len()
        && has_numbers;
    row.trim_start().starts_with('#') && !is_data
}

impl Replay<File> {
    /// Opens the file at `path`, and reads its header.
    ///
    /// # Errors
    /// If it cannot be read, or has no such header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let file =
            File::open(path).map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        Self::named(file, name)
    }
}

impl<R: Read> Replay<R> {
    /// Reads the header from `reader`.
    ///
    /// # Errors
    /// If it cannot be read, or has no such header.
    pub fn new(reader: R) -> Result<Self, Error> {
        Self::named(reader, "the trace".into())
    }

    fn named(reader: R, name: String) -> Result<Self, Error> {
        let mut rows = Rows::new(reader)
            .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        // The line that is most like a header, and the columns that it lacks.
        let mut nearest_line = 1;
        let mut fewest_lacking = COLUMNS.to_vec();
        for _ in 0..MOST_TITLES {
            let Some(row) = rows.next_row().map_err(|cause| error(&name, rows.line, cause))? else {
                break;
            };
            for delimiter in DELIMITERS {
                let titles = cells(&row.trim_start_matches('#').to_lowercase(), delimiter);
                let count = |column: &str| titles.iter().filter(|title| *title == column).count();
                let lacking =
                    Vec::from_iter(COLUMNS.into_iter().filter(|column| count(column) == 0));
                if lacking.is_empty() {
                    if let Some(twice) = COLUMNS.into_iter().find(|column| count(column) > 1) {
                        let cause = format!("there are two columns `{twice}`");
                        return Err(error(&name, rows.line, cause));
                    }
                    let place = |column| titles.iter().take_while(|title| *title != column).count();
                    let places = COLUMNS.map(place);
                    return Ok(Self { rows, name, delimiter, width: titles.len(), places });
                }
                if lacking.len() < fewest_lacking.len() {
                    nearest_line = rows.line;
                    fewest_lacking = lacking;
                }
            }
        }
        let cause = format!(
            "expected a header with the columns `cycle,source,target,flits`, but found no `{}`",
            fewest_lacking.join("` and no `")
        );
        Err(error(&name, nearest_line, cause))
    }

    /// The four numbers of the next row.
    fn next_packet(&mut self) -> Result<Option<[u64; 4]>, String> {
        let cells = loop {
            let Some(row) = self.rows.next_row()? else { return Ok(None) };
            let cells = cells(row.trim_end_matches('\u{1a}'), self.delimiter);
            if cells.iter().any(|cell| !cell.is_empty()) && !is_a_comment(&row, &cells) {
                break cells;
            }
        };
        if cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "the row has {} cells, but the header has {}",
                cells.len(),
                self.width
            ));
        }
        let mut numbers = [0; 4];
        for ((number, column), place) in numbers.iter_mut().zip(COLUMNS).zip(self.places) {
            let cell = cells
                .get(place)
                .filter(|cell| !cell.is_empty())
                .ok_or_else(|| format!("`{column}` is missing"))?;
            *number = whole_number(cell, self.delimiter).map_err(|problem| {
                format!("`{column}` is {:?}, which {problem}", shortened(cell, 40))
            })?;
        }
        Ok(Some(numbers))
    }

    /// Pushes each packet in its cycle to the port of its source, among those that `ports` gives, and runs
    /// `network` until all have arrived. `probe` sees every cycle. Returns the cycle after the last arrival.
    ///
    /// # Errors
    /// For a bad row, with its line and the cause. Also if the network deadlocks, more than 1,000,000
    /// packets wait at its nodes, or none leaves its node for 10,000,000 cycles.
    pub fn play<N: Network>(
        self,
        network: &mut N,
        ports: impl Fn(&mut N) -> &mut [Input<Waiting>],
        probe: &mut impl Probe,
    ) -> Result<u64, Error> {
        self.play_into(&mut (network, ports), probe)
    }

    fn play_into(mut self, fabric: &mut dyn Fabric, probe: &mut dyn Probe) -> Result<u64, Error> {
        let nodes = fabric.ports().len() as u64;
        let mut pushed = 0_usize;
        while let Some([cycle, source, target, flits]) =
            self.next_packet().map_err(|cause| error(&self.name, self.rows.line, cause))?
        {
            let fail = |cause: String| Err(error(&self.name, self.rows.line, cause));
            let now = fabric.cycle();
            if cycle < now {
                return fail(format!(
                    "cycle {cycle} comes after cycle {now}; sort the rows by their cycles"
                ));
            } else if cycle > LAST_CYCLE {
                return fail(format!("cycle {cycle} is too late; the last is {LAST_CYCLE}"));
            } else if source.max(target) >= nodes {
                return fail(format!(
                    "there is no node {}; the nodes are 0..{nodes}",
                    source.max(target)
                ));
            } else if !(1..=u16::MAX.into()).contains(&flits) {
                return fail(format!("a packet has from 1 to 65,535 flits, not {flits}"));
            }
            fabric.running().watch(cycle - now, probe);
            fabric.ports()[source as usize]
                .push_at(cycle, Waiting::new(target as usize, flits as usize));
            pushed += 1;
            if pushed.is_multiple_of(1_024) && fabric.waiting() > MOST_WAITING {
                let cause = fabric
                    .running()
                    .deadlock()
                    .map_or("the fabric is saturated".into(), |deadlock| deadlock.to_string());
                return fail(format!("more than 1,000,000 packets wait at their nodes: {cause}"));
            }
        }
        self.drain(fabric, probe)
    }

    /// Runs until no packet is waiting at a port or under way, and returns that cycle.
    fn drain(&self, fabric: &mut dyn Fabric, probe: &mut dyn Probe) -> Result<u64, Error> {
        let mut left = fabric.waiting();
        let mut last_departure = fabric.cycle();
        while fabric.running().has_pushed_packets() {
            fabric.running().watch(1, probe);
            if fabric.waiting() < left {
                left = fabric.waiting();
                last_departure = fabric.cycle();
            }
            let standstill = fabric.cycle() - last_departure;
            if standstill > LONGEST_STANDSTILL {
                return Err(Error::new(format!(
                    "{} does not end: its last packets circle or starve",
                    self.name
                )));
            }
            if standstill % INTERVAL == INTERVAL - 1
                && let Some(deadlock) = fabric.running().deadlock()
            {
                return Err(Error::new(format!("{} does not end: {deadlock}", self.name)));
            }
        }
        Ok(fabric.cycle())
    }
}

impl<R> fmt::Debug for Replay<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay")
            .field("name", &self.name)
            .field("line", &self.rows.line)
            .finish_non_exhaustive()
    }
}
