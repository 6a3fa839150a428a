//! A deadlock as the user sees it.

use std::fmt;

use super::logic::{Cause, Lack};
use crate::{
    engine::View,
    error::debug_as_display,
    netlist::{ComponentId, Kind},
};

/// Packets that are stuck for ever, and why. It prints as its wait-for chain.
#[derive(Clone, PartialEq, Eq)]
pub struct Deadlock {
    cycle: u64,
    stuck: Vec<String>,
    chain: Vec<Wait>,
    ring: Option<usize>,
    /// How many cycles later the chain is from.
    delay: u64,
    /// The chain ends in a ring, or at a closure that never gives the answer that it needs.
    is_explained: bool,
}

/// One link of a wait-for chain: a queue or source, and what it waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wait {
    resource: String,
    occupancy: usize,
    capacity: usize,
    head: Option<String>,
    reason: Reason,
    awaited: String,
    at: Option<String>,
}

/// What a [`Wait`] needs from [`awaited`](Wait::awaited).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Room in that queue, which is full.
    Full,
    /// A packet from that queue, which is empty.
    Empty,
    /// That resource's first packet has to leave, since it holds a merge or hides those behind it.
    Behind,
    /// An offer on that channel, which never makes one.
    NeverOffered,
    /// That component is never ready.
    NeverReady,
    /// That channel's `irdy` and `trdy` are never high together.
    NeverFires,
}

impl Deadlock {
    pub(super) fn new(
        view: View<'_>,
        stuck: &[ComponentId],
        chain: &[(ComponentId, Cause)],
        ring: Option<usize>,
    ) -> Self {
        let netlist = view.netlist();
        let wait = |&(id, cause): &(ComponentId, Cause)| {
            let resource = netlist.component(id);
            let (reason, awaited) = match cause.lack.unwrap_or(Lack::Transfer(resource.output())) {
                Lack::Room(queue) => (Reason::Full, netlist.path(queue)),
                Lack::Packet(queue) => (Reason::Empty, netlist.path(queue)),
                Lack::Departure(holder) => (Reason::Behind, netlist.path(holder)),
                Lack::Offer(channel) => (Reason::NeverOffered, netlist.channel_path(channel)),
                Lack::Readiness(channel) => {
                    (Reason::NeverReady, netlist.path(netlist.link(channel).target))
                }
                Lack::Transfer(channel) => (Reason::NeverFires, netlist.channel_path(channel)),
            };
            let occupancy = view.held(id);
            Wait {
                resource: netlist.path(id),
                occupancy,
                capacity: view.capacity(id),
                head: view
                    .contents(id)
                    .next()
                    .and_then(|head| view.packet(head))
                    .map(|packet| format!("{packet:?}")),
                reason,
                awaited,
                at: cause.at.map(|id| netlist.path(id)),
            }
        };
        let kind = |id: ComponentId| netlist.component(id).kind;
        let is_explained = match chain.last().and_then(|(_, cause)| cause.lack) {
            Some(Lack::Readiness(channel)) => kind(netlist.link(channel).target).is_sink(),
            Some(Lack::Offer(channel)) => {
                !matches!(kind(netlist.link(channel).initiator), Kind::Fork | Kind::Merge { .. })
            }
            _ => ring.is_some(),
        };
        let stuck = stuck.iter().map(|&id| netlist.path(id)).collect();
        Self {
            cycle: view.cycle(),
            stuck,
            chain: chain.iter().map(wait).collect(),
            ring,
            delay: 0,
            is_explained,
        }
    }

    pub(crate) fn in_cycle(self, cycle: u64) -> Self {
        Self { cycle, ..self }
    }

    pub(crate) fn is_explained(&self) -> bool {
        self.is_explained
    }

    /// Takes over the chain of `later`, which is `delay` cycles on.
    pub(crate) fn explained_by(self, later: Self, delay: u64) -> Self {
        Self { cycle: self.cycle, stuck: self.stuck, delay, ..later }
    }

    /// The cycle of the state that it was found in. It may have begun earlier.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// The paths of all queues and sources that are known to hold a stuck packet.
    pub fn stuck(&self) -> impl ExactSizeIterator<Item = &str> {
        self.stuck.iter().map(String::as_str)
    }

    /// One chain of resources, each of which waits for the next. The last one waits for an earlier
    /// one, or for something that never happens.
    pub fn chain(&self) -> &[Wait] {
        &self.chain
    }

    /// The cycle of the [`chain`](Self::chain)'s occupancies and packets. A search can find a packet
    /// doomed before the jam around it has formed, and then this is a later cycle that shows the jam.
    pub fn chain_cycle(&self) -> u64 {
        self.cycle + self.delay
    }

    /// The end of the [`chain`](Self::chain) that waits for itself. Empty if there is no such part.
    pub fn ring(&self) -> &[Wait] {
        &self.chain[self.ring.unwrap_or(self.chain.len())..]
    }
}

impl Wait {
    /// The path of the queue or source that waits.
    pub fn resource(&self) -> &str {
        &self.resource
    }

    /// How many packets it holds. If none, it waits to receive one.
    pub fn occupancy(&self) -> usize {
        self.occupancy
    }

    /// Its first packet, as `Debug` prints it.
    pub fn head(&self) -> Option<&str> {
        self.head.as_deref()
    }

    /// What it needs.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The path of the component or channel that it needs that from.
    pub fn awaited(&self) -> &str {
        &self.awaited
    }

    /// The join or merge at which it waits, if that is the cause.
    pub fn at(&self) -> Option<&str> {
        self.at.as_deref()
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { resource, occupancy, capacity, awaited, .. } = self;
        match &self.head {
            Some(head) => write!(f, "`{resource}` ({occupancy} of {capacity}, head {head}) waits")?,
            None => write!(f, "`{resource}` (empty) waits")?,
        }
        if let Some(at) = &self.at {
            write!(f, " at `{at}`")?;
        }
        match self.reason {
            Reason::Full => write!(f, " for room in `{awaited}`"),
            Reason::Empty => write!(f, " for a packet from `{awaited}`"),
            Reason::Behind => write!(f, " for the head of `{awaited}` to leave"),
            Reason::NeverOffered => write!(f, " for a packet that `{awaited}` never offers"),
            Reason::NeverReady => write!(f, " for `{awaited}`, which is never ready"),
            Reason::NeverFires => {
                write!(f, " for `{awaited}`, whose two ends are never ready together")
            }
        }
    }
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "deadlock in cycle {}: packets are stuck in ", self.cycle)?;
        match self.stuck.as_slice() {
            [only] => write!(f, "`{only}`")?,
            many => write!(f, "{} places", many.len())?,
        }
        if self.delay > 0 {
            write!(f, ", and by cycle {} it can come to this", self.chain_cycle())?;
        }
        self.chain.iter().try_for_each(|wait| write!(f, "\n  {wait}"))
    }
}

debug_as_display!(Deadlock);

impl std::error::Error for Deadlock {}
