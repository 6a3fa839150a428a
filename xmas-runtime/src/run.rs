//! Runs that watch for something: a probe, a deadlock, or the end.

use crate::{
    Deadlock, Probe, Wires,
    analyse::deadlock,
    engine::Running,
    netlist::{Component, Kind, Layout},
};

/// Why [`run_to_end`](crate::Network::run_to_end) stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Nothing is pending, and the queues that an input port reaches are empty, but for `patient`
    /// ones. In a network without input ports, that goes for all queues and sources.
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

impl Running<'_> {
    pub(crate) fn watch(&mut self, cycles: u64, probe: &mut dyn Probe) {
        for _ in 0..cycles {
            self.begin_cycle();
            probe.observe(&Wires::borrowed(self.view()));
            self.end_cycle();
        }
    }

    fn deadlock(&self) -> Option<Deadlock> {
        deadlock::find(self.view(), self.ports, None)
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
        let holders = holders_of_pushed_packets(self.engine.layout);
        let (mut interval, mut since_look) = (1, 0);
        for _ in 0..budget {
            if self.is_drained(&holders) {
                return Outcome::Drained;
            }
            self.run(1);
            since_look += 1;
            // A cycle without a transfer is a reason to look, but less so each time it misleads.
            let is_quiet = !self.engine.anything_fired();
            if is_quiet && self.is_at_rest() {
                return self.deadlock().map_or(Outcome::Blocked, Outcome::Deadlock);
            }
            if since_look >= if is_quiet { interval } else { LONGEST_INTERVAL } {
                if let Some(deadlock) = self.deadlock() {
                    return Outcome::Deadlock(deadlock);
                }
                (interval, since_look) = (LONGEST_INTERVAL.min(2 * interval), 0);
            }
        }
        if self.is_drained(&holders) {
            return Outcome::Drained;
        }
        self.deadlock().map_or(Outcome::OutOfCycles, Outcome::Deadlock)
    }

    /// Whether some input port that `counts` has pending packets.
    fn any_pending(&self, counts: impl Fn(&Component) -> bool) -> bool {
        let (layout, mut found) = (self.engine.layout, false);
        let mut ids = layout.ports.iter();
        self.ports.each(&mut |port| {
            found |=
                ids.next().is_some_and(|&id| port.due(0).is_some() && counts(layout.component(id)));
        });
        found
    }

    fn is_drained(&self, holders: &[&Component]) -> bool {
        holders.iter().all(|holder| self.view().held(holder) == 0) && !self.any_pending(|_| true)
    }

    /// After a cycle without a transfer: whether neither an oracle nor time can bring a change.
    fn is_at_rest(&self) -> bool {
        let (view, layout) = (self.view(), self.engine.layout);
        let is_settled = |component: &Component| match component.kind {
            Kind::Source => view.held(component) > 0,
            Kind::GatedSink => view.is_ready(component),
            Kind::Queue => view.held(component) == 0 || view.irdy(component.output()),
            _ => true,
        };
        layout.components.iter().all(is_settled) && !self.any_pending(|input| view.held(input) == 0)
    }
}

/// The input ports and the queues that they reach, or all sources and queues if there is no port.
fn holders_of_pushed_packets(layout: &Layout) -> Vec<&Component> {
    let mut open: Vec<_> = layout
        .ports
        .iter()
        .copied()
        .filter(|&id| layout.component(id).kind == Kind::Input)
        .collect();
    let mut reached = vec![open.is_empty(); layout.components.len()];
    while let Some(id) = open.pop() {
        if !std::mem::replace(&mut reached[id.index()], true) {
            open.extend(layout.component(id).outputs().map(|channel| layout.link(channel).target));
        }
    }
    let components = layout.components.iter().zip(reached);
    components
        .filter(|&(it, reached)| reached && it.kind.holds_packets() && !it.patient)
        .map(|(it, _)| it)
        .collect()
}
