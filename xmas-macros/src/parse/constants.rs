//! Evaluates an invocation's `const` items and functions, which may use each other in any order.

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::quote;
use syn::{ItemConst, ItemFn, ext::IdentExt};

use super::{
    ast::Constant,
    expression::{Reader, Term, Trap, Ty, Value},
    fragment::mentions,
};
use crate::report::{Fault, Report, did_you_mean, fail};

/// The value of each constant, or `None` if it has an error.
pub type Values = HashMap<String, Option<(Value, Ty)>>;

#[derive(Clone, Copy)]
enum Definition<'a> {
    Constant(&'a ItemConst),
    Function(&'a ItemFn),
}

impl<'a> Definition<'a> {
    fn ident(self) -> &'a Ident {
        match self {
            Self::Constant(item) => &item.ident,
            Self::Function(item) => &item.sig.ident,
        }
    }

    fn name(self) -> String {
        self.ident().unraw().to_string()
    }

    /// The numbers of the items that it names, in order.
    fn needs(self, indices: &HashMap<String, usize>) -> Vec<usize> {
        let tokens = match self {
            Self::Constant(ItemConst { ty, expr, .. }) => quote!(#ty #expr),
            Self::Function(ItemFn { sig, block, .. }) => quote!(#sig #block),
        };
        let mut needed =
            Vec::from_iter(mentions(tokens).iter().filter_map(|text| indices.get(text).copied()));
        needed.sort_unstable();
        needed
    }
}

pub fn evaluate(
    constants: &[ItemConst],
    functions: &[ItemFn],
    broken: &[Ident],
    report: &mut Report,
) -> (Values, Vec<Constant>) {
    let mut indices = HashMap::new();
    let mut items = Vec::from_iter(
        constants
            .iter()
            .map(Definition::Constant)
            .chain(functions.iter().map(Definition::Function)),
    );
    items.retain(|item| {
        let next = indices.len();
        let is_new = *indices.entry(item.name()).or_insert(next) == next;
        if !is_new {
            let name = item.ident();
            report.error(name, format!("`{name}` is defined twice\nhelp: rename one of them"));
        }
        is_new
    });
    let mut values: Values = broken.iter().map(|name| (name.unraw().to_string(), None)).collect();
    for item in in_order(&items, &indices) {
        match item {
            Definition::Constant(constant) => {
                let value =
                    report.take(reading(&values, &indices, |reader| compute(constant, reader)));
                values.insert(item.name(), value);
            }
            Definition::Function(function) => {
                // It names itself, and may name others that call it back.
                for other in item.needs(&indices).into_iter().map(|index| items[index]) {
                    if let (Definition::Function(callee), false) =
                        (other, values.contains_key(&other.name()))
                    {
                        let declared = report
                            .take(reading(&values, &indices, |reader| reader.declare(callee)));
                        values.insert(other.name(), declared);
                    }
                }
                if let Some(declared) = &values[&item.name()] {
                    report.take(reading(&values, &indices, |reader| {
                        reader.define(function, declared)
                    }));
                }
            }
        }
    }
    let constants = items.into_iter().filter_map(|item| match item {
        Definition::Constant(constant) => {
            Some(Constant { value: values[&item.name()].clone(), item: constant.clone() })
        }
        Definition::Function(_) => None,
    });
    let constants = constants.collect();
    (values, constants)
}

/// Gives `read` a reader that knows the `values` so far.
fn reading<T>(
    values: &Values,
    indices: &HashMap<String, usize>,
    read: impl FnOnce(&mut Reader<'_, '_>) -> T,
) -> T {
    let mut lookup = |name: &Ident| match values.get(&name.unraw().to_string()) {
        Some(value) => {
            value.clone().map(|(value, ty)| (Term::Value(value), ty)).ok_or(Fault::Known)
        }
        None if indices.contains_key(&name.unraw().to_string()) => {
            fail(name, format!("the value of `{name}` depends on itself"))
        }
        None => unknown(name, indices.keys().map(String::as_str)),
    };
    read(&mut Reader::new(&mut lookup))
}

/// The items, each after those that it mentions, but for a cycle.
fn in_order<'a>(items: &[Definition<'a>], indices: &HashMap<String, usize>) -> Vec<Definition<'a>> {
    let mut order = Vec::new();
    let mut is_seen = vec![false; items.len()];
    let mut open: Vec<_> = (0..items.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, is_ready)) = open.pop() {
        if is_ready {
            order.push(items[index]);
        } else if !std::mem::replace(&mut is_seen[index], true) {
            open.push((index, true));
            open.extend(items[index].needs(indices).into_iter().rev().map(|index| (index, false)));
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
