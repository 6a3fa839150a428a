//! Records a run as vectors, and writes the test bench that replays them.

use std::{
    fmt::{self, Write as _},
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use super::{
    Verilog,
    expression::{dimension, hexadecimal},
    routes::{Connection, LinkSignals, Passage},
};
use crate::{
    Probe, Wires,
    engine::View,
    netlist::{ChannelId, ComponentId},
};

/// The last word of each line, so that one which is cut short is noticed.
const END_OF_LINE: &str = "e0f";

/// A [`Probe`] that makes a self-checking test bench of the cycles that it sees.
///
/// It writes these files:
///
/// | file | |
/// |---|---|
/// | `design.sv` | The [`Verilog`] |
/// | `bench.sv` | The module `bench`. It drives the design as the run did, and compares every port in every cycle. Then it resets the design and does so again. |
/// | `vectors.txt` | A line for each cycle. The bench reads it from the current folder, or from `+vectors=FILE`. |
/// | `NAME.stub.sv` | The ports of each [hand-written module](crate::Search::with_module) |
///
/// A run must be watched from cycle 0. Several runs may follow each other, with a reset between them.
pub struct TestBench<'a> {
    verilog: &'a Verilog,
    folder: PathBuf,
    vectors: BufWriter<File>,
    cycles: u64,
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
        let written = self
            .vectors
            .flush()
            .and(create(&self.folder.join("bench.sv"), &bench(self.verilog, lines)));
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
            let _ = match *net {
                Connection::Channel(channel) if port.data.width == 0 => {
                    write!(line, " {}", handshake(view, channel))
                }
                Connection::Channel(channel) => {
                    write!(line, " {} {}", handshake(view, channel), self.data(view, channel)?)
                }
                Connection::Choice(id) => write!(line, " {:x}", choice(view, id)),
                Connection::Term(..) => unreachable!("it ends inside the design"),
            };
        }
        writeln!(self.vectors, "{line} {END_OF_LINE}")?;
        self.cycles += 1;
        self.next_cycle = cycle + 1;
        Ok(())
    }

    fn data(&self, view: View<'_>, channel: ChannelId) -> io::Result<String> {
        let Some(packet) = view.offered(channel) else { return Ok("0".into()) };
        let shapes = &self.verilog.shapes;
        let bits = shapes.pools[packet.pool as usize]
            .layout
            .encode(&shapes.packet(view, packet))
            .map_err(|problem| {
            let path = view.netlist().channel_path(channel);
            io::Error::other(format!(
                "in cycle {}, `{path}` carries a packet in which {problem}",
                view.cycle()
            ))
        })?;
        Ok(hexadecimal(&bits))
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

/// The parts of the bench that have something for each port.
#[derive(Default)]
struct Sections {
    declarations: String,
    connections: String,
    reads: String,
    comparisons: String,
}

impl Sections {
    /// Each signal has a register for its value in the vectors, which drives it if it is an input.
    fn add(&mut self, net: Connection, passage: Passage, port: &LinkSignals) {
        let ports = port.ports(net, passage);
        for own in ports.iter().filter(|own| own.signal.width > 0) {
            let name = &own.signal.name;
            let size = dimension(own.signal.width);
            if own.is_input {
                let _ = writeln!(self.declarations, "  reg  {size}{name}_wanted = 0;");
                let _ = write!(self.connections, ",\n    .{name}({name}_wanted)");
                continue;
            }
            let _ =
                writeln!(self.declarations, "  reg  {size}{name}_wanted;\n  wire {size}{name};");
            let _ = write!(self.connections, ",\n    .{name}({name})");
            let matters = if own.signal == port.data {
                format!("{}_wanted && ", port.valid.name)
            } else {
                String::new()
            };
            let _ = writeln!(
                self.comparisons,
                "      if ({matters}{name} !== {name}_wanted)\n        $fatal(1, \"cycle %0d: {name} is 'h%h in the RTL, but 'h%h in the model\", cycle, {name}, {name}_wanted);"
            );
        }
        if port.valid.width > 0 {
            self.read(2, &format!("{{{}_wanted, {}_wanted}}", port.valid.name, port.ready.name));
        }
        if port.data.width > 0 {
            self.read(port.data.width, &format!("{}_wanted", port.data.name));
        }
    }

    fn read(&mut self, width: usize, target: &str) {
        let _ = writeln!(self.reads, "      read_word;\n      {target} = word[{}:0];", width - 1);
    }
}

fn bench(verilog: &Verilog, lines: u64) -> String {
    let mut sections = Sections::default();
    verilog.interface.iter().for_each(|(net, passage, port)| sections.add(*net, *passage, port));
    let Sections { declarations, connections, reads, comparisons } = sections;
    let top = &verilog.top;
    let highest =
        verilog.interface.iter().map(|(.., port)| port.data.width).fold(64, usize::max) - 1;
    format!(
        r#"// Replays {lines} cycles of the model of {top} twice, and stops at the first difference.
// A line of the vectors has the cycle, and then for each port its valid and ready as one digit, and its data.

module bench;
  reg clk = 0;
  reg rst = 1;
{declarations}
  {top} under_test (
    .clk(clk),
    .rst(rst){connections}
  );

  string path;
  integer file, pass;
  reg [63:0] line, cycle;
  reg [{highest}:0] word;

  task read_word;
    if ($fscanf(file, "%h", word) != 1) $fatal(1, "%s ends in line %0d of {lines}", path, line);
  endtask

  task tick;
    begin
      #1 clk = 1;
      #1 clk = 0;
    end
  endtask

  task replay_a_cycle;
    begin
      read_word;
      cycle = word[63:0];
      if (cycle == 0) begin
        rst = 1;
        tick;
        rst = 0;
      end
{reads}      read_word;
      if (word !== 'h{END_OF_LINE}) $fatal(1, "line %0d of %s is damaged", line, path);
      #1;
{comparisons}      tick;
    end
  endtask

  initial begin
    if (!$value$plusargs("vectors=%s", path)) path = "vectors.txt";
    for (pass = 0; pass < 2; pass = pass + 1) begin
      file = $fopen(path, "r");
      if (file == 0) $fatal(1, "cannot open %s", path);
      for (line = 1; line <= {lines}; line = line + 1) replay_a_cycle;
      $fclose(file);
    end
    $display("PASS: {top} equals its model in {lines} cycles, also after a second reset");
    $finish;
  end
endmodule
"#
    )
}
