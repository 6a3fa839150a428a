//! Facts that follow from other facts, and why one does not follow.

use std::collections::{HashMap, hash_map::Entry};

use crate::netlist::{ChannelId, ComponentId, Netlist};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fact(pub u32);

impl Fact {
    pub const ALWAYS: Self = Self(0);
    /// How many facts are taken for constants.
    pub const RESERVED: u32 = 1;
}

/// What the lack of a fact means to the user.
#[derive(Clone, Copy)]
pub enum Lack {
    Room(ComponentId),
    Packet(ComponentId),
    Departure(ComponentId),
    /// This guard or machine lets the packet go nowhere.
    Permission(ComponentId),
    /// Only a search knows why these never happen.
    Offer(ChannelId),
    Readiness(ChannelId),
    Transfer(ChannelId),
}

/// A component on the way from a missing fact to its reason.
#[derive(Clone, Copy)]
pub enum Waypoint {
    /// This input of a merge is not taken. Behind the merge the way divides, or not.
    Merge(ChannelId, bool),
    /// One input of this merge keeps the others out.
    Held(ComponentId),
    /// A join lacks a packet on this input.
    Join(ChannelId),
    /// This fork waits for a leg.
    Fork(ComponentId),
    /// The packet at a switch or guard does not take this output.
    Way(ChannelId),
    /// A machine refuses the packet on this input, or cannot send what it makes of it.
    Machine(ChannelId),
}

/// The reason for a missing fact, and the way to it.
#[derive(Clone)]
pub struct Cause {
    pub lack: Lack,
    pub stops: Vec<Waypoint>,
}

impl Cause {
    /// The resource that the chain goes on with.
    pub fn resource(&self) -> Option<ComponentId> {
        match self.lack {
            Lack::Room(id) | Lack::Packet(id) | Lack::Departure(id) => Some(id),
            _ => None,
        }
    }

    /// The last join or merge that makes it wait.
    pub fn at(&self, netlist: &Netlist) -> Option<ComponentId> {
        self.stops.iter().rev().find_map(|stop| match *stop {
            Waypoint::Held(merge) => Some(merge),
            Waypoint::Join(input) => Some(netlist.link(input).target),
            _ => None,
        })
    }
}

#[derive(Clone, Default)]
struct Implication {
    needs_all: bool,
    premises: std::ops::Range<u32>,
    holds: bool,
    /// Its lack is worth telling.
    lack: Option<Lack>,
    /// It is known to be false, whatever its premises say.
    barred: Option<Lack>,
    stop: Option<Waypoint>,
}

pub struct Derivation {
    rules: Vec<Implication>,
    premises: Vec<Fact>,
}

impl Derivation {
    /// Begins with this many facts that nothing implies yet.
    pub fn new(facts: u32) -> Self {
        let mut logic = Self {
            rules: vec![Implication::default(); (Fact::RESERVED + facts) as usize],
            premises: Vec::new(),
        };
        logic.all(Fact::ALWAYS, []);
        logic
    }

    pub fn fresh(&mut self) -> Fact {
        self.rules.push(Implication::default());
        Fact(self.rules.len() as u32 - 1)
    }

    fn rule(&mut self, fact: Fact) -> &mut Implication {
        &mut self.rules[fact.0 as usize]
    }

    fn define(&mut self, fact: Fact, needs_all: bool, premises: impl IntoIterator<Item = Fact>) {
        let start = self.premises.len() as u32;
        self.premises.extend(premises);
        let end = self.premises.len() as u32;
        let rule = self.rule(fact);
        rule.needs_all = needs_all;
        rule.premises = start..end;
    }

    /// `fact` follows from all of `premises`. This replaces an earlier rule for it.
    pub fn all(&mut self, fact: Fact, premises: impl IntoIterator<Item = Fact>) {
        self.define(fact, true, premises);
    }

    /// `fact` follows from any of `premises`.
    pub fn any(&mut self, fact: Fact, premises: impl IntoIterator<Item = Fact>) {
        self.define(fact, false, premises);
    }

    pub fn mean(&mut self, fact: Fact, lack: Lack) {
        self.rule(fact).lack = Some(lack);
    }

    pub fn bar(&mut self, fact: Fact, lack: Lack) {
        self.rule(fact).barred = Some(lack);
    }

    pub fn place(&mut self, fact: Fact, stop: Waypoint) {
        self.rule(fact).stop = Some(stop);
    }

    pub fn holds(&self, fact: Fact) -> bool {
        self.rules[fact.0 as usize].holds
    }

    fn premises(&self, rule: &Implication) -> &[Fact] {
        &self.premises[rule.premises.start as usize..rule.premises.end as usize]
    }

    /// Derives the least set of facts that the rules allow, in linear time.
    pub fn solve(&mut self) {
        // For each fact, a linked list of the rules that have it as a premise.
        let mut first_use = vec![None; self.rules.len()];
        let mut uses: Vec<(u32, Option<u32>)> = Vec::with_capacity(self.premises.len());
        let mut missing = Vec::with_capacity(self.rules.len());
        for (fact, rule) in (0..).zip(&self.rules) {
            missing.push(if rule.needs_all { rule.premises.len() } else { 1 });
            for premise in self.premises(rule) {
                let earlier = first_use[premise.0 as usize].replace(uses.len() as u32);
                uses.push((fact, earlier));
            }
        }
        let mut open: Vec<_> = (0..missing.len()).filter(|&fact| missing[fact] == 0).collect();
        while let Some(fact) = open.pop() {
            self.rules[fact].holds = self.rules[fact].barred.is_none();
            let mut next = first_use[fact].filter(|_| self.rules[fact].holds);
            while let Some((user, earlier)) = next.map(|at| uses[at as usize]) {
                let missing = &mut missing[user as usize];
                open.extend((*missing == 1).then_some(user as usize));
                *missing = missing.saturating_sub(1);
                next = earlier;
            }
        }
    }

    /// Follows missing premises from `start`, depth first, to the `most` first lacks worth telling.
    pub fn explain(&self, start: Fact, most: usize) -> Vec<Cause> {
        let mut before = HashMap::new();
        let mut open = vec![(start, None)];
        let mut causes = Vec::new();
        while let Some((fact, from)) = open.pop().filter(|_| causes.len() < most) {
            // The way may lead back to the start.
            let is_back = fact == start && from.is_some();
            match before.entry(fact) {
                Entry::Vacant(entry) => _ = entry.insert(from),
                Entry::Occupied(_) if is_back => {}
                Entry::Occupied(_) => continue,
            }
            let rule = &self.rules[fact.0 as usize];
            let premises = self.premises(rule);
            let missing = premises.iter().filter(|&&premise| !self.holds(premise));
            let follows = missing.clone().count() < if rule.needs_all { 1 } else { premises.len() };
            match rule.lack.filter(|_| from.is_some()).or(rule.barred.filter(|_| follows)) {
                Some(lack) => {
                    let way =
                        [fact].into_iter().chain(std::iter::successors(from, |fact| before[fact]));
                    let mut stops: Vec<_> =
                        way.filter_map(|fact| self.rules[fact.0 as usize].stop).collect();
                    stops.reverse();
                    causes.push(Cause { lack, stops });
                }
                None if is_back => {}
                None => open.extend(missing.rev().map(|&premise| (premise, Some(fact)))),
            }
        }
        causes
    }
}
