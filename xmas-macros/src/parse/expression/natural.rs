//! What an expression, or a written type, says about its type.

use syn::{Expr, Lit, UnOp};

use super::{
    IntType, Reader, Ty,
    methods::{Gives, Takes, operation},
    peel,
    read::{branches, cases, unsupported},
};
use crate::report::{Fault, fail};

impl Reader<'_, '_> {
    pub fn written_type(&mut self, ty: &syn::Type) -> Result<Ty, Fault> {
        Ok(match ty {
            syn::Type::Group(inner) => return self.written_type(&inner.elem),
            syn::Type::Paren(inner) => return self.written_type(&inner.elem),
            syn::Type::Reference(reference) if reference.mutability.is_none() => {
                Ty::Reference(self.written_type(&reference.elem)?.into())
            }
            syn::Type::Slice(slice) => Ty::Array(self.written_type(&slice.elem)?.into(), None),
            syn::Type::Array(array) => {
                Ty::Array(self.written_type(&array.elem)?.into(), self.length(&array.len)?)
            }
            syn::Type::Tuple(tuple) => Ty::Tuple(
                tuple.elems.iter().map(|ty| self.written_type(ty)).collect::<Result<_, _>>()?,
            ),
            syn::Type::FnPtr(function) => {
                return self.function_type(
                    function.inputs.iter().map(|input| &input.ty),
                    &function.output,
                );
            }
            _ => Ty::Int(IntType::parse(ty)?),
        })
    }

    fn length(&mut self, expression: &Expr) -> Result<Option<usize>, Fault> {
        Ok(self.constant(expression, &Ty::USIZE)?.map(|length| length as usize))
    }

    pub fn common_type(&mut self, expressions: &[&Expr]) -> Result<Ty, Fault> {
        Ok(self.common(expressions.iter().copied())?.settled())
    }

    /// Where they disagree, the first that is sure of its type wins.
    fn common<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expr>) -> Result<Ty, Fault> {
        expressions
            .into_iter()
            .try_fold(None, |all, expression| Ok(Some(join(all, self.natural(expression)?))))
            .map(|all| all.unwrap_or(Ty::LITERAL))
    }

    pub(super) fn natural(&mut self, expression: &Expr) -> Result<Ty, Fault> {
        let expression = peel(expression);
        let Some(operation) = operation(expression) else {
            return self.natural_of_others(expression);
        };
        let count = if operation.takes == Takes::Same { 2 } else { 1 };
        if let Gives::Fixed(ty) = operation.gives {
            return Ok(Ty::Int(ty));
        }
        let ty = self.common(operation.operands.into_iter().take(count))?;
        Ok(match (operation.gives, ty.target()) {
            (Gives::Unsigned, Ty::Int(ty)) => Ty::Int(ty.unsigned()),
            (Gives::Unsigned, _) => Ty::LITERAL,
            (_, ty) => ty.clone(),
        })
    }

    fn natural_of_others(&mut self, expression: &Expr) -> Result<Ty, Fault> {
        if let Some(ty) = self.statement_type(expression) {
            return Ok(ty);
        }
        if let Some([_, then, otherwise]) = branches(expression) {
            return self.common([then, otherwise]);
        }
        if let Some(matching) = cases(expression) {
            let subject = self.subject(&matching)?.ty;
            let mut all = None;
            for case in &matching.cases {
                let (_, ty) = self.within(case, &subject, |reader| reader.natural(&case.body))?;
                all = Some(join(all, ty));
            }
            return Ok(all.unwrap_or(Ty::LITERAL));
        }
        Ok(match expression {
            Expr::Lit(syn::ExprLit { lit: Lit::Bool(_), .. }) => Ty::BOOL,
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => match literal.suffix() {
                "" => Ty::Literal { negated: literal.base10_digits().starts_with('-') },
                suffix => {
                    return IntType::named(suffix)
                        .map(Ty::Int)
                        .map_or_else(|| unsupported(expression), Ok);
                }
            },
            Expr::Path(path) => self.name(path)?.1,
            Expr::Call(call) => self.signature(call)?.1,
            // It takes the type that is expected of it.
            Expr::Closure(_) => Ty::Never,
            Expr::Cast(cast) => Ty::Int(IntType::parse(&cast.ty)?),
            Expr::Unary(unary) => match (unary.op, self.natural(&unary.expr)?) {
                (UnOp::Deref(_), Ty::Reference(target)) => Ty::clone(&target),
                (UnOp::Deref(_), ty) => {
                    return fail(
                        expression,
                        format!("{} is not a reference\nhelp: remove the `*`", ty.noun()),
                    );
                }
                (UnOp::Neg(_), Ty::Literal { .. }) => Ty::Literal { negated: true },
                (_, ty) => ty.target().clone(),
            },
            Expr::Reference(reference) if reference.mutability.is_none() => {
                Ty::Reference(self.natural(&reference.expr)?.into())
            }
            Expr::Tuple(tuple) => Ty::Tuple(
                tuple
                    .elems
                    .iter()
                    .map(|expression| self.natural(expression))
                    .collect::<Result<_, _>>()?,
            ),
            Expr::Array(array) => {
                Ty::Array(self.common(&array.elems)?.into(), Some(array.elems.len()))
            }
            Expr::Repeat(array) => {
                Ty::Array(self.natural(&array.expr)?.into(), self.length(&array.len)?)
            }
            Expr::Index(index) => match self.natural(&index.expr)?.target() {
                Ty::Array(item, _) => Ty::clone(item),
                ty => {
                    return fail(
                        &index.expr,
                        format!("{} is not a table, so it has no index", ty.noun()),
                    );
                }
            },
            Expr::Field(field) => match (self.natural(&field.base)?.target(), &field.member) {
                (Ty::Tuple(fields), syn::Member::Unnamed(index))
                    if (index.index as usize) < fields.len() =>
                {
                    fields[index.index as usize].clone()
                }
                (ty, member) => return fail(member, format!("{} has no such field", ty.noun())),
            },
            Expr::MethodCall(call) => match (call.method.to_string().as_str(), call.args.len()) {
                ("len", 0) => Ty::USIZE,
                ("is_empty", 0) | ("contains", 1) => Ty::BOOL,
                _ => return unsupported(expression),
            },
            _ => return unsupported(expression),
        })
    }
}

fn join(all: Option<Ty>, next: Ty) -> Ty {
    match all {
        None => next,
        Some(all) => {
            all.meet(&next).unwrap_or(if matches!(all, Ty::Literal { .. }) { next } else { all })
        }
    }
}
