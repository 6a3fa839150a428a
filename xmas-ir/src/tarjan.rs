//! Tarjan's algorithm, on a graph whose nodes are numbers.

use std::{collections::HashMap, hash::BuildHasher};

/// The strongly connected components of the graph on `nodes`, each after those that it leads to.
pub fn components<S: BuildHasher + Default, I: Iterator<Item = u32>>(
    nodes: &[u32],
    next: impl Fn(u32) -> I,
) -> Vec<Vec<u32>> {
    const NEW: usize = 0;
    const DONE: usize = usize::MAX;
    // For each node, the lowest height of `open` that it is known to reach, counted from 1.
    let mut lowest = HashMap::<_, _, S>::from_iter(nodes.iter().map(|&node| (node, NEW)));
    let mut open = Vec::new();
    let mut found = Vec::new();
    for &root in nodes {
        let mut path = Vec::new();
        let mut entering = Some(root).filter(|root| lowest[root] == NEW);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                lowest.insert(node, open.len());
                path.push((node, open.len(), next(node)));
            }
            let Some((node, height, successors)) = path.last_mut() else { break };
            let node = *node;
            let (earlier, reached) = match successors
                .next()
                .map(|later| (later, lowest.get(&later).copied().unwrap_or(DONE)))
            {
                Some((later, NEW)) => {
                    entering = Some(later);
                    continue;
                }
                Some((_, reached)) => (node, reached),
                None => {
                    if lowest[&node] == *height {
                        let component = open.split_off(*height - 1);
                        lowest.extend(component.iter().map(|&member| (member, DONE)));
                        found.push(component);
                    }
                    path.pop();
                    (path.last().map_or(node, |&(parent, ..)| parent), lowest[&node])
                }
            };
            lowest.insert(earlier, lowest[&earlier].min(reached));
        }
    }
    found
}
