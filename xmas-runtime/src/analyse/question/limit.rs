//! Why an analysis has no answer.

use std::fmt;

use crate::{engine::oracle::Refusal, netlist::Netlist};

/// What ended a search before it was complete.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Search::max_states`](crate::Search::max_states).
    States,
    /// [`Search::max_memory`](crate::Search::max_memory).
    Memory,
    /// [`Search::max_time`](crate::Search::max_time).
    Time,
    /// The closure of the component with this path reads the cycle, from its oracle or an event.
    ReadsCycle(String),
    /// The component with this path goes on asking its oracle within one cycle, as a loop that
    /// waits for a certain answer does.
    Questions(String),
    /// The component with this path makes too many different packets or states for a proof.
    Table(String),
    /// A closure of the component with this path looks inside an [`Opaque`](crate::Opaque).
    LooksInside(String),
    /// A closure has panicked with this message, in a run that the network can make.
    Panic(String),
    /// A random run has contradicted a proof in this way, so the proof does not count.
    SelfCheck(String),
}

impl Limit {
    pub(crate) fn of(refusal: Refusal, netlist: &Netlist) -> Self {
        match refusal {
            Refusal::ReadsCycle(id) => Self::ReadsCycle(netlist.path(id)),
            Refusal::AsksWithoutEnd(id) => Self::Questions(netlist.path(id)),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States => write!(f, "the limit on states ended the search"),
            Self::Memory => write!(f, "the limit on memory ended the search"),
            Self::Time => write!(f, "the limit on time ended the search"),
            Self::ReadsCycle(path) => {
                write!(
                    f,
                    "`{path}` reads `oracle.cycle()`, so no two cycles are alike; count in its state instead"
                )
            }
            Self::Table(path) => write!(f, "`{path}` makes too many different packets or states"),
            Self::LooksInside(path) => write!(
                f,
                "`{path}` looks inside an `Opaque`, whose values the analysis takes for one; make what it needs a plain field"
            ),
            Self::Panic(message) => write!(f, "the network panics: {message}"),
            Self::SelfCheck(finding) => write!(f, "a random run contradicts the proof: {finding}"),
            Self::Questions(path) => {
                write!(
                    f,
                    "`{path}` asks its oracle without end; choose with one `below` or `pick` instead of a loop"
                )
            }
        }
    }
}
