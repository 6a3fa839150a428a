//! A deadlock as the user sees it.

use std::fmt;

use super::{
    chain::{Scene, WaitChain},
    logic::{Cause, Lack},
};
use crate::{
    error::{LONGEST_PACKET, debug_as_display, shortened},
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
    is_explained: bool,
    /// The parts of the search that have had no effect.
    unheeded: Vec<String>,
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
    notes: Vec<String>,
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
    /// A turn at that merge, which goes on passing the packets of other inputs.
    Starved,
    /// That guard or machine lets its packet go nowhere.
    Refused,
}

impl Deadlock {
    #[cfg(feature = "prove")]
    pub(crate) fn noting(self, unheeded: Vec<String>) -> Self {
        Self { unheeded, ..self }
    }

    pub(super) fn new(scene: &Scene<'_>, stuck: &[ComponentId], chain: &WaitChain) -> Self {
        Self {
            cycle: scene.now.cycle(),
            unheeded: Vec::new(),
            stuck: stuck.iter().map(|&id| scene.now.netlist().path(id)).collect(),
            chain: chain.links.iter().map(|(id, cause)| Wait::new(scene, *id, cause)).collect(),
            ring: chain.ring,
            delay: 0,
            is_explained: chain.is_telling,
        }
    }

    pub(crate) fn in_cycle(self, cycle: u64) -> Self {
        Self { cycle, ..self }
    }

    pub(crate) fn is_explained(&self) -> bool {
        self.is_explained
    }

    /// Takes over the chain of `later`, which is `delay` cycles on.
    pub(crate) fn explained_by(self, later: Self, delay: u32) -> Self {
        Self { cycle: self.cycle, stuck: self.stuck, delay: delay.into(), ..later }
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
    fn new(scene: &Scene<'_>, id: ComponentId, cause: &Cause) -> Self {
        let view = scene.now;
        let netlist = scene.now.netlist();
        let (reason, awaited) = match cause.lack {
            Lack::Room(queue) => (Reason::Full, netlist.path(queue)),
            Lack::Packet(queue) => (Reason::Empty, netlist.path(queue)),
            Lack::Departure(holder) => (Reason::Behind, netlist.path(holder)),
            Lack::Permission(guard) => (Reason::Refused, netlist.path(guard)),
            Lack::Offer(channel) => (Reason::NeverOffered, netlist.channel_path(channel)),
            Lack::Readiness(channel) => {
                let is_merge = matches!(netlist.target(channel).kind, Kind::Merge { .. });
                let is_starved = is_merge && scene.rivals(channel).next().is_some();
                let reason = if is_starved { Reason::Starved } else { Reason::NeverReady };
                (reason, netlist.path(netlist.link(channel).target))
            }
            Lack::Transfer(channel) => (Reason::NeverFires, netlist.channel_path(channel)),
        };
        let head = view.contents(id).next().and_then(|head| view.packet(head));
        Self {
            resource: netlist.path(id),
            occupancy: view.held(id),
            capacity: view.capacity(id),
            head: head.map(|packet| format!("{packet:?}")),
            reason,
            awaited,
            at: cause.at(netlist).map(|id| netlist.path(id)),
            notes: scene.notes(cause),
        }
    }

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

    /// What the merges, locks, guards and joins on its way are doing, a sentence for each.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { resource, occupancy, capacity, awaited, .. } = self;
        match self.head().map(|head| shortened(head, LONGEST_PACKET)) {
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
            Reason::Starved => write!(f, " for a turn at `{awaited}`, and is starved"),
            Reason::Refused => write!(f, " for `{awaited}`, which refuses the packet"),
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
        for wait in &self.chain {
            write!(f, "\n  {wait}")?;
            wait.notes().try_for_each(|note| write!(f, "\n    {note}"))?;
        }
        self.unheeded.iter().try_for_each(|text| write!(f, "\nnote: {text}"))
    }
}

debug_as_display!(Deadlock);

impl std::error::Error for Deadlock {}
