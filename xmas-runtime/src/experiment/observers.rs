//! The constructors of what observes a whole [`Network`]. The floors below know only a `View`.

#[cfg(feature = "stats")]
use crate::observe::stats::{LastFlit, Statistics};
use crate::{engine::View, export::diagram::Diagram, network::Network};

/// Asking for them has the program compile them.
#[cfg(feature = "stats")]
pub(super) fn counting_phases<N: Network>(_: &N) -> Option<crate::engine::lists::CountingPhases> {
    <N::Model as crate::engine::Model>::counting_phases()
}

#[cfg(feature = "stats")]
impl Statistics {
    /// Begins to measure `network` from its present state.
    pub fn new(network: &impl Network) -> Self {
        Self::with(View::of(network), counting_phases(network), None)
    }

    /// Like [`new`](Self::new), for packets of several flits. It also measures from the creation of
    /// a packet's first flit to the arrival of the one that `is_last`.
    ///
    /// # Panics
    /// If no channel of the network carries a `T`.
    #[track_caller]
    pub fn with_last_flit<T: 'static>(
        network: &impl Network,
        is_last: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::with(View::of(network), counting_phases(network), Some(LastFlit::new(is_last)))
    }
}

impl Diagram {
    /// A diagram of all of `network`, laid out from left to right.
    pub fn new(network: &impl Network) -> Self {
        Self::of(View::of(network).netlist())
    }
}
