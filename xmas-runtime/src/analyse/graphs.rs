//! Algorithms on graphs whose nodes are numbers.

use std::collections::VecDeque;

use hashbrown::{DefaultHashBuilder, HashMap};

/// Each step of a shortest way: where it begins, and its label. There must be a way.
pub fn shortest_way<L: Copy>(
    from: u32,
    to: u32,
    next: impl Fn(u32) -> Vec<(L, u32)>,
) -> Vec<(u32, L)> {
    let mut before = HashMap::<_, _>::from([(from, None)]);
    let mut open = VecDeque::from([from]);
    while let Some(node) = open.pop_front().filter(|_| !before.contains_key(&to)) {
        for (label, later) in next(node) {
            before.entry(later).or_insert_with(|| {
                open.push_back(later);
                Some((node, label))
            });
        }
    }
    let mut way =
        Vec::from_iter(std::iter::successors(before[&to], |(earlier, _)| before[earlier]));
    way.reverse();
    way
}

/// The strongly connected components of the graph on `nodes`.
pub fn components<I: Iterator<Item = u32>>(
    nodes: &[u32],
    next: impl Fn(u32) -> I,
) -> Vec<Vec<u32>> {
    xmas_ir::tarjan::components::<DefaultHashBuilder, I>(nodes, next)
}
