//! A network as plain data. Packets are `u32`s below the design's `domain`.

/// What every generated closure computes with.
pub fn mix(a: u32, b: u32, salt: u32, range: u32) -> u32 {
    let mixed = (a ^ b.rotate_left(11) ^ salt.rotate_left(21)).wrapping_mul(0x9e37_79b1);
    ((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 16) % range
}

/// A machine's next state, what it sends where, and whether it keeps the packet.
pub type Move = (u32, Vec<(usize, u32)>, bool);

/// What every generated machine does. In a large domain its first input never waits.
pub fn machine(
    state: u32,
    input: usize,
    packet: u32,
    [salt, outputs, domain]: [u32; 3],
) -> Option<Move> {
    let dice = |which: u32, range: u32| mix(packet, 8 * state + input as u32, salt + which, range);
    let sends = (0..outputs).filter(|way| dice(3 + way, 3) > 0);
    let sends = sends.map(|way| (way as usize, dice(7 + way, domain))).collect();
    (dice(0, 6) > 0 || input == 0 && domain > 8).then(|| (dice(1, domain), sends, dice(2, 5) == 0))
}

pub fn weight(way: usize, salt: u32) -> u32 {
    1 + mix(way as u32, 0, salt, 3)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    RoundRobin,
    Priority,
    Oracle,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Source {
        rate: f64,
        patient: bool,
        backlog: bool,
    },
    Sink {
        rate: Option<f64>,
    },
    /// With `grows`, the block's const generic adds to the depth.
    Queue {
        depth: u32,
        grows: bool,
        initial: u32,
        latency: u32,
        capacity: Option<u32>,
        patient: bool,
        bypass: bool,
    },
    /// A patient queue that is full of tokens `()` at first. To the reference a token is 0.
    Tokens(u32),
    /// A function that makes a token.
    Token,
    Function,
    Fork(usize),
    Join {
        combines: bool,
    },
    Switch(usize),
    Filter,
    Adaptive(usize, Policy),
    Machine {
        ports: [usize; 2],
        policy: Policy,
    },
    Merge {
        ways: usize,
        policy: Policy,
        locks: bool,
        weighted: bool,
    },
    Instance {
        block: usize,
        growth: u32,
    },
    /// The ports of the whole network, once it is flat.
    Input,
    Output,
}

impl Kind {
    /// Whether its `take` reads the cycle of its event, or its `update` the way.
    pub fn has_event(self) -> bool {
        matches!(
            self,
            Self::Sink { rate: Some(0.7) } | Self::Filter | Self::Switch(3) | Self::Adaptive(..)
        )
    }

    pub fn queue(depth: u32) -> Self {
        Self::Queue {
            depth,
            grows: false,
            initial: 0,
            latency: 1,
            capacity: None,
            patient: false,
            bypass: false,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub kind: Kind,
    /// Added to the block's parameter, it makes this part's closures differ from all others.
    pub salt: u32,
    pub has_state: bool,
}

/// A port of a part, or with no part, of the block itself.
pub type End = (Option<usize>, usize);

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub ports: [usize; 2],
    pub parts: Vec<Part>,
    pub links: Vec<(End, End)>,
    /// The same parts and links written with loops, for a row of instances.
    pub text: Option<String>,
    pub is_public: bool,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub domain: u32,
    /// The name of the packets' type.
    pub packet: &'static str,
    /// The last is the network.
    pub blocks: Vec<Block>,
}

/// A component of the flat network. `inputs` and `outputs` are channels.
#[derive(Clone, Debug)]
pub struct Component {
    pub path: String,
    pub kind: Kind,
    pub salt: u32,
    pub has_state: bool,
    /// How many values its packets can have.
    pub domain: u32,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Channel {
    pub path: String,
    /// Each with its port.
    pub initiator: (usize, usize),
    pub target: (usize, usize),
}

#[derive(Clone, Debug, Default)]
pub struct Flat {
    pub domain: u32,
    pub components: Vec<Component>,
    pub channels: Vec<Channel>,
}

impl Design {
    /// How many inputs and outputs a part has.
    pub fn ports(&self, kind: Kind) -> [usize; 2] {
        match kind {
            Kind::Source { .. } | Kind::Input => [0, 1],
            Kind::Sink { .. } | Kind::Output => [1, 0],
            Kind::Queue { .. } | Kind::Tokens(_) | Kind::Token | Kind::Function | Kind::Filter => {
                [1, 1]
            }
            Kind::Fork(ways) | Kind::Switch(ways) | Kind::Adaptive(ways, _) => [1, ways],
            Kind::Machine { ports, .. } => ports,
            Kind::Join { .. } => [2, 1],
            Kind::Merge { ways, .. } => [ways, 1],
            Kind::Instance { block, .. } => self.blocks[block].ports,
        }
    }

    pub fn flatten(&self) -> Flat {
        let mut flattener = Flattener {
            design: self,
            flat: Flat { domain: self.domain, ..Flat::default() },
            points: Vec::new(),
            starts: Vec::new(),
        };
        let top = self.blocks.len() - 1;
        let mut ports = [Vec::new(), Vec::new()];
        for (side, (name, kind)) in
            [("rx", Kind::Input), ("tx", Kind::Output)].into_iter().enumerate()
        {
            for port in 0..self.blocks[top].ports[side] {
                ports[side]
                    .extend(flattener.add(format!("{name}[{port}]"), kind, 0, false).concat());
            }
        }
        flattener.block(top, "", 0, 0, &ports);
        flattener.finish()
    }
}

/// Where a link leads: to an input of a component, or on through a block's port.
#[derive(Clone, Copy)]
enum Point {
    Input(usize, usize),
    Through(Option<usize>),
}

struct Flattener<'a> {
    design: &'a Design,
    flat: Flat,
    points: Vec<Point>,
    /// For each channel, its first point.
    starts: Vec<usize>,
}

impl Flattener<'_> {
    fn point(&mut self, point: Point) -> usize {
        self.points.push(point);
        self.points.len() - 1
    }

    /// Adds a component, and returns the points of its inputs and outputs.
    fn add(&mut self, path: String, kind: Kind, salt: u32, has_state: bool) -> [Vec<usize>; 2] {
        let id = self.flat.components.len();
        let [inputs, outputs] = self.design.ports(kind);
        let (kind, domain) = match kind {
            Kind::Token => (Kind::Function, 1),
            Kind::Tokens(depth) => (
                Kind::Queue {
                    depth,
                    grows: false,
                    initial: depth,
                    latency: 1,
                    capacity: None,
                    patient: true,
                    bypass: false,
                },
                1,
            ),
            other => (other, self.design.domain),
        };
        let outputs = outputs + usize::from(kind == Kind::Filter);
        let channels = (self.starts.len()..).take(outputs).collect();
        let mut points =
            [(0..inputs).map(|port| self.point(Point::Input(id, port))).collect(), Vec::new()];
        for port in 0..outputs {
            let path = match (kind, outputs, port) {
                (_, 1, _) | (Kind::Filter, _, 0) => path.clone(),
                (Kind::Filter, ..) => format!("{path}.drop"),
                (_, 2, _) if !matches!(kind, Kind::Machine { .. }) => {
                    format!("{path}.{}", ["a", "b"][port])
                }
                _ => format!("{path}.o[{port}]"),
            };
            self.flat.channels.push(Channel { path, initiator: (id, port), target: (0, 0) });
            points[1].push(self.point(Point::Through(None)));
            self.starts.push(points[1][port]);
        }
        let bin = format!("{path}.dropped");
        self.flat.components.push(Component {
            path,
            kind,
            salt,
            has_state,
            domain,
            inputs: vec![0; inputs],
            outputs: channels,
        });
        if kind == Kind::Filter {
            let [bin, _] = self.add(bin, Kind::Sink { rate: None }, 0, false);
            self.points[points[1][1]] = Point::Through(Some(bin[0]));
        }
        points
    }

    fn block(&mut self, block: usize, prefix: &str, salt: u32, growth: u32, own: &[Vec<usize>; 2]) {
        let block = &self.design.blocks[block];
        let mut points = Vec::new();
        for part in &block.parts {
            let path = format!("{prefix}{}", part.name);
            let salt = salt + part.salt;
            let mut kind = part.kind;
            if let Kind::Queue { depth, grows: true, .. } = &mut kind {
                *depth += growth;
            }
            points.push(if let Kind::Instance { block, growth } = kind {
                let ports = self
                    .design
                    .ports(kind)
                    .map(|count| (0..count).map(|_| self.point(Point::Through(None))).collect());
                self.block(block, &format!("{path}."), salt, growth, &ports);
                ports
            } else {
                self.add(path, kind, salt, part.has_state)
            });
        }
        for &((from, output), (to, input)) in &block.links {
            let from = from.map_or_else(|| own[0][output], |part| points[part][1][output]);
            self.points[from] = Point::Through(Some(
                to.map_or_else(|| own[1][input], |part| points[part][0][input]),
            ));
        }
    }

    fn finish(mut self) -> Flat {
        for (channel, mut point) in self.starts.into_iter().enumerate() {
            let (target, port) = loop {
                match self.points[point] {
                    Point::Input(target, port) => break (target, port),
                    Point::Through(next) => point = next.expect("every port is linked"),
                }
            };
            self.flat.channels[channel].target = (target, port);
            self.flat.components[target].inputs[port] = channel;
        }
        self.flat
    }
}
