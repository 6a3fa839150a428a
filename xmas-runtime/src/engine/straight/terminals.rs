//! Sources and sinks.

use super::queues::Line;
use crate::{
    engine::{
        handles::Handles,
        seam::{MOST_WAITING, saturated},
        site::Frame,
        store::{AnyPool, Pool},
    },
    netlist::ComponentId,
};

/// A source or an input port.
#[derive(Clone, Debug, Default)]
#[repr(align(4))]
pub struct Source {
    pub(super) holds: bool,
    /// Its packet was offered in the last cycle too.
    pub(super) is_old: bool,
    pub(super) is_scripted: bool,
}

impl Source {
    /// Whether its closure runs in this cycle.
    #[inline]
    pub fn is_free(&self) -> bool {
        !(self.holds | self.is_scripted)
    }

    /// Begins to offer `packet`, if there is one, under its own `handle`.
    #[inline]
    pub fn make<T: 'static>(&mut self, packet: Option<T>, handle: u32, pool: &mut Pool<T>) {
        self.holds =
            pool.put(handle, std::hint::select_unpredictable(packet.is_some(), packet, None));
    }

    /// Its `irdy`.
    #[inline]
    pub fn offers(&self) -> bool {
        self.holds
    }

    /// Forgets its packet, if its output `fires`.
    #[inline]
    pub fn pop(&mut self, fires: bool) {
        self.holds &= !fires;
        self.is_old = self.holds;
    }

    /// Whether the closure of an open-loop source runs in this cycle.
    #[inline]
    pub fn is_its_own(&self) -> bool {
        !self.is_scripted
    }
}

/// What waits behind the offers of the open-loop sources.
#[derive(Clone, Debug)]
pub struct Backlogs {
    pub(super) all: Box<[Backlog]>,
    pub(super) total: usize,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "stats"), allow(dead_code, reason = "the statistics read the rest"))]
pub(super) struct Backlog {
    pub source: ComponentId,
    /// Each packet with the cycle in which it was made.
    pub line: Line,
    /// The same for the packet on offer.
    pub birth: u64,
    /// Its closure has made a packet in this cycle.
    pub has_made: bool,
}

impl Backlogs {
    /// Each source comes with a free handle.
    pub(super) fn new(sources: impl Iterator<Item = (ComponentId, u32)>) -> Self {
        let backlog = |(source, next)| Backlog {
            source,
            line: Line::new(0, next),
            birth: 0,
            has_made: false,
        };
        Self { all: sources.map(backlog).collect(), total: 0 }
    }

    /// Puts `packet`, if there is one, at the back of the backlog `number`.
    #[inline]
    pub fn line_up<T: 'static>(
        &mut self,
        number: usize,
        packet: Option<T>,
        frame: &Frame,
        handles: &mut Handles,
        pool: &mut Pool<T>,
    ) {
        self.all[number].has_made = packet.is_some();
        if packet.is_some() {
            let handle = self.extend(number, frame.oracles.cycle, handles, pool);
            pool.put(handle, packet);
        }
    }

    pub(super) fn extend(
        &mut self,
        number: usize,
        cycle: u64,
        handles: &mut Handles,
        pool: &mut dyn AnyPool,
    ) -> u32 {
        self.total += 1;
        self.all[number].line.extend(cycle, handles, pool)
    }

    #[cold]
    fn overflow(&self, frame: &Frame) -> ! {
        let lengths = self.all.iter().map(|backlog| (backlog.line.packets.0.len(), backlog.source));
        let (most, fullest) = lengths.max().expect("there is a backlog");
        saturated(&frame.oracles, fullest, most)
    }

    /// Has `source`, if it holds nothing, offer its oldest packet under its own `handle`.
    #[inline]
    pub fn advance<T: 'static>(
        &mut self,
        number: usize,
        source: &mut Source,
        handle: u32,
        frame: &Frame,
        handles: &mut Handles,
        pool: &mut Pool<T>,
    ) {
        let backlog = &mut self.all[number];
        if !source.holds
            && let Some((oldest, birth)) = backlog.line.packets.0.pop_front()
        {
            pool.relocate(oldest, handle);
            handles.give([oldest].into_iter());
            backlog.birth = birth;
            source.holds = true;
            self.total -= 1;
        }
        if self.total > MOST_WAITING {
            self.overflow(frame);
        }
    }
}

/// A sink with a `ready` closure, or an output port.
#[derive(Clone, Debug, Default)]
#[repr(align(4))]
pub struct Gate {
    pub(super) is_ready: bool,
    /// It is a port, and has taken a packet in this cycle.
    pub(super) has_taken: bool,
}

impl Gate {
    /// Its `trdy`.
    #[inline]
    pub fn is_ready(&self) -> bool {
        self.is_ready
    }

    /// Notes the answer of its `ready`.
    #[inline]
    pub fn open(&mut self, is_ready: bool) {
        self.is_ready = is_ready;
    }

    /// A sink has to be asked again, if its input `fires`.
    #[inline]
    pub fn close(&mut self, fires: bool) {
        self.is_ready &= !fires;
    }

    /// A port keeps `packet` under its own `handle` for the host, if its input `fires`.
    #[inline]
    pub fn deliver<T: 'static>(
        &mut self,
        fires: bool,
        packet: u32,
        handle: u32,
        pool: &mut Pool<T>,
    ) {
        self.has_taken = fires;
        if fires {
            pool.relocate(packet, handle);
        }
    }
}
