//! The banks' side of the seam.

use super::{
    Banks,
    calls::{Caller, Closures, LOOSE, SCRATCH},
    lanes::{Lanes, Word},
    ops::{Op, Queues, Sources},
    plan::ChannelSignals,
};
use crate::{
    engine::{
        Model, Turn,
        handles::room_for,
        seam::{Consultation, Core, Holdings},
        site::{Frame, Reply},
        store::AnyPool,
    },
    netlist::{ChannelId, ComponentId, Kind, Role},
};

/// Where a queue or source keeps its packets.
enum BankedHolder {
    Queue(&'static Queues, u8),
    Source(&'static Sources, u8),
    /// A source that never offers has no bank.
    Silent,
}

impl Banks {
    #[inline]
    fn holder(&self, id: ComponentId) -> BankedHolder {
        let component = self.netlist.component(id);
        if component.kind == Kind::Queue {
            let (queues, lane) = self.plan.queues_of(id);
            BankedHolder::Queue(queues, lane)
        } else if component.options.trivial {
            BankedHolder::Silent
        } else {
            let (sources, lane) = self.plan.sources_of(id);
            BankedHolder::Source(sources, lane)
        }
    }

    /// The cell that a source offers from.
    pub(super) fn cell_of(sources: &Sources, lane: u8) -> usize {
        let (_, cell) = sources.members[usize::from(lane)];
        cell.index as usize
    }

    /// Has a source offer the packet in its cell, and returns that.
    fn offer_from_its_cell(&mut self, source: ComponentId) -> u32 {
        let (sources, lane) = self.plan.sources_of(source);
        sources.irdy.bit(lane).set(&mut self.words, true);
        self.cells[Self::cell_of(sources, lane)]
    }

    fn input_of(&self, sink: ComponentId) -> &'static ChannelSignals {
        self.plan.wire(self.netlist.inputs(self.netlist.component(sink))[0])
    }

    /// The handle for a packet that joins `holder`.
    #[inline]
    fn new_handle<'p>(
        &mut self,
        holder: ComponentId,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> u32 {
        if self.only_counts(holder) {
            return 0;
        }
        self.handles[self.netlist.pool_of(holder) as usize].take(pool)
    }

    #[inline]
    fn run_once(&mut self, ops: &[Op], frame: &mut Frame, model: &mut dyn Model) {
        if !ops.is_empty() {
            self.repeat(ops, 1, frame, model);
        }
    }

    /// Where the second half of the update begins. Only ports need it cut in two.
    fn second_half(&self) -> usize {
        if self.netlist.ports.is_empty() { self.plan.update } else { self.plan.ending }
    }
}

impl Holdings for Banks {
    #[inline]
    fn held(&self, holder: ComponentId) -> usize {
        match self.holder(holder) {
            BankedHolder::Queue(queues, lane) => queues.len(&self.words, &self.rings, lane),
            BankedHolder::Source(sources, lane) => {
                let line = |backlog| &self.backlogs[backlog as usize].lines[usize::from(lane)];
                let waiting = sources.backlog.map_or(0, |backlog| line(backlog).len());
                usize::from(sources.irdy.bit(lane).get(&self.words)) + waiting
            }
            BankedHolder::Silent => 0,
        }
    }

    #[inline]
    fn nth(&self, holder: ComponentId, nth: usize, _: u32) -> u32 {
        match self.holder(holder) {
            BankedHolder::Queue(queues, lane) => queues.handle(&self.cells, &self.rings, lane, nth),
            BankedHolder::Source(sources, lane) => {
                let place = nth.checked_sub(sources.irdy.bit(lane).get(&self.words).into());
                let Some((backlog, place)) = sources.backlog.zip(place) else {
                    return self.cells[Self::cell_of(sources, lane)];
                };
                let (handle, _) = self.backlogs[backlog as usize].lines[usize::from(lane)][place];
                handle
            }
            BankedHolder::Silent => unreachable!("it holds nothing"),
        }
    }

    #[inline]
    fn only_counts(&self, holder: ComponentId) -> bool {
        match self.holder(holder) {
            BankedHolder::Queue(queues, _) => queues.columns.is_none(),
            BankedHolder::Source(sources, lane) => Self::cell_of(sources, lane) == 0,
            BankedHolder::Silent => true,
        }
    }

    fn capacity(&self, queue: ComponentId) -> usize {
        let (queues, lane) = self.plan.queues_of(queue);
        queues.capacity(&self.words, &self.rings, lane)
    }

    fn dues(&self, queue: ComponentId, now: u64) -> Vec<u64> {
        let (queues, lane) = self.plan.queues_of(queue);
        queues
            .delay
            .map_or_else(Vec::new, |delay| self.delays[delay as usize].dues(lane, now).collect())
    }

    fn turn(&self, id: ComponentId) -> Turn {
        let component = self.netlist.component(id);
        if component.kind.is_machine() {
            let favourite = self.cells[self.plan.controller_of(id).turn()] as usize;
            return Turn { favourite: Some(favourite), ..Turn::default() };
        }
        let (arbiter, lane) = self.plan.arbiter_of(id);
        arbiter.turn(&self.words, &self.cells, lane, component.ways())
    }

    fn begin_offer(&mut self, source: ComponentId, _: u32, _: &mut dyn Model) -> u32 {
        self.offer_from_its_cell(source)
    }

    fn set_ready(&mut self, sink: ComponentId, is_ready: bool) {
        let [trdy, _] = self.input_of(sink).ready;
        trdy.set(&mut self.words, is_ready);
    }

    fn set_capacity(&mut self, queue: ComponentId, capacity: usize) {
        let (queues, lane) = self.plan.queues_of(queue);
        queues.set_capacity(&mut self.words, &mut self.rings, lane, capacity);
    }

    fn forget_results(&mut self, _: &mut dyn Model) {
        for word in &self.plan.caches {
            self.words[word.index()] = 0;
        }
    }

    fn is_ready(&self, resource: ComponentId) -> bool {
        self.input_of(resource).is_ready(&self.words)
    }

    #[inline]
    fn each_delivery(&mut self, mut visit: impl FnMut(ComponentId, u32)) {
        for ports in &self.plan.deliverers {
            for lane in Lanes(ports.when.peek(&self.words)) {
                let (port, cell) = ports.lanes[lane];
                visit(port, self.cells[cell.index as usize]);
            }
        }
    }
}

impl Core for Banks {
    #[inline]
    fn run(&mut self, cycles: u64, frame: &mut Frame, model: &mut dyn Model) {
        self.repeat(&self.plan.cycle, cycles, frame, model);
    }

    fn evaluate(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        self.run_once(&self.plan.cycle[..self.plan.update], frame, model);
    }

    fn complete_signals(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        self.run_once(&self.plan.for_probes, frame, model);
    }

    fn begin_update(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        self.run_once(&self.plan.cycle[self.plan.update..self.second_half()], frame, model);
    }

    fn end_update(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        self.run_once(&self.plan.cycle[self.second_half()..], frame, model);
    }

    #[inline]
    fn irdy(&self, channel: ChannelId) -> bool {
        self.plan.wire(channel).offer.get(&self.words)
    }

    #[inline]
    fn trdy(&self, channel: ChannelId) -> bool {
        self.plan.wire(channel).is_ready(&self.words)
    }

    fn data(&self, channel: ChannelId) -> u32 {
        self.cells[self.plan.wire(channel).cell as usize]
    }

    fn anything_fires(&self) -> bool {
        let mut handshakes = self.plan.handshakes.iter();
        handshakes.any(|handshake| handshake.fired(|word| self.words[word.index()]) != 0)
    }

    fn winner(&self, id: ComponentId) -> Option<usize> {
        let component = self.netlist.component(id);
        if component.kind.is_machine() {
            return self.plan.controller_of(id).winner(&self.words, &self.cells);
        }
        let (arbiter, lane) = self.plan.arbiter_of(id);
        arbiter.winner(&self.words, lane, component.ways())
    }

    fn push<'p>(
        &mut self,
        holder: ComponentId,
        due: Option<u64>,
        now: u64,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> u32 {
        match self.holder(holder) {
            BankedHolder::Queue(..) => {
                let handle = self.new_handle(holder, pool);
                self.adopt_queued(holder, handle, due);
                handle
            }
            BankedHolder::Source(&Sources { irdy, backlog: Some(backlog), .. }, lane)
                if irdy.bit(lane).get(&self.words) =>
            {
                let handle = self.new_handle(holder, pool);
                self.backlogs[backlog as usize].push(lane.into(), handle, now);
                handle
            }
            BankedHolder::Source(sources, lane) => {
                sources.old.bit(lane).set(&mut self.words, true);
                self.offer_from_its_cell(holder)
            }
            BankedHolder::Silent => unreachable!("it holds nothing"),
        }
    }

    #[cfg(feature = "fabrics")]
    fn remove_token(&mut self, queue: ComponentId) {
        let last = self.nth(queue, self.held(queue) - 1, 0);
        self.handles[self.netlist.pool_of(queue) as usize]
            .give((last != 0).then_some(last).into_iter());
        let (queues, lane) = self.plan.queues_of(queue);
        queues.remove_last(&mut self.words, &mut self.cells, &mut self.rings, lane);
    }

    fn set_scripted(&mut self, source: ComponentId, is_scripted: bool) {
        let (sources, lane) = self.plan.sources_of(source);
        sources.own.bit(lane).set(&mut self.words, !is_scripted);
        if is_scripted && sources.backlog.is_some() {
            sources.made.bit(lane).set(&mut self.words, false);
        }
    }

    fn clear(&mut self, _: &mut dyn Model) {
        let Self { netlist, plan, words, cells, rings, backlogs, handles, .. } = self;
        for &id in &plan.resources.queues_with_handles {
            let (queues, lane) = plan.queues_of(id);
            let held = (0..queues.len(words, rings, lane))
                .map(|nth| queues.handle(cells, rings, lane, nth));
            handles[netlist.pool_of(id) as usize].give(held);
        }
        plan.resources.sources.iter().for_each(|sources| sources.free_waiting(backlogs, handles));
        self.forget_packets();
    }

    fn set_latency(&mut self, queue: ComponentId, latency: u64) {
        let (queues, lane) = self.plan.queues_of(queue);
        let delay = queues.delay.expect("the queue has the option");
        let room = room_for(self.netlist.component(queue));
        self.delays[delay as usize].set_latency(lane, latency, room as usize);
    }

    fn set_weights(&mut self, merge: ComponentId, weights: &[u32]) {
        let (arbiter, lane) = self.plan.arbiter_of(merge);
        let first = arbiter.share(lane).expect("the merge has the option") + 2;
        self.cells[first..][..weights.len()].copy_from_slice(weights);
    }

    fn set_turn(&mut self, id: ComponentId, turn: Turn) {
        if self.netlist.component(id).kind.is_machine() {
            self.cells[self.plan.controller_of(id).turn()] = turn.favourite.unwrap_or(0) as u32;
        } else {
            let (arbiter, lane) = self.plan.arbiter_of(id);
            arbiter.set_turn(&mut self.words, &mut self.cells, lane, turn);
        }
    }

    fn ask(&mut self, source: ComponentId, frame: &mut Frame, model: &mut dyn Model) -> bool {
        let (sources, lane) = self.plan.sources_of(source);
        // Only the lanes without an offer are asked.
        let offers = std::mem::replace(&mut self.words[sources.irdy.index()], !(1 << lane));
        self.run_once(&sources.asking, frame, model);
        let has_made = sources.made.bit(lane).get(&self.words);
        self.words[sources.irdy.index()] = offers;
        sources.irdy.bit(lane).set(&mut self.words, has_made);
        has_made
    }

    fn call(
        &mut self,
        request: Consultation,
        frame: &mut Frame,
        model: &mut dyn Model,
    ) -> Option<Reply> {
        let Consultation { component, role, handles, way } = request;
        let closure = Closures::alone(self.netlist, component, role, way as u32)?;
        let Self { words, cells, ways, level, .. } = self;
        let operands = [handles.first, handles.second, handles.result];
        cells[LOOSE as usize..][..operands.len()].copy_from_slice(&operands);
        let mut caller =
            Caller { words: words.masked(), cells: cells.masked(), ways, frame, level: *level };
        model.call(&mut caller, &closure);
        Some(match role {
            Role::Test | Role::Choose => Reply::Way(ways[SCRATCH as usize][0] as u32),
            _ => Reply::yes_if(Word::WASTE.bit(0).get(words)),
        })
    }

    #[cfg(feature = "prove")]
    fn spare(&mut self, pool: u32, model: &mut dyn Model) -> u32 {
        self.handles[pool as usize].take(|| model.pool_mut(pool as usize))
    }
}
