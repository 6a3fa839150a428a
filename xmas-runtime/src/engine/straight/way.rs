//! The output that a switch has chosen, or the input that has won a merge.

use std::hint::select_unpredictable;

/// The most ways that have a bit each.
pub(super) const MOST_MASKED: usize = 31;

/// One of `WAYS` inputs or outputs, or none, which is 0. Of a few it is a bit, and of more it is its
/// number plus 1.
#[derive(Clone, Copy, Debug)]
pub struct Way<const WAYS: usize>(pub u32);

/// The number of the way, of so many `ways`, that `bits` stand for.
#[inline]
pub(super) fn decode(bits: u32, ways: usize) -> Option<usize> {
    (bits != 0).then(|| if ways > MOST_MASKED { bits - 1 } else { bits.trailing_zeros() } as usize)
}

#[inline]
pub(super) fn encode(way: usize, ways: usize) -> u32 {
    if ways > MOST_MASKED { way as u32 + 1 } else { 1 << way }
}

impl<const WAYS: usize> Way<WAYS> {
    /// Nothing is offered, or nobody wins.
    pub const NONE: Self = Self(0);

    /// The way with this number.
    #[inline]
    pub fn new(way: u32) -> Self {
        Self(if WAYS == 2 { way + 1 } else { encode(way as usize, WAYS) })
    }

    /// Whether it is `way`.
    #[inline]
    pub fn is(self, way: usize) -> bool {
        if const { WAYS > MOST_MASKED } {
            self.0 == encode(way, WAYS)
        } else {
            self.0 >> way & 1 == 1
        }
    }

    /// Whether there is one.
    #[inline]
    pub fn is_some(self) -> bool {
        self.0 != 0
    }

    /// Its own of `packets`, or any if it is none.
    #[inline]
    pub fn pick(self, packets: [u32; WAYS]) -> u32 {
        if const { WAYS > MOST_MASKED } {
            return packets[self.0.saturating_sub(1) as usize];
        }
        let mut packet = packets[0];
        let mut way = 1;
        while way < WAYS {
            packet = select_unpredictable(self.is(way), packets[way], packet);
            way += 1;
        }
        packet
    }
}
