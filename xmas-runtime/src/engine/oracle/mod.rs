//! The only source of non-determinism in a network.

mod menu;
mod script;

use std::{fmt, sync::Arc};

pub(crate) use menu::{Item, Menu};
#[cfg(feature = "prove")]
pub(crate) use script::Leaning;
pub(crate) use script::{Answer, Question, Refusal, Script};

use crate::netlist::{ComponentId, Netlist};

/// Answers the open questions of a source or sink.
///
/// In a simulation it is a seeded generator. Each component has its own stream, derived from the
/// network's seed and the component's path. [`verify`](crate::Network::verify) tries every answer.
pub struct Oracle<'a> {
    oracles: &'a mut Oracles,
    component: ComponentId,
}

impl Oracle<'_> {
    /// True with the given probability.
    ///
    /// # Panics
    /// If `probability` is outside `0.0..=1.0`.
    #[inline]
    #[track_caller]
    pub fn chance(&mut self, probability: f64) -> bool {
        if !(0.0..=1.0).contains(&probability) {
            improbable(self.oracles, self.component, probability);
        }
        match &mut self.oracles.script {
            None => ((self.draw() >> 11) as f64) < probability * (1_u64 << 53) as f64,
            Some(_) if probability == 0.0 || probability == 1.0 => probability == 1.0,
            Some(script) => script.answer(self.component, Question::Chance, 2) == 1,
        }
    }

    /// One of `0..limit`, each as likely as the others. Works for every integer type of up to 64
    /// bits.
    ///
    /// # Panics
    /// If `limit` is less than 1.
    #[inline]
    #[track_caller]
    pub fn below<N>(&mut self, limit: N) -> N
    where
        N: Copy + fmt::Display + TryFrom<u64> + TryInto<u64>,
    {
        let count = limit.try_into().ok().filter(|&count| count > 0);
        let value = count.map(|count| self.uniform(Question::Below, count));
        match value.and_then(|value| N::try_from(value).ok()) {
            Some(value) => value,
            None => no_limit(self.oracles, self.component, limit),
        }
    }

    /// One of `choices`, each as likely as the others.
    ///
    /// # Panics
    /// If `choices` is empty.
    #[inline]
    #[track_caller]
    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        if choices.is_empty() {
            misuse(
                self.oracles,
                self.component,
                "`pick` was given an empty slice, so it has nothing to pick",
            );
        }
        choices[self.uniform(Question::Pick, choices.len() as u64) as usize].clone()
    }

    /// The number of the present cycle, from 0.
    ///
    /// No two cycles are alike to a closure that reads this, so [`verify`](crate::Network::verify)
    /// refuses its network. Count in the component's state instead.
    #[inline]
    pub fn cycle(&mut self) -> u64 {
        if let Some(script) = &mut self.oracles.script {
            script.refusal = Some(Refusal::ReadsCycle(self.component));
        }
        let reads = &mut self.oracles.reads_clock[self.component.index()];
        self.oracles.clock_readers += u32::from(!std::mem::replace(reads, true));
        self.oracles.cycle
    }

    /// Like [`chance`](Self::chance), for a probability that is asked about again and again.
    #[cfg(feature = "fabrics")]
    #[inline(always)]
    pub(crate) fn happens(&mut self, chance: Chance) -> bool {
        if self.oracles.script.is_some() {
            return self.reborrow().chance(chance.probability);
        }
        self.draw() >> 11 < chance.draws
    }

    /// The same oracle, for a call that is rare. Handing on `self` would keep that in memory.
    #[cfg(feature = "fabrics")]
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Oracle<'_> {
        self.oracles.of(self.component)
    }

    #[inline]
    fn uniform(&mut self, question: Question, count: u64) -> u64 {
        if let Some(script) = &mut self.oracles.script {
            return script.answer(self.component, question, count);
        }
        // Lemire's method: the few draws that would favour some values are thrown away.
        loop {
            let scaled = u128::from(self.draw()) * u128::from(count);
            if scaled as u64 >= count || scaled as u64 >= count.wrapping_neg() % count {
                return (scaled >> 64) as u64;
            }
        }
    }

    #[inline]
    fn draw(&mut self) -> u64 {
        split_mix(&mut self.oracles.streams[self.component.index()])
    }
}

/// A probability from 0 to 1, with the number of 53-bit draws that are below it.
#[cfg(feature = "fabrics")]
#[derive(Clone, Copy)]
pub(crate) struct Chance {
    probability: f64,
    draws: u64,
}

#[cfg(feature = "fabrics")]
impl Chance {
    pub fn new(probability: f64) -> Self {
        Self { probability, draws: (probability * (1_u64 << 53) as f64).ceil() as u64 }
    }
}

// These take nothing of the caller's by reference, which would keep it out of registers.
#[cold]
#[track_caller]
fn misuse(oracles: &Oracles, component: ComponentId, problem: &str) -> ! {
    panic!(
        "the oracle of `{}`, in cycle {}: {problem}",
        oracles.netlist.path(component),
        oracles.cycle
    )
}

#[cold]
#[track_caller]
fn improbable(oracles: &Oracles, component: ComponentId, probability: f64) -> ! {
    misuse(oracles, component, &format!("the probability {probability} is outside 0..=1"))
}

#[cold]
#[inline(never)]
#[track_caller]
fn no_limit(oracles: &Oracles, component: ComponentId, limit: impl fmt::Display) -> ! {
    misuse(oracles, component, &format!("`below({limit})` needs a limit from 1 to 2^64 - 1"))
}

impl fmt::Debug for Oracle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Oracle").field(&self.oracles.netlist.path(self.component)).finish()
    }
}

/// The SplitMix64 generator.
#[inline]
pub(crate) fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// The oracles of a whole network, and its clock.
#[derive(Clone, Debug)]
pub(crate) struct Oracles {
    pub(super) netlist: &'static Netlist,
    pub cycle: u64,
    pub streams: Vec<u64>,
    /// For each component, whether it has ever read the cycle, and how many have.
    pub reads_clock: Box<[bool]>,
    pub clock_readers: u32,
    /// Answers in place of the streams, in a search or a replay.
    pub script: Option<Box<Script>>,
    /// The sources that the script plays, in order, and how far each is in a worm.
    pub menus: Arc<[Menu]>,
    pub cursors: Vec<usize>,
}

impl Oracles {
    pub fn new(netlist: &'static Netlist) -> Self {
        let streams = Vec::new();
        let reads_clock = vec![false; netlist.components.len()].into();
        let mut oracles = Self {
            netlist,
            cycle: 0,
            streams,
            reads_clock,
            clock_readers: 0,
            script: None,
            menus: Arc::default(),
            cursors: Vec::new(),
        };
        oracles.seed(0);
        oracles
    }

    /// Starts each stream from the FNV-1a hash of its path, mixed with `seed`.
    pub fn seed(&mut self, mut seed: u64) {
        let label = |label: u32| self.netlist.label(label);
        let hash = |hash: u64, text: &str| {
            text.bytes()
                .fold(hash, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        };
        let mut prefixes = vec![0xcbf2_9ce4_8422_2325];
        for scope in &self.netlist.scopes[1..] {
            prefixes.push(hash(hash(prefixes[scope.parent.index()], label(scope.label)), "."));
        }
        let seed = split_mix(&mut seed);
        let components = self.netlist.components.iter();
        self.streams = components
            .map(|component| {
                split_mix(
                    &mut (seed ^ hash(prefixes[component.scope.index()], label(component.label))),
                )
            })
            .collect();
    }

    /// The menu of a source that the script plays, after its number.
    pub fn menu(&self, source: ComponentId) -> Option<(usize, &Menu)> {
        let number = self.menus.binary_search_by_key(&source, |menu| menu.source).ok()?;
        Some((number, &self.menus[number]))
    }

    pub fn set_menus(&mut self, menus: Arc<[Menu]>) {
        self.cursors = vec![0; menus.len()];
        self.menus = menus;
    }

    #[inline(always)]
    pub fn of(&mut self, component: ComponentId) -> Oracle<'_> {
        Oracle { oracles: self, component }
    }

    /// Whether the host stalls an output port in this cycle, if a script plays the host.
    pub fn host_stalls(&mut self, port: ComponentId) -> Option<bool> {
        Some(self.script.as_mut()?.answer(port, Question::Stall, 2) == 1)
    }

    #[inline]
    pub fn next_cycle(&mut self) {
        self.cycle += 1;
        self.script.take_if(|script| script.ends_at == Some(self.cycle));
    }
}
