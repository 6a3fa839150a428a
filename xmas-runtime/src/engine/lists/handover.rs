//! Hands the state from the banks to the lists, and back. The packets keep their handles.

use xmas_ir::families::{
    Family, FamilyId, Form, List,
    rows::{arbiter, holder},
};

use super::{Lists, Tallies, arbiters::NONE};
use crate::{
    engine::{
        Model, Turn,
        banks::Banks,
        seam::{Core, Holdings},
    },
    netlist::{Component, ComponentId, Kind},
};

fn is_gate(component: &Component) -> bool {
    matches!(component.kind, Kind::Sink { gated: true } | Kind::Output)
}

impl Lists {
    /// Takes over all that `banks` have, between two cycles. They are empty afterwards.
    pub fn take_over(&mut self, banks: &mut Banks, now: u64, model: &mut dyn Model) {
        let netlist = self.netlist;
        banks.drop_results(model);
        self.supplies.swap_handles(banks.handles_mut());
        for (number, family) in self.plan.families.each() {
            let sample = family.sample(netlist);
            for &id in &family.members {
                if matches!(family.form, Form::Holder | Form::Passive) {
                    self.take_packets(id, banks, now, model);
                } else if is_gate(sample) {
                    self.set_ready(id, banks.is_ready(id));
                } else if sample.kind.policy().is_some() {
                    self.set_turn(id, banks.turn(id));
                }
            }
            self.list_those_to_ask(number, family);
        }
        banks.forget_packets();
        self.stints += 1;
    }

    fn take_packets(
        &mut self,
        id: ComponentId,
        banks: &mut Banks,
        now: u64,
        model: &mut dyn Model,
    ) {
        let pool = model.pool_mut(self.netlist.pool_of(id) as usize);
        banks.each_packet(id, now, |packet, stamp| {
            self.with_holder(id, now, pool, |holder, packets| {
                holder.append(packet, stamp, packets)
            });
        });
        if self.netlist.component(id).kind == Kind::Queue {
            self.set_capacity(id, banks.capacity(id));
        } else {
            self.set(id, holder::BEGAN, if banks.has_offered(id) { 0 } else { self.epoch });
            if banks.offers(id) {
                let spare = self.with_holder(id, now, pool, |_, mut packets| packets.new_handle());
                banks.exchange_offer(id, spare);
            }
        }
    }

    fn set_turn(&mut self, id: ComponentId, turn: Turn) {
        let profile = self.plan.profile(self.plan.families.seats[id.index()].family);
        self.set(id, arbiter::FAVOURITE, turn.favourite.unwrap_or(0) as u32);
        if profile.locks {
            self.set(id, arbiter::LOCKED, turn.locked.map_or(NONE, |way| way as u32));
        }
        if profile.is_weighted {
            self.set(id, arbiter::USED, turn.used);
        }
        if !profile.is_round_robin && matches!(self.form(id), Form::Merge | Form::OracleMerge) {
            self.set(id, arbiter::GRANTED, if turn.favourite.is_some() { self.epoch } else { 0 });
        }
    }

    fn list_those_to_ask(&mut self, number: FamilyId, family: &Family) {
        let sample = family.sample(self.netlist);
        let is_source =
            sample.kind == Kind::Source && family.form != Form::Silent && !sample.options.backlog;
        if !is_source && sample.kind != (Kind::Sink { gated: true }) {
            return;
        }
        let profile = self.plan.profile(number);
        let tallies = &mut Tallies::default();
        let (cycle, _) = self.parts(0, tallies);
        cycle.drain(cycle.list(profile, List::Asking)).for_each(drop);
        for member in (0..family.members.len() as u32).map(|member| cycle.member(profile, member)) {
            member.enlist_if(
                if is_source { member.is_empty() } else { !member.is_ready() },
                List::Asking,
            );
        }
    }

    /// The reverse of [`take_over`](Self::take_over).
    pub fn hand_back(&mut self, banks: &mut Banks, now: u64, model: &mut dyn Model) {
        let netlist = self.netlist;
        let plan = self.plan;
        for (number, family) in plan.families.each() {
            let sample = family.sample(netlist);
            for &id in &family.members {
                if matches!(family.form, Form::Holder | Form::Passive) {
                    self.give_packets(id, banks, now, model);
                } else if is_gate(sample) {
                    banks.set_ready(id, self.is_ready(id));
                } else if sample.kind.policy().is_some() {
                    banks.set_turn(id, self.turn(id));
                }
            }
            let tallies = &mut Tallies::default();
            let (cycle, _) = self.parts(now, tallies);
            cycle.drain(cycle.list(plan.profile(number), List::Holding)).for_each(drop);
        }
        self.supplies.swap_handles(banks.handles_mut());
        banks.forget_results(model);
    }

    fn give_packets(
        &mut self,
        id: ComponentId,
        banks: &mut Banks,
        now: u64,
        model: &mut dyn Model,
    ) {
        let pool = model.pool_mut(self.netlist.pool_of(id) as usize);
        let component = self.netlist.component(id);
        let is_queue = component.kind == Kind::Queue;
        if is_queue {
            banks.set_capacity(id, self.capacity(id));
        }
        let has_offered = !is_queue && self.get(id, holder::BEGAN) != self.epoch;
        while self.count(id) > 0 {
            let stamp = self.chain(id).next().map_or(0, |(_, link)| link.stamp);
            let packet = self.with_holder(id, now, pool, |holder, packets| holder.remove(packets));
            if is_queue {
                banks.adopt_queued(
                    id,
                    packet,
                    Some(stamp).filter(|&due| component.options.delayed && due > now),
                );
            } else if let Some(spare) = banks.adopt_made(id, packet, stamp, has_offered) {
                self.with_holder(id, now, pool, |_, packets| packets.free(spare));
            }
        }
    }
}
