//! A seeded network in which no two islands are alike, as DSL and as Verilog.
//!
//! Each layer is up to ten queues of random depths. Behind each are a function and a switch with random
//! constants, which lead into as many merges. The merges feed the next layer in a random order.

use std::fmt::Write;

struct Lane {
    depth: usize,
    /// The depth of a second queue, if it has one between a fork and a join.
    twin: Option<usize>,
    /// Of the function: `((packet ^ mask) + addend).rotate_left(rotation)`.
    mask: u32,
    addend: u32,
    rotation: usize,
    /// Of the switch: the byte at this bit, modulo the ways.
    shift: usize,
    /// For each way of its switch, the lane of the merge and the input there.
    outputs: Vec<(usize, usize)>,
    /// For each input of its merge, the lane of the switch and the way there.
    inputs: Vec<(usize, usize)>,
    /// The queue, or after the last layer the sink, that its merge feeds.
    next: usize,
}

/// How the switches of a layer reach its merges.
#[derive(Clone, Copy, PartialEq)]
pub enum Wiring {
    /// In crossbars of two to four ways. The islands differ in their closures and depths.
    Crossbars,
    /// By two random permutations. Most islands differ in their structure too.
    Tangled,
    /// The same, and a third of the queues are two, between a fork and a join.
    Forked,
}

pub struct Irregular {
    /// The lanes of a layer.
    width: usize,
    lanes: Vec<Lane>,
}

impl Irregular {
    /// A network of about this many components.
    pub fn new(components: usize, wiring: Wiring, mut seed: u64) -> Self {
        let mut below = |count: usize| {
            seed = seed
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (seed >> 32) as usize % count
        };
        let width = (components / 11).clamp(2, 10);
        let mut lanes = Vec::new();
        let mut edges = Vec::new();
        for first in (0..components / 4).step_by(width) {
            let end = first + width;
            let [one, other, next] = [first, first, end].map(|start| {
                let mut left: Vec<_> = (start..start + width).collect();
                (0..width).map(|_| left.swap_remove(below(left.len()))).collect::<Vec<_>>()
            });
            for next in next {
                let mask = below(1 << 32) as u32;
                let addend = below(1 << 32) as u32;
                let depth = 1 + below(8);
                let rotation = 1 + below(31);
                let shift = below(25);
                lanes.push(Lane {
                    depth,
                    twin: (wiring == Wiring::Forked && below(3) == 0).then(|| 1 + below(8)),
                    mask,
                    addend,
                    rotation,
                    shift,
                    outputs: Vec::new(),
                    inputs: Vec::new(),
                    next,
                });
            }
            if wiring != Wiring::Crossbars {
                edges.extend([one, other].into_iter().flat_map(|merges| (first..end).zip(merges)));
                continue;
            }
            let mut start = first;
            while start < end {
                let left = end - start;
                let peers =
                    start..start + if left <= 4 { left } else { (2 + below(3)).min(left - 2) };
                edges.extend(
                    peers
                        .clone()
                        .flat_map(|switch| peers.clone().map(move |merge| (switch, merge))),
                );
                start = peers.end;
            }
        }
        for (switch, merge) in edges {
            let way = lanes[switch].outputs.len();
            let input = lanes[merge].inputs.len();
            lanes[switch].outputs.push((merge, input));
            lanes[merge].inputs.push((switch, way));
        }
        Self { width, lanes }
    }

    pub fn components(&self) -> usize {
        self.lanes.iter().map(|lane| if lane.twin.is_some() { 7 } else { 4 }).sum::<usize>()
            + 2 * self.width
    }

    /// A program with the arguments and the output of the yardstick's.
    pub fn rust(&self) -> String {
        let width = self.width;
        let count = self.lanes.len();
        let mut body = String::new();
        for (n, Lane { depth, twin, mask, addend, rotation, shift, outputs, next, .. }) in
            self.lanes.iter().enumerate()
        {
            let ways = outputs.len();
            let queues = match twin {
                None => format!("q[{n}] = queue({depth}); q[{n}] -> f[{n}];"),
                Some(twin) => format!(
                    "q[{n}] = fork(); j[{n}] = join(|a, b| a.wrapping_add(b >> {shift}));
                     q[{n}].a -> queue({depth}) -> j[{n}].a -> f[{n}]; q[{n}].b -> queue({twin}) -> j[{n}].b;"
                ),
            };
            writeln!(body, "{queues} m[{n}] = merge({ways});").unwrap();
            writeln!(body, "f[{n}] = function(|p| (p ^ {mask}).wrapping_add({addend}).rotate_left({rotation}));").unwrap();
            writeln!(body, "s[{n}] = switch({ways}, |p| (p >> {shift} & 255) as usize % {ways});")
                .unwrap();
            writeln!(
                body,
                "f[{n}] -> s[{n}]; m[{n}] -> {}[{next}];",
                if *next < count { "q" } else { "eject" }
            )
            .unwrap();
            for (way, (merge, input)) in outputs.iter().enumerate() {
                writeln!(body, "s[{n}].o[{way}] -> m[{merge}].i[{input}];").unwrap();
            }
        }
        format!(
            "use xmas_runtime::{{Network, xmas_network}};

xmas_network! {{
    network Irregular(threshold: u32) {{
        for n in 0..{width} {{
            source::<u32>(state: u32 = (n as u32 + 1).wrapping_mul(0x9E37_79B9), |random, _| {{
                *random ^= *random << 13;
                *random ^= *random >> 17;
                *random ^= *random << 5;
                (*random & 255 < threshold).then_some(*random)
            }}) -> q[n];
            eject[{count} + n] = sink(state: (u64, u32) = (0, 0), take = |(count, hash), packet| {{
                *count += 1;
                *hash = hash.wrapping_mul(31).wrapping_add(packet);
            }});
        }}
{body}    }}
}}

fn main() {{
    let argument = |n| std::env::args().nth(n).unwrap().parse::<u32>().unwrap();
    let mut net = Irregular::new(argument(1));
    let cycles = u64::from(argument(2));
    let start = std::time::Instant::now();
    net.run(cycles);
    let ns_per_cycle = start.elapsed().as_nanos() as f64 / cycles as f64;
    let tallies = (0..{width}).map(|n| net.state::<(u64, u32)>(&format!(\"eject[{{}}]\", {count} + n)).unwrap());
    let (delivered, checksum) = tallies.fold((0, 0_u32), |(all, sum), (count, hash)| (all + count, sum.wrapping_mul(31).wrapping_add(*hash)));
    println!(\"{{delivered}} {{checksum:08x}} {{ns_per_cycle:.1}}\");
}}
"
        )
    }

    /// A module with the name and ports of the yardstick's, so the same `main.cpp` drives it.
    pub fn verilog(&self) -> String {
        let mut text = String::from(include_str!("irregular.sv"));
        let width = self.width;
        let count = self.lanes.len();
        let mut line = |line: String| writeln!(text, "  {line}").unwrap();
        line(format!("logic [63:0] counts[{width}];\n  logic [31:0] hashes[{width}];"));
        for n in 0..count + width {
            line(format!("logic irdy{n}, trdy{n};\n  logic [31:0] data{n};"));
        }
        for n in 0..width {
            let end = count + n;
            line(format!("inject #({n}) source{n} (clk, threshold, irdy{n}, data{n}, trdy{n});"));
            line(format!(
                "assign trdy{end} = 1;\n  eject sink{n} (clk, irdy{end}, data{end}, counts[{n}], hashes[{n}]);"
            ));
        }
        for (n, Lane { depth, twin, mask, addend, rotation, shift, outputs, .. }) in
            self.lanes.iter().enumerate()
        {
            let ways = outputs.len();
            let top = outputs.len() - 1;
            line(format!(
                "logic offers{n}, leaves{n};\n  logic [31:0] head{n};\n  logic [{top}:0] grant{n};"
            ));
            let queues = twin.map_or(format!("fifo #({depth})"), |twin| {
                format!("twins #({depth}, {twin}, {shift})")
            });
            line(format!(
                "{queues} queue{n} (clk, irdy{n}, data{n}, trdy{n}, offers{n}, head{n}, leaves{n});"
            ));
            line(format!("wire [31:0] sum{n} = (head{n} ^ 32'd{mask}) + 32'd{addend};"));
            line(format!(
                "wire [31:0] made{n} = sum{n} << {rotation} | sum{n} >> {};",
                32 - rotation
            ));
            line(format!(
                "wire [{top}:0] wants{n} = {ways}'(offers{n}) << made{n}[{shift}+:8] % {ways};"
            ));
        }
        for (n, Lane { outputs, inputs, next, .. }) in self.lanes.iter().enumerate() {
            let requests: Vec<_> =
                inputs.iter().rev().map(|(switch, way)| format!("wants{switch}[{way}]")).collect();
            line(format!(
                "arbiter #({}) merge{n} (clk, {{{}}}, trdy{next}, irdy{next}, grant{n});",
                inputs.len(),
                requests.join(", ")
            ));
            let others = inputs
                .iter()
                .enumerate()
                .skip(1)
                .map(|(input, (switch, _))| format!("grant{n}[{input}] ? made{switch} : "));
            line(format!("assign data{next} = {}made{};", others.collect::<String>(), inputs[0].0));
            let served: Vec<_> = outputs
                .iter()
                .map(|&(merge, input)| {
                    format!("grant{merge}[{input}] & trdy{}", self.lanes[merge].next)
                })
                .collect();
            line(format!("assign leaves{n} = {};", served.join(" | ")));
        }
        line(format!(
            "always_ff @(posedge report) begin
    automatic logic [63:0] count = 0;
    automatic logic [31:0] hash = 0;
    for (int n = 0; n < {width}; n++) begin
      count += counts[n];
      hash = hash * 31 + hashes[n];
    end
    delivered <= count;
    checksum <= hash;
  end\nendmodule"
        ));
        text
    }
}
