//! Runs a compiled network beside the reference.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
    panic::{self, AssertUnwindSafe},
};

use xmas_runtime::{
    Channel, Input, Network, Output, Probe, Search, Statistics, Step, Target, Verdict, Verifiable,
    Wires,
};

use super::{
    design::{Flat, Kind, Move, mix},
    generate::{self, Purpose},
    packets::{self, Packet},
    print, properties,
    reference::{Reference, Streams},
    shifts, verdicts,
};

pub fn step<P: Packet>(step: Option<Move>) -> Step<u32, P> {
    let Some((next, sends, keeps)) = step else { return Step::wait() };
    let step = sends.into_iter().fold(Step::to(next), |step, (way, it)| step.send(way, P::of(it)));
    if keeps { step.keep() } else { step }
}

pub const CYCLES: u64 = 300;
/// The host acts once in this many cycles.
pub const PHASE: u64 = 30;

pub type PortsOf<N, P> = fn(&mut N) -> (&mut [Input<P>], &mut [Output<P>]);

/// Any compiled network, so that the checks are compiled once.
pub trait Subject {
    fn fork(&self, seed: u64) -> Box<dyn Subject>;
    fn run(&mut self, cycles: u64);
    fn watch(&mut self, probe: &mut dyn FnMut(&Wires));
    fn count(&mut self, cycles: u64, statistics: &mut Statistics);
    fn force_lists(&mut self, wants_lists: bool);
    fn cycles_on_lists(&self) -> Option<u64>;
    fn evaluate(&self) -> Wires<'static>;
    fn statistics(&self) -> Statistics;
    fn push_at(&mut self, cycle: u64, packet: u32);
    fn stall(&mut self, stalls: bool);
    fn drain(&mut self) -> Vec<u32>;
    /// Reads the packets of its type, and tokens.
    fn reader(&self) -> Reader;
    fn set_capacity(&mut self, path: &str, capacity: usize);
    fn state(&self, path: &str) -> u32;
    fn stuck(&self) -> Option<Vec<String>>;
    fn verify_with(&self, search: Search) -> Verdict;
    fn replay(&mut self, verdict: &Verdict);
}

#[derive(Clone, Copy)]
pub struct Reader {
    pub data: fn(&Channel) -> Option<u32>,
    pub packet: fn(&Target) -> Option<u32>,
}

impl<N: Network + Verifiable + 'static, P: Packet> Subject for (N, PortsOf<N, P>) {
    fn fork(&self, seed: u64) -> Box<dyn Subject> {
        Box::new((self.0.clone().with_seed(seed), self.1))
    }

    fn run(&mut self, cycles: u64) {
        self.0.run(cycles);
    }

    fn watch(&mut self, mut probe: &mut dyn FnMut(&Wires)) {
        self.0.watch(1, &mut probe);
    }

    fn count(&mut self, cycles: u64, statistics: &mut Statistics) {
        self.0.watch(cycles, statistics);
    }

    fn force_lists(&mut self, wants_lists: bool) {
        xmas_runtime::__private::force_lists(&mut self.0, Some(wants_lists));
    }

    fn cycles_on_lists(&self) -> Option<u64> {
        xmas_runtime::__private::cycles_on_lists(&self.0)
    }

    fn evaluate(&self) -> Wires<'static> {
        self.0.evaluate()
    }

    fn statistics(&self) -> Statistics {
        Statistics::new(&self.0)
    }

    fn push_at(&mut self, cycle: u64, packet: u32) {
        self.1(&mut self.0).0[0].push_at(cycle, P::of(packet));
    }

    fn stall(&mut self, stalls: bool) {
        let output = &mut self.1(&mut self.0).1[0];
        if stalls { output.stall() } else { output.resume() }
    }

    fn drain(&mut self) -> Vec<u32> {
        self.1(&mut self.0).1[0].drain().map(|packet| packet.value()).collect()
    }

    fn reader(&self) -> Reader {
        Reader {
            data: |it| it.data::<P>().map(|it| it.value()).or(it.data::<()>().map(|()| 0)),
            packet: |it| it.packet::<P>().map(|it| it.value()).or(it.packet::<()>().map(|()| 0)),
        }
    }

    fn set_capacity(&mut self, path: &str, capacity: usize) {
        self.0.set_capacity(path, capacity).unwrap();
    }

    fn state(&self, path: &str) -> u32 {
        *self.0.state(path).unwrap()
    }

    fn stuck(&self) -> Option<Vec<String>> {
        Some(self.0.deadlock()?.stuck().map(String::from).collect())
    }

    fn verify_with(&self, search: Search) -> Verdict {
        self.0.verify_with(search)
    }

    fn replay(&mut self, verdict: &Verdict) {
        self.0.follow(verdict.trace().unwrap());
        self.0.run(verdict.trace().unwrap().cycles());
    }
}

pub fn subject<N: Network + Verifiable + 'static, P: Packet>(
    network: N,
    ports: PortsOf<N, P>,
) -> Box<dyn Subject> {
    Box::new((network, ports))
}

/// Runs the check named on the command line, and prints a line of figures for each network.
pub fn main(subjects: impl FnOnce() -> Vec<(u64, Purpose, Box<dyn Subject>)>) {
    let check = std::env::args().nth(1).unwrap();
    let overrides: xmas_runtime::__private::Overrides =
        std::env::args().nth(2).unwrap().parse().unwrap();
    overrides.apply();
    for (seed, purpose, subject) in subjects() {
        let design = generate::design(seed, purpose);
        let figures = panic::catch_unwind(AssertUnwindSafe(|| {
            let alive = packets::alive();
            let subject = subject.fork(seed);
            let flat = design.flatten();
            let figures = match (check.as_str(), purpose) {
                ("agreement", Purpose::Simulation) => agree(subject, flat, seed),
                ("shifts", Purpose::Simulation) => shifts::agree(subject, &flat, seed),
                ("digest", Purpose::Simulation) => vec![digest(subject, &flat, seed)],
                ("properties", Purpose::Simulation) => properties::hold(subject, &flat, seed),
                ("verdicts", Purpose::Search) => verdicts::agree(subject, flat),
                ("starvation", Purpose::Search) => verdicts::agree_on_starvation(subject, flat),
                _ => return Vec::new(),
            };
            assert_eq!(packets::alive(), alive, "each packet is dropped once");
            figures
        }));
        match figures {
            Ok(figures) if figures.is_empty() => {}
            Ok(figures) => {
                println!("{}", figures.iter().map(usize::to_string).collect::<Vec<_>>().join(" "))
            }
            Err(_) => panic!("the network of seed {seed} is\n\n{}", print::source(&design)),
        }
    }
}

/// What the host does at the start of a phase.
pub struct Host {
    pub packets: Vec<(u64, u32)>,
    pub stalls: bool,
    /// A queue, and its new capacity.
    pub resize: (usize, usize),
}

impl Host {
    pub fn at(flat: &Flat, seed: u64, cycle: u64) -> Self {
        let random = |salt: u32, range: usize| mix(seed as u32, cycle as u32, salt, range as u32);
        let depth = |id: usize| {
            if let Kind::Queue { depth, .. } = flat.components[id].kind {
                Some((id, depth))
            } else {
                None
            }
        };
        let queues: Vec<_> = (0..flat.components.len()).filter_map(depth).collect();
        let (queue, depth) = queues[random(0, queues.len()) as usize];
        Self {
            packets: (0..random(1, 20))
                .map(|n| (cycle + u64::from(random(2 + n, PHASE as usize)), random(30 + n, 251)))
                .collect(),
            stalls: random(60, 4) == 0,
            resize: (queue, 1 + random(61, depth as usize) as usize),
        }
    }

    pub fn drive(&self, subject: &mut dyn Subject, flat: &Flat) {
        subject.set_capacity(&flat.components[self.resize.0].path, self.resize.1);
        self.packets.iter().for_each(|&(cycle, packet)| subject.push_at(cycle, packet));
        subject.stall(self.stalls);
    }
}

/// For each of the network's channels, its number in `flat`.
pub fn channel_numbers(wires: &Wires, flat: &Flat) -> Vec<usize> {
    let numbers: HashMap<_, _> =
        flat.channels.iter().enumerate().map(|(number, it)| (&it.path, number)).collect();
    assert_eq!(wires.channels().len(), numbers.len());
    wires.channels().map(|channel| numbers[&channel.path()]).collect()
}

/// Routing is slow to compute, so each channel's is looked at once in this many cycles.
pub fn is_sampled(channel: usize, cycle: u64) -> bool {
    (channel as u64 + cycle).is_multiple_of(23)
}

/// A hash of every signal of a run, of its statistics, and of the states at its end.
fn digest(mut subject: Box<dyn Subject>, flat: &Flat, seed: u64) -> usize {
    let mut hasher = DefaultHasher::new();
    let data = subject.reader().data;
    let mut statistics = subject.statistics();
    for cycle in 0..CYCLES {
        if cycle % PHASE == 0 {
            Host::at(flat, seed, cycle).drive(&mut *subject, flat);
        }
        subject.watch(&mut |wires: &Wires| {
            wires.channels().for_each(|it| (it.irdy(), it.trdy(), data(&it)).hash(&mut hasher));
            statistics.observe(wires);
        });
    }
    let stateful = flat.components.iter().filter(|it| it.has_state);
    stateful.for_each(|it| subject.state(&it.path).hash(&mut hasher));
    subject.drain().hash(&mut hasher);
    format!("{:#}", statistics.report()).hash(&mut hasher);
    hasher.finish() as usize
}

/// Returns how many packets reached sinks, in all and in the last third of the run.
fn agree(mut subject: Box<dyn Subject>, flat: Flat, seed: u64) -> Vec<usize> {
    let mut unwatched = subject.fork(seed);
    let data = subject.reader().data;
    let numbers = channel_numbers(&subject.evaluate(), &flat);
    let mut streams = Streams::new(&flat, seed);
    let mut reference = Reference::new(flat.clone());
    let mut pending = VecDeque::new();
    let [input, output] = [Kind::Input, Kind::Output]
        .map(|kind| flat.components.iter().position(|it| it.kind == kind).unwrap());
    let mut delivered = vec![0, 0];
    let mut taken = Vec::new();

    for cycle in 0..CYCLES {
        if cycle % PHASE == 0 {
            let host = Host::at(&flat, seed, cycle);
            host.drive(&mut *subject, &flat);
            host.drive(&mut *unwatched, &flat);
            unwatched.run(PHASE);
            pending.extend(host.packets);
            reference.states[output].is_ready = !host.stalls;
            reference.states[host.resize.0].capacity = host.resize.1;
        }
        if reference.states[input].packets.is_empty()
            && pending.front().is_some_and(|&(due, _)| due <= cycle)
        {
            reference.states[input]
                .packets
                .extend(pending.pop_front().map(|(_, packet)| (packet, 0)));
        }
        let expected = reference.step(&mut streams);
        let mut compare = |wires: &Wires| {
            for (channel, &number) in wires.channels().zip(&numbers) {
                let wire = &expected[number];
                let path = &flat.channels[number].path;
                let seen = (channel.irdy(), channel.trdy(), data(&channel));
                assert_eq!(
                    seen,
                    (wire.irdy, wire.trdy.value, wire.data),
                    "irdy, trdy and data of `{path}` in cycle {cycle}"
                );
                if is_sampled(number, cycle) {
                    let paths = |ids: &BTreeSet<usize>| {
                        ids.iter()
                            .map(|&id| flat.components[id].path.clone())
                            .collect::<BTreeSet<_>>()
                    };
                    let resource = |target: Target| target.resource();
                    assert_eq!(
                        paths(&wire.trdy.routing),
                        channel.routing().targets().map(resource).collect(),
                        "routing of `{path}` in cycle {cycle}"
                    );
                    assert_eq!(
                        paths(&wire.trdy.transfer),
                        channel.transfer().targets().map(resource).collect(),
                        "transfer of `{path}` in cycle {cycle}"
                    );
                }
            }
        };
        if cycle % 7 == 0 {
            compare(&subject.evaluate());
        }
        subject.watch(&mut compare);

        let arrivals = flat
            .components
            .iter()
            .filter(|it| it.outputs.is_empty() && expected[it.inputs[0]].fires())
            .count();
        delivered[0] += arrivals;
        delivered[1] += if cycle >= CYCLES * 2 / 3 { arrivals } else { 0 };
        taken.extend(
            Some(&expected[flat.components[output].inputs[0]])
                .filter(|wire| wire.fires())
                .and_then(|wire| wire.data),
        );
    }

    assert_eq!(
        format!("{:?}", subject.evaluate()),
        format!("{:?}", unwatched.evaluate()),
        "`run` and watched steps"
    );
    for mut subject in [subject, unwatched] {
        assert_eq!(subject.drain(), taken);
        let wires = subject.evaluate();
        for (it, state) in flat.components.iter().zip(&reference.states) {
            if it.has_state {
                assert_eq!(subject.state(&it.path), state.value, "the state of `{}`", it.path);
            }
            if let Kind::Queue { .. } = it.kind {
                assert_eq!(
                    wires.occupancy(&it.path),
                    Ok(state.packets.len()),
                    "the occupancy of `{}`",
                    it.path
                );
            }
        }
    }
    delivered
}
