//! What terminals send: when, how much, and where to.

use std::{fmt, ops::RangeInclusive, sync::Arc};

use super::{Pattern, odds::Odds};
use crate::{
    Error, Oracle,
    engine::oracle::{Chance, split_mix},
};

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
    /// It stands in place of `lengths`.
    mix: Option<Odds>,
    /// For each node, its load over the mean load, if they differ.
    shares: Option<Arc<[f64]>>,
    /// The mean number of packets in a burst.
    burst: Option<f64>,
    /// That a packet begins, if it is the same for all nodes and cycles.
    steady: Option<Chance>,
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

    /// `pattern` on a grid of nodes with these `sides`, each `tile` of which shares a router. The nodes
    /// are numbered router by router, as those of a [`ConcentratedMesh`](super::ConcentratedMesh) are.
    /// That is what BookSim2 means by a pattern on such a network.
    ///
    /// # Errors
    /// If the pattern does not fit that many nodes, or the tiles do not fill the grid.
    pub fn tiled(pattern: Pattern, sides: [usize; 2], tile: [usize; 2]) -> Result<Self, Error> {
        let plain = Self::new(pattern, sides)?;
        let [width, height] = sides;
        let [across, down] = tile;
        if !width.is_multiple_of(across) || !height.is_multiple_of(down) {
            return Err(Error::new(format!(
                "tiles of {across}×{down} do not fill a grid of {width}×{height}"
            )));
        }
        // These do not ask where a node is.
        if matches!(pattern, Pattern::Uniform | Pattern::HotSpot { .. }) {
            return Ok(plain);
        }
        let node_at = move |place: usize| {
            let [x, y] = [place % width, place / width];
            let router = x / across + y / down * (width / across);
            router * across * down + x % across + y % down * across
        };
        let mut places = Vec::from_iter(0..plain.nodes);
        places.sort_by_key(|&place| node_at(place));
        Ok(Self::custom(plain.nodes, move |source, oracle| {
            node_at(pattern.target(places[source], &sides, places.len(), oracle))
        }))
    }

    /// Traffic among `nodes` nodes, in which each packet goes to `target(source, oracle)`.
    pub fn custom(
        nodes: usize,
        target: impl Fn(usize, &mut Oracle<'_>) -> usize + Send + Sync + 'static,
    ) -> Self {
        Self::to(Targets::Custom(Arc::new(target)), nodes)
    }

    /// Each of so many `nodes` sends to one, and each hears from one. The `seed` draws which.
    pub fn permutation(nodes: usize, mut seed: u64) -> Self {
        let mut targets = Vec::from_iter(0..nodes);
        for last in (1..nodes).rev() {
            targets.swap(last, (split_mix(&mut seed) % (last as u64 + 1)) as usize);
        }
        Self::custom(nodes, move |source, _| targets[source])
    }

    /// Each of the `spots` is a node, with the share of the packets that are aimed at it. The other packets
    /// go to any of the `nodes`.
    ///
    /// # Errors
    /// If a spot is no node, a share is negative, or the shares sum to more than 1.
    pub fn hot_spots(
        nodes: usize,
        spots: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<Self, Error> {
        let spots = Vec::from_iter(spots);
        let odds = Odds::new(spots.iter().copied()).filter(|odds| {
            odds.total() <= 1.0 + 1e-9 && spots.iter().all(|&(node, _)| node < nodes)
        });
        let odds = odds.ok_or_else(|| {
            Error::new(format!(
                "hot spots are nodes below {nodes} whose shares sum to at most 1, not {spots:?}"
            ))
        })?;
        Ok(Self::custom(nodes, move |_, oracle| {
            if oracle.chance(odds.total().min(1.0)) {
                odds.draw(oracle)
            } else {
                oracle.below(nodes)
            }
        }))
    }

    /// `rates[source][target]` is the flits in a cycle from one node to another. A later
    /// [`load`](Self::load) scales them all to that mean for each node, but no node beyond 1.
    ///
    /// # Errors
    /// If the matrix is not square, a rate is negative, a row sums to more than 1, or all rates are 0.
    pub fn matrix(rates: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let nodes = rates.len();
        let row = |(source, rates): (usize, &[f64])| {
            let odds = Odds::new(rates.iter().copied().enumerate())
                .filter(|odds| rates.len() == nodes && odds.total() <= 1.0 + 1e-9);
            odds.ok_or_else(|| Error::new(format!("row {source} of the matrix needs {nodes} rates from 0 up that sum to at most 1, not {rates:?}")))
        };
        let rows =
            rates.iter().map(AsRef::as_ref).enumerate().map(row).collect::<Result<Vec<_>, _>>()?;
        let load = rows.iter().map(Odds::total).sum::<f64>() / nodes.max(1) as f64;
        if load <= 0.0 {
            return Err(Error::new("the matrix has no rate above 0".into()));
        }
        let shares = Some(rows.iter().map(|row| row.total() / load).collect());
        Ok(Self { shares, ..Self::custom(nodes, move |source, oracle| rows[source].draw(oracle)) }
            .load(load.min(1.0)))
    }

    fn to(targets: Targets, nodes: usize) -> Self {
        Self {
            targets,
            nodes,
            load: 0.1,
            lengths: 5..=5,
            mix: None,
            shares: None,
            burst: None,
            steady: None,
        }
        .with_rate()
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
        Self { lengths: flits, mix: None, ..self }.with_rate()
    }

    /// Gives each packet one of these numbers of flits, each with its weight, as in `[(1, 0.6), (9, 0.4)]`.
    ///
    /// # Panics
    /// If a length is 0, a weight is negative, or nothing weighs anything.
    #[track_caller]
    pub fn length_mix(self, flits: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let flits = Vec::from_iter(flits);
        let mix = Odds::new(flits.iter().copied())
            .filter(|mix| mix.total() > 0.0 && flits.iter().all(|&(length, _)| length > 0));
        assert!(mix.is_some(), "packets cannot have the lengths and weights {flits:?}");
        Self { mix, ..self }.with_rate()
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
        let is_steady = self.shares.is_none() && self.burst.is_none();
        Self { steady: is_steady.then(|| Chance::new(self.rate_at(self.load))), ..self }
    }

    /// The probability that a packet begins in a cycle that is not silent.
    fn rate_at(&self, load: f64) -> f64 {
        self.burst.map_or(load, |_| 1.0) / self.mean_length()
    }

    fn mean_length(&self) -> f64 {
        let plain = (*self.lengths.start() as f64).midpoint(*self.lengths.end() as f64);
        self.mix.as_ref().map_or(plain, Odds::mean)
    }

    /// The target and the length of the packet that `node` begins in this cycle, if any.
    #[inline(always)]
    pub(super) fn next(
        &self,
        node: usize,
        is_on: &mut bool,
        oracle: &mut Oracle<'_>,
    ) -> Option<[usize; 2]> {
        let begins = match self.steady {
            Some(chance) => oracle.happens(chance),
            None => self.begins_unevenly(node, is_on, &mut oracle.reborrow()),
        };
        begins.then(|| self.packet(node, &mut oracle.reborrow()))
    }

    fn begins_unevenly(&self, node: usize, is_on: &mut bool, oracle: &mut Oracle<'_>) -> bool {
        let share = self.shares.as_ref().and_then(|shares| shares.get(node)).unwrap_or(&1.0);
        let load = (self.load * share).min(1.0);
        self.burst.is_none_or(|packets| self.switch(packets, load, is_on, oracle))
            && oracle.chance(self.rate_at(load))
    }

    /// A Markov chain of two states, which is on for `load` of the time.
    fn switch(&self, packets: f64, load: f64, is_on: &mut bool, oracle: &mut Oracle<'_>) -> bool {
        let ends = 1.0 / (packets * self.mean_length());
        // No silence is shorter than a cycle, so near a load of 1 the bursts grow instead.
        let ends = ends.min((1.0 - load) / load);
        let begins = if load < 1.0 { ends * load / (1.0 - load) } else { 1.0 };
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
        if let Some(mix) = &self.mix {
            return [target, mix.draw(oracle)];
        }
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
        let sending = |shares: &[f64]| shares.iter().filter(|&&share| share > 0.0).count();
        let senders = self.shares.as_deref().map_or(self.nodes, sending);
        let curve = sweep.of_flits(senders).latency_curve(warm_up, cycles, build);
        curve.in_flits(self.mean_length(), senders as f64 / self.nodes as f64)
    }
}

impl fmt::Debug for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut traffic = f.debug_struct("Traffic");
        if let Targets::Standard(pattern, sides) = &self.targets {
            traffic.field("pattern", pattern).field("sides", sides);
        }
        let lengths: &dyn fmt::Debug = self.mix.as_ref().map_or(&self.lengths, |mix| mix);
        traffic.field("load", &self.load).field("lengths", lengths).finish_non_exhaustive()
    }
}
