//! Designs from seeds.

use super::{
    design::{Block, Design, End, Kind, Part, Policy},
    packets, print,
    reference::{Reference, split_mix},
};

/// The numbers of like instances in a row: around the edges of one and two words of lanes.
pub const ROWS: [usize; 6] = [1, 2, 63, 64, 65, 130];

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Nested blocks and a row, a grid or a tangle, with a port at each end, and no combinatorial cycle.
    Simulation,
    /// Few states, no ports and no combinatorial cycle.
    Search,
    /// Few queues, so many have a combinatorial cycle.
    CycleCheck,
}

pub(super) struct Generator {
    random: u64,
    purpose: Purpose,
    pub design: Design,
    /// `adaptive` may take an offer back, so most designs go without, and show that nothing else does.
    is_adaptive: bool,
    /// Large designs with these nearly always have a cycle, so only the first tries have them.
    has_bypasses: bool,
}

pub fn design(seed: u64, purpose: Purpose) -> Design {
    let domain = if purpose == Purpose::Search { 2 } else { 251 };
    let design =
        Design { domain, packet: packets::NAMES[seed as usize / 2 % 4], blocks: Vec::new() };
    let mut generator =
        Generator { random: seed, purpose, design, is_adaptive: seed % 4 == 3, has_bypasses: true };
    for tries in 0.. {
        generator.has_bypasses = !seed.is_multiple_of(3) && tries < 40;
        generator.design.blocks.clear();
        match purpose {
            Purpose::Search => generator.block([0, 0], 2 + seed as usize % 4, None),
            Purpose::CycleCheck => {
                let inner = generator.any_block(1);
                generator.block([0, 0], 4, Some(inner))
            }
            Purpose::Simulation if seed % 5 == 1 => {
                generator.grid(ROWS[seed as usize / 5 % ROWS.len()].clamp(4, 70))
            }
            Purpose::Simulation if seed % 5 == 2 => generator.tangle(),
            Purpose::Simulation => {
                generator.any_block(2);
                let inner = generator.any_block(3);
                let row = generator.row(inner, ROWS[seed as usize % ROWS.len()]);
                generator.block([1, 1], 6, Some(row))
            }
        };
        if purpose == Purpose::CycleCheck
            || !Reference::new(generator.design.flatten()).dependencies().0
        {
            break;
        }
    }
    generator.design
}

impl Block {
    pub(super) fn add(
        &mut self,
        name: String,
        kind: Kind,
        salt: u32,
        has_state: bool,
    ) -> Option<usize> {
        self.parts.push(Part { name, kind, salt, has_state });
        Some(self.parts.len() - 1)
    }
}

impl Generator {
    pub(super) fn below(&mut self, count: usize) -> usize {
        (split_mix(&mut self.random) % count as u64) as usize
    }

    pub(super) fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub(super) fn source(&mut self) -> Kind {
        let rates: &[f64] = if self.purpose == Purpose::Search {
            &[0.5, 0.5, 0.5, 1.0, 0.0]
        } else {
            &[0.1, 0.3, 0.6, 0.9, 1.0]
        };
        let backlog = self.purpose == Purpose::Simulation && self.percent(20);
        Kind::Source { rate: self.pick(rates), patient: self.percent(10), backlog }
    }

    pub(super) fn sink(&mut self) -> Kind {
        let never = self.purpose == Purpose::Search && self.percent(6);
        Kind::Sink {
            rate: if never { Some(0.0) } else { self.pick(&[None, None, Some(0.5), Some(0.7)]) },
        }
    }

    pub(super) fn queue(&mut self) -> Kind {
        let depth = if self.purpose == Purpose::Search {
            self.pick(&[1, 1, 2])
        } else {
            self.pick(&[1, 2, 2, 3, 4, 5, 9, 17])
        };
        let latency = if self.percent(15) { self.pick(&[2, 3]) } else { 1 };
        Kind::Queue {
            depth,
            grows: self.percent(40),
            initial: if self.percent(15) { 1 + self.below(depth as usize) as u32 } else { 0 },
            latency,
            bypass: latency == 1 && self.has_bypasses && self.percent(30),
            capacity: self.percent(15).then(|| 1 + self.below(depth as usize) as u32),
            patient: self.percent(10),
        }
    }

    fn policy(&mut self) -> Policy {
        self.pick(&[Policy::RoundRobin, Policy::RoundRobin, Policy::Priority, Policy::Oracle])
    }

    pub(super) fn merge(&mut self, ways: usize) -> Kind {
        let policy = self.policy();
        Kind::Merge {
            ways,
            policy,
            locks: self.percent(25),
            weighted: policy == Policy::RoundRobin && self.percent(35),
        }
    }

    fn primitive(&mut self) -> Kind {
        let ways = if self.purpose == Purpose::Simulation {
            self.pick(&[2, 2, 2, 3, 3, 5, 9])
        } else {
            self.pick(&[2, 2, 2, 3])
        };
        let ways = if self.percent(6) { 1 } else { ways };
        match self.below(16) {
            0 | 1 => Kind::Function,
            2 | 3 => Kind::Fork(ways.min(5)),
            4 | 5 => Kind::Join { combines: self.percent(50) },
            6 => Kind::Filter,
            7 | 8 if self.is_adaptive => Kind::Adaptive(ways.min(3), Policy::Priority),
            13 => Kind::Adaptive(ways.min(3), self.pick(&[Policy::RoundRobin, Policy::Oracle])),
            14 | 15 => Kind::Machine {
                ports: [
                    1 + self.below(ways.min(3)),
                    self.pick(
                        &[0, 1, 2, 3, 1, 2][usize::from(self.purpose == Purpose::Simulation)..],
                    ),
                ],
                policy: self.policy(),
            },
            7..=9 => Kind::Switch(ways),
            _ => self.merge(ways),
        }
    }

    pub(super) fn part(&mut self, block: &mut Block, kind: Kind) -> Option<usize> {
        let has_state = match kind {
            Kind::Function
            | Kind::Switch(_)
            | Kind::Filter
            | Kind::Adaptive(..)
            | Kind::Source { .. } => self.percent(25),
            Kind::Machine { .. } => true,
            Kind::Sink { .. } => self.purpose == Purpose::Simulation && self.percent(70),
            _ => false,
        };
        block.add(format!("c{}", block.parts.len()), kind, self.below(1000) as u32, has_state)
    }

    /// Links two ends, often through a queue.
    pub(super) fn link(&mut self, block: &mut Block, mut from: End, to: End, queue_chance: usize) {
        if self.percent(queue_chance) {
            let kind = self.queue();
            let queue = (self.part(block, kind), 0);
            block.links.push((std::mem::replace(&mut from, queue), queue));
        }
        block.links.push((from, to));
    }

    /// One of the `open` outputs, or that of a new source.
    fn output(&mut self, block: &mut Block, open: &mut Vec<End>) -> End {
        if open.is_empty() || self.percent(8) {
            let kind = self.source();
            return (self.part(block, kind), 0);
        }
        open.swap_remove(self.below(open.len()))
    }

    fn any_block(&mut self, size: usize) -> usize {
        let ports = [1 + self.below(3), 1 + self.below(3)];
        let size = 1 + self.below(size + 1);
        let inner = self.design.blocks.len().checked_sub(1).filter(|_| self.percent(60));
        self.block(ports, size, inner)
    }

    /// Grows a block downstream by `size` primitives and an instance of `inner`.
    fn block(&mut self, ports: [usize; 2], size: usize, inner: Option<usize>) -> usize {
        let queues = if self.purpose == Purpose::CycleCheck { 8 } else { 40 };
        let mut block = Block { ports, is_public: self.percent(30), ..Block::default() };
        let (mut open, mut feedback): (Vec<End>, Vec<End>) =
            ((0..ports[0]).map(|port| (None, port)).collect(), Vec::new());
        let mut kinds: Vec<_> = (0..size).map(|_| self.primitive()).collect();
        if let Some(block) = inner {
            kinds.insert(
                self.below(size + 1),
                Kind::Instance { block, growth: self.below(2) as u32 },
            );
        }
        for kind in kinds {
            let part = self.part(&mut block, kind);
            let [inputs, outputs] = self.design.ports(kind);
            for input in 0..inputs {
                let loops =
                    if matches!(kind, Kind::Merge { .. }) || self.purpose != Purpose::Simulation {
                        22
                    } else {
                        3
                    };
                if input > 0 && self.percent(loops) {
                    feedback.push((part, input));
                } else {
                    let mut from = self.output(&mut block, &mut open);
                    if self.purpose == Purpose::Simulation && self.percent(6) {
                        from = self.credit_link(&mut block, from);
                    }
                    self.link(&mut block, from, (part, input), queues);
                }
            }
            for output in 0..outputs {
                let reads_trdy = matches!(
                    kind,
                    Kind::Machine { .. } | Kind::Adaptive(_, Policy::RoundRobin | Policy::Oracle)
                );
                let mut from = (part, output);
                if reads_trdy && self.percent(60) {
                    let kind = self.queue();
                    let queue = (self.part(&mut block, kind), 0);
                    block.links.push((std::mem::replace(&mut from, queue), queue));
                }
                open.push(from);
            }
        }
        for to in feedback {
            // A switch lets packets out of the loop again.
            let from = self.output(&mut block, &mut open);
            let exit = self.part(&mut block, Kind::Switch(2));
            self.link(&mut block, from, (exit, 0), queues);
            self.link(&mut block, (exit, 0), to, 2 * queues);
            open.push((exit, 1));
        }
        for port in 0..ports[1] {
            let from = self.output(&mut block, &mut open);
            self.link(&mut block, from, (None, port), queues);
        }
        self.close(&mut block, open, queues / 2);
        self.design.blocks.push(block);
        self.design.blocks.len() - 1
    }

    /// Ends the `open` outputs in sinks.
    pub(super) fn close(&mut self, block: &mut Block, open: Vec<End>, queue_chance: usize) {
        for from in open {
            let kind = self.sink();
            let sink = self.part(block, kind);
            self.link(block, from, (sink, 0), queue_chance);
        }
    }

    /// `count` instances of `inner` in a chain that is broken now and then. Their other ports lead
    /// to sources and sinks, through a queue in every other lane.
    fn row(&mut self, inner: usize, count: usize) -> usize {
        let [inputs, outputs] = self.design.blocks[inner].ports;
        let source = self.source();
        let sink = self.sink();
        let mut block = Block { ports: [1, 1], ..Block::default() };
        let entry = (block.add("entry".into(), Kind::queue(2), 0, false), 0);
        block.links.push(((None, 0), entry));
        let mut previous = entry;
        for i in 0..count {
            let salt = (i * i % 7) as u32;
            let lane = block.add(
                format!("lane[{i}]"),
                Kind::Instance { block: inner, growth: i as u32 % 3 },
                salt,
                false,
            );
            for j in 0..inputs {
                let from = if j > 0 || i % 5 == 4 {
                    (block.add(format!("feed[{i}][{j}]"), source, i as u32, false), 0)
                } else {
                    previous
                };
                block.links.push((from, (lane, j)));
            }
            for j in 0..outputs {
                let mut from = (lane, j);
                if j == 0 || i % 2 == 0 {
                    let queue = (
                        block.add(
                            format!("hop[{i}][{j}]"),
                            Kind::queue(1 + (i + j) as u32 % 4),
                            0,
                            false,
                        ),
                        0,
                    );
                    block.links.push((std::mem::replace(&mut from, queue), queue));
                }
                if j > 0 || i % 5 == 3 && i + 1 < count {
                    let drain = block.add(format!("drain[{i}][{j}]"), sink, i as u32, true);
                    block.links.push((from, (drain, 0)));
                } else {
                    previous = from;
                }
            }
        }
        block.links.push((previous, (None, 0)));

        let call = |kind, has_state| print::call(&self.design, kind, "k + i as u32", has_state);
        let source = call(source, false);
        let sink = call(sink, true);
        block.text = Some(format!(
            "        entry = queue(2);
        rx[0] -> entry -> lane[0].rx[0];
        hop[{count} - 1][0] -> tx[0];
        for i in 0..{count} {{
            let salt = i * i % 7;
            lane[i] = B{inner}::<{{ i % 3 }}>(k + salt as u32);
            for j in 0..{inputs} {{
                if j > 0 || i % 5 == 4 {{
                    feed[i][j] = {source};
                    feed[i][j] -> lane[i].rx[j];
                }} else if i > 0 {{
                    hop[i - 1][0] -> lane[i].rx[0];
                }}
            }}
            for j in 0..{outputs} {{
                let is_queued = j == 0 || i % 2 == 0;
                if is_queued {{
                    hop[i][j] = queue(1 + (i + j) % 4);
                    lane[i].tx[j] -> hop[i][j];
                }}
                if j > 0 || i % 5 == 3 && i + 1 < {count} {{
                    drain[i][j] = {sink};
                    if is_queued {{ hop[i][j] -> drain[i][j]; }} else {{ lane[i].tx[j] -> drain[i][j]; }}
                }}
            }}
        }}
"
        ));
        self.design.blocks.push(block);
        self.design.blocks.len() - 1
    }
}
