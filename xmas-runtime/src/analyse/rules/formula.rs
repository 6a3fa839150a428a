//! Clauses, gates and binary numbers, and the solver.

use std::{
    cell::{Cell, OnceCell, RefCell},
    ops::Not,
};

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, lbool};

use super::list::{Rule, Rulebook};
use crate::analyse::question::{budget::Budget, limit::Limit};

/// What the solver needs for a variable, a clause and a literal, with its vectors' spare room.
const VARIABLE_BYTES: usize = 200;
const CLAUSE_BYTES: usize = 60;
const LITERAL_BYTES: usize = 12;

const PROBING_ROUNDS: usize = 64;

/// A variable or its negation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Lit(i32);

pub const TRUE: Lit = Lit(1);
pub const FALSE: Lit = Lit(-1);
const END: Lit = Lit(0);

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(-self.0)
    }
}

impl From<bool> for Lit {
    fn from(value: bool) -> Self {
        if value { TRUE } else { FALSE }
    }
}

/// Its lowest bit comes first.
pub type Number = Vec<Lit>;

pub struct Formula {
    /// Each clause is followed by [`END`].
    literals: Vec<Lit>,
    variables: usize,
    clauses: usize,
    rulebook: Rulebook,
}

pub struct Solution(Vec<lbool>);

impl Solution {
    pub fn holds(&self, lit: Lit) -> bool {
        (self.0[lit.0.unsigned_abs() as usize - 1] == lbool::TRUE) == (lit.0 > 0)
    }
}

impl Formula {
    pub fn new(rulebook: Rulebook) -> Self {
        Self { literals: vec![TRUE, END], variables: 1, clauses: 1, rulebook }
    }

    pub fn bytes(&self) -> usize {
        VARIABLE_BYTES * self.variables
            + CLAUSE_BYTES * self.clauses
            + LITERAL_BYTES * self.literals.len()
    }

    pub fn fresh(&mut self) -> Lit {
        self.variables += 1;
        Lit(self.variables as i32)
    }

    /// The same as [`imply`](Self::imply), for a reason that the list of rules has.
    pub fn by(
        &mut self,
        rule: Rule,
        premises: impl IntoIterator<Item = Lit>,
        conclusions: impl IntoIterator<Item = Lit>,
    ) {
        if self.rulebook.has(rule) {
            self.imply(premises, conclusions);
        }
    }

    /// If all of `premises` hold, so does one of `conclusions`.
    pub fn imply(
        &mut self,
        premises: impl IntoIterator<Item = Lit>,
        conclusions: impl IntoIterator<Item = Lit>,
    ) {
        let start = self.literals.len();
        self.literals.extend(
            premises
                .into_iter()
                .map(Lit::not)
                .chain(conclusions)
                .filter(|&literal| literal != FALSE),
        );
        if self.literals[start..].contains(&TRUE) {
            return self.literals.truncate(start);
        }
        self.literals.push(END);
        self.clauses += 1;
    }

    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let lits = smallvec::SmallVec::<[_; 8]>::from_iter(
            lits.into_iter().filter(|&literal| literal != FALSE),
        );
        match lits[..] {
            [] => FALSE,
            [only] => only,
            _ if lits.contains(&TRUE) => TRUE,
            _ => {
                let any = self.fresh();
                lits.iter().for_each(|&lit| self.imply([lit], [any]));
                self.imply([any], lits);
                any
            }
        }
    }

    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.any(lits.into_iter().map(Lit::not))
    }

    /// For each of `lits`, whether any after it holds.
    pub fn later(&mut self, lits: &[Lit]) -> Vec<Lit> {
        let mut later = vec![FALSE; lits.len()];
        (1..lits.len()).rev().for_each(|at| later[at - 1] = self.any([lits[at], later[at]]));
        later
    }

    /// For each of `lits`, whether any before it holds, and whether any after it does.
    pub fn others(&mut self, lits: &[Lit]) -> Vec<[Lit; 2]> {
        let earlier = self.later(&Vec::from_iter(lits.iter().rev().copied()));
        earlier.into_iter().rev().zip(self.later(lits)).map(Into::into).collect()
    }

    pub fn at_most_one(&mut self, lits: &[Lit]) {
        lits.iter().zip(self.later(lits)).for_each(|(&lit, later)| self.imply([lit, later], []));
    }

    /// So many literals, of which exactly one holds.
    pub fn one_of(&mut self, count: usize) -> Vec<Lit> {
        let lits = Vec::from_iter((0..count).map(|_| if count == 1 { TRUE } else { self.fresh() }));
        self.at_most_one(&lits);
        self.imply([], lits.clone());
        lits
    }

    fn differ(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            (FALSE, other) | (other, FALSE) => other,
            (TRUE, other) | (other, TRUE) => !other,
            _ => {
                let differ = self.fresh();
                for (a, b, differ) in
                    [(a, b, !differ), (!a, !b, !differ), (a, !b, differ), (!a, b, differ)]
                {
                    self.imply([a, b], [differ]);
                }
                differ
            }
        }
    }

    pub fn add(&mut self, a: &[Lit], b: &[Lit]) -> Number {
        let mut sum = Number::new();
        let mut carry = FALSE;
        for at in 0..a.len().max(b.len()) {
            let [a, b] = [a, b].map(|number| bit(number, at));
            let half = self.differ(a, b);
            sum.push(self.differ(half, carry));
            let carries = [[a, b], [half, carry]].map(|both| self.all(both));
            carry = self.any(carries);
        }
        sum.extend((carry != FALSE).then_some(carry));
        sum
    }

    /// Adds in a tree, which keeps the numbers short.
    pub fn sum(&mut self, numbers: &[Number]) -> Number {
        match numbers {
            [] => Number::new(),
            [only] => only.clone(),
            _ => {
                let (a, b) = numbers.split_at(numbers.len() / 2);
                let [a, b] = [a, b].map(|half| self.sum(half));
                self.add(&a, &b)
            }
        }
    }

    pub fn at_least(&mut self, number: &[Lit], least: u64) -> Lit {
        let least = constant(least);
        (0..number.len().max(least.len())).fold(TRUE, |so_far, at| {
            let pair = [bit(number, at), so_far];
            if bit(&least, at) == TRUE { self.all(pair) } else { self.any(pair) }
        })
    }

    pub fn equate(&mut self, a: &[Lit], b: &[Lit]) {
        for at in 0..a.len().max(b.len()) {
            self.imply([bit(a, at)], [bit(b, at)]);
            self.imply([bit(b, at)], [bit(a, at)]);
        }
    }

    /// A solution, if there is one. `bytes` are in use besides.
    ///
    /// It first tries `probes` in their order, to see which are false at once. A solver that is left
    /// to itself finds the same, but assigns the whole network anew for each.
    pub fn solve(
        self,
        probes: &[Lit],
        budget: &mut Budget<'_>,
        bytes: usize,
    ) -> Result<Option<Solution>, Limit> {
        let bytes = bytes + self.bytes();
        budget.check(bytes)?;
        let watch = Watch {
            bytes,
            decisions: Cell::new(u64::MAX),
            budget: RefCell::new(budget),
            limit: OnceCell::new(),
            calls: Cell::new(0),
        };
        let mut solver = Solver::new(SolverOpts::default(), watch);
        let variables = Vec::from_iter((0..self.variables).map(|_| solver.new_var_default()));
        let theirs = |literal: &Lit| {
            batsat::Lit::new(variables[literal.0.unsigned_abs() as usize - 1], literal.0 > 0)
        };
        let mut clause = Vec::new();
        for lits in self.literals[..self.literals.len() - 1].split(|&literal| literal == END) {
            clause.clear();
            clause.extend(lits.iter().map(theirs));
            if !solver.add_clause_reuse(&mut clause) {
                return Ok(None);
            }
            if solver.cb().stop() {
                break;
            }
        }
        let mut probes = Vec::from_iter(probes.iter().map(theirs));
        for _ in 0..PROBING_ROUNDS {
            let before = probes.len();
            probes.retain(|&probe| {
                solver.cb().decisions.set(1);
                solver.value_lvl_0(probe) == lbool::UNDEF
                    && solver.solve_limited(&[probe]) != lbool::FALSE
            });
            if probes.len() == before {
                break;
            }
        }
        solver.cb().decisions.set(u64::MAX);
        solver.cb().result()?;
        let answer = solver.solve_limited(&[]);
        if answer == lbool::FALSE {
            return Ok(None);
        }
        solver.cb().result()?;
        Ok(Some(Solution(solver.get_model().to_vec())))
    }
}

fn bit(number: &[Lit], at: usize) -> Lit {
    number.get(at).copied().unwrap_or(FALSE)
}

pub fn constant(value: u64) -> Number {
    (0..u64::BITS - value.leading_zeros()).map(|at| (value >> at & 1 == 1).into()).collect()
}

/// Holds the solver to the limits.
struct Watch<'a, 'b> {
    bytes: usize,
    /// How many more it may make.
    decisions: Cell<u64>,
    budget: RefCell<&'a mut Budget<'b>>,
    /// The limit that has been met.
    limit: OnceCell<Limit>,
    /// How often the solver has asked whether to stop.
    calls: Cell<u32>,
}

impl Watch<'_, '_> {
    fn result(&self) -> Result<(), Limit> {
        self.limit.get().cloned().map_or(Ok(()), Err)
    }
}

impl Callbacks for Watch<'_, '_> {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.bytes += CLAUSE_BYTES + LITERAL_BYTES * clause.len();
        }
    }

    fn on_delete_clause(&mut self, clause: &[batsat::Lit]) {
        self.bytes = self.bytes.saturating_sub(CLAUSE_BYTES + LITERAL_BYTES * clause.len());
    }

    fn stop(&self) -> bool {
        self.calls.set(self.calls.get().wrapping_add(1));
        if self.calls.get().is_multiple_of(64)
            && let Err(limit) = self.budget.borrow_mut().check(self.bytes)
        {
            self.limit.get_or_init(|| limit);
        }
        self.limit.get().is_some()
            || self.decisions.replace(self.decisions.get().saturating_sub(1)) == 0
    }
}
