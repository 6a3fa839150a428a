//! Adds up the records of the cycles that it is shown.

use xmas_ir::layout::{Home, Layout};

use super::Straight;
use crate::{
    engine::trails::{ChannelCounts, Occupancy},
    netlist::{ChannelId, ComponentId, Netlist},
};

/// So many cycles are counted in bytes, of which a vector holds more.
const RECENT: u32 = u8::MAX as u32;

#[derive(Clone)]
pub(in crate::engine) struct RecordMeter {
    netlist: &'static Netlist,
    layout: &'static Layout,
    /// For each flag, in how many cycles it was set, and its last value.
    earlier: Vec<u64>,
    recent: Vec<u8>,
    last: Vec<bool>,
    cycles: u32,
    queues: Vec<Occupancy>,
    long_queues: Vec<Occupancy>,
}

impl RecordMeter {
    pub fn new(straight: &Straight) -> Self {
        let layout = &straight.chart.layout;
        let mut meter = Self {
            netlist: straight.netlist,
            layout,
            earlier: vec![0; layout.flags.len()],
            recent: vec![0; layout.flags.len()],
            last: Vec::new(),
            cycles: 0,
            queues: vec![Occupancy::default(); layout.homes.queues.len()],
            long_queues: vec![Occupancy::default(); layout.homes.long_queues.len()],
        };
        meter.count(straight, 1);
        meter.reset();
        meter.last.fill(false);
        meter
    }

    pub fn reset(&mut self) {
        self.carry();
        self.earlier.fill(0);
        self.queues.iter_mut().chain(&mut self.long_queues).for_each(Occupancy::reset);
    }

    #[cold]
    fn carry(&mut self) {
        for (earlier, recent) in self.earlier.iter_mut().zip(&mut self.recent) {
            *earlier += u64::from(std::mem::take(recent));
        }
        self.cycles = 0;
    }

    pub fn count(&mut self, straight: &Straight, cycles: u64) {
        if self.cycles == RECENT {
            self.carry();
        }
        self.cycles += 1;
        let resources = &straight.resources;
        for (recent, &flag) in self.recent.iter_mut().zip(&resources.flags) {
            *recent += u8::from(flag);
        }
        resources.flags[..].clone_into(&mut self.last);
        for (seen, queue) in self.queues.iter_mut().zip(&resources.queues) {
            seen.record(queue.held() as usize);
        }
        for (seen, queue) in self.long_queues.iter_mut().zip(&resources.long_queues) {
            seen.record(queue.line.packets.0.len());
        }
        if cycles > 1 {
            self.repeat(cycles - 1);
        }
    }

    #[cold]
    fn repeat(&mut self, more: u64) {
        for (earlier, &flag) in self.earlier.iter_mut().zip(&self.last) {
            *earlier += if flag { more } else { 0 };
        }
        self.queues.iter_mut().chain(&mut self.long_queues).for_each(|seen| seen.repeat(more));
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelCounts {
        let total = |flag: u32| self.earlier[flag as usize] + u64::from(self.recent[flag as usize]);
        let recorded = self.layout.channel(channel);
        let transfers = total(recorded.fires);
        ChannelCounts { transfers, stalls: total(recorded.irdy) - transfers }
    }

    pub fn queue(&self, id: ComponentId) -> Occupancy {
        let occupancy = match *self.layout.homes.of(id) {
            Home::Queue { number, .. } => self.queues[number],
            Home::LongQueue { number } => self.long_queues[number],
            _ => unreachable!("it is no queue"),
        };
        let has_fired =
            |channel| usize::from(self.last[self.layout.channel(channel).fires as usize]);
        let queue = self.netlist.component(id);
        let last =
            occupancy.last + has_fired(self.netlist.inputs(queue)[0]) - has_fired(queue.output());
        Occupancy { last, ..occupancy }
    }
}
