//! The limits and extras of a search.

use std::{fmt, time::Duration};

use super::{
    assumptions::Offers,
    properties::{Claim, Property},
};
use crate::Wires;

pub(crate) type Reporter<'a> = Box<dyn FnMut(Progress) + 'a>;

/// States are numbered in 32 bits.
const MOST_STATES: usize = u32::MAX as usize - 2;

/// The limits, properties and assumptions of [`verify_with`](crate::Network::verify_with) and of a
/// proof.
///
/// ```
/// # use xmas_runtime::{Network, Search, xmas_network};
/// # xmas_network! { network Line { q = queue(4); source::<u8>(|_| Some(7)) -> q -> sink(); } }
/// let search = Search::new()
///     .max_states(1_000)
///     .invariant("q never backs up", |wires| wires.occupancy("q").unwrap() <= 1);
/// Line::new().verify_with(search).assert_live();
/// ```
#[must_use]
pub struct Search<'a> {
    pub(crate) max_states: usize,
    pub(crate) max_memory: usize,
    pub(crate) max_time: Duration,
    pub(crate) properties: Vec<Property<'a>>,
    pub(crate) reporter: Option<Reporter<'a>>,
    /// What the library's models of an environment take for granted.
    pub(crate) premises: Vec<String>,
    pub(crate) offers: Vec<Offers>,
    #[cfg(feature = "prove")]
    pub(crate) fair_sinks: Vec<String>,
    /// The rule or side condition of the prover that a test has switched off.
    #[cfg(feature = "prove")]
    pub(crate) omitted: Option<String>,
    /// Each pattern with the name of a hand-written module.
    #[cfg(feature = "verilog")]
    pub(crate) modules: Vec<(String, String)>,
}

impl<'a> Search<'a> {
    /// A search of at most 10 million states, 2 GB and 60 seconds.
    pub fn new() -> Self {
        Self {
            max_states: 10_000_000,
            max_memory: 2_000_000_000,
            max_time: Duration::from_secs(60),
            properties: Vec::new(),
            reporter: None,
            premises: Vec::new(),
            offers: Vec::new(),
            #[cfg(feature = "prove")]
            fair_sinks: Vec::new(),
            #[cfg(feature = "prove")]
            omitted: None,
            #[cfg(feature = "verilog")]
            modules: Vec::new(),
        }
    }

    /// Gives up on finding more than this many states, in the search that goes cycle by cycle.
    pub fn max_states(self, states: usize) -> Self {
        Self { max_states: states.min(MOST_STATES), ..self }
    }

    /// Gives up on needing more than this many bytes. A search counts 1,500 for each channel, for its
    /// working copies of the network.
    ///
    /// What packets and states own on the heap counts as the bytes that they hash, and 16 more for
    /// each piece. That leaves out what `Hash` does not show: spare room, as in a `BTreeMap`'s nodes,
    /// the unused part of an enum on the heap, and fields that it skips.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// Gives up after exploring for this long. The trace and the report may take 30% more, or 0.3 s
    /// if that is longer.
    pub fn max_time(self, time: Duration) -> Self {
        Self { max_time: time, ..self }
    }

    /// Checks that `holds` is true of every cycle that can occur.
    pub fn invariant(
        self,
        name: impl Into<String>,
        holds: impl FnMut(&Wires<'_>) -> bool + 'a,
    ) -> Self {
        self.ask(name.into(), Claim::Invariant(Box::new(holds)))
    }

    /// Calls `report` at the start and about twice a second.
    pub fn on_progress(self, report: impl FnMut(Progress) + 'a) -> Self {
        Self { reporter: Some(Box::new(report)), ..self }
    }
}

/// A call that takes a [`Search`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Inquiry {
    Verify,
    #[cfg(feature = "prove")]
    Prove,
    #[cfg(feature = "prove")]
    Deadlock,
    #[cfg(feature = "verilog")]
    Export,
}

impl Search<'_> {
    /// A sentence for each of its parts that `inquiry` cannot honour.
    #[cfg_attr(
        not(feature = "prove"),
        allow(unused_variables, unused_mut, reason = "it honours all parts")
    )]
    pub(super) fn unheeded(&self, inquiry: Inquiry) -> Vec<String> {
        let mut sentences = Vec::new();
        #[cfg(feature = "prove")]
        if !matches!(inquiry, Inquiry::Prove | Inquiry::Deadlock) && !self.fair_sinks.is_empty() {
            sentences
                .push("`fair_sinks` has had no effect, since only `prove_with` uses it".into());
        }
        #[cfg(feature = "verilog")]
        if inquiry != Inquiry::Export && !self.modules.is_empty() {
            sentences.push("`with_module` has had no effect, since only an export uses it".into());
        }
        #[cfg(feature = "prove")]
        let checks = matches!(inquiry, Inquiry::Verify | Inquiry::Prove);
        #[cfg(feature = "prove")]
        for property in self.properties.iter().filter(|_| !checks) {
            sentences.push(format!(
                "`{}` is not checked, since only `prove_with` and `verify_with` do that",
                property.name
            ));
        }
        sentences
    }
}

impl Default for Search<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut search = f.debug_struct("Search");
        search.field("max_states", &self.max_states).field("max_memory", &self.max_memory);
        search.field("max_time", &self.max_time).finish_non_exhaustive()
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub(crate) states: usize,
    pub(crate) bytes: usize,
    pub(crate) elapsed: Duration,
}

impl Progress {
    /// The distinct states found.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The memory that they need, with their transitions and the final analysis.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The time since the search began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
