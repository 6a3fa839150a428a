//! What a `for` runs over. Each knows its length and any of its items without running.

use syn::Expr;

use super::{Expression, Reader, Slots, Trap, Ty, Value, peel};
use crate::report::{Fault, fail};

pub enum Sequence {
    /// Its ends, and whether the second is part of it.
    Range(Box<[Expression; 2]>, bool),
    Table(Expression),
    Enumerate(Box<Sequence>),
    Rev(Box<Sequence>),
    Zip(Box<[Sequence; 2]>),
    /// `step_by`, `skip` or `take`.
    Counted(&'static str, Box<Sequence>, Expression),
}

/// A sequence with its operands evaluated.
pub struct Elements {
    pub length: u128,
    pub get: Box<dyn Fn(u128) -> Value>,
}

impl Reader<'_, '_> {
    /// The sequence, and the type of its items.
    pub fn sequence(&mut self, expression: &Expr) -> Result<(Sequence, Ty), Fault> {
        let call = match peel(expression) {
            Expr::Range(syn::ExprRange { start: Some(start), end: Some(end), limits, .. }) => {
                let ty = self.common_type(&[start, end])?.scalar().map(Ty::Int);
                let ty = ty.filter(|ty| *ty != Ty::BOOL).unwrap_or(Ty::USIZE);
                let ends = Box::new([self.read(start, &ty)?, self.read(end, &ty)?]);
                return Ok((
                    Sequence::Range(ends, matches!(limits, syn::RangeLimits::Closed(_))),
                    ty,
                ));
            }
            Expr::MethodCall(call) => call,
            _ => return self.table(expression, false),
        };
        let method = call.method.to_string();
        let arguments = Vec::from_iter(&call.args);
        if (method.as_str(), arguments.len()) == ("iter", 0) {
            return self.table(&call.receiver, true);
        }
        let (inner, ty) = self.sequence(&call.receiver)?;
        let counted = ["step_by", "skip", "take"].into_iter().find(|&text| text == method);
        Ok(match (method.as_str(), &arguments[..], counted, &ty) {
            ("into_iter", [], ..) => (inner, ty),
            ("copied" | "cloned", [], _, Ty::Reference(target)) => (inner, Ty::clone(target)),
            ("enumerate", [], ..) => {
                (Sequence::Enumerate(inner.into()), Ty::Tuple([Ty::USIZE, ty].into()))
            }
            ("rev", [], ..) => (Sequence::Rev(inner.into()), ty),
            ("zip", [other], ..) => {
                let (other, its) = self.sequence(other)?;
                (Sequence::Zip([inner, other].into()), Ty::Tuple([ty, its].into()))
            }
            (_, [count], Some(name), _) => {
                (Sequence::Counted(name, inner.into(), self.read(count, &Ty::USIZE)?), ty)
            }
            _ => {
                let message = "the macro cannot loop with this\nnote: it knows `iter`, `into_iter`, `copied`, \
                               `enumerate`, `rev`, `zip`, `step_by`, `skip` and `take`\n\
                               help: leave items out with an `if` in the loop";
                return fail(&call.method, message);
            }
        })
    }

    fn table(&mut self, expression: &Expr, borrows: bool) -> Result<(Sequence, Ty), Fault> {
        let mistake = || fail(expression, "expected a table or a range: `a..b` or `a..=b`");
        if matches!(peel(expression), Expr::Range(_)) {
            return mistake();
        }
        let table = self.read_alone(expression)?;
        let Ty::Array(item, _) = table.ty.target() else { return mistake() };
        let ty = if borrows || table.ty != *table.ty.target() {
            Ty::Reference(item.clone())
        } else {
            Ty::clone(item)
        };
        Ok((Sequence::Table(table), ty))
    }
}

impl Sequence {
    /// The expression that gives it its length.
    pub fn extent(&self) -> &Expression {
        match self {
            Self::Range(ends, _) => &ends[1],
            Self::Table(table) => table,
            Self::Zip(both) => both[0].extent(),
            Self::Enumerate(inner) | Self::Rev(inner) | Self::Counted(_, inner, _) => {
                inner.extent()
            }
        }
    }

    pub fn items(&self, slots: &Slots) -> Result<Elements, Trap<'_>> {
        let items = |length: u128, get: Box<dyn Fn(u128) -> Value>| Ok(Elements { length, get });
        match self {
            Self::Range(ends, inclusive) => {
                let start = ends[0].evaluate(slots)?;
                let end = ends[1].evaluate(slots)?;
                let length = (end + i128::from(*inclusive) - start).max(0) as u128;
                items(length, Box::new(move |n| (start + n as i128).into()))
            }
            Self::Table(table) => {
                let table = table.value(slots)?;
                items(
                    table.len() as u128,
                    Box::new(move |n| table.get(n as usize).cloned().unwrap_or(0.into())),
                )
            }
            Self::Enumerate(inner) => {
                let Elements { length, get } = inner.items(slots)?;
                items(length, Box::new(move |n| Value::list([(n as i128).into(), get(n)].into())))
            }
            Self::Rev(inner) => {
                let Elements { length, get } = inner.items(slots)?;
                items(length, Box::new(move |n| get(length - 1 - n)))
            }
            Self::Zip(both) => {
                let a = both[0].items(slots)?;
                let b = both[1].items(slots)?;
                items(
                    a.length.min(b.length),
                    Box::new(move |n| Value::list([(a.get)(n), (b.get)(n)].into())),
                )
            }
            Self::Counted(name, inner, argument) => {
                let Elements { length, get } = inner.items(slots)?;
                let count = argument.evaluate(slots)? as u128;
                match *name {
                    "take" => items(length.min(count), get),
                    "skip" => {
                        items(length.saturating_sub(count), Box::new(move |n| get(n + count)))
                    }
                    _ if count == 0 => {
                        Err(Trap::Error(argument, "a step must be at least 1".into()))
                    }
                    _ => items(length.div_ceil(count), Box::new(move |n| get(n * count))),
                }
            }
        }
    }
}
