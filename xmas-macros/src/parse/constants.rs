//! Evaluates an invocation's `const` items, which may use each other in any order.

use std::collections::HashMap;

use proc_macro2::Ident;
use syn::{ItemConst, ext::IdentExt};

use super::{
    ast::Constant,
    integer::{self, IntType, Term, Trap},
};
use crate::report::{Fault, Report, did_you_mean, fail};

/// The value of each constant, or `None` if it has an error.
pub type Values = HashMap<String, Option<(i128, IntType)>>;

pub fn evaluate(
    mut items: Vec<ItemConst>,
    broken: Vec<Ident>,
    report: &mut Report,
) -> (Values, Vec<Constant>) {
    let mut indices = HashMap::new();
    items.retain(|item| {
        let (name, next) = (&item.ident, indices.len());
        let is_new = *indices.entry(name.unraw().to_string()).or_insert(next) == next;
        if !is_new {
            report.error(name, format!("`{name}` is defined twice\nhelp: rename one of them"));
        }
        is_new
    });
    let values = broken.iter().map(|name| (name.unraw().to_string(), None)).collect();
    let mut evaluator = Evaluator { items: &items, indices, values, open: Vec::new(), report };
    let constants = items.iter().map(|item| {
        let broken = evaluator.value(&item.ident).is_err();
        Constant { item: item.clone(), broken: IntType::parse(&item.ty).ok().filter(|_| broken) }
    });
    let constants = constants.collect();
    (evaluator.values, constants)
}

/// The error for a name that is not one of the macro's integers.
pub fn unknown<'a, T>(name: &Ident, known: impl IntoIterator<Item = &'a str>) -> Result<T, Fault> {
    let mut help = did_you_mean(&name.unraw().to_string(), known);
    if help.is_empty() {
        help = "\nnote: the macro sees only its own `const` items, const generics, and loop and `let` integers".into();
    }
    fail(name, format!("cannot find the integer `{name}`{help}"))
}

struct Evaluator<'a> {
    items: &'a [ItemConst],
    indices: HashMap<String, usize>,
    values: Values,
    /// The constants that are being evaluated.
    open: Vec<usize>,
    report: &'a mut Report,
}

impl Evaluator<'_> {
    fn value(&mut self, name: &Ident) -> Result<(i128, IntType), Fault> {
        let text = name.unraw().to_string();
        if let Some(value) = self.values.get(&text) {
            return value.ok_or(Fault::Known);
        }
        let Some(&index) = self.indices.get(&text) else {
            return unknown(name, self.indices.keys().map(String::as_str));
        };
        if self.open.contains(&index) {
            return fail(name, format!("the value of `{name}` depends on itself"));
        }
        self.open.push(index);
        let value = self.compute(&self.items[index]);
        self.open.pop();
        let value = self.report.take(value);
        self.values.insert(text, value);
        value.ok_or(Fault::Known)
    }

    fn compute(&mut self, item: &ItemConst) -> Result<(i128, IntType), Fault> {
        let ty = IntType::parse(&item.ty)?;
        let mut lookup =
            |name: &Ident| self.value(name).map(|(value, ty)| (Term::Value(value), ty));
        match integer::read(&item.expr, Some(ty), &mut lookup)?.evaluate(&[]) {
            Ok(value) => Ok((value, ty)),
            Err(Trap::Error(at, message)) => Err(at.place.error(message).into()),
            Err(Trap::Known) => Err(Fault::Known),
        }
    }
}
