//! The code that a family gets.

use super::{FamilyId, Readiness, Seat, readiness::passive_port};
use crate::{
    description::{ComponentId, Description},
    primitive::{Kind, Policy},
};

/// A wider fork has one loop for all its legs.
const MOST_LEGS: usize = 8;

/// How the members of a family treat an offer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// A queue, source or input port, which is on a list while it holds a packet.
    Holder,
    /// A `patient` holder that is on no list. Its join looks at it.
    Passive,
    /// A source that never offers.
    Silent,
    Sink,
    Function,
    Switch,
    Filter,
    /// An `adaptive` by priority. An offer that loses goes on to the next output.
    Adaptive,
    /// An `adaptive` that picks among the outputs that are ready.
    Balancer,
    Machine,
    /// A merge that keeps only its best offer so far.
    Merge,
    /// A merge that keeps all offers, for the oracle to choose among.
    OracleMerge,
    /// A join whose input `port` comes from the passive family `holder`.
    JoinWith {
        holder: FamilyId,
        port: u32,
    },
    /// A join that waits for two offers.
    Join,
    /// A fork whose legs are ready or not by the state, but for the `lead`. The offer goes on there,
    /// and the other legs get theirs in the update.
    Fork {
        lead: Option<u32>,
    },
    /// Any other fork. It takes a step for each leg.
    SteppedFork,
}

impl Form {
    pub(super) fn of(
        network: &Description,
        members: &[ComponentId],
        readiness: &[Readiness],
        seats: &[Seat],
    ) -> Self {
        let sample = network.component(members[0]);
        match sample.kind {
            Kind::Source if sample.options.trivial => Self::Silent,
            Kind::Source | Kind::Input | Kind::Queue => {
                let link = network.link(sample.output());
                let port = passive_port(network, network.component(link.target));
                if port == Some(link.target_port) { Self::Passive } else { Self::Holder }
            }
            Kind::Sink { .. } | Kind::Output | Kind::Bin => Self::Sink,
            Kind::Function => Self::Function,
            Kind::Switch => Self::Switch,
            Kind::Filter => Self::Filter,
            Kind::Adaptive { policy: Policy::Priority } => Self::Adaptive,
            Kind::Adaptive { .. } => Self::Balancer,
            Kind::Machine { .. } => Self::Machine,
            Kind::Merge { policy: Policy::Oracle, .. } => Self::OracleMerge,
            Kind::Merge { .. } => Self::Merge,
            Kind::Join { .. } => passive_port(network, sample).map_or(Self::Join, |port| {
                let holder = network.link(network.inputs(sample)[port as usize]).initiator;
                Self::JoinWith { holder: seats[holder.index()].family, port }
            }),
            Kind::Fork => Self::of_forks(network, members, readiness),
        }
    }

    fn of_forks(network: &Description, members: &[ComponentId], readiness: &[Readiness]) -> Self {
        let legs = network.component(members[0]).outputs.len();
        let mut hardest = vec![Readiness::Plain; legs];
        let mut has_a_late_leg = false;
        for &member in members {
            for (hardest, leg) in hardest.iter_mut().zip(network.component(member).outputs()) {
                *hardest = readiness[leg.index()].max(*hardest);
                has_a_late_leg |= readiness[leg.index()] == Readiness::Late;
            }
        }
        let plain = hardest.iter().filter(|&&leg| leg == Readiness::Plain).count();
        let lead = hardest.iter().position(|&leg| leg == Readiness::Answering);
        if legs > MOST_LEGS || has_a_late_leg || lead.is_some() && plain + 1 < legs {
            return Self::SteppedFork;
        }
        Self::Fork { lead: lead.map(|leg| leg as u32) }
    }

    /// Whether its code finds an output by number, rather than naming each.
    pub fn shares_an_exit(self) -> bool {
        matches!(
            self,
            Self::Switch | Self::Adaptive | Self::Balancer | Self::Machine | Self::SteppedFork
        )
    }
}
