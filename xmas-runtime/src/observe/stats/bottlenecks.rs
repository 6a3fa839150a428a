//! Follows the stalls downstream, to the components at which they begin.
//!
//! A component *adds* the stalls on its inputs less those on its outputs. Where it only waits for
//! what lies behind it, it hands the blame on, to its outputs in proportion to their stalls.

use std::collections::{HashSet, VecDeque};

use super::Statistics;
use crate::{
    engine::trails::Meter,
    netlist::{ChannelId, Component, ComponentId, Kind, Netlist},
};

/// A merge whose output is blocked in this share of its offers is not what limits the traffic.
const BLOCKED: f64 = 0.05;
/// Each cycle that a queue of one waits for its machine speaks against so many in which it is full.
const STARVED: f64 = 4.0;
/// A channel that is busy for this share of the time that a machine before it is may be holding that up.
const AS_BUSY: f64 = 0.68;
/// How many channels behind a component are searched for what it waits for.
const REACH: usize = 64;
/// Blame goes round a ring of full queues for ever, so it stays where it is after this many hops
/// for each component.
const MOST_HOPS: usize = 200;

struct Stalls<'a> {
    netlist: &'a Netlist,
    statistics: &'a Statistics,
    meter: &'a Meter,
    /// For each channel.
    counts: Vec<f64>,
    is_from_a_source: Vec<bool>,
    is_made_on_the_way: Vec<bool>,
}

/// How one component deals with blame.
struct Share {
    added: f64,
    /// The part that it keeps of what it adds, and of what it is handed.
    keeps: [f64; 2],
    next: Vec<ChannelId>,
}

/// The components that cause stalls, and how many, the worst first.
pub fn find(statistics: &Statistics) -> Vec<(ComponentId, u64)> {
    let netlist = statistics.netlist;
    let stalls = Stalls::new(statistics);
    let shares: Vec<_> =
        netlist.components.iter().map(|component| stalls.share(component)).collect();
    let mut kept: Vec<_> = shares.iter().map(|share| share.added * share.keeps[0]).collect();
    let mut passing: Vec<_> =
        shares.iter().map(|share| share.added * (1.0 - share.keeps[0])).collect();
    let mut open: VecDeque<_> = (0..shares.len()).filter(|&id| passing[id] > 0.0).collect();
    for _ in 0..MOST_HOPS * shares.len() {
        let Some(id) = open.pop_front() else { break };
        let blame = std::mem::take(&mut passing[id]);
        let next = &shares[id].next;
        let all = stalls.sum(next.iter().copied());
        for &channel in next {
            let target = netlist.link(channel).target.index();
            let part = blame * stalls.counts[channel.index()] / all;
            let keeps = if part < 0.01 { 1.0 } else { shares[target].keeps[1] };
            open.extend((keeps < 1.0 && passing[target] == 0.0).then_some(target));
            kept[target] += part * keeps;
            passing[target] += part * (1.0 - keeps);
        }
    }
    let blame = kept.iter().zip(passing).map(|(kept, passing)| (kept + passing).round() as u64);
    let mut causes: Vec<_> =
        (0..).map(ComponentId).zip(blame).filter(|&(_, stalls)| stalls > 0).collect();
    causes.sort_by_key(|&(_, stalls)| std::cmp::Reverse(stalls));
    causes
}

impl<'a> Stalls<'a> {
    /// Spare credits wait by design, so the channels that carry only those do not count as stalled.
    fn new(statistics: &'a Statistics) -> Self {
        let Statistics { netlist, meter, .. } = statistics;
        let reach = |begins: fn(Kind) -> bool| {
            let impatient =
                netlist.components.iter().filter(|component| !component.options.patient);
            netlist.reach(
                impatient.filter(|component| begins(component.kind)).map(Component::output),
                |channel| {
                    let target = netlist.target(channel);
                    target.outputs().filter(|_| !target.options.patient)
                },
            )
        };
        let counts = netlist
            .all_channels()
            .zip(reach(Kind::holds_packets))
            .map(|(id, counts)| if counts { meter.channel(id).stalls as f64 } else { 0.0 });
        let legs = netlist.all_of(Kind::Fork).flat_map(|(_, fork)| fork.outputs());
        let machines = netlist.components.iter().filter(|machine| machine.kind.is_machine());
        let legs = legs.chain(machines.flat_map(Component::outputs));
        let is_made_on_the_way = netlist.reach(legs, |channel| netlist.target(channel).outputs());
        Self {
            netlist,
            statistics,
            meter,
            is_made_on_the_way,
            counts: counts.collect(),
            is_from_a_source: reach(Kind::is_source),
        }
    }

    fn sum(&self, channels: impl Iterator<Item = ChannelId>) -> f64 {
        channels.map(|channel| self.counts[channel.index()]).sum()
    }

    fn share(&self, component: &Component) -> Share {
        let inputs = self.netlist.inputs(component);
        let before = self.sum(inputs.iter().copied());
        let behind = self.sum(component.outputs());
        let added = (before - behind).max(0.0);
        let mut next: Vec<_> =
            component.outputs().filter(|channel| self.counts[channel.index()] > 0.0).collect();
        let keeps = match component.kind {
            _ if added > 0.0 && self.waits_unseen(component) => {
                next = self.first_stalled(component);
                let waited = self.sum(next.iter().copied()).min(self.longest_wait(component));
                [(1.0 - waited / before).max(0.0); 2]
            }
            _ if next.is_empty() => [1.0; 2],
            Kind::Merge { .. } => {
                let transfers = self.meter.channel(component.output()).transfers as f64;
                [(1.0 - behind / (behind + transfers) / BLOCKED).max(0.0); 2]
            }
            // A leg shows no stall while another is not ready either.
            Kind::Fork => [0.0; 2],
            Kind::Source
            | Kind::Input
            | Kind::Queue
            | Kind::Sink { .. }
            | Kind::Output
            | Kind::Bin
            | Kind::Function
            | Kind::Join { .. }
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Machine { .. } => [1.0, added / before.max(1.0)],
        };
        Share { added, keeps, next }
    }

    /// For how many cycles at most `component` can have waited for its outputs. The rest of a machine's
    /// stalls are its own work, however busy what follows may be.
    fn longest_wait(&self, component: &Component) -> f64 {
        let inputs = self.netlist.inputs(component).iter().map(|&input| self.meter.channel(input));
        let busy = inputs.map(|counts| counts.stalls + counts.transfers).max().unwrap_or(0) as f64;
        let waits = component.outputs().map(|output| self.refusals(output, busy));
        if component.kind.is_machine() { waits.sum() } else { f64::INFINITY }
    }

    /// An estimate of the cycles for which what lies behind `channel` is to blame, if that leads to a queue
    /// from a machine that has been `busy` for so many.
    fn refusals(&self, channel: ChannelId, busy: f64) -> f64 {
        let id = self.netlist.link(channel).target;
        let queue = self.netlist.component(id);
        match queue.kind {
            Kind::Function => return self.refusals(queue.output(), busy),
            Kind::Queue => {}
            _ => return f64::INFINITY,
        }
        let cycles = self.statistics.cycles as f64;
        let capacity = self.statistics.capacities[id.index()] as f64;
        let held = self.meter.queue(id).sum as f64;
        let behind = self.meter.channel(queue.output());
        let offered = (behind.stalls + behind.transfers) as f64;
        if capacity > 1.0 {
            // A faster machine gains nothing while its queue is full, and all while that runs empty.
            let taken = ((held - offered) / cycles / (capacity - 1.0)).clamp(0.0, 1.0);
            let full = cycles * taken.powf(capacity - 1.0);
            let empty = (busy - offered).max(0.0);
            return busy * full / (full + empty).max(1.0);
        }
        // A queue of one is full whenever it is used. It holds nobody up if it is often emptied too soon.
        let full = held;
        if self.busiest_behind(queue) >= AS_BUSY * busy {
            return full;
        }
        let passed = behind.transfers as f64;
        let starved = (busy - full - passed).max(0.0);
        (full - STARVED * starved).max(0.0)
    }

    /// The most cycles in which any channel closely behind `component` has had an offer.
    fn busiest_behind(&self, component: &Component) -> f64 {
        let mut behind = Vec::from_iter(component.outputs());
        for index in 0..REACH {
            let Some(&channel) = behind.get(index) else { break };
            let target = self.netlist.target(channel);
            behind.extend(target.outputs().filter(|_| !target.options.patient));
        }
        let offers = |channel: &ChannelId| {
            self.counts[channel.index()] + self.meter.channel(*channel).transfers as f64
        };
        behind.iter().map(offers).fold(0.0, f64::max)
    }

    /// Whether it waits for what lies behind it without a stall on its outputs: for a credit, or
    /// because it only offers to an output that is ready.
    fn waits_unseen(&self, component: &Component) -> bool {
        let needs_credits = matches!(component.kind, Kind::Join { .. })
            && self.netlist.inputs(component).iter().any(|&input| self.is_credit(input));
        needs_credits || component.kind.is_machine() || component.kind.balances()
    }

    /// Whether `channel` carries tokens that go round, rather than packets from a source or the ticks of a
    /// clock.
    fn is_credit(&self, channel: ChannelId) -> bool {
        !self.is_from_a_source[channel.index()] && self.is_made_on_the_way[channel.index()]
    }

    /// The first stalled channel on each way from `component`.
    fn first_stalled(&self, component: &Component) -> Vec<ChannelId> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut open = VecDeque::from_iter(component.outputs());
        while let Some(channel) = open.pop_front().filter(|_| seen.len() < REACH) {
            let target = self.netlist.target(channel);
            if !seen.insert(channel) || target.options.patient {
                continue;
            }
            if self.counts[channel.index()] > 0.0 {
                found.push(channel);
            } else {
                open.extend(target.outputs());
            }
        }
        found
    }
}
