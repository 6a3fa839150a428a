//! Runs that watch for something: a probe, a deadlock, or the end.

use crate::{
    Deadlock, Probe,
    analyse::refute::deadlock,
    engine::{Host, Pace, Rest, Running, View},
    netlist::{ComponentId, Kind},
    observe::wires::Shortcut,
};

/// Why [`run_to_end`](crate::Network::run_to_end) stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Nothing is pending, and the queues that an input port reaches are empty, but for `patient`
    /// ones. In a network without input ports, that goes for all queues and sources, and no
    /// source will make a packet in the next 100,000 cycles.
    Drained,
    /// Some packets are stuck for ever.
    Deadlock(Deadlock),
    /// Nothing can move until the host pushes a packet or resumes an output port.
    Blocked,
    /// The budget of cycles ended first.
    OutOfCycles,
}

/// The most cycles between two looks for a deadlock.
const LONGEST_INTERVAL: u64 = 1024;
/// A source that makes nothing for this many cycles has stopped.
const LONGEST_SILENCE: usize = 100_000;

impl Running<'_> {
    pub(crate) fn watch(&mut self, cycles: u64, mut probe: &mut dyn Probe) {
        match probe.__shortcut() {
            Some(Shortcut(watcher)) => self.advance(cycles, watcher),
            None => self.advance(cycles, Some(&mut probe)),
        }
    }

    pub(crate) fn deadlock(&self) -> Option<Deadlock> {
        deadlock::find(self.view(), Host::of(self.ports), None)
    }

    #[track_caller]
    pub(crate) fn run_checked(&mut self, mut cycles: u64, interval: u64) -> Result<(), Deadlock> {
        assert!(interval > 0, "the interval between checks must be at least 1 cycle");
        loop {
            self.run(cycles.min(interval));
            cycles = cycles.saturating_sub(interval);
            match self.deadlock() {
                Some(deadlock) => return Err(deadlock),
                None if cycles == 0 => return Ok(()),
                None => {}
            }
        }
    }

    pub(crate) fn run_to_end(&mut self, budget: u64) -> Outcome {
        let end = self.view().cycle().saturating_add(budget);
        let mut looks = Looks { interval: 1, since_the_last: 0 };
        let mut next_packet = None;
        while self.view().cycle() < end {
            if self.is_drained(&mut next_packet) {
                return Outcome::Drained;
            }
            let Pace { is_quiet, rest } = self.step(None, 1, true);
            if rest.is_some_and(|rest| rest.is_for_good) {
                return self.deadlock().map_or(Outcome::Blocked, Outcome::Deadlock);
            }
            let is_due = looks.count_cycle(is_quiet);
            if is_due && let Some(deadlock) = self.deadlock() {
                return Outcome::Deadlock(deadlock);
            }
            let now = self.view().cycle();
            if let Some(Rest { until, .. }) = rest.filter(|rest| rest.until > now) {
                // Nothing changes during a rest, so one look stands for all of it.
                let next_look = if is_due { u64::MAX } else { now + looks.quiet_cycles_left() - 1 };
                let cycle = until.min(end).min(next_look);
                looks.count_rest(cycle - now);
                self.skip_to(cycle, None);
            }
        }
        if self.is_drained(&mut next_packet) {
            return Outcome::Drained;
        }
        self.deadlock().map_or(Outcome::OutOfCycles, Outcome::Deadlock)
    }

    /// Whether a packet is pending at a port, or is where one that was pushed may be.
    pub(crate) fn has_pushed_packets(&self) -> bool {
        let view = self.view();
        let is_behind_a_port = view.netlist().behind_the_ports();
        view.any_holder(|id| is_behind_a_port[id.index()]) || view.any_pending(self.ports)
    }

    /// `next_packet` is a cycle in which some source is known to make one.
    fn is_drained(&self, next_packet: &mut Option<u64>) -> bool {
        if *next_packet >= Some(self.view().cycle()) || self.has_pushed_packets() {
            return false;
        }
        *next_packet = next_making(self.view());
        next_packet.is_none()
    }
}

/// When a run looks for a deadlock. A cycle without a transfer is a reason to, but less so each time
/// that it misleads.
struct Looks {
    interval: u64,
    since_the_last: u64,
}

impl Looks {
    /// Returns whether a look is due after this cycle.
    fn count_cycle(&mut self, is_quiet: bool) -> bool {
        self.since_the_last += 1;
        let is_due = self.since_the_last >= if is_quiet { self.interval } else { LONGEST_INTERVAL };
        if is_due {
            *self = Self { interval: LONGEST_INTERVAL.min(2 * self.interval), since_the_last: 0 };
        }
        is_due
    }

    fn quiet_cycles_left(&self) -> u64 {
        self.interval.saturating_sub(self.since_the_last).max(1)
    }

    /// Counts so many quiet `cycles`, as if their looks had been taken.
    fn count_rest(&mut self, mut cycles: u64) {
        while self.interval < LONGEST_INTERVAL && cycles > 0 {
            self.count_cycle(true);
            cycles -= 1;
        }
        self.since_the_last = (self.since_the_last + cycles % LONGEST_INTERVAL) % LONGEST_INTERVAL;
    }
}

/// In a network without input ports, asks a copy of the sources, all empty, for the first cycle with a
/// new packet.
fn next_making(view: View<'_>) -> Option<u64> {
    let netlist = view.netlist();
    let component = |id: ComponentId| netlist.component(id);
    let counts = |id: &ComponentId| {
        component(*id).kind == Kind::Source && netlist.behind_the_ports()[id.index()]
    };
    let candidates = if netlist.makes_packets { &netlist.must_drain[..] } else { &[] };
    let mut sources = Vec::from_iter(candidates.iter().copied().filter(counts));
    sources.first()?;
    let mut copy = view.snapshot();
    copy.oracles_mut().script = None;
    let streams = copy.oracles().streams.clone();
    (view.cycle()..).take(LONGEST_SILENCE).find(|&cycle| {
        let makes = sources.iter().any(|&id| copy.ask(id, cycle));
        // One without state, clock or chance gives the same answer for ever.
        let oracles = copy.oracles();
        sources.retain(|&id| {
            component(id).state.is_some()
                || oracles.reads_clock[id.index()]
                || oracles.streams[id.index()] != streams[id.index()]
        });
        makes
    })
}
