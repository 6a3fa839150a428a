//! The handles of packets, and what a cycle notes about them.

use std::collections::VecDeque;

use super::{Member, plan::ResultPlace};
use crate::{
    engine::{
        PacketId,
        handles::{Fifo, Handles},
        store::{AnyPool, Pool},
    },
    netlist::ComponentId,
};

/// The handles of so many pools are kept in place, which spares each use a load.
const NEAR: usize = 8;

/// What a cycle changes besides its words.
#[derive(Clone, Debug)]
pub struct Supplies {
    /// For each pool. They go to the banks with the state.
    near: [Handles; NEAR],
    far: Box<[Handles]>,
    /// The results of this cycle that have to be dropped if they do not leave.
    pub(super) results: Fifo<ResultPlace>,
    /// How many packets the open-loop sources hold.
    pub(super) waiting: usize,
    /// For the statistics: the sources that make a packet in this cycle, and the packets that are
    /// made from others, each after its origin.
    pub(super) makers: Vec<ComponentId>,
    pub(super) derived: Vec<[PacketId; 2]>,
}

/// One pool, with its handles.
pub struct Packets<'a> {
    pub(super) pool: &'a mut dyn AnyPool,
    pub(super) handles: &'a mut Handles,
    pub(super) waiting: &'a mut usize,
    /// They all have handle 0, so a queue only counts them.
    pub(super) are_tokens: bool,
    need_drop: bool,
}

impl Supplies {
    pub(super) fn new(pools: u32, results: usize) -> Self {
        Self {
            near: Default::default(),
            far: vec![Handles::default(); (pools as usize).saturating_sub(NEAR)].into(),
            results: Fifo(VecDeque::with_capacity(results)),
            waiting: 0,
            makers: Vec::new(),
            derived: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn handles(&self, pool: u32) -> &Handles {
        self.near.get(pool as usize).unwrap_or_else(|| &self.far[pool as usize - NEAR])
    }

    #[inline]
    pub(super) fn handles_mut(&mut self, pool: u32) -> &mut Handles {
        self.near.get_mut(pool as usize).unwrap_or_else(|| &mut self.far[pool as usize - NEAR])
    }

    /// Gives the banks its handles, and takes theirs.
    pub(super) fn swap_handles(&mut self, others: &mut [Handles]) {
        for (own, other) in self.near.iter_mut().chain(&mut self.far).zip(others) {
            std::mem::swap(own, other);
        }
    }

    /// The `pool` with this `number`. If none of its packets `reach_an_end`, nobody tells them apart.
    #[inline(always)]
    pub fn packets<'a, T: 'static>(
        &'a mut self,
        number: u32,
        reach_an_end: bool,
        pool: &'a mut Pool<T>,
    ) -> Packets<'a> {
        let packets = self.any_packets(number, pool);
        let are_tokens = Pool::<T>::IS_TOKEN && (!reach_an_end || packets.are_tokens);
        Packets { are_tokens, need_drop: std::mem::needs_drop::<T>(), ..packets }
    }

    /// The same for a pool of any type, in which no packet ends.
    #[inline(always)]
    pub(super) fn any_packets<'a>(
        &'a mut self,
        number: u32,
        pool: &'a mut dyn AnyPool,
    ) -> Packets<'a> {
        let handles = match (number as usize).checked_sub(NEAR) {
            Some(place) => &mut self.far[place],
            None => &mut self.near[number as usize],
        };
        let are_tokens = handles.are_tokens;
        Packets { pool, handles, waiting: &mut self.waiting, are_tokens, need_drop: false }
    }

    /// Notes that `member` has made the result of its output `way`, in the pool `number`, from the
    /// packet `origin`. That is a pool's number and a handle, if the statistics can come to need it.
    #[inline(always)]
    pub fn note_result<T>(
        &mut self,
        member: Member<'_>,
        way: u32,
        (number, _): (u32, &Pool<T>),
        origin: Option<[u32; 2]>,
    ) {
        if std::mem::needs_drop::<T>() {
            let address = member.address(member.profile.offsets.results + way);
            self.results.0.push_back(ResultPlace { pool: number, address });
        }
        if let Some([pool, handle]) =
            origin.filter(|_| member.cycle.is_watched && member.result(way) != 0)
        {
            let made = PacketId { pool: number, handle: member.result(way) };
            self.derived.push([PacketId { pool, handle }, made]);
        }
    }

    /// Notes that the closure of a source has made a packet.
    #[inline(always)]
    pub fn note_maker(&mut self, source: Member<'_>) {
        if source.cycle.is_watched {
            self.makers.push(source.component());
        }
    }

    #[inline]
    pub(super) fn forget_cycle(&mut self) {
        self.makers.clear();
        self.derived.clear();
    }
}

impl Packets<'_> {
    /// The handle for a new packet.
    #[inline(always)]
    pub fn new_handle(&mut self) -> u32 {
        if self.are_tokens { 0 } else { self.handles.take(|| self.pool) }
    }

    /// Drops a packet, if it is still there, and frees its handle.
    #[inline(always)]
    pub fn end(mut self, packet: u32) {
        self.discard(packet);
        self.free(packet);
    }

    #[inline(always)]
    pub(super) fn free(self, handle: u32) {
        if !self.are_tokens {
            self.handles.give_one(handle);
        }
    }

    #[inline(always)]
    pub(super) fn discard(&mut self, packet: u32) {
        if self.need_drop {
            self.pool.discard(packet);
        }
    }
}

impl std::fmt::Debug for Packets<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Packets").field("are_tokens", &self.are_tokens).finish_non_exhaustive()
    }
}
