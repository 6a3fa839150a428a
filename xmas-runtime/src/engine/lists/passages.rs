//! What packets only pass through: functions, switches, `adaptive`s, joins and forks.

use std::hint::select_unpredictable;

use xmas_ir::families::{List, rows::passage};

use super::{Cycle, Member, Packets};

/// The first output from `first` on that an `adaptive` `permits`, and whether there may be a later one.
///
/// It asks about 64 outputs at a time, which the optimiser can often make a few instructions.
#[inline(always)]
pub fn first_permitted<const WAYS: u32>(
    first: u32,
    mut permits: impl FnMut(u32) -> bool,
) -> Option<(u32, bool)> {
    let mut start = if WAYS > 64 { first / 64 * 64 } else { 0 };
    while start < WAYS {
        let end = WAYS.min(start + 64);
        let mut mask = 0;
        for way in start..end {
            mask |= u64::from(permits(way)) << (way - start);
        }
        mask &= u64::MAX << (first.saturating_sub(start) % 64);
        if mask != 0 {
            let has_more = mask & (mask - 1) != 0 || end < WAYS;
            return Some((start + mask.trailing_zeros(), has_more));
        }
        start = end;
    }
    None
}

impl Member<'_> {
    /// The handle for the packet that it makes for the output `way`.
    #[inline(always)]
    pub fn result(self, way: u32) -> u32 {
        self.word(self.profile.offsets.results + way).get()
    }

    /// Gives up that packet, which crosses the output.
    #[inline(always)]
    pub fn release_result(self, way: u32, mut packets: Packets<'_>) -> u32 {
        self.word(self.profile.offsets.results + way).replace(packets.new_handle())
    }

    /// The same for a function that has used up a packet of the same pool, whose handle it keeps.
    #[inline(always)]
    pub fn exchange_result(self, used: u32, mut packets: Packets<'_>) -> u32 {
        packets.discard(used);
        self.word(self.profile.offsets.results).replace(used)
    }

    /// The output that this cycle's packet takes.
    #[inline(always)]
    pub fn way(self) -> u32 {
        self.state(passage::WAY).get()
    }

    /// Notes that output, which is then offered the packet.
    #[inline(always)]
    pub fn set_way(self, way: u32) {
        self.state(passage::WAY).set(way);
        self.count_offer(way);
    }

    /// The flag of an offer of its own.
    #[inline(always)]
    pub fn own_flag(self) -> u32 {
        self.address(self.profile.offsets.state + passage::TAKEN)
    }

    /// Whether that offer is taken.
    #[inline(always)]
    pub fn is_taken(self) -> bool {
        self.state(passage::TAKEN).get() == self.cycle.epoch
    }

    /// An `adaptive` tries the output `way`. Returns the flag for that offer: its own, if it has more
    /// outputs to try.
    #[inline(always)]
    pub fn try_way(self, way: u32, has_more: bool, packet: u32, flag: u32) -> u32 {
        self.set_way(way);
        self.keep(0, packet, flag);
        self.enlist_way_if(has_more, way);
        select_unpredictable(has_more, self.own_flag(), flag)
    }

    /// Offers a packet to a join. Returns whether its other input has an offer too.
    #[inline(always)]
    pub fn pair(self, port: u32, packet: u32, flag: u32) -> bool {
        self.keep(port, packet, flag);
        let is_pair = self.is_offered(1 - port);
        self.enlist_if(is_pair, List::Whole);
        is_pair
    }

    /// A join tells both inputs if its offer is taken.
    #[inline(always)]
    pub fn tell_pair(self) {
        if self.is_taken() {
            self.cycle.take(self.kept_flag(0));
            self.cycle.take(self.kept_flag(1));
        }
    }

    /// Offers a packet to a fork that takes a step for each leg.
    #[inline]
    pub fn spread(self, packet: u32, flag: u32) {
        self.keep(0, packet, flag);
        self.enlist_if(true, List::Whole);
        (0..self.profile.outputs).for_each(|leg| self.enlist_way_if(true, leg));
    }

    /// Whether the legs of such a fork have `trdy`, but for one `exception`.
    #[inline]
    pub fn legs_are_ready(self, exception: Option<u32>, is_ready: impl Fn(u32) -> bool) -> bool {
        let mut legs = (0..self.profile.outputs).filter(|&leg| Some(leg) != exception);
        legs.all(|leg| if leg == self.way() { self.is_taken() } else { is_ready(leg) })
    }

    /// The flag for its offer on one `leg`. Only the leg that answers has to tell.
    #[inline(always)]
    pub fn leg_flag(self, leg: u32) -> u32 {
        if leg == self.way() { self.own_flag() } else { Cycle::UNREAD }
    }
}
