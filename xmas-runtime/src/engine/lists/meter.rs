//! The counters that the emitted code adds to, and what follows from them.
//!
//! Only what cannot be derived is counted. A function's output, for one, does what its input does.

use xmas_ir::families::{Form, Seat, rows::counter};

use super::{CountingPhases, ListPlan, Lists, Tallies};
use crate::{
    engine::{
        seam::Holdings,
        trails::{ChannelCounts, Occupancy},
    },
    netlist::{ChannelId, ComponentId, Netlist},
};

#[derive(Clone)]
pub(in crate::engine) struct ListMeter {
    netlist: &'static Netlist,
    plan: &'static ListPlan,
    phases: CountingPhases,
    counters: Vec<u64>,
    /// How many cycles it has counted.
    clock: u64,
    /// The stint of the lists and the cycle there with which it would go on.
    expected: [u64; 2],
}

impl ListMeter {
    pub fn new(lists: &Lists, phases: CountingPhases) -> Self {
        let counters = vec![0; lists.plan.families.counters as usize];
        Self {
            netlist: lists.netlist,
            plan: lists.plan,
            phases,
            counters,
            clock: 0,
            expected: [u64::MAX; 2],
        }
    }

    fn first_counter(&self, id: ComponentId) -> usize {
        let Seat { family, member } = self.plan.families.seats[id.index()];
        let profile = self.plan.profile(family);
        (profile.table.counter_base
            + member * profile.table.counter_stride
            + profile.offsets.counters) as usize
    }

    fn get(&self, id: ComponentId, offset: u32) -> u64 {
        self.counters[self.first_counter(id) + offset as usize]
    }

    fn holders(&self) -> impl Iterator<Item = ComponentId> + use<> {
        let families = self.plan.families.all.iter();
        let holders = families.filter(|family| matches!(family.form, Form::Holder | Form::Passive));
        holders.flat_map(|family| family.members.iter().copied())
    }

    /// Brings a holder's sums up to date, and goes on from what it holds now.
    fn restart(&mut self, id: ComponentId, held: u64) {
        let Occupancy { sum, peak, .. } = self.queue(id);
        let offers = self.offers(self.netlist.component(id).output());
        let first = self.first_counter(id);
        let fields = [
            (counter::OFFERS, offers),
            (counter::LAST, held),
            (counter::SINCE, self.clock),
            (counter::SUM, sum),
            (counter::PEAK, peak as u64),
        ];
        for (offset, value) in fields {
            self.counters[first + offset as usize] = value;
        }
    }

    /// Catches up with the cycles that it has not seen, if there are any.
    #[inline]
    pub fn follow(&mut self, lists: &Lists) {
        if self.expected != [lists.stints, lists.cycles] {
            self.holders().for_each(|id| self.restart(id, lists.held(id) as u64));
            self.expected = [lists.stints, lists.cycles];
        }
    }

    /// Its counters, for a cycle that stands for so many `cycles`.
    #[inline]
    pub fn lend(&mut self, cycles: u64) -> Tallies<'_> {
        Tallies {
            counters: &mut self.counters,
            phases: Some(self.phases),
            clock: self.clock,
            weight: cycles,
        }
    }

    /// Ends that cycle.
    #[inline]
    pub fn tick(&mut self, cycles: u64) {
        self.clock += cycles;
        self.expected[1] = self.expected[1].wrapping_add(1);
    }

    pub fn reset(&mut self) {
        let held = Vec::from_iter(self.holders().map(|id| self.get(id, counter::LAST)));
        self.counters.fill(0);
        self.clock = 0;
        self.holders().zip(held).for_each(|(id, held)| self.restart(id, held));
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        let transfers = self.transfers(channel);
        ChannelCounts { transfers, stalls: self.offers(channel) - transfers }
    }

    /// The form of a channel's initiator, its inputs, and the channel's counter `field`.
    fn initiator(
        &self,
        channel: ChannelId,
        field: u32,
    ) -> (Form, &'static [ChannelId], impl Fn() -> u64) {
        let netlist = self.netlist;
        let id = netlist.link(channel).initiator;
        let component = netlist.component(id);
        let offset = (channel.0 - component.outputs.start) * counter::PER_OUTPUT + field;
        let form = self.plan.families.family(self.plan.families.seats[id.index()].family).form;
        (form, netlist.inputs(component), move || self.get(id, offset))
    }

    fn transfers(&self, channel: ChannelId) -> u64 {
        let (form, inputs, counted) = self.initiator(channel, counter::TRANSFERS);
        match form {
            Form::Silent => 0,
            Form::Function
            | Form::Join
            | Form::JoinWith { .. }
            | Form::Fork { .. }
            | Form::SteppedFork => self.transfers(inputs[0]),
            Form::Merge | Form::OracleMerge => {
                inputs.iter().map(|&input| self.transfers(input)).sum()
            }
            _ => counted(),
        }
    }

    fn offers(&self, channel: ChannelId) -> u64 {
        let (form, inputs, counted) = self.initiator(channel, counter::OFFERS);
        let id = self.netlist.link(channel).initiator;
        let way = channel.0 - self.netlist.component(id).outputs.start;
        match form {
            Form::Silent => 0,
            Form::Function => self.offers(inputs[0]),
            // It offers while it holds a packet.
            Form::Passive => counted() + self.get(id, counter::LAST).min(1) * self.unsettled(id),
            // These count the offers that they do not pass on.
            Form::JoinWith { port, .. } => self.offers(inputs[1 - port as usize]) - counted(),
            Form::Fork { lead } if lead == Some(way) => self.offers(inputs[0]) - counted(),
            // The other legs count the offers that are refused.
            Form::Fork { .. } => self.transfers(inputs[0]) + counted(),
            _ => counted(),
        }
    }

    /// For how many cycles a holder has held what it holds now.
    fn unsettled(&self, holder: ComponentId) -> u64 {
        self.clock - self.get(holder, counter::SINCE)
    }

    pub fn queue(&self, id: ComponentId) -> Occupancy {
        let last = self.get(id, counter::LAST);
        let cycles = self.unsettled(id);
        Occupancy {
            sum: self.get(id, counter::SUM) + last * cycles,
            peak: self.get(id, counter::PEAK).max(if cycles > 0 { last } else { 0 }) as usize,
            last: last as usize,
        }
    }
}
