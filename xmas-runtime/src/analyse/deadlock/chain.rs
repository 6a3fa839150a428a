//! Picks, among all the reasons why packets are stuck, one chain that a person can act on.

use std::collections::{HashMap, HashSet};

use super::{
    facts,
    intents::Intents,
    logic::{Cause, Derivation, Lack, Waypoint},
};
use crate::{
    engine::View,
    netlist::{ChannelId, ComponentId, Kind, Policy},
};

/// From how many stuck packets a telling chain is looked for.
const STARTS: usize = 8;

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

    /// Follows the causes depth first, and leaves the first chain that ends in `first`.
    fn search(
        &self,
        start: ComponentId,
        seen: &mut HashSet<ComponentId>,
        first: &mut Option<WaitChain>,
    ) -> Option<WaitChain> {
        let mut links = Vec::new();
        let mut places = HashMap::from([(start, 0)]);
        let mut open =
            Vec::from_iter(seen.insert(start).then(|| (start, self.causes(start).into_iter())));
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
                    open.push((next, self.causes(next).into_iter()));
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
    fn causes(&self, id: ComponentId) -> Vec<Cause> {
        let netlist = self.now.netlist();
        let resource = self.now.netlist().component(id);
        let awaited =
            if self.now.held(id) > 0 { resource.output() } else { netlist.inputs(resource)[0] };
        let mut causes = self.logic.explain(facts::fires(awaited));
        if causes.is_empty() {
            causes.push(Cause { lack: Lack::Transfer(awaited), stops: Vec::new() });
        }
        // A packet that waits for itself to leave really waits for a way that it does not take.
        for cause in causes
            .iter_mut()
            .filter(|cause| matches!(cause.lack, Lack::Departure(other) if other == id))
        {
            let refuser = cause.stops.iter().find_map(|stop| match stop {
                Waypoint::Machine(input) if self.intents.steps[input].is_none() => {
                    Some(netlist.link(*input).target)
                }
                _ => None,
            });
            if let Some(machine) = refuser {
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
