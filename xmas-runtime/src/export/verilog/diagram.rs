//! Makes logic that shares its terms of a table with many different rows: a binary decision diagram.
//!
//! A sum has as many cases as operands, but only a few nodes for each bit. Where the table has no rows
//! on one side of a bit, that bit is not tested.

use hashbrown::HashMap;

use super::{
    design::Deadline,
    expression::{Expr, Signal},
    layout::TableBit,
    logic::TruthRow,
};

/// The number of a node, of which the first two are the constants.
type Term = usize;

const CONSTANTS: usize = 2;

/// A bit of the operands, and what follows if that is clear and if it is set.
type Decision = (usize, [Term; 2]);

pub struct DecisionDiagram {
    tests: Vec<Decision>,
    numbers: HashMap<Decision, Term>,
    /// For each bit of the result.
    roots: Vec<Term>,
}

impl DecisionDiagram {
    /// The smallest of those that test the bits in one of the `orders`.
    pub fn smallest(
        rows: &[TruthRow<'_, &[bool]>],
        orders: &[Vec<usize>],
        deadline: Deadline,
    ) -> Option<Self> {
        let mut best = None::<Self>;
        for order in orders {
            let mut diagram =
                Self { tests: Vec::new(), numbers: HashMap::new(), roots: Vec::new() };
            for bit in 0..rows[0].1.len() {
                if deadline.has_passed() {
                    return None;
                }
                let root = diagram.add(
                    &Vec::from_iter(rows.iter().map(|&(key, result)| (key, result[bit]))),
                    order,
                );
                diagram.roots.push(root);
            }
            best = best.filter(|best| best.tests.len() <= diagram.tests.len()).or(Some(diagram));
        }
        best
    }

    fn add(&mut self, rows: &[TruthRow<'_, bool>], order: &[usize]) -> Term {
        let (_, first) = rows[0];
        if rows.iter().all(|&(_, result)| result == first) {
            return first.into();
        }
        let has = |bit: usize, value: TableBit| rows.iter().any(|(key, _)| key[bit] == value);
        let splits =
            order.iter().position(|&bit| has(bit, TableBit::Zero) && has(bit, TableBit::One));
        let at = splits.expect("rows with different results differ in a plain bit");
        let sides = [TableBit::One, TableBit::Zero].map(|other| {
            let side =
                Vec::from_iter(rows.iter().copied().filter(|(key, _)| key[order[at]] != other));
            self.add(&side, &order[at + 1..])
        });
        if sides[0] == sides[1] {
            return sides[0];
        }
        *self.numbers.entry((order[at], sides)).or_insert_with(|| {
            self.tests.push((order[at], sides));
            CONSTANTS + self.tests.len() - 1
        })
    }

    /// The bits of the operands that it tests, in order.
    pub fn key(&self) -> Vec<usize> {
        let mut key = Vec::from_iter(self.tests.iter().map(|&(bit, _)| bit));
        key.sort_unstable();
        key.dedup();
        key
    }

    /// The values of the terms that it uses several times, which are the bits of `shared`, and its
    /// result. They read the bits of `key`.
    pub fn expressions(&self, key: &str, shared: &str) -> (Vec<Expr>, Expr) {
        let bits = self.key();
        let key = Signal::new(key, bits.len());
        let mut uses = vec![0; CONSTANTS + self.tests.len()];
        for &term in self.tests.iter().flat_map(|(_, sides)| sides).chain(&self.roots) {
            uses[term] += 1;
        }
        let is_plain =
            |term: Term| self.tests[term - CONSTANTS].1.iter().all(|&side| side < CONSTANTS);
        let is_shared = |term: Term| uses[term] > 1 && !is_plain(term);
        let shared =
            Signal::new(shared, (CONSTANTS..uses.len()).filter(|&term| is_shared(term)).count());

        let mut values = vec![Expr::from(false), Expr::from(true)];
        let mut terms = Vec::new();
        for &(bit, sides) in &self.tests {
            let is_set = key.bit(bits.partition_point(|&other| other < bit));
            let mut value = choice(is_set, sides.map(|side| values[side].clone()));
            if is_shared(values.len()) {
                terms.push(value);
                value = shared.bit(terms.len() - 1);
            }
            values.push(value);
        }
        (terms, Expr::joined(self.roots.iter().map(|&root| values[root].clone())))
    }
}

fn choice(is_set: Expr, [if_clear, if_set]: [Expr; 2]) -> Expr {
    if if_clear.is(false) {
        Expr::all([is_set, if_set])
    } else if if_set.is(false) {
        Expr::all([!is_set, if_clear])
    } else if if_clear.is(true) {
        Expr::any([!is_set, if_set])
    } else if if_set.is(true) {
        Expr::any([is_set, if_clear])
    } else {
        Expr::Chosen(vec![(is_set, if_set)], if_clear.into())
    }
}
