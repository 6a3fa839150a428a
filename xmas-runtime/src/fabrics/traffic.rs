//! What terminals send: when, how much, and where to.

use std::{fmt, ops::RangeInclusive, sync::Arc};

use super::Pattern;
use crate::{Error, Oracle};

type Choice = dyn Fn(usize, &mut Oracle<'_>) -> usize + Send + Sync;

#[derive(Clone)]
enum Targets {
    Standard(Pattern, Box<[usize]>),
    Custom(Arc<Choice>),
}

/// The traffic of all [`Terminal`](super::Terminal)s of a network. At first it is 0.1 flits for each
/// node and cycle, in packets of five flits that begin at random.
#[derive(Clone)]
#[must_use]
pub struct Traffic {
    targets: Targets,
    nodes: usize,
    load: f64,
    lengths: RangeInclusive<usize>,
    /// The mean number of packets in a burst.
    burst: Option<f64>,
    /// The probability that a packet begins in a cycle that is not silent.
    rate: f64,
}

impl Traffic {
    /// `pattern` on a network with these `sides`: `[8, 8]` for a mesh, or `[64]` for a ring.
    ///
    /// # Errors
    /// If the pattern does not fit that many nodes.
    pub fn new(pattern: Pattern, sides: impl AsRef<[usize]>) -> Result<Self, Error> {
        let sides = sides.as_ref();
        let nodes = sides.iter().try_fold(1_usize, |nodes, &side| nodes.checked_mul(side));
        let Some(nodes) = nodes.filter(|nodes| (1..1 << 31).contains(nodes)) else {
            return Err(Error::new(format!(
                "traffic needs from 1 to 2^31 - 1 nodes, not {sides:?}"
            )));
        };
        if let Some(lack) = pattern.lack(sides, nodes) {
            return Err(Error::new(format!(
                "`{pattern}` traffic needs {lack}, but the network has {nodes} nodes"
            )));
        }
        Ok(Self::to(Targets::Standard(pattern, sides.into()), nodes))
    }

    /// Traffic among `nodes` nodes, in which each packet goes to `target(source, oracle)`.
    pub fn custom(
        nodes: usize,
        target: impl Fn(usize, &mut Oracle<'_>) -> usize + Send + Sync + 'static,
    ) -> Self {
        Self::to(Targets::Custom(Arc::new(target)), nodes)
    }

    fn to(targets: Targets, nodes: usize) -> Self {
        Self { targets, nodes, load: 0.1, lengths: 5..=5, burst: None, rate: 0.0 }.with_rate()
    }

    /// Sets the flits for each node and cycle.
    ///
    /// # Panics
    /// If `load` is outside `0.0..=1.0`.
    #[track_caller]
    pub fn load(self, load: f64) -> Self {
        assert!((0.0..=1.0).contains(&load), "a load is from 0 to 1 flits a cycle, not {load}");
        Self { load, ..self }.with_rate()
    }

    /// Gives every packet this many flits.
    ///
    /// # Panics
    /// If that is 0.
    #[track_caller]
    pub fn length(self, flits: usize) -> Self {
        self.lengths(flits..=flits)
    }

    /// Gives each packet any of these numbers of flits, each as likely.
    ///
    /// # Panics
    /// If the range is empty or begins at 0.
    #[track_caller]
    pub fn lengths(self, flits: RangeInclusive<usize>) -> Self {
        assert!(*flits.start() > 0 && !flits.is_empty(), "a packet cannot have {flits:?} flits");
        Self { lengths: flits, ..self }.with_rate()
    }

    /// Makes each node alternate between silence and bursts of a flit in each cycle. A burst has
    /// this many `packets` on average, and the load stays the same.
    ///
    /// # Panics
    /// If `packets` is less than 1, or not finite.
    #[track_caller]
    pub fn bursts(self, packets: f64) -> Self {
        assert!((1.0..f64::INFINITY).contains(&packets), "a burst cannot have {packets} packets");
        Self { burst: Some(packets), ..self }.with_rate()
    }

    fn with_rate(self) -> Self {
        Self { rate: self.burst.map_or(self.load, |_| 1.0) / self.mean_length(), ..self }
    }

    fn mean_length(&self) -> f64 {
        (*self.lengths.start() as f64).midpoint(*self.lengths.end() as f64)
    }

    /// The target and the length of the packet that `node` begins in this cycle, if any.
    #[inline(always)]
    pub(super) fn next(
        &self,
        node: usize,
        is_on: &mut bool,
        oracle: &mut Oracle<'_>,
    ) -> Option<[usize; 2]> {
        if self.burst.is_some_and(|packets| !self.switch(packets, is_on, oracle)) {
            return None;
        }
        oracle.chance(self.rate).then(|| self.packet(node, oracle))
    }

    /// A Markov chain of two states, which is on for `load` of the time.
    fn switch(&self, packets: f64, is_on: &mut bool, oracle: &mut Oracle<'_>) -> bool {
        let ends = 1.0 / (packets * self.mean_length());
        // No silence is shorter than a cycle, so near a load of 1 the bursts grow instead.
        let ends = ends.min((1.0 - self.load) / self.load);
        let begins = if self.load < 1.0 { ends * self.load / (1.0 - self.load) } else { 1.0 };
        *is_on ^= oracle.chance(if *is_on { ends } else { begins.min(1.0) });
        *is_on
    }

    fn packet(&self, node: usize, oracle: &mut Oracle<'_>) -> [usize; 2] {
        let nodes = self.nodes;
        assert!(
            node < nodes,
            "the traffic is for the nodes 0..{nodes}, but a terminal is node {node}"
        );
        let target = match &self.targets {
            Targets::Standard(pattern, sides) => pattern.target(node, sides, nodes, oracle),
            Targets::Custom(target) => target(node, oracle),
        };
        let least = self.lengths.start();
        let more = self.lengths.end() - self.lengths.start();
        [target, least + if more > 0 { oracle.below(more + 1) } else { 0 }]
    }

    /// [`Sweep::latency_curve`](crate::Sweep::latency_curve) for a network of
    /// [`Terminal`](super::Terminal)s or [`Injector`](super::Injector)s, which `build` makes from this traffic at each load. The
    /// loads are in flits, and the latency is from a packet's creation to its last flit's arrival.
    #[cfg(all(feature = "rayon", feature = "stats"))]
    pub fn latency_curve<N: crate::Network>(
        &self,
        sweep: crate::Sweep<f64>,
        warm_up: u64,
        cycles: u64,
        build: impl Fn(&Self) -> N + Sync,
    ) -> crate::Curve {
        let build = |load: f64| build(&self.clone().load(load));
        let curve = sweep.of_flits().latency_curve(warm_up, cycles, build);
        curve.in_flits(self.mean_length())
    }
}

impl fmt::Debug for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut traffic = f.debug_struct("Traffic");
        if let Targets::Standard(pattern, sides) = &self.targets {
            traffic.field("pattern", pattern).field("sides", sides);
        }
        traffic.field("load", &self.load).field("lengths", &self.lengths).finish_non_exhaustive()
    }
}
