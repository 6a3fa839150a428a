//! Evaluates an invocation's `const` items, which may use each other in any order.

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::quote;
use syn::{ItemConst, ext::IdentExt};

use super::{
    ast::Constant,
    expression::{Reader, Term, Trap, Ty, Value},
    fragment::mentions,
};
use crate::report::{Fault, Report, did_you_mean, fail};

/// The value of each constant, or `None` if it has an error.
pub type Values = HashMap<String, Option<(Value, Ty)>>;

pub fn evaluate(
    mut items: Vec<ItemConst>,
    broken: Vec<Ident>,
    report: &mut Report,
) -> (Values, Vec<Constant>) {
    let mut indices = HashMap::new();
    items.retain(|item| {
        let name = &item.ident;
        let next = indices.len();
        let is_new = *indices.entry(name.unraw().to_string()).or_insert(next) == next;
        if !is_new {
            report.error(name, format!("`{name}` is defined twice\nhelp: rename one of them"));
        }
        is_new
    });
    let mut values: Values = broken.iter().map(|name| (name.unraw().to_string(), None)).collect();
    for item in in_order(&items, &indices) {
        let mut lookup = |name: &Ident| match values.get(&name.unraw().to_string()) {
            Some(value) => {
                value.clone().map(|(value, ty)| (Term::Value(value), ty)).ok_or(Fault::Known)
            }
            None if indices.contains_key(&name.unraw().to_string()) => {
                fail(name, format!("the value of `{name}` depends on itself"))
            }
            None => unknown(name, indices.keys().map(String::as_str)),
        };
        let value = report.take(compute(item, &mut Reader::new(&mut lookup)));
        values.insert(item.ident.unraw().to_string(), value);
    }
    let constants = items
        .into_iter()
        .map(|item| Constant { value: values[&item.ident.unraw().to_string()].clone(), item });
    let constants = constants.collect();
    (values, constants)
}

/// The items, each after those that it mentions, but for a cycle.
fn in_order<'a>(items: &'a [ItemConst], indices: &HashMap<String, usize>) -> Vec<&'a ItemConst> {
    let mut order = Vec::new();
    let mut is_seen = vec![false; items.len()];
    let mut open: Vec<_> = (0..items.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, is_ready)) = open.pop() {
        if is_ready {
            order.push(&items[index]);
        } else if !std::mem::replace(&mut is_seen[index], true) {
            let ItemConst { ty, expr, .. } = &items[index];
            let mut needed = Vec::from_iter(
                mentions(quote!(#ty #expr)).iter().filter_map(|text| indices.get(text).copied()),
            );
            needed.sort_unstable();
            open.push((index, true));
            open.extend(needed.into_iter().rev().map(|index| (index, false)));
        }
    }
    order
}

fn compute(item: &ItemConst, reader: &mut Reader<'_, '_>) -> Result<(Value, Ty), Fault> {
    let ty = reader.written_type(&item.ty)?;
    match reader.read(&item.expr, &ty)?.value(&[]) {
        Ok(value) => Ok((value, ty)),
        Err(Trap::Error(at, message)) => Err(at.place.error(message).into()),
        Err(Trap::Known) => Err(Fault::Known),
    }
}

/// The error for a name that is not one of the macro's integers.
pub fn unknown<'a, T>(name: &Ident, known: impl IntoIterator<Item = &'a str>) -> Result<T, Fault> {
    let text = name.unraw().to_string();
    let mut help = did_you_mean(&text, known);
    if help.is_empty() {
        help = "\nnote: the macro sees only its own `const` items, const generics, and loop and `let` integers".into();
    }
    if !text.contains(char::is_lowercase) {
        help += &format!(
            "\nhelp: if it is a constant outside, move `const {name}: usize = …;` into the macro; the Rust around it still sees it"
        );
    }
    fail(name, format!("cannot find the integer `{name}`{help}"))
}
