//! The text of the test bench.

use std::fmt::Write;

use super::{
    Verilog,
    expression::{Signal, dimension},
    routes::{Connection, LinkSignals, Passage},
    taps::{Tap, Tapped},
};

/// The last word of each line, so that one which is cut short is noticed.
pub const END_OF_LINE: &str = "e0f";
/// A wider signal is several words, the lowest first. Verilator reads and prints 8,192 bits at most.
pub const WORD_BITS: usize = 2_048;

/// The parts of the bench that have something for each port.
#[derive(Default)]
struct Sections {
    declarations: String,
    connections: String,
    reads: String,
    comparisons: String,
    compared: usize,
    widest: usize,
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
            self.compare(&matters, name, &Signal::new(&format!("{name}_wanted"), own.signal.width));
        }
        if port.valid.width > 0 {
            self.read_handshake(
                &format!("{}_wanted", port.valid.name),
                &format!("{}_wanted", port.ready.name),
            );
        }
        self.read(&Signal::new(&format!("{}_wanted", port.data.name), port.data.width));
    }

    /// Inside the design, `ready` and the data only matter while a packet is on offer.
    fn add_tap(&mut self, number: usize, Tap { path, subject }: &Tap) {
        let path = format!("under_test.{path}");
        let mut wanted = |ending: &str, width: usize| {
            let signal = Signal::new(&format!("tap{number}_{ending}"), width);
            if width > 0 {
                let _ = writeln!(self.declarations, "  reg  {}{};", dimension(width), signal.name);
            }
            signal
        };
        match subject {
            Tapped::State(_, layout) => {
                let state = wanted("state", layout.width());
                self.read(&state);
                self.compare("", &path, &state);
            }
            &Tapped::Channel(_, width) => {
                let [valid, ready, data] =
                    [wanted("offers", 1), wanted("takes", 1), wanted("packet", width)];
                self.read_handshake(&valid.name, &ready.name);
                self.read(&data);
                let is_offered = format!("{} && ", valid.name);
                self.compare("", &format!("{path}_valid"), &valid);
                self.compare(&is_offered, &format!("{path}_ready"), &ready);
                self.compare(&is_offered, &format!("{path}_data"), &data);
            }
        }
    }

    /// `matters` is empty, or a condition and `&&`.
    fn compare(&mut self, matters: &str, name: &str, wanted: &Signal) {
        self.compared += usize::from(wanted.width > 0);
        for (part, _) in words(wanted) {
            let wanted = &wanted.name;
            let _ = writeln!(
                self.comparisons,
                "      if ({matters}{name}{part} !== {wanted}{part})\n        $fatal(1, \"cycle %0d: {name}{part} is 'h%h in the RTL, but 'h%h in the model\", cycle, {name}{part}, {wanted}{part});"
            );
        }
    }

    fn read_handshake(&mut self, valid: &str, ready: &str) {
        let _ = writeln!(self.reads, "      read_word;\n      {{{valid}, {ready}}} = word[1:0];");
    }

    fn read(&mut self, target: &Signal) {
        for (part, width) in words(target) {
            let _ = writeln!(
                self.reads,
                "      read_word;\n      {}{part} = word[{}:0];",
                target.name,
                width - 1
            );
            self.widest = self.widest.max(width);
        }
    }
}

/// For each word of `signal`, how it is selected and its width.
fn words(signal: &Signal) -> impl Iterator<Item = (String, usize)> {
    (0..signal.width).step_by(WORD_BITS).map(|lowest| {
        let width = WORD_BITS.min(signal.width - lowest);
        let part =
            if width == signal.width { String::new() } else { format!("[{lowest} +: {width}]") };
        (part, width)
    })
}

/// The bench for vectors of so many `lines`, which have so many `transfers`.
pub fn bench(verilog: &Verilog, lines: u64, transfers: u64) -> String {
    let mut sections = Sections::default();
    verilog.interface.iter().for_each(|(net, passage, port)| sections.add(*net, *passage, port));
    verilog.taps.iter().enumerate().for_each(|(number, tap)| sections.add_tap(number, tap));
    let Sections { declarations, connections, reads, comparisons, compared, widest } = sections;
    let top = &verilog.top;
    let highest = widest.max(64) - 1;
    let ending = if compared == 0 {
        format!("$fatal(1, \"{top} has no port, state or sink to compare\");")
    } else {
        format!(
            "$display(\"PASS: {top} equals its model in {lines} cycles, also after a second reset\");\n    \
             $display(\"compared: {compared} signals in each cycle, with {transfers} transfers in all\");"
        )
    };
    format!(
        r#"// Replays {lines} cycles of the model of {top} twice, and stops at the first difference.
// A line of the vectors has the cycle, and then for each port its valid and ready as one digit, and its data.
// Then come the signals inside the design.

/* verilator lint_off TIMESCALEMOD */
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
    {ending}
    $finish;
  end
endmodule
"#
    )
}
