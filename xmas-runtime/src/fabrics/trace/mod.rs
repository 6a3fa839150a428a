//! Plays a trace of packets into a fabric.

mod dependencies;
mod lines;
#[cfg(feature = "netrace")]
mod netrace;
mod numbers;
mod playing;
mod table;

use std::{fmt, fs::File, io::Read, path::Path};

use self::{
    playing::{Performance, Venue},
    table::Table,
};
use super::{Embedded, Message, Waiting};
use crate::{Error, Input, Network, Probe, engine::Running};

/// A packet of a trace.
struct Traced {
    cycle: u64,
    source: u64,
    target: u64,
    flits: u64,
    /// What others call it, if it may wait for them, and the later packets that wait for it.
    id: Option<u32>,
    waiters: Vec<u32>,
}

/// A trace of packets, which is read as it is played, in constant memory.
///
/// It is a CSV file whose header names the columns `cycle`, `source`, `target` and `flits`, in any order
/// and case. `src`, `dst` and `size` do as well. The cycles must not fall. Other columns, titles above the
/// header, empty rows and comments that begin with `#` are passed over. Cells may be quoted, and delimited
/// by commas, semicolons, tabs, bars or spaces. The text may be UTF-8, Latin-1, or UTF-16 with its mark,
/// and a row has at most 4,096 bytes. With the feature `netrace`, it may be a netrace file instead.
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
    packets: Format<R>,
    /// What errors call it.
    name: String,
}

enum Format<R> {
    Table(Box<Table<R>>),
    #[cfg(feature = "netrace")]
    Netrace(Box<netrace::Netrace<R>>),
}

const UNNAMED: &str = "the trace";

impl Replay<File> {
    /// Opens the CSV file at `path`, and reads its header.
    ///
    /// # Errors
    /// If it cannot be read, or has no such header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let file =
            File::open(path).map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        Self::of_a_table(Table::new(file), name)
    }
}

impl<R: Read> Replay<R> {
    /// Reads the header from `reader`.
    ///
    /// # Errors
    /// If it cannot be read, or has no such header.
    pub fn new(reader: R) -> Result<Self, Error> {
        Self::of_a_table(Table::new(reader), UNNAMED.into())
    }

    /// A trace without a header, whose columns have these `names`. Those of other names are passed over.
    ///
    /// # Errors
    /// If it cannot be read, or one of the four columns is not named.
    pub fn with_columns(
        reader: R,
        names: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, Error> {
        let titles =
            Vec::from_iter(names.into_iter().map(|name| name.as_ref().trim().to_lowercase()));
        Self::of_a_table(Table::with_columns(reader, &titles), UNNAMED.into())
    }

    /// A netrace file, whose packets are cut into flits of so many bytes. Some of them wait for others,
    /// so it needs [`play_embedded`](Self::play_embedded).
    ///
    /// # Errors
    /// If it cannot be read, or is no such file.
    #[cfg(feature = "netrace")]
    pub fn netrace(reader: R, flit_bytes: u64) -> Result<Self, Error> {
        let file = netrace::Netrace::new(reader, flit_bytes);
        let file =
            file.map_err(|cause| Error::new(format!("{UNNAMED}, in its header: {cause}")))?;
        Ok(Self { packets: Format::Netrace(file.into()), name: UNNAMED.into() })
    }

    fn of_a_table(table: Result<Table<R>, (u64, String)>, name: String) -> Result<Self, Error> {
        let table =
            table.map_err(|(line, cause)| Error::new(format!("{name}, line {line}: {cause}")))?;
        Ok(Self { packets: Format::Table(table.into()), name })
    }

    fn next_packet(&mut self) -> Result<Option<Traced>, Error> {
        let packet = match &mut self.packets {
            Format::Table(table) => table.next_packet(),
            #[cfg(feature = "netrace")]
            Format::Netrace(file) => file.next_packet(),
        };
        packet.map_err(|cause| self.error(cause))
    }

    /// An error at the last packet.
    fn error(&self, cause: String) -> Error {
        let place = match &self.packets {
            Format::Table(table) => format!("line {}", table.line()),
            #[cfg(feature = "netrace")]
            Format::Netrace(file) => format!("packet {}", file.number),
        };
        Error::new(format!("{}, {place}: {cause}", self.name))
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
        if !matches!(self.packets, Format::Table(_)) {
            let help = "a `Player` does not tell when a packet arrives: use `Courier`s and `play_embedded`";
            return Err(Error::new(format!(
                "the packets of {} wait for each other\nhelp: {help}",
                self.name
            )));
        }
        Performance { venue: &mut (network, ports), probe, dependencies: Default::default() }
            .play(self)
    }

    /// The same for a `fabric` that tells when a packet arrives. A packet that waits for others is created
    /// in the cycle after the last of those has arrived, or else in its own. The room at a node is not heeded.
    ///
    /// # Errors
    /// As for [`play`](Self::play).
    pub fn play_embedded<N: Network>(
        self,
        fabric: &mut Embedded<N>,
        probe: &mut impl Probe,
    ) -> Result<u64, Error> {
        Performance { venue: fabric, probe, dependencies: Default::default() }.play(self)
    }
}

impl<N: Network, P: Fn(&mut N) -> &mut [Input<Waiting>]> Venue for (&mut N, P) {
    fn running(&mut self) -> Running<'_> {
        Running::of(self.0)
    }

    fn nodes(&mut self) -> usize {
        self.1(self.0).len()
    }

    fn waiting(&mut self) -> usize {
        self.1(self.0).iter().map(Input::pending).sum()
    }

    fn push(&mut self, cycle: u64, packet: &Traced, _: u64) {
        let waiting = Waiting::new(packet.target as usize, packet.flits as usize);
        self.1(self.0)[packet.source as usize].push_at(cycle, waiting);
    }

    fn pop(&mut self) -> Option<u64> {
        None
    }
}

impl<N: Network> Venue for Embedded<N> {
    fn running(&mut self) -> Running<'_> {
        Running::of(self.network_mut())
    }

    fn nodes(&mut self) -> usize {
        Self::nodes(self)
    }

    fn waiting(&mut self) -> usize {
        self.ports().0.iter().map(Input::pending).sum()
    }

    fn push(&mut self, cycle: u64, packet: &Traced, tag: u64) {
        let message = Message::new(
            packet.source as usize,
            packet.target as usize,
            packet.flits as usize,
            tag,
        );
        self.ports().0[message.source()].push_at(cycle, message);
    }

    fn pop(&mut self) -> Option<u64> {
        self.pop_any().map(|message| message.tag())
    }
}

impl<R> fmt::Debug for Replay<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay").field("name", &self.name).finish_non_exhaustive()
    }
}
