//! Makes logic of a table. What the table lacks does not matter.
//!
//! A field of the result is a constant if it can be, or else a copy of some bits of the operands, or
//! else a function of as few fields as will do, which a decision tree turns into few cases. Where
//! those would be many, it becomes a [diagram](super::diagram).

use std::ops::Range;

use hashbrown::HashMap;

use super::{
    diagram::DecisionDiagram,
    expression::{Expr, Signal},
    layout::{BitField, TableBit},
    module::Module,
};

/// With more cases than this, a `casez` is neither readable nor safe to synthesise.
const MOST_CASES: usize = 48;

/// A bit of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ResultBit {
    Constant(bool),
    /// The opaque bit with this number, among those of the operands.
    Copy(usize),
}

/// The signals that a closure reads. Their bits are numbered in a row.
#[derive(Clone, Default)]
pub struct ClosureInputs {
    /// For each bit, its signal and its number there.
    bits: Vec<(Signal, usize)>,
    fields: Vec<BitField>,
}

/// The bits of the operands, and what comes of them.
pub type TruthRow<'a, T> = (&'a [TableBit], T);

impl ClosureInputs {
    /// Adds `signal`, whose `fields` are called after `name`.
    pub fn with(mut self, name: &str, signal: &Signal, fields: &[BitField]) -> Self {
        let lowest = self.bits.len();
        self.bits.extend((0..signal.width).map(|bit| (signal.clone(), bit)));
        self.fields.extend(fields.iter().map(|field| BitField {
            name: format!("{name}.{}", field.name).trim_end_matches('.').into(),
            bits: lowest + field.bits.start..lowest + field.bits.end,
            ..field.clone()
        }));
        self
    }

    /// The fields that the results depend on.
    fn relevant<T: Eq>(&self, rows: &[TruthRow<'_, T>]) -> Vec<&BitField> {
        let (first, _) = rows[0];
        let varies = |field: &&BitField| {
            rows.iter().any(|(bits, _)| bits[field.bits.clone()] != first[field.bits.clone()])
        };
        let mut kept = Vec::from_iter(self.fields.iter().filter(varies));
        let mut candidates = kept.clone();
        candidates.sort_by_key(|field| (field.is_tag, std::cmp::Reverse(field.bits.len())));
        for candidate in candidates {
            let rest = Vec::from_iter(
                kept.iter().copied().filter(|&field| !std::ptr::eq(field, candidate)),
            );
            let mut results = HashMap::new();
            let suffices = rows.iter().all(|(bits, result)| {
                let key = Vec::from_iter(rest.iter().map(|field| &bits[field.bits.clone()]));
                *results.entry(key).or_insert(result) == result
            });
            // Only a tag tells whether some bits are opaque.
            let is_opaque = |field: &&BitField| {
                rows.iter().any(|(bits, _)| bits[field.bits.clone()].contains(&TableBit::Opaque))
            };
            if suffices && !(candidate.is_tag && rest.iter().any(is_opaque)) {
                kept = rest;
            }
        }
        kept
    }
}

/// Where a bit stands in an order, by its number and its weight in its field.
type Ranking = fn(usize, usize) -> (isize, isize);

/// The orders in which a diagram may test the bits of `fields`: field by field, or all in step as a sum
/// needs. The tags come first.
fn orders(fields: &[&BitField]) -> Vec<Vec<usize>> {
    let rankings: [Ranking; 4] = [
        |bit, _| (-(bit as isize), 0),
        |bit, _| (bit as isize, 0),
        |bit, weight| (-(weight as isize), bit as isize),
        |bit, weight| (weight as isize, bit as isize),
    ];
    let mut orders = Vec::new();
    for rank in rankings {
        let mut bits = Vec::new();
        for field in fields {
            let rank = |bit: usize| (!field.is_tag).then(|| rank(bit, bit - field.bits.start));
            bits.extend(field.bits.clone().map(|bit| (rank(bit), bit)));
        }
        bits.sort_by_key(|&(rank, _)| rank);
        let order = Vec::from_iter(bits.into_iter().map(|(_, bit)| bit));
        orders.extend((!orders.contains(&order)).then_some(order));
    }
    orders
}

impl Module {
    /// These `bits` of the `operands`, each by the name of a field that has it.
    fn slice(&mut self, operands: &ClosureInputs, bits: impl IntoIterator<Item = usize>) -> Expr {
        let bits = Vec::from_iter(bits);
        let mut named = Vec::new();
        for &bit in &bits {
            let (signal, own) = &operands.bits[bit];
            let fields = operands.fields.iter().filter(|field| field.bits.contains(&bit));
            // The fields of different variants overlap.
            let field = fields.min_by_key(|field| {
                (field.bits != (bits[0]..bits[0] + bits.len()), field.bits.len())
            });
            let name = field.and_then(|field| Some((field, field.name.split_once('.')?.1)));
            named.push(match name {
                Some((field, name)) => {
                    let place = bit - field.bits.start;
                    let lowest = own - place;
                    self.field(signal, name, lowest..lowest + field.bits.len()).bit(place)
                }
                None => signal.bit(*own),
            });
        }
        Expr::joined(named)
    }

    /// The result for each row. It is cut at the ends of all its `fields`.
    pub fn logic(
        &mut self,
        name_hint: &str,
        operands: &ClosureInputs,
        fields: &[BitField],
        width: usize,
        rows: &[TruthRow<'_, &[ResultBit]>],
    ) -> Expr {
        let mut cuts = Vec::from_iter(
            fields.iter().flat_map(|field| [field.bits.start, field.bits.end]).chain([0, width]),
        );
        cuts.sort_unstable();
        cuts.dedup();
        let parts = cuts.windows(2).map(|ends| {
            let field = fields.iter().find(|field| field.bits.contains(&ends[0]));
            let name_hint = format!("{name_hint}_{}", field.map_or("", |field| &field.name));
            self.part(&name_hint, operands, ends[0]..ends[1], rows)
        });
        Expr::joined(Vec::from_iter(parts))
    }

    /// These `bits` of the result. In each row they are all copies or all constants.
    fn part(
        &mut self,
        name_hint: &str,
        operands: &ClosureInputs,
        bits: Range<usize>,
        rows: &[TruthRow<'_, &[ResultBit]>],
    ) -> Expr {
        let origin = |cells: &[ResultBit]| {
            if let ResultBit::Copy(bit) = cells[bits.start] { Some(bit) } else { None }
        };
        let mut origins = Vec::from_iter(rows.iter().map(|(_, cells)| origin(cells)));
        origins.sort_unstable();
        origins.dedup();
        let mut cases = Vec::new();
        for &wanted in &origins {
            let value = wanted
                .map(|lowest| self.slice(operands, lowest..lowest + bits.len()))
                .unwrap_or_else(|| {
                    let constant = |cells: &[ResultBit]| {
                        Vec::from_iter(
                            cells[bits.clone()]
                                .iter()
                                .map(|&cell| cell == ResultBit::Constant(true)),
                        )
                    };
                    let own = rows.iter().filter(|(_, cells)| origin(cells).is_none());
                    self.value(
                        name_hint,
                        operands,
                        &Vec::from_iter(own.map(|&(key, cells)| (key, constant(cells)))),
                    )
                });
            let is_last = origins.last() == Some(&wanted);
            let applies = Vec::from_iter(
                rows.iter().map(|&(key, cells)| (key, is_last || origin(cells) == wanted)),
            );
            cases.push((self.flag(&format!("{name_hint}_from"), operands, &applies), value));
        }
        Expr::one_of(cases, bits.len())
    }

    /// One bit for each row, or false if there is none.
    pub fn flag(
        &mut self,
        name_hint: &str,
        operands: &ClosureInputs,
        rows: &[TruthRow<'_, bool>],
    ) -> Expr {
        if rows.is_empty() {
            return false.into();
        }
        self.value(
            name_hint,
            operands,
            &Vec::from_iter(rows.iter().map(|&(key, bit)| (key, vec![bit]))),
        )
    }

    /// Some bits for each row, of which there must be one.
    pub fn value(
        &mut self,
        name_hint: &str,
        operands: &ClosureInputs,
        rows: &[TruthRow<'_, Vec<bool>>],
    ) -> Expr {
        let (_, first) = &rows[0];
        if self.deadline.has_passed() {
            // The export is about to fail.
            return Expr::Constant(first.clone());
        }
        let varies = |&bit: &usize| rows.iter().any(|(_, result)| result[bit] != first[bit]);
        let varying = Vec::from_iter((0..first.len()).filter(varies));
        let (Some(&lowest), Some(&highest)) = (varying.first(), varying.last()) else {
            return Expr::Constant(first.clone());
        };
        let rows =
            Vec::from_iter(rows.iter().map(|(key, result)| (*key, &result[lowest..=highest])));
        let width = highest + 1 - lowest;

        let is_copied_from = |&start: &usize| {
            rows.iter().all(|(key, result)| {
                key[start..].iter().zip(*result).all(|(&bit, &wanted)| bit == wanted.into())
            })
        };
        let mut starts = 0..(operands.bits.len() + 1).saturating_sub(width);
        let middle = match starts.find(is_copied_from) {
            Some(start) => self.slice(operands, start..start + width),
            None => self.look_up(name_hint, operands, rows),
        };
        Expr::joined([
            Expr::Constant(first[..lowest].to_vec()),
            middle,
            Expr::Constant(first[highest + 1..].to_vec()),
        ])
    }

    fn look_up(
        &mut self,
        name_hint: &str,
        operands: &ClosureInputs,
        mut rows: Vec<TruthRow<'_, &[bool]>>,
    ) -> Expr {
        let fields = operands.relevant(&rows);
        let mut candidates = Vec::from_iter(fields.iter().flat_map(|field| field.bits.clone()));
        candidates.sort_unstable();
        candidates.dedup();
        rows.sort_unstable_by_key(|&(key, result)| (result, key));
        let mut leaves = Vec::new();
        let names = Vec::from_iter(fields.iter().map(|field| field.name.as_str())).join(", ");
        let name_hint = format!("{name_hint}_of");
        if grow_tree(&rows, &candidates, &mut Vec::new(), &mut leaves).is_none() {
            let (_, first) = rows[0];
            let Some(diagram) = DecisionDiagram::smallest(&rows, &orders(&fields), self.deadline)
            else {
                return Expr::Constant(first.to_vec());
            };
            let function = self.diagram(&name_hint, first.len(), &diagram);
            self.comment(&format!("table {function} reads {names}"));
            return Expr::Call(function, self.slice(operands, diagram.key()).into());
        }

        let mut key =
            Vec::from_iter(leaves.iter().flat_map(|(way, _)| way.iter().map(|&(bit, _)| bit)));
        key.sort_unstable();
        key.dedup();
        leaves.sort_by_key(|&(_, result)| result);
        let commonest =
            leaves.chunk_by(|(_, a), (_, b)| a == b).rev().max_by_key(|alike| alike.len());
        let otherwise = commonest.map_or(&[][..], |alike| alike[0].1);
        let cases =
            leaves.iter().filter(|&&(_, result)| result != otherwise).map(|(way, result)| {
                let digit = |bit: &usize| {
                    way.iter()
                        .find(|(own, _)| own == bit)
                        .map_or('?', |&(_, is_set)| if is_set { '1' } else { '0' })
                };
                (String::from_iter(key.iter().rev().map(digit)), Expr::Constant(result.to_vec()))
            });
        let function = self.table(
            &name_hint,
            otherwise.len(),
            &Vec::from_iter(cases),
            &Expr::Constant(otherwise.to_vec()),
        );
        self.comment(&format!("table {function} reads {names}"));
        Expr::Call(function, self.slice(operands, key).into())
    }

    /// Whether `value` is one of `members`, whatever their opaque bits are. Here all other values matter.
    pub fn membership(
        &mut self,
        name_hint: &str,
        value: &Signal,
        members: impl IntoIterator<Item = Vec<TableBit>>,
    ) -> Expr {
        let mut cubes = Vec::from_iter(members);
        if cubes.is_empty() {
            return false.into();
        }
        // Two cubes that differ in one bit alone become one, in which that is free as an opaque one is.
        for bit in 0..value.width {
            if cubes.iter().any(|cube| cube[bit] != cubes[0][bit]) {
                cubes.sort_unstable_by(|a, b| {
                    (&a[..bit], &a[bit + 1..], a[bit]).cmp(&(&b[..bit], &b[bit + 1..], b[bit]))
                });
                cubes.dedup_by(|later, earlier| {
                    let are_twins =
                        later[..bit] == earlier[..bit] && later[bit + 1..] == earlier[bit + 1..];
                    if are_twins && later[bit] != earlier[bit] {
                        earlier[bit] = TableBit::Opaque;
                    }
                    are_twins
                });
            }
        }
        cubes.dedup();
        let key = Vec::from_iter(
            (0..value.width).filter(|&bit| cubes.iter().any(|cube| cube[bit] != TableBit::Opaque)),
        );
        if key.is_empty() {
            return true.into();
        }
        let pattern = |cube: &Vec<TableBit>| {
            String::from_iter(key.iter().rev().map(|&bit| ['0', '1', '?'][cube[bit] as usize]))
        };
        let patterns = Vec::from_iter(cubes.iter().map(pattern));
        let function = if patterns.len() > MOST_CASES {
            self.any_of(name_hint, &patterns)
        } else {
            let cases = Vec::from_iter(patterns.into_iter().map(|pattern| (pattern, true.into())));
            self.table(name_hint, 1, &cases, &false.into())
        };
        Expr::Call(function, Expr::joined(key.iter().map(|&bit| value.bit(bit))).into())
    }
}

/// The bits that are tested on the way to a leaf of a decision tree, each with its value.
type Decisions = Vec<(usize, bool)>;

/// Splits `rows`, which are sorted by their results, until each part has one result. `None` if that
/// makes too many cases.
fn grow_tree<'a>(
    rows: &[TruthRow<'_, &'a [bool]>],
    candidates: &[usize],
    way: &mut Decisions,
    leaves: &mut Vec<(Decisions, &'a [bool])>,
) -> Option<()> {
    let classes = Vec::from_iter(rows.chunk_by(|(_, a), (_, b)| a == b));
    if leaves.len() + classes.len() > MOST_CASES {
        return None;
    }
    if let [only] = classes[..] {
        leaves.push((way.clone(), only[0].1));
        return Some(());
    }
    // Gini's measure, which is higher the more each side is of one class.
    let purity = |bit: usize| {
        let mut sizes = [0; 2];
        let mut squares = [0; 2];
        for class in &classes {
            let mut counts = [0_u64; 2];
            for (key, _) in *class {
                *counts.get_mut(key[bit] as usize)? += 1;
            }
            for side in 0..2 {
                sizes[side] += counts[side];
                squares[side] += counts[side].pow(2);
            }
        }
        let share = |side: usize| (squares[side] << 16).checked_div(sizes[side]);
        Some(share(0)? + share(1)?)
    };
    let best = candidates.iter().filter_map(|&bit| Some((purity(bit)?, bit))).max();
    let (_, bit) = best.expect("rows with different results differ in a plain bit");
    for is_set in [false, true] {
        let side =
            Vec::from_iter(rows.iter().copied().filter(|(key, _)| key[bit] == is_set.into()));
        way.push((bit, is_set));
        grow_tree(&side, candidates, way, leaves)?;
        way.pop();
    }
    Some(())
}
