//! Reads and fills the queues and sources from outside the cycle.

use super::{
    Engine, PacketId, Snapshot, View,
    ops::{MOST_WAITING, Queues, Sources},
    plan::Place,
    store::AnyPool,
};
use crate::netlist::{ComponentId, Kind};

/// Where a queue or source keeps its packets. A search looks that up only once.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    bank: Bank,
    lane: u8,
    pool: u32,
    /// The cell of its first packet.
    cell: u32,
}

#[derive(Clone, Copy)]
enum Bank {
    Queues(&'static Queues),
    Sources(&'static Sources),
    /// A source that never offers has no bank.
    Silent,
}

impl Seat {
    /// Whether its packets are all alike, and only counted.
    #[inline(always)]
    pub fn holds_tokens(self) -> bool {
        self.cell == 0 || matches!(self.bank, Bank::Queues(Queues { columns: None, .. }))
    }
}

impl Engine {
    #[inline]
    pub(super) fn seat(&self, holder: ComponentId) -> Seat {
        let (Place { bank, lane }, it) =
            (self.plan.places[holder.index()], self.netlist.component(holder));
        let bank = match it.kind {
            Kind::Queue => Bank::Queues(&self.plan.queues[bank as usize]),
            _ if it.options.trivial => Bank::Silent,
            _ => Bank::Sources(&self.plan.sources[bank as usize]),
        };
        Seat {
            bank,
            lane,
            pool: self.netlist.link(it.output()).pool,
            cell: self.plan.wire(it.output()).cell,
        }
    }

    /// Makes room at the back for a packet that is offered from the cycle `due`, or at once. The
    /// caller puts the packet there.
    #[inline(always)]
    pub(super) fn push<'p>(
        &mut self,
        seat: Seat,
        due: Option<u64>,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> PacketId {
        let (Self { words, cells, handles, rings, delays, backlogs, oracles, .. }, lane) =
            (self, seat.lane);
        let fresh = || if seat.holds_tokens() { 0 } else { handles[seat.pool as usize].take(pool) };
        let handle = match seat.bank {
            Bank::Queues(queues) => {
                let handle = fresh();
                queues.push(words, cells, rings, lane, handle);
                if let Some(delay) = queues.delay {
                    delays[delay as usize].add(words, lane, due);
                }
                handle
            }
            Bank::Sources(&Sources { irdy, backlog: Some(backlog), .. })
                if irdy.bit(lane).get(words) =>
            {
                let handle = fresh();
                backlogs[backlog as usize].push(lane.into(), handle, oracles.cycle);
                handle
            }
            Bank::Sources(sources) => {
                [sources.irdy, sources.old]
                    .into_iter()
                    .for_each(|word| word.bit(lane).set(words, true));
                cells[seat.cell as usize]
            }
            Bank::Silent => unreachable!("it holds nothing"),
        };
        PacketId { pool: seat.pool, handle }
    }
}

impl Snapshot {
    /// Makes room at the back for a packet that is offered after `wait` cycles. The caller puts the
    /// packet into its pool.
    #[inline(always)]
    pub fn push(&mut self, seat: Seat, wait: u64) -> PacketId {
        let due = (wait > 0).then(|| self.engine.oracles.cycle.saturating_add(wait));
        self.engine.push(seat, due, || self.model.pool_mut(seat.pool as usize))
    }
}

impl View<'_> {
    #[inline]
    pub fn seat(self, holder: ComponentId) -> Seat {
        self.engine.seat(holder)
    }

    #[inline(always)]
    pub fn count(self, Seat { bank, lane, .. }: Seat) -> usize {
        let Engine { words, rings, backlogs, .. } = self.engine;
        match bank {
            Bank::Queues(queues) => queues.len(words, rings, lane),
            Bank::Sources(sources) => {
                let waiting = sources
                    .backlog
                    .map_or(0, |it| backlogs[it as usize].lines[usize::from(lane)].len());
                usize::from(sources.irdy.bit(lane).get(words)) + waiting
            }
            Bank::Silent => 0,
        }
    }

    /// The packet that has `nth` before it.
    #[inline(always)]
    pub fn nth(self, Seat { bank, lane, pool, cell }: Seat, nth: usize) -> PacketId {
        let Engine { words, cells, rings, backlogs, .. } = self.engine;
        let handle = match bank {
            Bank::Queues(queues) => queues.handle(cells, rings, lane, nth),
            Bank::Sources(&Sources { irdy, backlog: Some(backlog), .. }) => {
                let place = nth.checked_sub(irdy.bit(lane).get(words).into());
                place.map_or(cells[cell as usize], |it| {
                    backlogs[backlog as usize].lines[usize::from(lane)][it].0
                })
            }
            _ => cells[cell as usize],
        };
        PacketId { pool, handle }
    }

    /// How many packets a queue or source holds.
    pub fn held(self, holder: ComponentId) -> usize {
        self.count(self.seat(holder))
    }

    /// The packets of a queue or source, the oldest first.
    pub fn contents(self, holder: ComponentId) -> impl ExactSizeIterator<Item = PacketId> {
        let seat = self.seat(holder);
        (0..self.count(seat)).map(move |nth| self.nth(seat, nth))
    }

    /// How many packets make a queue or source full.
    pub fn capacity(self, holder: ComponentId) -> usize {
        match self.seat(holder) {
            Seat { bank: Bank::Queues(queues), lane, .. } => {
                queues.capacity(&self.engine.words, &self.engine.rings, lane)
            }
            Seat { bank: Bank::Sources(Sources { backlog: Some(_), .. }), .. } => MOST_WAITING,
            _ => 1,
        }
    }

    /// For the last packets of a queue, which it may not offer yet, the cycles until it may.
    pub fn waits(self, queue: ComponentId) -> impl Iterator<Item = u64> {
        let dues = match self.seat(queue) {
            Seat { bank: Bank::Queues(&Queues { delay: Some(delay), .. }), lane, .. } => {
                Some(self.engine.delays[delay as usize].dues(lane))
            }
            _ => None,
        };
        dues.into_iter().flatten().map(move |due| due - self.cycle())
    }
}
