//! The patterns of `let`, `for` and `match`.

use proc_macro2::Ident;
use syn::{Expr, Pat};

use super::{Reader, Term, Ty, Value};
use crate::report::{Fault, fail};

pub enum Pattern {
    Any,
    /// A variable, and the pattern behind its `@`.
    Bind(Box<Pattern>),
    /// From the first to the second, both included.
    Range([i128; 2]),
    /// A constant.
    Equal(Value),
    /// The patterns before a `..`, and those after it if there is one.
    List(Vec<Pattern>, Option<Vec<Pattern>>),
    /// Each with the places that its variables have among those of the first.
    Either(Vec<(Pattern, Vec<usize>)>),
}

pub type Variables = Vec<(Ident, Ty)>;

impl Pattern {
    /// Whether `value` fits. If so, the values of the variables have been added to `bound`.
    pub fn bind(&self, value: &Value, bound: &mut Vec<Value>) -> bool {
        match self {
            Self::Any => true,
            Self::Bind(inner) => {
                bound.push(value.clone());
                inner.bind(value, bound)
            }
            Self::Range([first, last]) => (*first..=*last).contains(&value.integer()),
            Self::Equal(constant) => constant.equals(value),
            Self::List(before, after) => pairs(before, after.as_deref(), value)
                .is_some_and(|mut pairs| pairs.all(|(pattern, item)| pattern.bind(item, bound))),
            Self::Either(cases) => cases.iter().any(|(case, order)| {
                let mut own = Vec::new();
                let fits = case.bind(value, &mut own);
                bound.extend(order.iter().filter(|_| fits).map(|&place| own[place].clone()));
                fits
            }),
        }
    }

    /// The values of the variables, for each way in which `value` fits. A guard is tried on each in turn.
    pub fn bindings(&self, value: &Value) -> Vec<Vec<Value>> {
        match self {
            Self::Any | Self::Range(_) | Self::Equal(_) => {
                Vec::from_iter(self.bind(value, &mut Vec::new()).then(Vec::new))
            }
            Self::Bind(inner) => product(&[vec![value.clone()]], &inner.bindings(value)),
            Self::List(before, after) => {
                let Some(pairs) = pairs(before, after.as_deref(), value) else { return Vec::new() };
                pairs.fold(vec![Vec::new()], |all, (pattern, item)| {
                    product(&all, &pattern.bindings(item))
                })
            }
            Self::Either(cases) => {
                let mut all = Vec::new();
                for (case, order) in cases {
                    for own in case.bindings(value) {
                        all.push(order.iter().map(|&place| own[place].clone()).collect());
                    }
                }
                all
            }
        }
    }
}

/// Each of the patterns `before` and `after` a `..` with its item of `list`, if that is of a fitting length.
fn pairs<'a>(
    before: &'a [Pattern],
    after: Option<&'a [Pattern]>,
    list: &'a Value,
) -> Option<impl Iterator<Item = (&'a Pattern, &'a Value)>> {
    let last = after.unwrap_or_default();
    let spare = list.len().checked_sub(before.len() + last.len());
    let spare = spare.filter(|&spare| spare == 0 || after.is_some())?;
    let places = before.iter().enumerate().chain((before.len() + spare..).zip(last));
    Some(places.filter_map(|(index, pattern)| Some((pattern, list.get(index)?))))
}

/// Each of `firsts`, followed by each of `seconds`.
fn product(firsts: &[Vec<Value>], seconds: &[Vec<Value>]) -> Vec<Vec<Value>> {
    firsts
        .iter()
        .flat_map(|first| seconds.iter().map(|second| [&first[..], second].concat()))
        .collect()
}

impl Reader<'_, '_> {
    /// Reads a pattern for a `ty`, and adds its variables. With `matches`, a constant's name is its
    /// value and not a new variable.
    pub fn pattern(
        &mut self,
        pattern: &Pat,
        ty: &Ty,
        matches: bool,
        variables: &mut Variables,
    ) -> Result<Pattern, Fault> {
        let mismatch =
            || fail(pattern, format!("mismatched types: this pattern does not fit {}", ty.noun()));
        // Behind a reference, the parts are references too.
        let part = |inner: &Ty| {
            if ty.target() == ty { inner.clone() } else { Ty::Reference(inner.clone().into()) }
        };
        Ok(match (pattern, ty.target()) {
            (Pat::Wild(_), _) => Pattern::Any,
            (Pat::Paren(inner), _) => return self.pattern(&inner.pat, ty, matches, variables),
            (Pat::Reference(inner), _) => {
                let Ty::Reference(target) = ty else { return mismatch() };
                return self.pattern(&inner.pat, target, matches, variables);
            }
            (Pat::Ident(pat_ident), _) => {
                if pat_ident.by_ref.is_some() && pat_ident.mutability.is_some() {
                    return fail(
                        pattern,
                        "the macro cannot write through `ref mut`\nhelp: assign to the variable, or to a part of it",
                    );
                }
                if let Some(mutable) = pat_ident.mutability {
                    return fail(mutable, "the macro's variables never change\nhelp: remove `mut`");
                }
                if matches
                    && let Ok((Term::Value(constant), _)) = (self.lookup)(&pat_ident.ident)
                    && !constant.has_a_function()
                {
                    return Ok(Pattern::Equal(constant));
                }
                variables.push((
                    pat_ident.ident.clone(),
                    pat_ident
                        .by_ref
                        .map_or_else(|| ty.clone(), |_| Ty::Reference(ty.clone().into())),
                ));
                let inner = pat_ident
                    .subpat
                    .as_ref()
                    .map(|(_, inner)| self.pattern(inner, ty, matches, variables));
                Pattern::Bind(inner.transpose()?.unwrap_or(Pattern::Any).into())
            }
            (Pat::Lit(literal), _) => {
                Pattern::Range([self.bound(&Expr::Lit(literal.clone()), ty)?; 2])
            }
            (Pat::Path(path), _) => Pattern::Range([self.bound(&Expr::Path(path.clone()), ty)?; 2]),
            (Pat::Range(range), _) => {
                let first =
                    range.start.as_ref().map_or(Ok(i128::MIN), |start| self.bound(start, ty))?;
                let end = range.end.as_ref().map_or(Ok(i128::MAX), |end| self.bound(end, ty))?;
                Pattern::Range([
                    first,
                    end - i128::from(matches!(range.limits, syn::RangeLimits::HalfOpen(_))),
                ])
            }
            (Pat::Or(either), _) => self.either(&Vec::from_iter(&either.cases), ty, variables)?,
            (Pat::Tuple(tuple), Ty::Tuple(fields)) => {
                let items = Vec::from_iter(&tuple.elems);
                let field = |index: usize| part(&fields[index]);
                self.list(&items, Some(fields.len()), &field, matches, variables)?
                    .map_or_else(mismatch, Ok)?
            }
            (Pat::Slice(slice), Ty::Array(item, length)) => {
                let items = Vec::from_iter(&slice.elems);
                self.list(&items, *length, &|_| part(item), matches, variables)?
                    .map_or_else(mismatch, Ok)?
            }
            (Pat::Tuple(_) | Pat::Slice(_), _) => return mismatch(),
            _ => {
                return fail(
                    pattern,
                    "the macro cannot match this\nnote: it knows names, `_`, literals, ranges, `|`, `&`, tuples and arrays",
                );
            }
        })
    }

    fn bound(&mut self, expression: &Expr, ty: &Ty) -> Result<i128, Fault> {
        let constant = self.constant(expression, &ty.target().settled())?;
        constant.map_or_else(|| fail(expression, "expected a literal or a `const`"), Ok)
    }

    /// `None` if there are too many patterns or too few.
    fn list(
        &mut self,
        items: &[&Pat],
        length: Option<usize>,
        ty: &dyn Fn(usize) -> Ty,
        matches: bool,
        variables: &mut Variables,
    ) -> Result<Option<Pattern>, Fault> {
        let rest = items.iter().position(|pattern| matches!(pattern, Pat::Rest(_)));
        let count = items.len() - usize::from(rest.is_some());
        let length = length.unwrap_or(items.len());
        if count > length || rest.is_none() && count < length {
            return Ok(None);
        }
        let mut read = |items: &[&Pat], first: usize| -> Result<Vec<_>, Fault> {
            (first..)
                .zip(items)
                .map(|(index, pattern)| self.pattern(pattern, &ty(index), matches, variables))
                .collect()
        };
        let before = read(&items[..rest.unwrap_or(count)], 0)?;
        let after =
            rest.map(|rest| read(&items[rest + 1..], length - (count - rest))).transpose()?;
        Ok(Some(Pattern::List(before, after)))
    }

    fn either(
        &mut self,
        cases: &[&Pat],
        ty: &Ty,
        variables: &mut Variables,
    ) -> Result<Pattern, Fault> {
        let mut patterns = Vec::new();
        let mut first = None::<Variables>;
        for case in cases {
            let mut own = Vec::new();
            let pattern = self.pattern(case, ty, true, &mut own)?;
            let first = first.get_or_insert_with(|| own.clone());
            let order: Vec<_> =
                first.iter().filter_map(|field| own.iter().position(|own| own == field)).collect();
            if order.len() != first.len().max(own.len()) {
                return fail(case, "each side of a `|` must bind the same variables");
            }
            patterns.push((pattern, order));
        }
        variables.extend(first.unwrap_or_default());
        Ok(Pattern::Either(patterns))
    }
}
