//! Where each node sends its packets, after Dally and Towles, chapter 3.

use std::{fmt, str::FromStr};

use crate::{Error, Oracle};

/// A standard choice of targets. It parses from BookSim2's name for it, and prints as that.
///
/// The bit patterns need a power of two of nodes. A node may send to itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pattern {
    /// `uniform`: any node, each as likely.
    Uniform,
    /// `transpose`: the two halves of the source's bits, swapped. In a square of any side, that is
    /// its row and column.
    Transpose,
    /// `bitcomp`: the source's bits, inverted.
    BitComplement,
    /// `bitrev`: the source's bits, in reverse.
    BitReverse,
    /// `shuffle`: the source's bits, rotated left by one.
    Shuffle,
    /// `tornado`: just under halfway round each dimension.
    Tornado,
    /// `neighbor`: one on in each dimension.
    Neighbor,
    /// `hotspot:NODE:SHARE`: one node, or else any. Plain `hotspot` sends everything to node 0.
    HotSpot {
        /// The node.
        node: usize,
        /// The probability that a packet is aimed at it. The others go to any node, this one
        /// included, so of `n` nodes it gets `share + (1 - share) / n` in all.
        share: f64,
    },
}

const NAMES: [(&str, Pattern); 8] = [
    ("uniform", Pattern::Uniform),
    ("transpose", Pattern::Transpose),
    ("bitcomp", Pattern::BitComplement),
    ("bitrev", Pattern::BitReverse),
    ("shuffle", Pattern::Shuffle),
    ("tornado", Pattern::Tornado),
    ("neighbor", Pattern::Neighbor),
    ("hotspot", Pattern::HotSpot { node: 0, share: 1.0 }),
];

impl Pattern {
    /// What it needs, if a network of `nodes` with these `sides` lacks that.
    pub(super) fn lack(self, sides: &[usize], nodes: usize) -> Option<&'static str> {
        match self {
            Self::Transpose if matches!(sides, [w, h] if w == h) => None,
            Self::Transpose => (!nodes.is_power_of_two() || nodes.ilog2() % 2 == 1)
                .then_some("a square, or a power of four of nodes"),
            Self::BitComplement | Self::BitReverse | Self::Shuffle => {
                (!nodes.is_power_of_two()).then_some("a power of two of nodes")
            }
            Self::HotSpot { node, share } => (node >= nodes || !(0.0..=1.0).contains(&share))
                .then_some("one of the nodes, and a share from 0 to 1"),
            Self::Uniform | Self::Tornado | Self::Neighbor => None,
        }
    }

    #[inline]
    pub(super) fn target(
        self,
        source: usize,
        sides: &[usize],
        nodes: usize,
        oracle: &mut Oracle<'_>,
    ) -> usize {
        let moved = |distance: fn(usize) -> usize| {
            let step = |(target, unit): (usize, usize), &side: &usize| {
                (target + (source / unit + distance(side)) % side * unit, unit * side)
            };
            sides.iter().fold((0, 1), step).0
        };
        match self {
            Self::HotSpot { node, share } if oracle.chance(share) => node,
            Self::Uniform | Self::HotSpot { .. } => oracle.below(nodes),
            Self::Transpose => source % nodes.isqrt() * nodes.isqrt() + source / nodes.isqrt(),
            Self::BitComplement => nodes - 1 - source,
            Self::BitReverse => source.reverse_bits().unbounded_shr(usize::BITS - nodes.ilog2()),
            Self::Shuffle => 2 * source % nodes + 2 * source / nodes,
            Self::Tornado => moved(|side| side.div_ceil(2) - 1),
            Self::Neighbor => moved(|_| 1),
        }
    }
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        if let Some(numbers) = name.strip_prefix("hotspot:") {
            let parse = |(node, share): (&str, &str)| {
                Some(Self::HotSpot { node: node.parse().ok()?, share: share.parse().ok()? })
            };
            let problem = || {
                Error::new(format!(
                    "a hot spot is written as `hotspot:5:0.2`, with its node and its share, not `{name}`"
                ))
            };
            return numbers.split_once(':').and_then(parse).ok_or_else(problem);
        }
        NAMES.iter().find(|&&(known, _)| known == name).map(|&(_, pattern)| pattern).ok_or_else(
            || {
                let names = NAMES.map(|(name, _)| name);
                let problem =
                    format!("the traffic patterns are {}, not `{name}`", names.join(", "));
                Error::with_nearest(problem, name, names.iter())
            },
        )
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (NAMES.iter().find(|(_, pattern)| pattern == self), self) {
            (Some((name, _)), _) => f.write_str(name),
            (None, Self::HotSpot { node, share }) => write!(f, "hotspot:{node}:{share}"),
            (None, _) => unreachable!("every other pattern has a name"),
        }
    }
}
