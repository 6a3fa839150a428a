//! The sequential half: the modules of queues and arbiters.

use std::fmt::Write;

use super::{
    expression::{Expr, Signal, dimension},
    layout::bits_for,
    module::{ModulePort, header},
};
use crate::netlist::Policy;

pub struct QueueModule {
    pub capacity: usize,
    pub latency: usize,
    pub width: usize,
    /// The stored bits of its packets after a reset.
    pub contents: Vec<Vec<bool>>,
}

pub struct ArbiterModule<'a> {
    pub ways: usize,
    pub policy: Policy,
    pub locks: bool,
    pub weights: Option<&'a [u64]>,
}

fn port(name: &str, width: usize, is_input: bool) -> ModulePort {
    ModulePort { signal: Signal::new(name, width), is_input, is_formal: false }
}

fn header_of(ports: impl IntoIterator<Item = ModulePort>) -> String {
    header(&Vec::from_iter(ports.into_iter().filter(|port| port.signal.width > 0)))
}

impl QueueModule {
    pub fn slots(&self) -> usize {
        self.capacity.max(self.contents.len())
    }

    pub fn name(&self) -> String {
        format!("queue_{}x{}", self.capacity, self.width)
    }

    pub fn ports(&self) -> [ModulePort; 9] {
        let formal =
            |name: &str, width: usize| ModulePort { is_formal: true, ..port(name, width, false) };
        [
            port("i_valid", 1, true),
            port("i_ready", 1, false),
            port("i_data", self.width, true),
            port("o_valid", 1, false),
            port("o_ready", 1, true),
            port("o_data", self.width, false),
            formal("held", bits_for(self.slots() as u128)),
            formal("slots", self.slots() * self.width),
            formal("occupied", if self.width > 0 { self.slots() } else { 0 }),
        ]
    }

    /// A counter that goes up with `up`, and down with each packet that leaves.
    fn counter(&self, name: &str, up: &str) -> String {
        let width = bits_for(self.slots() as u128);
        let first = self.contents.len();
        format!(
            "  always @(posedge clk)
    if (rst) {name} <= {width}'d{first};
    else if ({up} && !pop) {name} <= {name} + {width}'d1;
    else if (pop && !{up}) {name} <= {name} - {width}'d1;
"
        )
    }

    pub fn text(&self) -> String {
        let Self { capacity, latency, .. } = *self;
        let slots = self.slots();
        let width = bits_for(slots as u128);
        let offered = if latency > 1 { "ripe" } else { "count" };
        let mut text = header_of(self.ports());
        let _ = writeln!(text, "  reg {}count;", dimension(width));
        if latency > 1 {
            let _ = writeln!(
                text,
                "  // The packets that have waited for {latency} cycles, and a bit for each cycle of waiting."
            );
            let _ =
                writeln!(text, "  reg {}ripe;\n  reg [{}:0] aging;", dimension(width), latency - 2);
        }
        let _ = write!(
            text,
            "  wire push = i_valid && i_ready;
  wire pop = o_valid && o_ready;
  assign i_ready = count < {width}'d{capacity};
  assign o_valid = {offered} != {width}'d0;
{}",
            self.counter("count", "push")
        );
        let mut formal =
            format!("  assign held = count;\n  always @* if (!rst) assert (count <= {slots});\n");
        if latency > 1 {
            let last = latency - 2;
            let next =
                if last == 0 { "push".into() } else { format!("{{aging[{}:0], push}}", last - 1) };
            let _ =
                writeln!(text, "  always @(posedge clk) aging <= rst ? {}'d0 : {next};", last + 1);
            text += &self.counter("ripe", &format!("aging[{last}]"));
            formal += "  always @* if (!rst) assert (ripe + $countones(aging) + 0 == count);\n";
        }
        if self.width > 0 {
            text += &self.memory(&mut formal);
        }
        format!("{text}`ifdef FORMAL\n{formal}`endif\nendmodule\n")
    }

    fn memory(&self, formal: &mut String) -> String {
        let slots = self.slots();
        let width = self.width;
        let data = dimension(width);
        let place =
            |number: usize| if slots == 1 { "slot".into() } else { format!("slot[{number}]") };
        let mut first = String::new();
        for (number, bits) in self.contents.iter().enumerate() {
            let _ = writeln!(first, "      {} <= {};", place(number), Expr::Constant(bits.clone()));
        }
        let reset = if first.is_empty() {
            String::new()
        } else {
            format!("if (rst) begin\n{first}    end else ")
        };
        if slots == 1 {
            *formal += "  assign slots = slot;\n  assign occupied = count;\n";
            return format!(
                "  reg {data}slot;\n  assign o_data = slot;\n  always @(posedge clk)\n    {reset}if (push) slot <= i_data;\n"
            );
        }
        let last = slots - 1;
        let bits = bits_for(last as u128);
        let next = |pointer: &str| match slots.is_power_of_two() {
            true => format!("{pointer} + {bits}'d1"),
            false => format!("{pointer} == {bits}'d{last} ? {bits}'d0 : {pointer} + {bits}'d1"),
        };
        let _ = write!(
            formal,
            "  always @* if (!rst) assert (head <= {last} && tail <= {last});
  always @* if (!rst) assert (head + count + 0 == tail || head + count == tail + {slots});
  for (genvar n = 0; n < {slots}; n = n + 1) begin : each_slot
    assign slots[n * {width} +: {width}] = slot[n];
    assign occupied[n] = (n >= head ? n : n + {slots}) < head + count;
  end
"
        );
        format!(
            "  reg {data}slot [0:{last}];
  reg {}head, tail;
  assign o_data = slot[head];
  always @(posedge clk)
    {reset}if (push) slot[tail] <= i_data;
  always @(posedge clk)
    if (rst) head <= {bits}'d0;
    else if (pop) head <= {};
  always @(posedge clk)
    if (rst) tail <= {bits}'d{};
    else if (push) tail <= {};
",
            dimension(bits),
            next("head"),
            self.contents.len() % slots,
            next("tail"),
        )
    }
}

impl ArbiterModule<'_> {
    pub fn name(&self) -> String {
        let policy = match self.policy {
            Policy::RoundRobin => "round_robin",
            Policy::Priority => "priority",
            Policy::Oracle => "oracle",
        };
        format!("{policy}_{}", self.ways)
    }

    pub fn ports(&self) -> [ModulePort; 5] {
        let choices = if self.policy == Policy::Oracle { self.ways - 1 } else { 0 };
        [
            port("request", self.ways, true),
            port("grant", self.ways, false),
            port("ready", 1, true),
            port("is_last", self.locks.into(), true),
            port("choice", bits_for(choices as u128), true),
        ]
    }

    /// It has at least two ways. Each register has a bit for each.
    pub fn text(&self) -> String {
        let ways = self.ways;
        let last = ways - 1;
        let none = format!("{ways}'d0");
        let mut text = header_of(self.ports());
        if self.locks {
            let _ = write!(
                text,
                "  // The input in the middle of a worm.
  reg [{last}:0] locked;
  wire [{last}:0] asking = locked != {none} ? request & locked : request;
  always @(posedge clk)
    if (rst) locked <= {none};
    else if (asking != {none} && ready) locked <= is_last ? {none} : grant;
"
            );
        } else {
            let _ = writeln!(text, "  wire [{last}:0] asking = request;");
        }
        let blocked = format!(
            "  // The winner that was blocked in the last cycle.
  reg [{last}:0] holder;
  always @(posedge clk) holder <= rst || ready ? {none} : grant;
"
        );
        let (state, favoured) = match self.policy {
            Policy::RoundRobin => (self.turn(), format!("asking & ~(turn - {ways}'d1)")),
            Policy::Priority => (blocked, "asking & holder".into()),
            Policy::Oracle => (
                blocked,
                format!("asking & ((asking & holder) != {none} ? holder : {ways}'d1 << choice)"),
            ),
        };
        let _ = write!(
            text,
            "{state}  wire [{last}:0] favoured = {favoured};
  wire [{last}:0] pool = favoured != {none} ? favoured : asking;
  assign grant = pool & -pool;
endmodule
"
        );
        text
    }

    fn turn(&self) -> String {
        let ways = self.ways;
        let last = ways - 1;
        let mut text = format!("  // The input that is tried first.\n  reg [{last}:0] turn;\n");
        let mut moves_on = "ready";
        if let Some(weights) = self.weights {
            let bits = bits_for(weights.iter().copied().max().unwrap_or(1).into());
            let mut weight = String::new();
            weights
                .iter()
                .enumerate()
                .take(last)
                .for_each(|(way, own)| _ = write!(weight, "grant[{way}] ? {bits}'d{own} : "));
            let ends = if self.locks { "ready && is_last" } else { "ready" };
            let _ = write!(
                text,
                "  // How much of its weight that has used.
  reg {counter}used;
  wire {counter}spent = (grant == turn ? used : {bits}'d0) + ({ends} ? {bits}'d1 : {bits}'d0);
  wire has_more = spent < ({weight}{bits}'d{});
  always @(posedge clk)
    if (rst) used <= {bits}'d0;
    else if (asking != {ways}'d0) used <= has_more ? spent : {bits}'d0;
",
                weights[last],
                counter = dimension(bits),
            );
            moves_on = "!has_more";
        }
        text + &format!(
            "  always @(posedge clk)
    if (rst) turn <= {ways}'d1;
    else if (asking != {ways}'d0) turn <= {moves_on} ? {{grant[{}:0], grant[{last}]}} : grant;
",
            last - 1
        )
    }
}
