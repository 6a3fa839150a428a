//! The variables of a body, and the expressions, types and closures that use them.

use std::collections::HashSet;

use proc_macro2::{Ident, Span};
use syn::{Expr, ext::IdentExt};

use super::{
    ast::{Capture, Fragment, Role, Type, Variable},
    constants,
    expression::{self, Expression, Reader, Term, Ty, Variables},
    fragment,
    statement::BodyParser,
    tokens::is_same_variable,
};
use crate::report::{Fault, Place, fail};

impl BodyParser<'_> {
    pub fn bind(&mut self, name: &Ident, variable: Variable) {
        self.scope.push((name.unraw().to_string(), Capture { name: name.clone(), variable }));
    }

    /// Brings `variables` into scope, and returns their slots.
    pub fn bind_all(&mut self, variables: Variables) -> std::ops::Range<usize> {
        let first = self.scope.len();
        for (slot, (name, ty)) in (first..).zip(variables) {
            self.bind(
                &name,
                match ty {
                    Ty::Int(ty) => Variable::Integer { slot, ty },
                    ty => Variable::Table { slot, ty },
                },
            );
        }
        self.body.slots = self.body.slots.max(self.scope.len());
        first..self.scope.len()
    }

    /// A slot that no name refers to.
    pub fn bind_hidden(&mut self) -> usize {
        self.bind_all(vec![(Ident::new("__xmas_unused", Span::call_site()), Ty::USIZE)]).start
    }

    fn lookup(&self, name: &Ident) -> Result<(Term, Ty), Fault> {
        let text = name.unraw().to_string();
        let namesakes = || {
            self.scope.iter().rev().filter(|(known, _)| *known == text).map(|(_, capture)| capture)
        };
        let is_generic = |capture: &&Capture| {
            self.block.const_generics().any(|(generic, _)| *generic == capture.name)
        };
        let variable = namesakes()
            .find(|capture| is_same_variable(&capture.name, name) || is_generic(capture))
            .or_else(|| namesakes().next().filter(|_| !self.around.constants.contains_key(&text)))
            .map(|capture| capture.variable.clone());
        match (variable, self.around.constants.get(&text)) {
            (Some(Variable::Integer { slot, ty }), _) => Ok((Term::Slot(slot), Ty::Int(ty))),
            (Some(Variable::Table { slot, ty }), _) => Ok((Term::Slot(slot), ty)),
            (Some(Variable::Parameter(_)), _) => {
                let help = if self.block.is_network { "a `const`" } else { "a const generic" };
                fail(
                    name,
                    format!(
                        "the parameter `{name}` is only known at run time, so it cannot shape a network\nhelp: make it {help}"
                    ),
                )
            }
            (None, Some(Some((value, ty)))) => Ok((Term::Value(value.clone()), ty.clone())),
            (Some(Variable::Broken), _) | (None, Some(None)) => Err(Fault::Known),
            (None, None) => {
                let known =
                    self.scope.iter().map(|(name, _)| name).chain(self.around.constants.keys());
                constants::unknown(name, known.map(String::as_str))
            }
        }
    }

    pub fn reading<T>(&self, read: impl FnOnce(&mut Reader<'_, '_>) -> T) -> T {
        read(&mut Reader::new(&mut |name| self.lookup(name)))
    }

    pub fn boolean(&self, expression: &Expr) -> Result<Expression, Fault> {
        self.reading(|reader| reader.read(expression, &Ty::BOOL))
    }

    /// An integer of any type.
    pub fn number(&self, expression: &Expr) -> Result<Expression, Fault> {
        let number = self.reading(|reader| reader.read_alone(expression))?;
        if number.ty.scalar().is_none() || *number.ty.target() == Ty::BOOL {
            return fail(
                expression,
                format!("mismatched types: expected an integer, found `{}`", number.ty),
            );
        }
        Ok(number)
    }

    fn id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn ty(&mut self, ty: syn::Type) -> Type {
        let ty = fragment::ty(self.id(), ty, &mut self.body.associated);
        self.in_constants.extend(fragment::mentions(ty.tokens.clone()));
        ty
    }

    pub fn fragment(&mut self, role: Role, expression: &Expr) -> Fragment {
        let tokens = fragment::expression_tokens(expression, &mut self.body.associated);
        if self.block.const_generics().next().is_some() {
            self.in_constants.extend(fragment::constant_mentions(expression));
        }
        let mentions =
            if self.scope.is_empty() { HashSet::new() } else { fragment::mentions(tokens.clone()) };
        let mut captures: Vec<Capture> = Vec::new();
        for (_, capture) in self.scope.iter().rev().filter(|(name, _)| mentions.contains(name)) {
            if !captures.iter().any(|inner| is_same_variable(&inner.name, &capture.name)) {
                captures.push(capture.clone());
            }
        }
        let is_name = captures.len() == 1
            && matches!(expression::peel(expression), Expr::Path(path) if path.path.get_ident().is_some_and(|name| is_same_variable(name, &captures[0].name)));
        let id = self.id();
        let place = Place::of(&tokens);
        let lints = self.lints.clone();
        let (has_event, passings, is_choice) = Default::default();
        Fragment {
            is_closure: false,
            id,
            role,
            place,
            tokens,
            captures,
            is_name,
            lints,
            has_event,
            passings,
            is_choice,
        }
    }
}
