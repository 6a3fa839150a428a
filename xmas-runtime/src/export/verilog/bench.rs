//! Records a run as vectors, for the test bench that [replays](super::replayer) them.

use std::{
    fmt::{self, Write as _},
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use super::{
    Verilog,
    expression::hexadecimal,
    layout::Layout,
    replayer::{END_OF_LINE, WORD_BITS, bench},
    routes::Connection,
    taps::Tapped,
};
use crate::{
    Probe, Wires,
    engine::{PacketId, View},
    netlist::{ChannelId, ComponentId, StateRow},
};

/// A [`Probe`] that makes a self-checking test bench of the cycles that it sees.
///
/// It writes these files:
///
/// | file | |
/// |---|---|
/// | `design.sv` | The [`Verilog`] |
/// | `bench.sv` | The module `bench`. It drives the design as the run did, and compares in every cycle all ports, those of hand-written modules, what sinks take, and the states that are [`Bits`](trait@crate::Bits). Then it resets the design and does so again. |
/// | `vectors.txt` | A line for each cycle. The bench reads it from the current folder, or from `+vectors=FILE`. |
/// | `NAME.stub.sv` | The ports of each [hand-written module](crate::Search::with_module) |
///
/// A run must be watched from cycle 0. Several runs may follow each other, with a reset between them.
pub struct TestBench<'a> {
    verilog: &'a Verilog,
    folder: PathBuf,
    vectors: BufWriter<File>,
    cycles: u64,
    transfers: u64,
    next_cycle: u64,
    error: Option<io::Error>,
    is_closed: bool,
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    fs::write(path, text).map_err(|error| naming(path, &error))
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

impl<'a> TestBench<'a> {
    pub(super) fn new(verilog: &'a Verilog, folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder).map_err(|error| naming(folder, &error))?;
        create(&folder.join("design.sv"), &verilog.text)?;
        for (name, stub) in &verilog.stubs {
            create(&folder.join(format!("{name}.stub.sv")), stub)?;
        }
        let path = folder.join("vectors.txt");
        let vectors = BufWriter::new(File::create(&path).map_err(|error| naming(&path, &error))?);
        Ok(Self {
            verilog,
            folder: folder.into(),
            vectors,
            cycles: 0,
            transfers: 0,
            next_cycle: 0,
            error: None,
            is_closed: false,
        })
    }

    /// Writes the bench. Dropping it does too, but cannot return an error.
    ///
    /// # Errors
    /// The first error since the start: a file could not be written, a packet did not fit its bits,
    /// no cycle was seen, or the cycles were not those of runs of this network from cycle 0.
    pub fn finish(mut self) -> io::Result<()> {
        self.close()
    }

    fn close(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.is_closed, true) {
            return Ok(());
        }
        if self.cycles == 0 {
            self.error.get_or_insert_with(|| io::Error::other("the test bench has seen no cycle"));
        }
        // After an error it expects a line more than there is, and so cannot pass.
        let lines = self.cycles + u64::from(self.error.is_some());
        let written = self.vectors.flush().and(create(
            &self.folder.join("bench.sv"),
            &bench(self.verilog, lines, self.transfers),
        ));
        self.error.take().map_or(written, Err)
    }

    fn record(&mut self, view: View<'_>) -> io::Result<()> {
        let netlist = self.verilog.netlist;
        let cycle = view.cycle();
        if !std::ptr::eq(netlist, view.netlist()) {
            return Err(io::Error::other(format!(
                "the test bench of `{}` cannot watch `{}`",
                netlist.name(),
                view.netlist().name()
            )));
        }
        if cycle != 0 && cycle != self.next_cycle {
            return Err(io::Error::other(format!(
                "the test bench must see each cycle from 0 on, but has missed cycle {}",
                self.next_cycle
            )));
        }
        let mut line = format!("{cycle:x}");
        for (net, _, port) in &self.verilog.interface {
            match *net {
                Connection::Channel(channel) => {
                    self.add_channel(&mut line, view, channel, port.data.width)?
                }
                Connection::Choice(id) => _ = write!(line, " {:x}", choice(view, id)),
                Connection::Term(..) => unreachable!("it ends inside the design"),
            }
        }
        for tap in &self.verilog.taps {
            match &tap.subject {
                &Tapped::Channel(channel, width) => {
                    self.add_channel(&mut line, view, channel, width)?
                }
                Tapped::State(id, layout) => add_words(&mut line, &self.state(view, *id, layout)?),
            }
        }
        writeln!(self.vectors, "{line} {END_OF_LINE}")?;
        self.cycles += 1;
        self.next_cycle = cycle + 1;
        Ok(())
    }

    fn add_channel(
        &mut self,
        line: &mut String,
        view: View<'_>,
        channel: ChannelId,
        width: usize,
    ) -> io::Result<()> {
        self.transfers += u64::from(view.fires(channel));
        let _ = write!(line, " {}", handshake(view, channel));
        let data = view.offered(channel).map(|packet| self.data(view, channel, packet));
        add_words(line, &data.unwrap_or_else(|| Ok(vec![false; width]))?);
        Ok(())
    }

    fn state(&self, view: View<'_>, id: ComponentId, layout: &Layout) -> io::Result<Vec<bool>> {
        let StateRow { store, row } =
            view.netlist().component(id).state.expect("only these are tapped");
        let state = view.states(store).value(row as usize).expect("it has a state");
        layout.encode(&(self.verilog.shapes.states[&store].read)(state)).map_err(|problem| {
            let path = view.netlist().path(id);
            io::Error::other(format!(
                "in cycle {}, `{path}` has a state in which {problem}",
                view.cycle()
            ))
        })
    }

    fn data(&self, view: View<'_>, channel: ChannelId, packet: PacketId) -> io::Result<Vec<bool>> {
        let shapes = &self.verilog.shapes;
        shapes.pools[packet.pool as usize].layout.encode(&shapes.packet(view, packet)).map_err(
            |problem| {
                let path = view.netlist().channel_path(channel);
                io::Error::other(format!(
                    "in cycle {}, `{path}` carries a packet in which {problem}",
                    view.cycle()
                ))
            },
        )
    }
}

fn add_words(line: &mut String, bits: &[bool]) {
    for word in bits.chunks(WORD_BITS) {
        let _ = write!(line, " {}", hexadecimal(word));
    }
}

fn handshake(view: View<'_>, channel: ChannelId) -> u8 {
    2 * u8::from(view.irdy(channel)) + u8::from(view.trdy(channel))
}

fn choice(view: View<'_>, id: ComponentId) -> usize {
    let arbiter = view.netlist().component(id);
    let winner = if arbiter.kind.balances() {
        arbiter.outputs().position(|output| view.irdy(output))
    } else {
        view.winner(id)
    };
    winner.unwrap_or(0)
}

impl Probe for TestBench<'_> {
    fn observe(&mut self, wires: &Wires<'_>) {
        if self.error.is_none() {
            self.error = self.record(wires.view()).err();
        }
    }
}

impl Drop for TestBench<'_> {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

impl fmt::Debug for TestBench<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestBench")
            .field("folder", &self.folder)
            .field("cycles", &self.cycles)
            .finish_non_exhaustive()
    }
}
