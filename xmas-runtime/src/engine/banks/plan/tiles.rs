//! Finds like components by their paths.
//!
//! `router[3][4].route[2]` is of the *family* `router[][].route[]`. If the first two indices name a
//! tile, it sits in the lane of tile (3, 4), in a bank with every other router's `route[2]`. So a
//! router at the edge, whatever it lacks, shares the banks of the inner ones.

use std::cmp::Reverse;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::placement::Rank;
use crate::netlist::{ComponentId, Description};

/// Fewer tiles than this are not worth banks of their own.
const FEWEST_TILES: usize = 4;

type Subscripts = SmallVec<[u32; 6]>;

/// Each family's members, in the order of their indices. The largest family comes first.
pub struct Families {
    families: Vec<Vec<(Subscripts, ComponentId)>>,
    components: usize,
}

/// The tiles are the different values of this many leading indices in this family.
#[derive(Clone, Copy)]
pub struct Tiling {
    family: usize,
    indices: usize,
}

/// `route[2][0]` as `route[][]` and its indices.
fn parse(label: &str) -> (String, Subscripts) {
    let mut name = String::new();
    let mut indices = Subscripts::new();
    for part in label.split_inclusive('[') {
        match part.split_once(']').and_then(|(index, rest)| Some((index.parse().ok()?, rest))) {
            Some((index, rest)) => {
                indices.push(index);
                name.push_str(rest);
            }
            None => name.push_str(part),
        }
    }
    (name, indices)
}

/// The different values of the first `count` indices, in order. None if there are fewer indices.
fn tiles(family: &[(Subscripts, ComponentId)], count: usize) -> Vec<&[u32]> {
    let mut tiles: Vec<_> = family.iter().filter_map(|(indices, _)| indices.get(..count)).collect();
    tiles.dedup();
    tiles
}

impl Families {
    pub fn new(netlist: &Description) -> Self {
        let labels: Vec<_> = netlist.labels.iter().map(|label| parse(label)).collect();
        let mut numbers = HashMap::new();
        let mut extend = |(family, outer): &(usize, Subscripts), label: u32| {
            let (name, indices) = &labels[label as usize];
            let next = numbers.len() + 1;
            let all: Subscripts = outer.iter().chain(indices).copied().collect();
            (*numbers.entry((*family, name)).or_insert(next), all)
        };
        let mut scopes = vec![(0, Subscripts::new())];
        for scope in &netlist.scopes[1..] {
            scopes.push(extend(&scopes[scope.parent.index()], scope.label));
        }
        let mut families = Vec::<Vec<_>>::new();
        for (id, component) in netlist.all_components() {
            let (family, indices) = extend(&scopes[component.scope.index()], component.label);
            families.resize_with(families.len().max(family + 1), Vec::new);
            families[family].push((indices, id));
        }
        families.retain(|family| family.first().is_some_and(|(indices, _)| !indices.is_empty()));
        families.iter_mut().for_each(|family| family.sort_unstable());
        families.sort_by_key(|family| Reverse(family.len()));
        Self { families, components: netlist.components.len() }
    }

    /// The tilings worth trying: those of the largest families, with different numbers of tiles.
    pub fn tilings(&self) -> impl Iterator<Item = Tiling> {
        let mut seen = Vec::new();
        let largest = self.families.iter().enumerate().take(16);
        let all = largest.flat_map(|(family, members)| {
            (1..=members[0].0.len()).map(move |indices| Tiling { family, indices })
        });
        let different = all.filter(move |&Tiling { family, indices }| {
            let count = tiles(&self.families[family], indices).len();
            let is_new = count >= FEWEST_TILES && !seen.contains(&count);
            seen.push(count);
            is_new
        });
        different.take(6)
    }

    /// For each component its rank, if it is part of a tile.
    pub fn ranks(&self, tiling: Tiling) -> Vec<Option<Rank>> {
        let common = tiles(&self.families[tiling.family], tiling.indices);
        let mut ranks = vec![None; self.components];
        let mut classes = HashMap::new();
        for (number, family) in self.families.iter().enumerate() {
            let mut own = tiles(family, tiling.indices);
            let fits = !own.is_empty() && own.iter().all(|tile| common.binary_search(tile).is_ok());
            if !fits {
                // It is indexed in another way, and gets tiles of its own, about as many.
                let finer = (2..=family[0].0.len()).rev().map(|count| tiles(family, count));
                let mut finer = finer.filter(|tiles| tiles.len() <= common.len());
                own = finer.next().unwrap_or_else(|| tiles(family, 1));
            }
            let tiles = if fits { &common } else { &own };
            for (indices, id) in family.iter().filter(|_| tiles.len() >= FEWEST_TILES) {
                let (tile, rest) = indices.split_at(tiles[0].len());
                let next = classes.len() as u32;
                ranks[id.index()] = Some(Rank {
                    class: *classes.entry((number, rest)).or_insert(next),
                    number: tiles.partition_point(|other| *other < tile) as u32,
                });
            }
        }
        ranks
    }
}
