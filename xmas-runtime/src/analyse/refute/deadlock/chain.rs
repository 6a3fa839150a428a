//! Picks, among all the reasons why packets are stuck, one chain that a person can act on.

use std::collections::{HashMap, HashSet, VecDeque};

use super::{
    facts::{self, Futures},
    intents::Intents,
    logic::{Cause, Derivation, Lack, Waypoint},
};
use crate::{
    engine::View,
    netlist::{ChannelId, ComponentId, Kind, Policy},
};

/// From how many stuck packets a telling chain is looked for.
const STARTS: usize = 8;
/// How many reasons for one wait the search for a chain follows.
const MOST_CAUSES: usize = 16;

/// Resources that each wait for the next.
pub struct WaitChain {
    pub links: Vec<(ComponentId, Cause)>,
    /// The link that the last one waits for.
    pub ring: Option<usize>,
    /// It ends in a ring that holds a packet, or at a closure or policy that never gives way.
    pub is_telling: bool,
}

pub struct Scene<'a> {
    pub now: View<'a>,
    /// One possible coming cycle.
    pub ahead: View<'a>,
    pub intents: &'a Intents,
    pub logic: &'a Derivation,
    pub futures: Option<&'a Futures>,
}

impl Scene<'_> {
    /// Whether a switch or guard would have its packet take `output`.
    pub fn takes(&self, output: ChannelId) -> bool {
        self.ahead.irdy(output) || self.intents.permits.contains(&output)
    }

    /// The first telling chain, or else the first.
    pub fn chain(&self, stuck: &[ComponentId]) -> Option<WaitChain> {
        let mut first = None;
        let mut seen = HashSet::new();
        let mut chain = stuck
            .iter()
            .take(STARTS)
            .find_map(|&start| self.search(start, &mut seen, &mut first))
            .or(first)?;
        chain.is_telling |= self.ends_at_a_tie_off(&chain.links);
        if let Some(links) = self.to_a_second_refusal(&chain.links, stuck) {
            return Some(WaitChain { links, ring: None, is_telling: true });
        }
        // Those that merely queue up behind a ring say nothing about its cause.
        let holds_one = |&start: &usize| {
            chain.links[start..].iter().any(|(id, _)| stuck.binary_search(id).is_ok())
        };
        if let Some(start) = chain.ring.filter(holds_one) {
            chain.links.drain(..start);
            chain.ring = Some(0);
        }
        Some(chain)
    }

    /// The machine on the way of `cause` that refuses its packet.
    fn refuser(&self, cause: &Cause) -> Option<ComponentId> {
        cause.stops.iter().find_map(|stop| match stop {
            Waypoint::Machine(input) if self.intents.steps[input].is_none() => {
                Some(self.now.netlist().link(*input).target)
            }
            _ => None,
        })
    }

    /// False if `cause` waits for a packet that is known never to go on to `queue`.
    fn may_feed(&self, cause: &Cause, queue: ComponentId) -> bool {
        match (cause.lack, self.futures.and_then(|futures| futures.feeds.as_ref())) {
            (Lack::Packet(from), Some(feeds)) => feeds.contains(&[from, queue]),
            _ => true,
        }
    }

    /// The first component before `channel` that does more than pass on the packets of one input.
    fn upstream(&self, mut channel: ChannelId) -> ComponentId {
        let netlist = self.now.netlist();
        loop {
            let initiator = netlist.initiator(channel);
            match netlist.inputs(initiator) {
                &[input] if !initiator.kind.is_resource() && !initiator.kind.is_machine() => {
                    channel = input
                }
                _ => return netlist.link(channel).initiator,
            }
        }
    }

    /// An input at which `machine` refuses a `stuck` packet, and where that is.
    fn refusal(
        &self,
        machine: ComponentId,
        stuck: &[ComponentId],
    ) -> Option<(ChannelId, ComponentId)> {
        let netlist = self.now.netlist();
        let inputs = netlist.inputs(netlist.component(machine)).iter();
        let refused = inputs.filter(|input| matches!(self.intents.steps.get(*input), Some(None)));
        refused
            .map(|&input| (input, self.upstream(input)))
            .find(|(_, holder)| stuck.binary_search(holder).is_ok())
    }

    /// A machine that refuses a packet waits for an answer, and a chain can lose itself among the many
    /// empty queues that one might come by. This is the shortest way through those to another machine
    /// that refuses a `stuck` packet, unless `links` have got to one.
    fn to_a_second_refusal(
        &self,
        links: &[(ComponentId, Cause)],
        stuck: &[ComponentId],
    ) -> Option<Vec<(ComponentId, Cause)>> {
        let netlist = self.now.netlist();
        let first = links.iter().position(|(_, cause)| self.refuser(cause).is_some())?;
        let asker = self.refuser(&links[first].1);
        let is_second =
            |cause: &Cause| self.refuser(cause).is_some_and(|machine| Some(machine) != asker);
        if links.iter().any(|(_, cause)| is_second(cause)) {
            return None;
        }
        let mut seen = HashSet::<_>::from_iter(links[..=first].iter().map(|&(id, _)| id));
        let mut open = VecDeque::from([links[..=first].to_vec()]);
        while let Some(mut way) = open.pop_front() {
            let (_, last) = way.last()?;
            let is_new_and_empty = |&id: &ComponentId| self.now.held(id) == 0 && seen.insert(id);
            let Some(id) = last.resource().filter(is_new_and_empty) else { continue };
            let feeder = self.upstream(netlist.inputs(netlist.component(id))[0]);
            if let Some((input, holder)) =
                self.refusal(feeder, stuck).filter(|_| Some(feeder) != asker)
            {
                way.push((id, Cause { lack: Lack::Departure(holder), stops: Vec::new() }));
                way.push((
                    holder,
                    Cause { lack: Lack::Permission(feeder), stops: vec![Waypoint::Machine(input)] },
                ));
                return Some(way);
            }
            let causes =
                self.causes(id, usize::MAX).into_iter().filter(|cause| self.may_feed(cause, id));
            open.extend(causes.map(|cause| [&way[..], &[(id, cause)]].concat()));
        }
        None
    }

    /// Follows the causes depth first, and leaves the first chain that ends in `first`.
    fn search(
        &self,
        start: ComponentId,
        seen: &mut HashSet<ComponentId>,
        first: &mut Option<WaitChain>,
    ) -> Option<WaitChain> {
        let mut links = Vec::new();
        let mut places = HashMap::from([(start, 0)]);
        let mut open = Vec::from_iter(
            seen.insert(start).then(|| (start, self.causes(start, MOST_CAUSES).into_iter())),
        );
        while let Some(depth) = open.len().checked_sub(1) {
            let (id, causes) = &mut open[depth];
            let Some(cause) = causes.next() else {
                places.remove(id);
                open.pop();
                continue;
            };
            let next = cause.resource();
            links.truncate(depth);
            links.push((*id, cause));
            let ring = next.and_then(|next| places.get(&next).copied());
            if let Some(next) = next.filter(|_| ring.is_none()) {
                if seen.insert(next) {
                    places.insert(next, open.len());
                    open.push((next, self.causes(next, MOST_CAUSES).into_iter()));
                }
            } else if self.is_telling(&links, ring) {
                return Some(WaitChain { links, ring, is_telling: true });
            } else if first.as_ref().is_none_or(|first| {
                self.ends_at_a_tie_off(&first.links) && !self.ends_at_a_tie_off(&links)
            }) {
                *first = Some(WaitChain { links: links.clone(), ring, is_telling: false });
            }
        }
        None
    }

    /// Why the head of a resource does not leave, or why an empty one gets none.
    fn causes(&self, id: ComponentId, most: usize) -> Vec<Cause> {
        let netlist = self.now.netlist();
        let resource = self.now.netlist().component(id);
        let awaited =
            if self.now.held(id) > 0 { resource.output() } else { netlist.inputs(resource)[0] };
        let mut causes = self.logic.explain(facts::fires(awaited), most);
        if causes.is_empty() {
            causes.push(Cause { lack: Lack::Transfer(awaited), stops: Vec::new() });
        }
        // A packet that waits for itself to leave really waits for a way that it does not take.
        for cause in causes
            .iter_mut()
            .filter(|cause| matches!(cause.lack, Lack::Departure(other) if other == id))
        {
            if let Some(machine) = self.refuser(cause) {
                cause.lack = Lack::Permission(machine);
                continue;
            }
            let way = cause.stops.iter().rev().find_map(|stop| {
                if let Waypoint::Way(channel) = *stop { Some(channel) } else { None }
            });
            let Some(way) = way else { continue };
            let is_refused = !netlist.initiator(way).outputs().any(|channel| self.takes(channel));
            cause.lack = if is_refused {
                Lack::Permission(netlist.link(way).initiator)
            } else {
                Lack::Offer(way)
            };
        }
        causes
    }

    /// An input that is never used is only the cause if nothing else is.
    fn ends_at_a_tie_off(&self, links: &[(ComponentId, Cause)]) -> bool {
        let is_silent = |channel| {
            self.now.netlist().initiator(channel).options.trivial
                && self.now.netlist().initiator(channel).kind.is_source()
        };
        matches!(links.last(), Some(&(_, Cause { lack: Lack::Offer(channel), .. })) if is_silent(channel))
    }

    fn is_all_refused(&self, machine: ComponentId) -> bool {
        let netlist = self.now.netlist();
        netlist
            .inputs(netlist.component(machine))
            .iter()
            .all(|channel| matches!(self.intents.steps.get(channel), Some(None)))
    }

    fn is_telling(&self, links: &[(ComponentId, Cause)], ring: Option<usize>) -> bool {
        let netlist = self.now.netlist();
        // A packet that has lost a merge does not wait for what the winner waits for.
        let is_borrowed = |cause: &Cause| {
            cause.stops.iter().enumerate().any(|(place, &stop)| {
                let Waypoint::Merge(input, true) = stop else { return false };
                let link = netlist.link(input);
                self.ahead.winner(link.target).is_some_and(|way| way != link.target_port as usize)
                    && !matches!(cause.stops.get(place + 1), Some(Waypoint::Held(_)))
                    && !matches!(cause.lack, Lack::Readiness(channel) if channel == input)
            })
        };
        if links.iter().any(|(_, cause)| is_borrowed(cause)) || self.ends_at_a_tie_off(links) {
            return false;
        }
        match (ring, links.last().map(|(_, cause)| cause.lack)) {
            (Some(start), _) => links[start..].iter().any(|&(id, _)| self.now.held(id) > 0),
            (_, Some(Lack::Readiness(channel))) => match netlist.target(channel).kind {
                Kind::Merge { policy: Policy::Priority, locks: false } => true,
                Kind::Merge { .. } => self.now.turn(netlist.link(channel).target).locked.is_some(),
                kind => kind.is_sink(),
            },
            (_, Some(Lack::Offer(channel))) => !matches!(
                netlist.initiator(channel).kind,
                Kind::Fork | Kind::Merge { .. } | Kind::Machine { .. }
            ),
            // A machine with other inputs refuses only because nothing comes by those.
            (_, Some(Lack::Permission(id))) => {
                netlist.component(id).inputs.len() == 1 || self.is_all_refused(id)
            }
            _ => false,
        }
    }
}
