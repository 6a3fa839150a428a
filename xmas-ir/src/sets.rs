//! Disjoint sets of the numbers from 0 up.

/// Each number has an earlier one of its set, or else itself.
#[derive(Debug)]
pub struct DisjointSets(Vec<usize>);

impl DisjointSets {
    /// So many sets of one number each.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The least number in the set of `number`.
    pub fn first(&mut self, mut number: usize) -> usize {
        while self.0[number] != number {
            self.0[number] = self.0[self.0[number]];
            number = self.0[number];
        }
        number
    }

    /// Makes one set of those of `a` and `b`. Returns whether they were two.
    pub fn unite(&mut self, a: usize, b: usize) -> bool {
        let a = self.first(a);
        let b = self.first(b);
        self.0[a.max(b)] = a.min(b);
        a != b
    }
}

#[test]
fn a_set_is_known_by_its_least_number() {
    let mut sets = DisjointSets::new(5);
    assert!(sets.unite(4, 3) && sets.unite(1, 4) && !sets.unite(3, 1));
    assert_eq!([0, 1, 2, 3, 4].map(|number| sets.first(number)), [0, 1, 2, 1, 1]);
}
