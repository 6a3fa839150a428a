//! What the lists need to take the state over from the banks, and to hand it back.

use super::Banks;
use crate::{
    engine::{Model, handles::Handles, seam::Holdings},
    netlist::{ComponentId, Kind},
};

impl Banks {
    /// The free handles of each pool.
    pub fn handles_mut(&mut self) -> &mut [Handles] {
        &mut self.handles
    }

    /// Roughly what a cycle takes when no packet moves, in nanoseconds.
    pub fn idle_time(&self) -> u64 {
        self.plan.idle_time
    }

    /// Drops the results that are kept for blocked channels.
    pub fn drop_results(&mut self, model: &mut dyn Model) {
        let netlist = self.netlist;
        if (0..netlist.pools as usize).all(|pool| !model.pool(pool).traits().need_drop) {
            return;
        }
        let cell = |channel| self.plan.wire(channel).cell;
        for maker in &netlist.components {
            let is_own = |output| match maker.kind {
                Kind::Function | Kind::Join { combines: true } | Kind::Machine { .. } => true,
                Kind::Fork => cell(output) != cell(netlist.inputs(maker)[0]),
                _ => false,
            };
            for output in maker.outputs().filter(|&output| is_own(output) && cell(output) != 0) {
                let pool = model.pool_mut(netlist.link(output).pool as usize);
                pool.discard(self.cells[cell(output) as usize]);
            }
        }
    }

    /// Visits a holder's packets, the oldest first. Each comes with the cycle from which a queue offers
    /// it, or with the low bits of that in which an open-loop source has made it.
    pub fn each_packet(&self, holder: ComponentId, now: u64, mut visit: impl FnMut(u32, u64)) {
        let held = self.held(holder);
        if held == 0 {
            return;
        }
        let mut packets = (0..held).map(|nth| self.nth(holder, nth, 0));
        if self.netlist.component(holder).kind == Kind::Queue {
            let (queues, lane) = self.plan.queues_of(holder);
            let dues = || {
                queues
                    .delay
                    .into_iter()
                    .flat_map(|delay| self.delays[delay as usize].dues(lane, now))
            };
            packets.by_ref().take(held - dues().count()).for_each(|packet| visit(packet, 0));
            return packets.zip(dues()).for_each(|(packet, due)| visit(packet, due));
        }
        let (sources, lane) = self.plan.sources_of(holder);
        let Some(backlog) = sources.backlog.map(|backlog| &self.backlogs[backlog as usize]) else {
            return packets.for_each(|packet| visit(packet, 0));
        };
        let offer = self.offers(holder).then_some(backlog.births[usize::from(lane)]);
        let births = offer
            .into_iter()
            .chain(backlog.lines[usize::from(lane)].iter().map(|&(_, birth)| birth));
        packets.zip(births).for_each(|(packet, birth)| visit(packet, birth.into()));
    }

    /// Whether a source has a packet in the cell that it offers from.
    pub fn offers(&self, source: ComponentId) -> bool {
        let (sources, lane) = self.plan.sources_of(source);
        sources.irdy.bit(lane).get(&self.words)
    }

    /// Whether it has offered that packet in an earlier cycle.
    pub fn has_offered(&self, source: ComponentId) -> bool {
        let (sources, lane) = self.plan.sources_of(source);
        self.offers(source) && sources.old.bit(lane).get(&self.words)
    }

    /// Puts another handle into that cell, and returns the one that was there.
    pub fn exchange_offer(&mut self, source: ComponentId, handle: u32) -> u32 {
        let (sources, lane) = self.plan.sources_of(source);
        std::mem::replace(&mut self.cells[Self::cell_of(sources, lane)], handle)
    }

    /// Empties every holder, and frees no handle.
    pub fn forget_packets(&mut self) {
        let Self { plan, words, rings, delays, backlogs, .. } = self;
        plan.resources.queues.iter().for_each(|queues| queues.clear(words, rings));
        delays.iter_mut().for_each(|delay| delay.clear(words));
        plan.resources.sources.iter().for_each(|sources| sources.clear(words, backlogs));
    }

    /// Adds a packet at the back of a queue, which offers it from the cycle `due`, or at once.
    pub fn adopt_queued(&mut self, queue: ComponentId, packet: u32, due: Option<u64>) {
        let (queues, lane) = self.plan.queues_of(queue);
        queues.push(&mut self.words, &mut self.cells, &mut self.rings, lane, packet);
        if let Some(delay) = queues.delay {
            self.delays[delay as usize].add(&mut self.words, lane, due);
        }
    }

    /// Adds a packet at the back of a source. If that is its offer, it returns the handle that it no
    /// longer needs.
    pub fn adopt_made(
        &mut self,
        source: ComponentId,
        packet: u32,
        birth: u64,
        has_offered: bool,
    ) -> Option<u32> {
        let (sources, lane) = self.plan.sources_of(source);
        let is_behind = self.offers(source);
        if let Some(backlog) = sources.backlog.map(|backlog| &mut self.backlogs[backlog as usize]) {
            // An open-loop source begins its next offer only in a cycle.
            if is_behind || !has_offered {
                backlog.push(lane.into(), packet, birth);
                return None;
            }
            backlog.births[usize::from(lane)] = birth as u32;
        }
        sources.irdy.bit(lane).set(&mut self.words, true);
        sources.old.bit(lane).set(&mut self.words, has_offered);
        Some(self.exchange_offer(source, packet))
    }
}
