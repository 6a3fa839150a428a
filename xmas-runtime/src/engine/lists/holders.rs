//! Queues, sources and sinks.
//!
//! A holder's packets are a chain of handles, each of which knows the next. So a queue takes no room
//! for its depth. Tokens are only counted, unless each needs a stamp: then a handle is its *ticket*.

use std::hint::select_unpredictable;

use xmas_ir::families::{
    List,
    rows::{counter, holder, sink},
};

use super::{Member, Packets};

impl Member<'_> {
    #[inline(always)]
    fn held(self) -> u32 {
        self.state(holder::HELD).get()
    }

    /// A queue's `trdy`.
    #[inline(always)]
    pub fn has_room(self) -> bool {
        self.held() < self.state(holder::CAPACITY).get()
    }

    /// Whether a holder has no packet.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.held() == 0
    }

    #[inline(always)]
    fn is_stamped(self) -> bool {
        self.profile.is_delayed || self.profile.has_backlog
    }

    /// Its `data`.
    #[inline(always)]
    pub fn oldest(self, packets: Packets<'_>) -> u32 {
        if packets.are_tokens { 0 } else { self.state(holder::HEAD).get() }
    }

    /// Whether a holder that has a packet offers it. It goes on the list that says so.
    #[inline(always)]
    pub fn sort(self, packets: Packets<'_>) -> bool {
        let head = self.state(holder::HEAD).get();
        let is_ripe =
            !self.profile.is_delayed || packets.handles.link(head).stamp <= self.cycle.now;
        self.enlist_if(is_ripe, List::Offering);
        if self.profile.is_delayed {
            self.enlist_if(!is_ripe, List::Holding);
        }
        is_ripe
    }

    /// The flag of a holder's offer.
    #[inline(always)]
    pub fn holder_flag(self) -> u32 {
        self.address(self.profile.offsets.state + holder::TAKEN)
    }

    /// Whether its offer is taken. It says so only once.
    #[inline(always)]
    pub fn has_given(self) -> bool {
        self.state(holder::TAKEN).replace(0) == self.cycle.epoch
    }

    /// Takes in a packet that crosses a queue's input.
    #[inline(always)]
    pub fn enqueue(self, packet: u32, packets: Packets<'_>) {
        let latency = if self.profile.is_delayed { self.state(holder::LATENCY).get() } else { 1 };
        self.append(packet, self.cycle.now.saturating_add(latency.into()), packets);
        self.note_occupancy(1);
    }

    /// Takes in a packet that a source has made, or that a port was given.
    #[inline(always)]
    pub fn supply(self, packet: u32, packets: Packets<'_>) {
        if self.is_empty() {
            self.state(holder::BEGAN).set(self.cycle.epoch);
        }
        self.append(packet, self.cycle.now, packets);
        self.note_occupancy(0);
    }

    /// The `stamp` is when the packet is due in a queue with a latency, or was made in an open-loop source.
    #[inline(always)]
    pub(super) fn append(self, packet: u32, stamp: u64, packets: Packets<'_>) {
        let was_empty = self.is_empty();
        self.state(holder::HELD).update(|held| held + 1);
        if !self.profile.is_passive {
            self.enlist_if(was_empty, List::Holding);
        }
        *packets.waiting += usize::from(self.profile.has_backlog);
        if packets.are_tokens && !self.is_stamped() {
            return;
        }
        let ticket =
            if packets.are_tokens { packets.handles.take(|| packets.pool) } else { packet };
        let before = select_unpredictable(was_empty, 0, self.state(holder::TAIL).replace(ticket));
        self.state(holder::HEAD).update(|head| select_unpredictable(was_empty, ticket, head));
        packets.handles.link_mut(before).next = ticket;
        if self.is_stamped() {
            packets.handles.link_mut(ticket).stamp = stamp;
        }
    }

    /// Takes the oldest packet off.
    #[inline(always)]
    pub(super) fn remove(self, packets: Packets<'_>) -> u32 {
        self.state(holder::HELD).update(|held| held - 1);
        *packets.waiting -= usize::from(self.profile.has_backlog);
        if packets.are_tokens && !self.is_stamped() {
            return 0;
        }
        let ticket = self.state(holder::HEAD).get();
        self.state(holder::HEAD).set(packets.handles.link(ticket).next);
        if packets.are_tokens {
            packets.handles.give_one(ticket);
            return 0;
        }
        ticket
    }

    /// Gives up the packet that crosses its output.
    #[inline(always)]
    pub fn dequeue(self, packets: Packets<'_>) -> u32 {
        let packet = self.remove(packets);
        if self.profile.is_source {
            self.state(holder::BEGAN).set(self.cycle.epoch + 1);
        }
        self.count_transfer(0);
        self.note_occupancy(1);
        packet
    }

    /// Tells the statistics what it holds, from the present cycle on or from the next.
    #[inline(always)]
    fn note_occupancy(self, delay: u64) {
        if !self.cycle.is_watched || self.profile.is_source && !self.profile.is_passive {
            return;
        }
        let from = self.cycle.clock + delay;
        let cycles = from - self.counter(counter::SINCE).replace(from);
        let before = self.counter(counter::LAST).replace(self.held().into());
        self.counter(counter::SUM).update(|sum| sum + before * cycles);
        self.counter(counter::PEAK).update(|peak| peak.max(if cycles > 0 { before } else { 0 }));
        if self.profile.is_passive {
            self.counter(counter::OFFERS).update(|sum| sum + if before > 0 { cycles } else { 0 });
        }
    }

    /// The `trdy` of a sink with a `ready` closure, or of an output port.
    #[inline(always)]
    pub fn is_ready(self) -> bool {
        self.state(sink::READY).get() != 0
    }

    /// Notes whether a sink is ready. One that is not will be asked in the next cycle.
    #[inline(always)]
    pub fn set_ready(self, is_ready: bool) {
        self.state(sink::READY).set(is_ready.into());
        self.enlist_if(!is_ready, List::Asking);
    }

    /// Keeps a packet that has reached its end until the statistics and the host have seen it.
    #[inline(always)]
    pub fn arrive(self, packet: u32) {
        self.state(sink::PACKET).set(packet);
        self.enlist_if(true, List::Arrived);
    }

    /// That packet.
    #[inline(always)]
    pub fn arrived(self) -> u32 {
        self.state(sink::PACKET).get()
    }
}
