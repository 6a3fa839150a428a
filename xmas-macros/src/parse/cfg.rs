//! `#[cfg]` and `#[cfg_attr]` on items and statements.
//!
//! Only rustc knows a predicate's value. So the macro answers with two calls of itself, one under
//! the predicate and one under its opposite, each with the source as it is in that case.

use std::collections::HashSet;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;

use super::{
    items::{item_lengths, open_prefixes},
    tokens::{braces, is_punct, is_word, statement_length, stream, trees, ungrouped},
};
use crate::report::{Fault, fail};

/// Each takes one of rustc's 128 levels of macro calls, and an import takes two.
const MOST_PREDICATES: usize = 64;

/// Sees a predicate, and gives its value if that is known.
type Judge<'a> = dyn FnMut(&TokenStream) -> Option<bool> + 'a;

/// If `source` has a predicate: the two calls, which `call` makes of the two sources.
pub fn resolve(
    source: &TokenStream,
    call: impl Fn(TokenStream) -> TokenStream,
) -> Result<Option<TokenStream>, Fault> {
    let mut predicates = Vec::new();
    let mut seen = HashSet::new();
    configure(source.clone(), true, &mut |predicate| {
        predicates.extend(seen.insert(predicate.to_string()).then(|| predicate.clone()));
        None
    });
    if let Some(extra) = predicates.get(MOST_PREDICATES) {
        return fail(
            extra,
            format!(
                "an invocation can have at most {MOST_PREDICATES} different `cfg` predicates\nhelp: move some blocks to another invocation"
            ),
        );
    }
    Ok(predicates.first().map(|first| {
        let text = first.to_string();
        let [yes, no] = [true, false].map(|value| {
            call(configure(source.clone(), true, &mut |predicate| {
                (predicate.to_string() == text).then_some(value)
            }))
        });
        quote!(#[cfg(#first)] #yes #[cfg(not(#first))] #no)
    }))
}

/// The items, or else the statements, under the predicates that `judge` knows.
fn configure(tokens: TokenStream, are_items: bool, judge: &mut Judge<'_>) -> TokenStream {
    let tokens = if are_items { open_prefixes(tokens) } else { trees(tokens) };
    let mut rest = tokens.as_slice();
    let mut output = TokenStream::new();
    while !rest.is_empty() {
        let length = if are_items { item_lengths(rest).1 } else { statement_length(rest) };
        let mut piece = &rest[..length];
        let mut kept = Some(TokenStream::new());
        rest = &rest[length..];
        while let [hash, TokenTree::Group(brackets), more @ ..] = piece
            && is_punct(hash, '#')
        {
            piece = more;
            let attributes = attribute(brackets.stream(), judge).map(|all| {
                all.into_iter().map(|inside| {
                    let brackets = regrouped(brackets, inside);
                    quote!(#hash #brackets)
                })
            });
            kept = kept.zip(attributes).map(|(kept, more)| quote!(#kept #(#more)*));
        }
        let Some(kept) = kept else { continue };
        let has_bodies =
            piece.iter().take(3).any(|word| {
                ["network", "block"].iter().any(|text| are_items && is_word(word, text))
            }) || piece.first().is_some_and(|word| is_word(word, "for") || is_word(word, "if"));
        let piece = piece.iter().map(|token| match braces(token).filter(|_| has_bodies) {
            Some(body) => regrouped(body, configure(body.stream(), false, judge)).into(),
            None => token.clone(),
        });
        output.extend(kept.into_iter().chain(piece));
    }
    output
}

fn regrouped(old: &Group, tokens: TokenStream) -> Group {
    let mut group = Group::new(old.delimiter(), tokens);
    group.set_span(old.span());
    group
}

/// The attributes that this one stands for, or `None` if it removes what it is on.
fn attribute(inside: TokenStream, judge: &mut Judge<'_>) -> Option<Vec<TokenStream>> {
    let tokens = ungrouped(inside.clone());
    let [name, TokenTree::Group(arguments)] = &tokens[..] else { return Some(vec![inside]) };
    let is_cfg = is_word(name, "cfg");
    let list = trees(arguments.stream());
    let mut parts =
        list.split(|token| is_punct(token, ',')).filter(|part| !part.is_empty()).map(stream);
    let fits =
        (is_cfg || is_word(name, "cfg_attr")) && arguments.delimiter() == Delimiter::Parenthesis;
    match parts.next().filter(|_| fits).and_then(|predicate| judge(&predicate)) {
        None => Some(vec![inside]),
        Some(false) => (!is_cfg).then(Vec::new),
        Some(true) => {
            Some(parts.map(|tokens| attribute(tokens, judge)).collect::<Option<Vec<_>>>()?.concat())
        }
    }
}
