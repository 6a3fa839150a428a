//! Runs that watch for something: a probe, a deadlock, or the end.

use crate::{
    Deadlock, Probe, Wires,
    analyse::deadlock,
    engine::{Host, Running, View, ports::Ports},
    netlist::{Component, ComponentId, Kind, Netlist},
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
    pub(crate) fn watch(&mut self, cycles: u64, probe: &mut dyn Probe) {
        for _ in 0..cycles {
            self.step(|view, _| probe.observe(&Wires::borrowed(view)));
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
        let holders = holders_of_pushed_packets(self.view().netlist());
        let mut interval = 1;
        let mut since_look = 0;
        let mut next_packet = None;
        for _ in 0..budget {
            if self.is_drained(&holders, &mut next_packet) {
                return Outcome::Drained;
            }
            let (is_quiet, is_at_rest) = self.step(|view, ports| {
                let is_quiet = !view.anything_fires();
                (is_quiet, is_quiet && is_at_rest(view, ports))
            });
            since_look += 1;
            if is_at_rest {
                return self.deadlock().map_or(Outcome::Blocked, Outcome::Deadlock);
            }
            // A cycle without a transfer is a reason to look, but less so each time it misleads.
            if since_look >= if is_quiet { interval } else { LONGEST_INTERVAL } {
                if let Some(deadlock) = self.deadlock() {
                    return Outcome::Deadlock(deadlock);
                }
                interval = LONGEST_INTERVAL.min(2 * interval);
                since_look = 0;
            }
        }
        if self.is_drained(&holders, &mut next_packet) {
            return Outcome::Drained;
        }
        self.deadlock().map_or(Outcome::OutOfCycles, Outcome::Deadlock)
    }

    /// `next_packet` is a cycle in which some source is known to make one.
    fn is_drained(&self, holders: &[ComponentId], next_packet: &mut Option<u64>) -> bool {
        let view = self.view();
        if *next_packet >= Some(view.cycle())
            || holders.iter().any(|&id| view.held(id) > 0)
            || any_pending(view, self.ports, |_| true)
        {
            return false;
        }
        *next_packet = next_making(view, holders);
        next_packet.is_none()
    }
}

/// Asks a copy of the sources among `holders`, all empty, for the first cycle with a new packet.
fn next_making(view: View<'_>, holders: &[ComponentId]) -> Option<u64> {
    let component = |id: ComponentId| view.netlist().component(id);
    let mut sources = holders.to_vec();
    sources.retain(|&id| component(id).kind == Kind::Source && !component(id).options.trivial);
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

/// Whether some input port that `counts` has pending packets.
fn any_pending(view: View<'_>, ports: &dyn Ports, counts: impl Fn(ComponentId) -> bool) -> bool {
    let mut ids = view.netlist().ports.iter();
    let mut found = false;
    ports.each(&mut |port| {
        found |= ids.next().is_some_and(|&id| port.due(0).is_some() && counts(id));
    });
    found
}

/// In a cycle without a transfer: whether neither an oracle nor time can bring a change.
fn is_at_rest(view: View<'_>, ports: &dyn Ports) -> bool {
    let netlist = view.netlist();
    let is_settled = |(id, component): (ComponentId, &Component)| match component.kind {
        Kind::Source => view.held(id) > 0,
        Kind::Sink { .. } => view.trdy(netlist.inputs(component)[0]),
        Kind::Queue => view.held(id) == 0 || view.irdy(component.output()),
        Kind::Machine { .. } => view.winner(id).is_none(),
        Kind::Input
        | Kind::Output
        | Kind::Bin
        | Kind::Function
        | Kind::Fork
        | Kind::Join { .. }
        | Kind::Switch
        | Kind::Filter
        | Kind::Adaptive { .. }
        | Kind::Merge { .. } => true,
    };
    netlist.all_components().all(is_settled) && !any_pending(view, ports, |id| view.held(id) == 0)
}

/// The input ports and the queues that they reach, or all sources and queues if there is no port.
pub(crate) fn holders_of_pushed_packets(netlist: &Netlist) -> Vec<ComponentId> {
    let inputs = netlist.components.iter().filter(|component| component.kind == Kind::Input);
    let reached =
        netlist.reach(inputs.map(Component::output), |channel| netlist.target(channel).outputs());
    let has_inputs = reached.contains(&true);
    let holders = netlist.all_components().filter(|(_, component)| {
        component.must_drain() && (!has_inputs || reached[component.output().index()])
    });
    holders.map(|(id, _)| id).collect()
}
