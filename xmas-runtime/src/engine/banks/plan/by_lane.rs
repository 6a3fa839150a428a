//! Something for each of some lanes of a bank.

use crate::engine::banks::ops::BLOCK;

pub type ByLane<T> = Vec<(u8, T)>;

pub fn map<T, U>(lanes: &[(u8, T)], mut change: impl FnMut(&T) -> U) -> ByLane<U> {
    lanes.iter().map(|(lane, item)| (*lane, change(item))).collect()
}

/// The word in which these lanes are set.
pub fn mask<T>(lanes: &[(u8, T)]) -> u64 {
    lanes.iter().fold(0, |mask, (lane, _)| mask | 1 << lane)
}

/// The same for the lanes whose item `fits`.
pub fn mask_where<T>(lanes: &[(u8, T)], fits: impl Fn(&T) -> bool) -> u64 {
    lanes.iter().fold(0, |mask, (lane, item)| mask | u64::from(fits(item)) << lane)
}

/// The items by their lanes, up to the last of those.
pub fn table<T: Copy + Default>(lanes: &[(u8, T)]) -> Box<[T]> {
    let mut table = vec![T::default(); (64 - mask(lanes).leading_zeros()) as usize];
    lanes.iter().for_each(|&(lane, item)| table[usize::from(lane)] = item);
    table.into()
}

/// The lanes in groups with equal keys.
pub fn split<T: Copy, K: Ord>(lanes: &[(u8, T)], key: impl Fn(u8, &T) -> K) -> Vec<ByLane<T>> {
    let key = |(lane, item): &(u8, T)| key(*lane, item);
    let mut lanes = lanes.to_vec();
    lanes.sort_by_key(key);
    lanes.chunk_by(|a, b| key(a) == key(b)).map(Vec::from).collect()
}

/// How many blocks a column needs to hold `lanes`.
pub fn blocks(lanes: u64) -> u8 {
    (64 - lanes.leading_zeros()).div_ceil(BLOCK as u32).max(1) as u8
}
