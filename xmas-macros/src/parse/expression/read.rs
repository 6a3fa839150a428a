//! Turns Rust's syntax into the macro's expressions.

use std::borrow::Cow;

use proc_macro2::Ident;
use quote::ToTokens;
use syn::{Expr, Lit, Pat, UnOp};

use super::{
    Arm, Expression, IntType, Pattern, Term, Trap, Ty, Value,
    methods::{Gives, Operation, Takes, operation},
    pattern::Variables,
};
use crate::report::{Fault, Place, fail};

/// Tells what a name in an expression stands for.
pub type Lookup<'a> = dyn FnMut(&Ident) -> Result<(Term, Ty), Fault> + 'a;

pub struct Reader<'a, 'b> {
    pub(super) lookup: &'a mut Lookup<'b>,
    /// The variables that the expression itself has bound.
    pub(super) locals: Variables,
    /// How many variables it has read.
    pub(super) reads: usize,
    /// In the body of a function, the type of its result.
    pub(super) result: Option<Ty>,
    /// The types of the loops around the present expression.
    pub(super) loops: Vec<Ty>,
}

/// A `match`, or a block that begins with a `let`.
pub(super) struct Matching<'e> {
    subject: &'e Expr,
    ty: Option<&'e syn::Type>,
    pub cases: Vec<Case<'e>>,
}

pub(super) struct Case<'e> {
    pattern: &'e Pat,
    guard: Option<&'e Expr>,
    pub body: Cow<'e, Expr>,
}

/// Looks through parentheses, braces and the invisible groups of `macro_rules!`.
pub fn peel(expression: &Expr) -> &Expr {
    match expression {
        Expr::Paren(inner) => peel(&inner.expr),
        Expr::Group(inner) => peel(&inner.expr),
        Expr::Block(inner) => only_value(&inner.block).map_or(expression, peel),
        _ => expression,
    }
}

fn only_value(block: &syn::Block) -> Option<&Expr> {
    match block.stmts.as_slice() {
        [syn::Stmt::Expr(value, None)] => Some(value),
        _ => None,
    }
}

pub(super) fn unsupported<T>(expression: impl ToTokens) -> Result<T, Fault> {
    let message = "the macro cannot evaluate this\n\
                   note: it knows literals, its own integers and tables, Rust's operators, `as`, `if`, \
                   `match`, `len` and the common methods of integers";
    fail(expression, message)
}

pub(super) fn branches(expression: &Expr) -> Option<[&Expr; 3]> {
    let Expr::If(branch) = expression else { return None };
    Some([&branch.cond, only_value(&branch.then_branch)?, &branch.else_branch.as_ref()?.1])
}

pub(super) fn cases(expression: &Expr) -> Option<Matching<'_>> {
    match expression {
        Expr::Match(choice) => {
            let cases = choice.arms.iter().map(|arm| match &arm.pat {
                Pat::Guard(pat_guard) => Case {
                    pattern: &pat_guard.pat,
                    guard: Some(&pat_guard.guard),
                    body: Cow::Borrowed(&arm.body),
                },
                pattern => Case { pattern, guard: None, body: Cow::Borrowed(&arm.body) },
            });
            Some(Matching { subject: &choice.expr, ty: None, cases: cases.collect() })
        }
        Expr::Block(block) => {
            let syn::Stmt::Local(local) = block.block.stmts.first()? else { return None };
            let (pattern, ty) = match &local.pat {
                Pat::Type(typed) => (&*typed.pat, Some(&*typed.ty)),
                pattern => (pattern, None),
            };
            let mut rest = block.clone();
            rest.block.stmts.remove(0);
            let cases = vec![Case { pattern, guard: None, body: Cow::Owned(Expr::Block(rest)) }];
            Some(Matching {
                subject: &local
                    .init
                    .as_ref()
                    .filter(|initialiser| initialiser.diverge.is_none())?
                    .expr,
                ty,
                cases,
            })
        }
        _ => None,
    }
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(lookup: &'a mut Lookup<'b>) -> Self {
        Self { lookup, locals: Vec::new(), reads: 0, result: None, loops: Vec::new() }
    }

    pub(super) fn name(&mut self, path: &syn::ExprPath) -> Result<(Term, Ty), Fault> {
        let Some(name) = path.path.get_ident() else { return limit(path) };
        let found = match self.locals.iter().rposition(|(local, _)| local == name) {
            Some(local) => (Term::Local(local), self.locals[local].1.clone()),
            None => (self.lookup)(name)?,
        };
        self.reads += usize::from(!matches!(found.0, Term::Value(_)));
        Ok(found)
    }

    /// The value of an integer, if that is the same wherever it stands.
    pub fn constant(&mut self, expression: &Expr, ty: &Ty) -> Result<Option<i128>, Fault> {
        let before = self.reads;
        let constant = self.read(expression, ty)?;
        match (self.reads == before).then(|| constant.evaluate(&[])) {
            Some(Err(Trap::Error(at, message))) => Err(at.place.error(message).into()),
            value => Ok(value.and_then(Result::ok)),
        }
    }

    pub fn read(&mut self, expression: &Expr, ty: &Ty) -> Result<Expression, Fault> {
        let found = self.natural(expression)?;
        if found.meet(ty).is_none() {
            return fail(
                expression,
                format!("mismatched types: expected `{ty}`, found {}", found.noun()),
            );
        }
        self.read_checked(expression, ty)
    }

    fn read_checked(&mut self, expression: &Expr, ty: &Ty) -> Result<Expression, Fault> {
        let term = match operation(peel(expression)) {
            Some(operation) => self.operation(expression, &operation, ty)?,
            None => self.term(peel(expression), ty)?,
        };
        Ok(Expression { place: place_of(expression), ty: ty.clone(), term })
    }

    pub fn read_alone(&mut self, expression: &Expr) -> Result<Expression, Fault> {
        let ty = self.common_type(&[expression])?;
        self.read_checked(expression, &ty)
    }

    /// A pattern that always fits a `ty`, as far as can be told, with its variables.
    pub fn binding(&mut self, pattern: &Pat, ty: &Ty) -> Result<(Pattern, Variables), Fault> {
        let mut variables = Vec::new();
        Ok((self.pattern(pattern, ty, false, &mut variables)?, variables))
    }

    pub(super) fn subject(&mut self, matching: &Matching<'_>) -> Result<Expression, Fault> {
        match matching.ty.map(|ty| self.written_type(ty)).transpose()? {
            Some(ty) => self.read(matching.subject, &ty),
            None => self.read_alone(matching.subject),
        }
    }

    /// Runs `inside` with the variables of `case` in scope.
    pub(super) fn within<T>(
        &mut self,
        case: &Case<'_>,
        ty: &Ty,
        inside: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<(Pattern, T), Fault> {
        let depth = self.locals.len();
        let mut variables = Vec::new();
        let pattern = self.pattern(case.pattern, ty, true, &mut variables)?;
        self.locals.extend(variables);
        let result = inside(self);
        self.locals.truncate(depth);
        Ok((pattern, result?))
    }

    fn operation(
        &mut self,
        whole: &Expr,
        operation: &Operation<'_>,
        ty: &Ty,
    ) -> Result<Term, Fault> {
        let &Operation { name, takes, gives, operands: [left, right] } = operation;
        let operands = match gives {
            _ if matches!(name, "&&" | "||") => Ty::BOOL,
            Gives::Same => ty.target().clone(),
            _ => self.common_type(&[left, right])?,
        };
        let is_logic = matches!(name, "&" | "|" | "^")
            || gives == Gives::Fixed(IntType::BOOL) && !name.starts_with("is_");
        if operands
            .scalar()
            .map_or(!matches!(name, "==" | "!="), |ty| ty == IntType::BOOL && !is_logic)
        {
            return fail(whole, format!("`{name}` needs integers, not `{operands}`"));
        }
        let left = self.read(left, &operands)?;
        let right = match takes {
            Takes::Same => self.read(right, &operands)?,
            Takes::Count => self.integer(right)?,
            Takes::Nothing => zero(left.place),
        };
        Ok(Term::Binary(name, Box::new([left, right])))
    }

    fn integer(&mut self, expression: &Expr) -> Result<Expression, Fault> {
        let integer = self.read_alone(expression)?;
        let mismatch = || {
            fail(
                expression,
                format!("mismatched types: expected an integer, found `{}`", integer.ty),
            )
        };
        if integer.ty.scalar().is_none() { mismatch() } else { Ok(integer) }
    }

    fn term(&mut self, expression: &Expr, ty: &Ty) -> Result<Term, Fault> {
        if self.statement_type(expression).is_some() {
            return self.statement(expression, ty);
        }
        if let Some([condition, then, otherwise]) = branches(expression) {
            let parts =
                [self.read(condition, &Ty::BOOL)?, self.read(then, ty)?, self.read(otherwise, ty)?];
            return Ok(Term::If(Box::new(parts)));
        }
        if let Some(matching) = cases(expression) {
            let subject = self.subject(&matching)?;
            let arms = matching.cases.iter().map(|case| {
                let (pattern, (guard, body)) = self.within(case, &subject.ty, |reader| {
                    let guard = case
                        .guard
                        .map(|expression| reader.read(expression, &Ty::BOOL))
                        .transpose()?;
                    Ok((guard, reader.read(&case.body, ty)?))
                })?;
                Ok(Arm { pattern, guard, body })
            });
            let arms = arms.collect::<Result<_, Fault>>()?;
            return Ok(Term::Match(Box::new(subject), arms));
        }
        Ok(match (expression, ty.target()) {
            (Expr::Lit(syn::ExprLit { lit: Lit::Bool(literal), .. }), _) => {
                Term::Value(i128::from(literal.value).into())
            }
            (Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }), _) => {
                Term::Value(literal.base10_parse::<i128>()?.into())
            }
            (Expr::Path(path), _) => self.name(path)?.0,
            (Expr::Call(call), _) => self.call(call)?,
            (Expr::Closure(closure), ty) => self.closure(closure, ty)?,
            (Expr::Cast(cast), ty) if *ty != Ty::BOOL => {
                Term::Cast(Box::new(self.integer(&cast.expr)?))
            }
            (Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr, .. }), _) => {
                self.read(expr, &Ty::Reference(ty.clone().into()))?.term
            }
            (Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }), ty @ Ty::Int(_)) => {
                Term::Not(Box::new(self.read(expr, ty)?))
            }
            (Expr::Unary(unary), ty @ Ty::Int(_)) => match self.read(&unary.expr, ty)? {
                // The least value of a type is only in range together with its sign.
                Expression { term: Term::Value(value), .. } => {
                    Term::Value(value.integer().saturating_neg().into())
                }
                operand => Term::Negate(Box::new(operand)),
            },
            (Expr::Reference(reference), _) => {
                self.read(
                    &reference.expr,
                    if let Ty::Reference(target) = ty { target } else { ty },
                )?
                .term
            }
            _ => return self.table_term(expression, ty.target()),
        })
    }

    fn table_term(&mut self, expression: &Expr, ty: &Ty) -> Result<Term, Fault> {
        Ok(match (expression, ty) {
            (Expr::Tuple(tuple), Ty::Tuple(fields)) => Term::List(
                tuple
                    .elems
                    .iter()
                    .zip(&**fields)
                    .map(|(expression, ty)| self.read(expression, ty))
                    .collect::<Result<_, _>>()?,
            ),
            (Expr::Array(array), Ty::Array(item, _)) => Term::List(
                array
                    .elems
                    .iter()
                    .map(|expression| self.read(expression, item))
                    .collect::<Result<_, _>>()?,
            ),
            (Expr::Repeat(array), Ty::Array(item, _)) => Term::Repeat(Box::new([
                self.read(&array.expr, item)?,
                self.read(&array.len, &Ty::USIZE)?,
            ])),
            (Expr::Index(index), _) => {
                let table = match self.natural(&index.expr)? {
                    Ty::Array(item, length)
                        if item.meet(ty).is_some() && item.settled() != *item =>
                    {
                        self.read(&index.expr, &Ty::Array(ty.clone().into(), length))?
                    }
                    _ => self.read_alone(&index.expr)?,
                };
                Term::Index(Box::new([table, self.read(&index.index, &Ty::USIZE)?]))
            }
            (Expr::Field(syn::ExprField { base, member: syn::Member::Unnamed(field), .. }), _) => {
                Term::Field(Box::new(self.read_alone(base)?), field.index as usize)
            }
            (Expr::MethodCall(call), _) => {
                let table = self.read_alone(&call.receiver)?;
                let Ty::Array(item, _) = table.ty.target() else {
                    return fail(
                        &call.receiver,
                        format!("`{}` needs a table, not `{}`", call.method, table.ty),
                    );
                };
                let argument = call
                    .args
                    .first()
                    .map(|expression| self.read(expression, &Ty::Reference(item.clone())));
                let argument = argument.transpose()?.unwrap_or_else(|| zero(table.place));
                let name = ["len", "is_empty"]
                    .into_iter()
                    .find(|text| call.method == text)
                    .unwrap_or("contains");
                Term::Binary(name, Box::new([table, argument]))
            }
            _ => return unsupported(expression),
        })
    }
}

fn zero(place: Place) -> Expression {
    Expression { place, ty: Ty::USIZE, term: Term::Value(Value::Integer(0)) }
}

/// Like [`Place::of`], without printing all of a long sum for each of its terms.
fn place_of(expression: &Expr) -> Place {
    let mut first = expression;
    let mut last = expression;
    while let Expr::Binary(binary) = first {
        first = &binary.left;
    }
    while let Expr::Binary(binary) = last {
        last = &binary.right;
    }
    Place::of(first).to(Place::of(last))
}

/// `u8::MAX` and the like.
fn limit(path: &syn::ExprPath) -> Result<(Term, Ty), Fault> {
    let names = Vec::from_iter(
        path.path.segments.iter().map(|path_segment| path_segment.ident.to_string()),
    );
    let ty = IntType::named(&names[0]).filter(|&ty| ty != IntType::BOOL && names.len() == 2);
    let (value, ty) = match (ty, names[names.len() - 1].as_str()) {
        (Some(ty), "MIN") => (ty.range()[0], ty),
        (Some(ty), "MAX") => (ty.range()[1], ty),
        (Some(ty), "BITS") => (ty.bits.into(), IntType::U32),
        _ => {
            let name = names.join("::");
            return fail(
                path,
                format!(
                    "the macro cannot see the value of `{name}`\n\
                 help: write `const COUNT: usize = …;` inside the macro, and use that here\n\
                 help: to keep the two equal, write `const _: () = assert!(COUNT == {name} as usize);` outside"
                ),
            );
        }
    };
    Ok((Term::Value(value.into()), Ty::Int(ty)))
}
