//! The straight-line code's side of the seam.

use xmas_ir::{
    equations::{Node, Rule, Wire},
    layout::Home,
};

use super::{Arbiter, Source, Straight};
use crate::{
    engine::{
        Model, Operands, Turn,
        seam::{Consultation, Core, Holdings},
        site::{Frame, Reply, SingleSite},
        store::AnyPool,
    },
    netlist::{ChannelId, ComponentId, Role},
};

impl Straight {
    #[inline]
    pub(super) fn home(&self, id: ComponentId) -> &'static Home {
        self.chart.layout.homes.of(id)
    }

    /// A source, and its own handle.
    #[inline]
    fn source(&mut self, id: ComponentId) -> (&mut Source, u32) {
        let &Home::Source { number, handle, .. } = self.home(id) else {
            unreachable!("it is no source")
        };
        (&mut self.resources.sources[number], handle)
    }

    #[inline]
    fn arbiter(&mut self, id: ComponentId) -> &mut Arbiter {
        &mut self.resources.arbiters[self.chart.layout.homes.arbiter(id)]
    }

    /// The value of a handshake signal. The record has no `trdy` of a channel without an offer. That
    /// can only be high through gates, since whatever else is ready is so for a packet.
    fn signal(&self, node: Node) -> bool {
        let circuit = &self.chart.layout.signals.circuit;
        match (circuit.wire(node), circuit.rule(node)) {
            (Some(wire), _) if node == wire.irdy() => self.irdy(wire.into()),
            (_, Rule::Flag) => self.is_ready(circuit.owner(node)),
            (Some(wire), _) if self.irdy(wire.into()) => self.fires(wire.into()),
            (_, &Rule::Same(other)) => self.signal(other),
            (_, &Rule::Both(a, b)) => self.signal(b) && self.signal(a),
            _ => false,
        }
    }
}

impl Holdings for Straight {
    #[inline(always)]
    fn held(&self, holder: ComponentId) -> usize {
        let resources = &self.resources;
        match *self.home(holder) {
            Home::Queue { number, .. } => resources.queues[number].held() as usize,
            Home::LongQueue { number } => resources.long_queues[number].line.packets.0.len(),
            Home::Source { number, backlog, .. } => {
                let waiting = backlog
                    .map_or(0, |backlog| resources.backlogs.all[backlog].line.packets.0.len());
                usize::from(resources.sources[number].holds) + waiting
            }
            Home::Stateless | Home::Gate { .. } | Home::Arbiter { .. } => {
                unreachable!("it holds nothing")
            }
        }
    }

    #[inline(always)]
    fn nth(&self, holder: ComponentId, nth: usize, _: u32) -> u32 {
        let resources = &self.resources;
        let (handle, _) = match *self.home(holder) {
            Home::Queue { number, ref ring } => {
                return resources.queues[number].nth(ring.clone(), nth as u32);
            }
            Home::LongQueue { number } => resources.long_queues[number].line.packets.0[nth],
            Home::Source { number, handle, backlog } => {
                match backlog.zip(nth.checked_sub(resources.sources[number].holds.into())) {
                    Some((backlog, place)) => resources.backlogs.all[backlog].line.packets.0[place],
                    None => return handle,
                }
            }
            Home::Stateless | Home::Gate { .. } | Home::Arbiter { .. } => {
                unreachable!("it holds nothing")
            }
        };
        handle
    }

    fn only_counts(&self, holder: ComponentId) -> bool {
        let has_own_places =
            matches!(self.home(holder), Home::Queue { .. } | Home::Source { backlog: None, .. });
        has_own_places && self.chart.unit_pool == Some(self.netlist.pool_of(holder))
    }

    fn capacity(&self, queue: ComponentId) -> usize {
        match *self.home(queue) {
            Home::Queue { number, .. } => self.resources.queues[number].capacity as usize,
            Home::LongQueue { number } => self.resources.long_queues[number].capacity,
            _ => unreachable!("it is no queue"),
        }
    }

    fn dues(&self, queue: ComponentId, now: u64) -> Vec<u64> {
        let &Home::LongQueue { number } = self.home(queue) else { return Vec::new() };
        let dues = self.resources.long_queues[number].line.packets.0.iter().map(|&(_, due)| due);
        dues.filter(|&due| due > now).collect()
    }

    #[inline]
    fn turn(&self, arbiter: ComponentId) -> Turn {
        self.resources.arbiters[self.chart.layout.homes.arbiter(arbiter)].turn()
    }

    fn begin_offer(&mut self, source: ComponentId, _: u32, _: &mut dyn Model) -> u32 {
        let (source, handle) = self.source(source);
        source.holds = true;
        handle
    }

    #[inline]
    fn set_ready(&mut self, sink: ComponentId, is_ready: bool) {
        let &Home::Gate { number, .. } = self.home(sink) else {
            unreachable!("it is always ready")
        };
        self.resources.gates[number] = super::Gate { is_ready, has_taken: false };
    }

    fn set_capacity(&mut self, queue: ComponentId, capacity: usize) {
        match *self.home(queue) {
            Home::Queue { number, .. } => self.resources.queues[number].capacity = capacity as u32,
            Home::LongQueue { number } => self.resources.long_queues[number].capacity = capacity,
            _ => unreachable!("it is no queue"),
        }
    }

    fn forget_results(&mut self, model: &mut dyn Model) {
        for result in &self.chart.results {
            model.pool_mut(result.pool as usize).discard(result.handle);
        }
    }

    fn is_ready(&self, resource: ComponentId) -> bool {
        match *self.home(resource) {
            Home::Queue { number, .. } => self.resources.queues[number].has_room(),
            Home::LongQueue { number } => self.resources.long_queues[number].has_room(),
            Home::Gate { number, .. } => self.resources.gates[number].is_ready,
            Home::Stateless => true,
            Home::Source { .. } | Home::Arbiter { .. } => {
                unreachable!("it has no `trdy` of its own")
            }
        }
    }

    #[inline]
    fn each_delivery(&mut self, mut visit: impl FnMut(ComponentId, u32)) {
        let homes = &self.chart.layout.homes;
        for (gate, &port) in self.resources.gates.iter_mut().zip(&homes.gates) {
            if std::mem::take(&mut gate.has_taken)
                && let &Home::Gate { handle, .. } = homes.of(port)
            {
                visit(port, handle);
            }
        }
    }
}

impl Core for Straight {
    #[inline]
    fn run(&mut self, cycles: u64, frame: &mut Frame, model: &mut dyn Model) {
        model.emitted().run(cycles, &mut self.resources, frame);
    }

    fn evaluate(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        let emitted = model.emitted();
        emitted.oracles(&mut self.resources, frame);
        if frame.is_watched {
            emitted.watched_evaluation(&mut self.resources, frame);
        } else {
            emitted.unwatched_evaluation(&mut self.resources, frame);
        }
    }

    fn complete_signals(&mut self, _: &mut Frame, _: &mut dyn Model) {}

    fn begin_update(&mut self, frame: &mut Frame, model: &mut dyn Model) {
        model.emitted().sequential_update(&mut self.resources, frame);
    }

    fn end_update(&mut self, _: &mut Frame, _: &mut dyn Model) {}

    #[inline]
    fn irdy(&self, channel: ChannelId) -> bool {
        self.is_set(self.chart.layout.channel(channel).irdy)
    }

    #[inline]
    fn trdy(&self, channel: ChannelId) -> bool {
        match *self.home(self.netlist.link(channel).target) {
            Home::Gate { number, .. } => self.resources.gates[number].is_ready,
            _ => self.signal(Wire::from(channel).trdy()),
        }
    }

    #[inline]
    fn fires(&self, channel: ChannelId) -> bool {
        self.is_set(self.chart.layout.channel(channel).fires)
    }

    fn data(&self, channel: ChannelId) -> u32 {
        self.resources.numbers[self.chart.layout.channel(channel).data as usize]
    }

    fn anything_fires(&self) -> bool {
        self.chart.layout.channels.iter().any(|channel| self.is_set(channel.fires))
    }

    fn winner(&self, arbiter: ComponentId) -> Option<usize> {
        let bits = self.resources.numbers[self.chart.layout.winner(arbiter) as usize];
        super::way::decode(bits, self.netlist.component(arbiter).choices())
    }

    #[inline(always)]
    fn push<'p>(
        &mut self,
        holder: ComponentId,
        due: Option<u64>,
        now: u64,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> u32 {
        let home = self.home(holder);
        let resources = &mut self.resources;
        let pool_number = || self.netlist.pool_of(holder) as usize;
        match *home {
            Home::Queue { number, ref ring } => resources.queues[number].extend(ring.clone()),
            Home::LongQueue { number } => resources.long_queues[number].line.extend(
                due.unwrap_or(0),
                &mut resources.handles[pool_number()],
                pool(),
            ),
            Home::Source { number, backlog: Some(backlog), .. }
                if resources.sources[number].holds =>
            {
                resources.backlogs.extend(
                    backlog,
                    now,
                    &mut resources.handles[pool_number()],
                    pool(),
                )
            }
            Home::Source { number, handle, .. } => {
                resources.sources[number].holds = true;
                resources.sources[number].is_old = true;
                handle
            }
            Home::Stateless | Home::Gate { .. } | Home::Arbiter { .. } => {
                unreachable!("it holds nothing")
            }
        }
    }

    #[inline(always)]
    fn push_tokens(&mut self, holder: ComponentId, count: usize, _: u64) {
        match *self.home(holder) {
            Home::Queue { number, .. } => self.resources.queues[number].count_in(count as u32),
            _ => {
                let (source, _) = self.source(holder);
                source.holds = count > 0;
                source.is_old = count > 0;
            }
        }
    }

    #[cfg(feature = "fabrics")]
    fn remove_token(&mut self, queue: ComponentId) {
        let resources = &mut self.resources;
        match *self.chart.layout.homes.of(queue) {
            Home::Queue { number, .. } => resources.queues[number].pop(true),
            Home::LongQueue { number } => resources.long_queues[number]
                .pop(true, &mut resources.handles[self.netlist.pool_of(queue) as usize]),
            _ => unreachable!("it is no queue"),
        }
    }

    fn set_scripted(&mut self, source: ComponentId, is_scripted: bool) {
        let (source, _) = self.source(source);
        source.is_scripted = is_scripted;
    }

    fn clear(&mut self, model: &mut dyn Model) {
        let resources = &mut self.resources;
        let pool = |holder: ComponentId| self.netlist.pool_of(holder) as usize;
        resources.sources.fill(Source::default());
        resources.queues.iter_mut().for_each(|queue| queue.clear());
        for (queue, &id) in
            resources.long_queues.iter_mut().zip(&self.chart.layout.homes.long_queues)
        {
            queue.line.clear(&mut resources.handles[pool(id)]);
        }
        for backlog in &mut resources.backlogs.all {
            backlog.line.clear(&mut resources.handles[pool(backlog.source)]);
        }
        resources.backlogs.total = 0;
        if let Some(pool) = self.chart.unit_pool {
            model.pool_mut(pool as usize).fill_with_units();
        }
    }

    fn set_latency(&mut self, queue: ComponentId, latency: u64) {
        let &Home::LongQueue { number } = self.home(queue) else {
            unreachable!("it has no latency")
        };
        self.resources.long_queues[number].latency = latency;
    }

    fn set_weights(&mut self, merge: ComponentId, weights: &[u32]) {
        self.arbiter(merge).weights = weights.into();
    }

    #[inline]
    fn set_turn(&mut self, arbiter: ComponentId, turn: Turn) {
        self.arbiter(arbiter).set_turn(turn);
    }

    fn ask(&mut self, source: ComponentId, frame: &mut Frame, model: &mut dyn Model) -> bool {
        let (_, result) = self.source(source);
        let handles = Operands { result, ..Operands::default() };
        let reply = self.call(
            Consultation { component: source, role: Role::Make, handles, way: 0 },
            frame,
            model,
        );
        let (source, _) = self.source(source);
        source.holds = matches!(reply, Some(Reply::Yes(1)));
        source.holds
    }

    fn call(
        &mut self,
        request: Consultation,
        frame: &mut Frame,
        model: &mut dyn Model,
    ) -> Option<Reply> {
        let Consultation { component, role, handles, way } = request;
        let closure = self.netlist.closure(self.netlist.component(component), role)?;
        let site = SingleSite { component, handles, values: closure.values, way };
        Some(model.emitted().closure(closure.code, site, frame))
    }

    #[cfg(feature = "prove")]
    fn spare(&mut self, pool: u32, model: &mut dyn Model) -> u32 {
        self.resources.handles[pool as usize].take(|| model.pool_mut(pool as usize))
    }
}
