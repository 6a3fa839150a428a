//! Words of lanes: one bit for each of up to 64 islands of the same shape.
//!
//! Resources do not write their handshake into words, which would cost a read, a shift and a write
//! for each packet. They write a byte, a *flag*, and an island packs 64 flags when it needs them.

/// The lanes whose bit is set, the lowest first.
#[derive(Debug)]
pub struct Lanes(pub u64);

impl Iterator for Lanes {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lane = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}

/// The flag of `lane`, in a bank that begins at `first`. Each 64 flags are an 8×8 matrix, stored
/// transposed so that [`pack`] needs only shifts.
#[inline]
pub(crate) fn flag_of_lane(first: u32, lane: u32) -> u32 {
    first + lane / 64 * 64 + lane % 8 * 8 + lane % 64 / 8
}

/// The word of the 64 flags from `first`. With fewer than 8 lanes, as many `ROWS` are enough.
#[inline(always)]
pub fn pack<const ROWS: usize>(flags: &[u8], first: usize) -> u64 {
    let (rows, _) = flags[first..first + 64].as_chunks::<8>();
    let mut word = 0;
    for (shift, row) in rows[..ROWS].iter().enumerate() {
        word |= u64::from_le_bytes(*row) << shift;
    }
    word
}

/// The `N` words from `first`.
#[inline(always)]
pub fn frame<const N: usize>(words: &mut [u64], first: usize) -> &mut [u64; N] {
    words[first..].first_chunk_mut().expect("the macro sized the words")
}

/// Clears the lanes outside `keep` in the `N` words from `first`.
#[inline(always)]
pub fn retain<const N: usize>(words: &mut [u64], first: usize, keep: u64) {
    for word in frame::<N>(words, first) {
        *word &= keep;
    }
}
