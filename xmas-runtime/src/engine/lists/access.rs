//! The lists' side of the seam.

use xmas_ir::families::{
    FamilyId, Form, List, Seat,
    rows::{arbiter, holder, sink},
};

use super::{Lists, Member, Packets, Tallies, arbiters::NONE};
use crate::{
    engine::{Model, Turn, handles::Successor, rest::Rest, seam::Holdings, store::AnyPool},
    netlist::{ComponentId, Kind},
};

impl Lists {
    #[inline]
    fn address(&self, id: ComponentId, field: u32) -> usize {
        let Seat { family, member } = self.plan.families.seats[id.index()];
        self.plan.state_address(family, member, field)
    }

    /// One word of a component's state.
    #[inline]
    pub(super) fn get(&self, id: ComponentId, field: u32) -> u32 {
        self.words[self.address(id, field)]
    }

    #[inline]
    pub(super) fn set(&mut self, id: ComponentId, field: u32, value: u32) {
        self.words[self.address(id, field)] = value;
    }

    /// How many packets a holder has, unless it is a silent source.
    #[inline]
    pub(super) fn count(&self, holder: ComponentId) -> u32 {
        self.get(holder, holder::HELD)
    }

    /// The handles of a holder's packets or their tickets, the oldest first, each with its link.
    pub(super) fn chain(&self, holder: ComponentId) -> impl Iterator<Item = (u32, Successor)> {
        let handles = self.supplies.handles(self.netlist.pool_of(holder));
        let mut next = self.get(holder, holder::HEAD);
        (0..self.count(holder)).map(move |_| {
            let link = handles.link(next);
            (std::mem::replace(&mut next, link.next), link)
        })
    }

    /// Has `change` work on a holder, outside the emitted code.
    #[inline]
    pub(super) fn with_holder<R>(
        &mut self,
        id: ComponentId,
        now: u64,
        pool: &mut dyn AnyPool,
        change: impl FnOnce(Member<'_>, Packets<'_>) -> R,
    ) -> R {
        let plan = self.plan;
        let Seat { family, member } = plan.families.seats[id.index()];
        let number = self.netlist.pool_of(id);
        let tallies = &mut Tallies::default();
        let (cycle, supplies) = self.parts(now, tallies);
        change(cycle.member(plan.profile(family), member), supplies.any_packets(number, pool))
    }

    /// Whether some holder with a packet that has to leave `fits`.
    pub fn any_holder(&self, mut fits: impl FnMut(ComponentId) -> bool) -> bool {
        self.plan.holders.iter().any(|&family| {
            self.plan.families.family(family).sample(self.netlist).must_drain()
                && self.components(family, List::Holding).any(&mut fits)
        })
    }

    pub fn set_latency(&mut self, queue: ComponentId, latency: u32) {
        self.set(queue, holder::LATENCY, latency);
    }

    pub fn set_weights(&mut self, merge: ComponentId, weights: &[u32]) {
        let first = self.address(merge, arbiter::WEIGHTS);
        self.words[first..][..weights.len()].copy_from_slice(weights);
    }

    pub(super) fn is_taken(&self, family: FamilyId, member: u32) -> bool {
        self.words[self.plan.state_address(family, member, holder::TAKEN)] == self.epoch
    }

    /// Between an evaluation and its update.
    pub fn anything_fires(&self) -> bool {
        let gives = |&family: &FamilyId| {
            self.entries(family, List::Offering).iter().any(|&member| self.is_taken(family, member))
        };
        let sends = |machine: ComponentId| {
            let family =
                self.plan.families.family(self.plan.families.seats[machine.index()].family);
            let sent =
                family.offsets.results + self.netlist.component(machine).outputs.len() as u32;
            (sent..family.offsets.links)
                .any(|offset| self.get(machine, offset - family.offsets.state) == self.epoch)
        };
        self.plan.holders.iter().any(gives) || self.on_any(List::Stepped).any(sends)
    }

    /// The components on one list of every family.
    fn on_any(&self, list: List) -> impl Iterator<Item = ComponentId> {
        self.plan.families.each().flat_map(move |(family, _)| self.components(family, list))
    }

    /// Between an evaluation and its update, in a cycle in which nothing fires.
    pub fn rest(&self, now: u64) -> Option<Rest> {
        if self.on_any(List::Stepped).chain(self.on_any(List::Asking)).next().is_some() {
            return None;
        }
        let mut rest = Rest::FOR_GOOD;
        for &family in &self.plan.holders {
            let members = self.plan.families.family(family).members.len();
            if self.plan.profile(family).has_backlog
                && self.entries(family, List::Offering).len() < members
            {
                return None;
            }
            // The evaluation has left only the queues here whose oldest packet is not yet due.
            for queue in self.components(family, List::Holding) {
                self.chain(queue)
                    .take(1)
                    .for_each(|(_, link)| rest.end_by(link.stamp.max(now + 1)));
            }
        }
        Some(rest)
    }
}

impl Holdings for Lists {
    #[inline]
    fn held(&self, holder: ComponentId) -> usize {
        if self.form(holder) == Form::Silent { 0 } else { self.count(holder) as usize }
    }

    #[inline]
    fn nth(&self, holder: ComponentId, nth: usize, previous: u32) -> u32 {
        let handles = self.supplies.handles(self.netlist.pool_of(holder));
        match nth {
            _ if handles.are_tokens => 0,
            0 => self.get(holder, holder::HEAD),
            _ => handles.link(previous).next,
        }
    }

    fn only_counts(&self, holder: ComponentId) -> bool {
        self.form(holder) == Form::Silent
            || self.supplies.handles(self.netlist.pool_of(holder)).are_tokens
    }

    fn capacity(&self, queue: ComponentId) -> usize {
        self.get(queue, holder::CAPACITY) as usize
    }

    fn dues(&self, queue: ComponentId, now: u64) -> Vec<u64> {
        self.chain(queue).map(|(_, link)| link.stamp).filter(|&due| due > now).collect()
    }

    fn turn(&self, id: ComponentId) -> Turn {
        let profile = self.plan.profile(self.plan.families.seats[id.index()].family);
        let kind = self.netlist.component(id).kind;
        let is_merge = matches!(kind, Kind::Merge { .. });
        let has_a_turn = profile.is_round_robin || kind.is_machine();
        let is_favoured = has_a_turn || is_merge && self.get(id, arbiter::GRANTED) == self.epoch;
        let locked =
            profile.locks.then(|| self.get(id, arbiter::LOCKED)).filter(|&way| way != NONE);
        Turn {
            favourite: is_favoured
                .then(|| (self.get(id, arbiter::FAVOURITE) % profile.choices) as usize),
            locked: locked.map(|way| way as usize),
            used: if profile.is_weighted { self.get(id, arbiter::USED) } else { 0 },
        }
    }

    fn is_ready(&self, resource: ComponentId) -> bool {
        match self.netlist.component(resource).kind {
            Kind::Queue => self.held(resource) < self.capacity(resource),
            Kind::Sink { gated: false } | Kind::Bin => true,
            _ => self.get(resource, sink::READY) != 0,
        }
    }

    /// Only a port's offer begins so. It has no latency and no backlog.
    #[inline]
    fn begin_offer(&mut self, port: ComponentId, pool: u32, model: &mut dyn Model) -> u32 {
        let Seat { family, member } = self.plan.families.seats[port.index()];
        let handles = self.supplies.handles_mut(pool);
        let handle =
            if handles.are_tokens { 0 } else { handles.take(|| model.pool_mut(pool as usize)) };
        let state = &mut self.words[self.plan.state_address(family, member, 0)..]
            [..=holder::BEGAN as usize];
        state[holder::HELD as usize] = 1;
        state[holder::HEAD as usize] = handle;
        state[holder::BEGAN as usize] = self.epoch;
        let end = (self.plan.profile(family).headers + 2 * List::Holding as u32 + 1) as usize;
        self.words[self.words[end] as usize] = member;
        self.words[end] += 1;
        handle
    }

    fn set_ready(&mut self, port: ComponentId, is_ready: bool) {
        self.set(port, sink::READY, is_ready.into());
    }

    fn set_capacity(&mut self, queue: ComponentId, capacity: usize) {
        self.set(queue, holder::CAPACITY, capacity as u32);
    }

    /// They keep none.
    fn forget_results(&mut self, _: &mut dyn Model) {}

    #[inline]
    fn each_delivery(&mut self, mut visit: impl FnMut(ComponentId, u32)) {
        for &family in &self.plan.output_ports {
            let ports = &self.plan.families.family(family).members;
            for &member in self.entries(family, List::Arrived) {
                visit(
                    ports[member as usize],
                    self.words[self.plan.state_address(family, member, sink::PACKET)],
                );
            }
        }
    }
}
