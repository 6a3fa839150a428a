//! Small random networks, rich in forks, joins, loops and worms.

use xmas_ir::{
    description::Options,
    equations::{Circuit, Wire},
    primitive::{Kind, Policy},
};

use crate::{
    design::mix,
    parts::{Part, Style},
};

/// A part, and one of its ports.
pub type End = (usize, usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// The eight primitives, with no options.
    Basic,
    Everything,
    Worms,
    /// Mostly `adaptive`s, forks and joins, whose offers come and go.
    Unsteady,
    /// Worms from sources that are often patient, through joins with a few tickets. Its closures
    /// are given pairs to panic on.
    Asserting,
    /// Basic ones, with forks whose legs have queues and meet again.
    Ordered,
    /// Worms that end in machines which count their flits.
    Collecting,
    /// Bursts from serialisers behind forks whose other leg the host may stall, sinks with states, and
    /// patient sources before loops.
    Bursting,
}

impl Family {
    pub const ALL: [Self; 8] = [
        Self::Basic,
        Self::Everything,
        Self::Worms,
        Self::Unsteady,
        Self::Asserting,
        Self::Ordered,
        Self::Collecting,
        Self::Bursting,
    ];
}

#[derive(Debug)]
pub struct Sketch {
    /// The family whose parts it has, and the one that was asked for.
    family: Family,
    special: Family,
    seed: u32,
    draws: u32,
    pub has_loops: bool,
    pub parts: Vec<Part>,
    /// For each output of each part, the input that it leads to.
    pub targets: Vec<Vec<End>>,
}

impl Sketch {
    pub fn new(family: Family, seed: u32) -> Self {
        let mut sketch = Self {
            special: family,
            family: match family {
                Family::Asserting => {
                    [Family::Worms, Family::Worms, Family::Everything][seed as usize % 3]
                }
                Family::Ordered => {
                    [Family::Basic, Family::Basic, Family::Everything][seed as usize % 3]
                }
                Family::Collecting | Family::Bursting => Family::Worms,
                plain => plain,
            },
            seed,
            draws: 0,
            has_loops: false,
            parts: Vec::new(),
            targets: Vec::new(),
        };
        while sketch.parts.is_empty() || sketch.has_cycle() {
            sketch.grow();
        }
        sketch
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.draws += 1;
        mix(self.seed.wrapping_mul(0x9e37_79b9), self.draws, self.seed, count as u32) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Whether an option is on.
    fn has(&mut self, percent: usize) -> bool {
        let percent = match self.family {
            Family::Basic => 0,
            Family::Everything => percent,
            _ => percent / 3,
        };
        self.below(100) < percent
    }

    fn add(&mut self, kind: Kind, ports: [usize; 2]) -> usize {
        let style = match self.family {
            Family::Worms => self.pick(
                &[
                    [Style::Worms; 11].as_slice(),
                    &[Style::Heads; 6],
                    &[Style::Faulty, Style::Faulty, Style::Random],
                ]
                .concat(),
            ),
            _ => Style::Random,
        };
        let holds_way = style == Style::Heads
            && matches!(kind, Kind::Switch | Kind::Filter | Kind::Adaptive { .. });
        let states = match kind {
            Kind::Source if style != Style::Random => 4,
            Kind::Machine { .. } => 2 + self.below(2) as u32,
            _ if holds_way => 4,
            Kind::Sink { gated: true } if self.special == Family::Bursting => {
                1 + self.below(3) as u32
            }
            Kind::Source
            | Kind::Sink { gated: true }
            | Kind::Function
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. } => 1 + u32::from(self.has(25)),
            _ => 1,
        };
        let mut options = Options::default();
        let depth = 1 + self.below(5) / 3;
        let mut sizes = [depth, depth, 1, 0];
        options.patient = matches!(kind, Kind::Source | Kind::Queue) && self.has(15);
        options.patient |= matches!(self.special, Family::Asserting | Family::Bursting)
            && kind == Kind::Source
            && self.below(3) == 0;
        options.backlog = kind == Kind::Source && self.has(4);
        options.weighted =
            matches!(kind, Kind::Merge { policy: Policy::RoundRobin, .. }) && self.has(30);
        options.asks_way = states > 1;
        if kind == Kind::Queue {
            options.delayed = self.has(10);
            options.bypass = !options.delayed && self.has(15);
            sizes = [
                depth,
                depth - usize::from(depth > 1 && self.has(20)),
                1 + usize::from(options.delayed),
                0,
            ];
            sizes[3] = if self.has(15) { 1 + self.below(depth) } else { 0 };
        }
        let salt = self.below(60_000) as u32;
        self.parts.push(Part {
            kind,
            options,
            style,
            salt,
            states,
            ports,
            sizes,
            forbidden: 0,
            met: Default::default(),
        });
        self.targets.push(vec![(usize::MAX, 0); ports[1]]);
        self.parts.len() - 1
    }

    fn policy(&mut self) -> Policy {
        if self.has(60) {
            self.pick(&[Policy::Priority, Policy::Oracle])
        } else {
            Policy::RoundRobin
        }
    }

    fn merge(&mut self, ways: usize, locks: bool) -> usize {
        let policy = self.policy();
        self.add(Kind::Merge { policy, locks }, [ways, 1])
    }

    fn primitive(&mut self) -> usize {
        let ways = if self.has(8) { 1 } else { 2 + self.below(8) / 7 };
        let choices: &[u8] = match self.family {
            Family::Basic | Family::Ordered => b"nffjjssmm",
            Family::Everything => b"nffjjssmmmiabxx",
            Family::Worms | Family::Asserting | Family::Collecting | Family::Bursting => {
                b"nfjsssmmmmmmiabx"
            }
            Family::Unsteady => b"aaaaffjjjsmmbx",
        };
        let policy = self.policy();
        match self.pick(choices) {
            b'n' => self.add(Kind::Function, [1, 1]),
            b'f' => self.add(Kind::Fork, [1, ways]),
            b's' => self.add(Kind::Switch, [1, ways]),
            b'i' => self.add(Kind::Filter, [1, 2]),
            b'a' => self.add(Kind::Adaptive { policy: Policy::Priority }, [1, ways]),
            b'b' => self.add(
                Kind::Adaptive {
                    policy: if policy == Policy::Oracle { policy } else { Policy::RoundRobin },
                },
                [1, ways],
            ),
            b'j' => {
                let combines = self.below(2) == 0;
                self.add(Kind::Join { combines }, [2, 1])
            }
            b'm' => {
                let locks =
                    if self.family == Family::Worms { self.below(5) > 0 } else { self.has(20) };
                self.merge(ways, locks)
            }
            _ => {
                let ports = [1 + self.below(3) / 2, self.below(3)];
                self.add(Kind::Machine { policy }, ports)
            }
        }
    }

    fn join(&mut self, (part, port): End, to: End) {
        self.targets[part][port] = to;
    }

    /// Puts a new part behind `from`.
    fn then(&mut self, from: End, kind: Kind, ports: [usize; 2]) -> usize {
        let part = self.add(kind, ports);
        self.join(from, (part, 0));
        part
    }

    /// A join that lets only a few packets pass, since its tickets are never renewed.
    fn toll(&mut self, from: End) -> End {
        let pay = self.then(from, Kind::Join { combines: true }, [2, 1]);
        let nobody = self.add(Kind::Source, [0, 1]);
        let tickets = self.then((nobody, 0), Kind::Queue, [1, 1]);
        let count = 1 + self.below(4) / 3;
        self.parts[nobody].options = Options { trivial: true, ..Options::default() };
        self.parts[nobody].states = 1;
        self.parts[tickets].options = Options { patient: true, ..Options::default() };
        self.parts[tickets].style = Style::Token;
        self.parts[tickets].sizes = [count, count, 1, count];
        self.join((tickets, 0), (pay, 1));
        (pay, 0)
    }

    fn link(&mut self, mut from: End, to: End) {
        if self.special == Family::Asserting
            && self.parts[from.0].options.patient
            && self.below(2) == 0
        {
            from = self.toll(from);
            return self.join(from, to);
        }
        if self.below(100) < if self.family == Family::Unsteady { 25 } else { 45 } {
            from = (self.then(from, Kind::Queue, [1, 1]), 0);
        }
        self.join(from, to);
    }

    /// A wire with credits for each of `lanes` colours. There may be more of them than room.
    fn credit_link(&mut self, from: End, lanes: usize) -> Vec<End> {
        let split = self.then(from, Kind::Switch, [1, lanes]);
        let share = self.merge(lanes, false);
        let sort = self.add(Kind::Switch, [1, lanes]);
        self.link((share, 0), (sort, 0));
        [split, sort]
            .into_iter()
            .for_each(|it| (self.parts[it].style, self.parts[it].states) = (Style::Worms, 1));
        let lane = |lane: usize| {
            let entry = if self.below(2) == 0 {
                (self.then((split, lane), Kind::Queue, [1, 1]), 0)
            } else {
                (split, lane)
            };
            let spend = self.then(entry, Kind::Join { combines: false }, [2, 1]);
            let buffer = self.then((sort, lane), Kind::Queue, [1, 1]);
            let leave = self.then((buffer, 0), Kind::Fork, [1, 2]);
            let token = self.then((leave, 0), Kind::Function, [1, 1]);
            let credits = self.then((token, 0), Kind::Queue, [1, 1]);
            let count = 1 + self.below(4) / 3;
            self.parts[token].style = Style::Token;
            self.parts[credits].style = Style::Token;
            self.parts[credits].options = Options { patient: true, ..Options::default() };
            self.parts[credits].sizes = [count, count, 1, count];
            self.join((spend, 0), (share, lane));
            self.join((credits, 0), (spend, 1));
            (leave, 1)
        };
        (0..lanes).map(lane).collect()
    }

    /// Queues, and perhaps a function between them.
    fn leg(&mut self, from: End) -> End {
        let mut end = (self.then(from, Kind::Queue, [1, 1]), 0);
        for kind in [Kind::Function, Kind::Queue] {
            if self.below(3) == 0 {
                end = (self.then(end, kind, [1, 1]), 0);
            }
        }
        end
    }

    /// A fork whose legs are sorted, mostly by colour, and then joined way by way.
    fn parted_and_joined(&mut self, from: End) -> Vec<End> {
        let fork = self.then(from, Kind::Fork, [1, 2]);
        let sorters = [0, 1].map(|port| {
            let end = self.leg((fork, port));
            let sorter = self.then(end, Kind::Switch, [1, 2]);
            self.parts[sorter].style =
                self.pick(&[Style::Worms, Style::Worms, Style::Worms, Style::Random]);
            sorter
        });
        let way = |way: usize| {
            let combines = self.below(2) == 0;
            let join = self.add(Kind::Join { combines }, [2, 1]);
            (0..2).for_each(|port| self.link((sorters[port], way), (join, port)));
            (join, 0)
        };
        (0..2).map(way).collect()
    }

    /// A machine that makes worms, of packets whose offers a stalled port may take back.
    fn burst(&mut self) -> End {
        let source = self.add(Kind::Source, [0, 1]);
        let mut from = (source, 0);
        match self.below(5) {
            0 | 2 => return from,
            1 => {
                let copy = self.then(from, Kind::Fork, [1, 2]);
                self.then((copy, 1), Kind::Output, [1, 0]);
                let share = self.merge(2, false);
                let other = self.add(Kind::Source, [0, 1]);
                self.join((copy, 0), (share, 0));
                self.join((other, 0), (share, 1));
                from = (share, 0);
            }
            _ => {}
        }
        let cutter = self.add(Kind::Machine { policy: Policy::RoundRobin }, [1, 1]);
        self.parts[cutter].style =
            self.pick(&[Style::Worms, Style::Bursts, Style::Bursts, Style::Random]);
        self.link(from, (cutter, 0));
        (self.then((cutter, 0), Kind::Queue, [1, 1]), 0)
    }

    fn output(&mut self, open: &mut Vec<End>) -> End {
        if open.is_empty() || self.below(12) == 0 {
            let kind = if self.has(15) { Kind::Input } else { Kind::Source };
            return (self.add(kind, [0, 1]), 0);
        }
        let from = open.swap_remove(self.below(open.len()));
        if !self.has(if self.family == Family::Worms { 45 } else { 6 }) {
            return from;
        }
        let lanes = 1 + self.below(2);
        open.extend(self.credit_link(from, lanes));
        open.pop().unwrap()
    }

    fn grow(&mut self) {
        self.parts = Vec::new();
        self.targets = Vec::new();
        let mut open = Vec::new();
        let mut feedback = Vec::new();
        if self.special == Family::Ordered {
            let from = self.output(&mut open);
            open.extend(self.parted_and_joined(from));
        }
        if self.special == Family::Bursting {
            open.extend([self.burst(), self.burst()]);
            let wire = self.merge(2, true);
            for port in 0..2 {
                let from = open.pop().unwrap();
                self.link(from, (wire, port));
            }
            open.push((wire, 0));
        }
        let is_small =
            matches!(self.special, Family::Ordered | Family::Collecting | Family::Bursting);
        let primitives = if is_small { self.below(3) } else { 2 + self.below(4) };
        for _ in 0..if self.special == Family::Bursting { primitives / 2 } else { primitives } {
            let part = self.primitive();
            for input in 0..self.parts[part].ports[0] {
                if input > 0 && self.below(if self.family == Family::Worms { 15 } else { 6 }) == 0 {
                    feedback.push((part, input));
                } else {
                    let from = self.output(&mut open);
                    self.link(from, (part, input));
                }
            }
            open.extend((0..self.parts[part].ports[1]).map(|port| (part, port)));
        }
        self.has_loops = !feedback.is_empty();
        for to in feedback {
            let from = self.output(&mut open);
            let exit = self.add(Kind::Switch, [1, 2]);
            self.link(from, (exit, 0));
            let queue = self.then((exit, 0), Kind::Queue, [1, 1]);
            self.link((queue, 0), to);
            open.push((exit, 1));
        }
        for mut from in open {
            if self.special == Family::Collecting {
                let policy = self.policy();
                let collector = self.add(Kind::Machine { policy }, [1, 1]);
                self.parts[collector].style = Style::Collects;
                self.link(from, (collector, 0));
                from = (self.then((collector, 0), Kind::Queue, [1, 1]), 0);
            }
            let kind =
                if self.has(10) { Kind::Output } else { Kind::Sink { gated: self.below(2) == 0 } };
            let sink = self.add(kind, [1, 0]);
            self.link(from, (sink, 0));
        }
    }

    fn has_cycle(&self) -> bool {
        let mut circuit = Circuit::new(self.targets.concat().len() as u32);
        let mut outputs = (0..).map(Wire);
        for (part, inputs) in self.parts.iter().zip(inputs(&self.parts, &self.targets)) {
            let outputs = Vec::from_iter(outputs.by_ref().take(part.ports[1]));
            circuit.add(
                0,
                part.kind,
                part.options,
                &Vec::from_iter(inputs.into_iter().map(Wire)),
                &outputs,
            );
        }
        xmas_ir::schedule::sort(&circuit).is_err()
    }
}

/// For each part, the numbers of its input channels. Channels are numbered by their initiators.
pub fn inputs(parts: &[Part], targets: &[Vec<End>]) -> Vec<Vec<u32>> {
    let mut inputs = Vec::from_iter(parts.iter().map(|it| vec![0; it.ports[0]]));
    (0..).zip(targets.concat()).for_each(|(channel, (part, port))| inputs[part][port] = channel);
    inputs
}
