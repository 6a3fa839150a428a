//! `#[cfg]` and `#[cfg_attr]` on items and statements, and inside the expressions that the macro
//! evaluates.
//!
//! Only rustc knows a predicate's value. So the macro answers with two calls of itself, one under
//! the predicate and one under its opposite, each with the source as it is in that case.

use std::collections::HashSet;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use syn::parse::{Parse, ParseStream, Parser};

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
        let (kept, piece) = attributes(&rest[..length], judge);
        rest = &rest[length..];
        let Some(kept) = kept else { continue };
        let has_bodies =
            piece.iter().take(3).any(|word| {
                ["network", "block"].iter().any(|text| are_items && is_word(word, text))
            }) || piece.first().is_some_and(|word| is_word(word, "for") || is_word(word, "if"));
        // The closures in a call are left to rustc.
        let is_evaluated = piece
            .iter()
            .take(3)
            .any(|word| ["const", "let", "for", "if"].iter().any(|key| is_word(word, key)));
        let is_for_rustc = are_items && !has_bodies && !is_evaluated;
        output.extend(kept);
        for token in piece {
            output.extend([match (braces(token).filter(|_| has_bodies), token) {
                (Some(body), _) => regrouped(body, configure(body.stream(), false, judge)).into(),
                (None, TokenTree::Group(group)) if !is_for_rustc && has_a_hash(group) => {
                    configure_group(group, is_evaluated, judge).into()
                }
                _ => token.clone(),
            }]);
        }
    }
    output
}

/// The attributes at the start of `tokens`, unless they remove what they are on, and the rest.
fn attributes<'a>(
    mut tokens: &'a [TokenTree],
    judge: &mut Judge<'_>,
) -> (Option<TokenStream>, &'a [TokenTree]) {
    let mut kept = Some(TokenStream::new());
    while let [hash, TokenTree::Group(brackets), rest @ ..] = tokens
        && is_punct(hash, '#')
    {
        tokens = rest;
        let more = attribute(brackets.stream(), judge)
            .map(|all| all.into_iter().map(|inside| regrouped(brackets, inside)));
        kept = kept.zip(more).map(|(kept, more)| quote!(#kept #(#hash #more)*));
    }
    (kept, tokens)
}

/// The same for the elements, arguments, arms or statements in `group`.
fn configure_group(group: &Group, enters_closures: bool, judge: &mut Judge<'_>) -> Group {
    let tokens = trees(group.stream());
    let mut rest = tokens.as_slice();
    let mut output = Vec::<TokenTree>::new();
    let mut is_in_a_closure = false;
    let mut is_changed = false;
    while let [token, after @ ..] = rest {
        if !is_in_a_closure
            && is_punct(token, '#')
            && matches!(after.first(), Some(TokenTree::Group(_)))
        {
            let (kept, item) = attributes(rest, judge);
            rest =
                if kept.is_some() { item } else { &item[item_length(item, group.delimiter())..] };
            output.extend(kept.into_iter().flatten());
            is_changed = true;
            continue;
        }
        let begins_an_expression = output.last().is_none_or(|before| {
            is_punct(before, ',') || is_punct(before, '=') || is_word(before, "move")
        });
        is_in_a_closure |= !enters_closures && is_punct(token, '|') && begins_an_expression;
        output.push(match token {
            TokenTree::Group(inner) if !is_in_a_closure && has_a_hash(inner) => {
                is_changed = true;
                configure_group(inner, enters_closures, judge).into()
            }
            _ => token.clone(),
        });
        rest = after;
    }
    if is_changed { regrouped(group, stream(&output)) } else { group.clone() }
}

fn has_a_hash(group: &Group) -> bool {
    let mut open = vec![group.stream()];
    while let Some(tokens) = open.pop() {
        for token in tokens {
            match token {
                TokenTree::Group(inner) => open.push(inner.stream()),
                _ if is_punct(&token, '#') => return true,
                _ => {}
            }
        }
    }
    false
}

/// How many of `tokens` are the element, arm or statement at their start, with its separator.
fn item_length(tokens: &[TokenTree], within: Delimiter) -> usize {
    fn length_of<T: Parse>(tokens: &[TokenTree]) -> Option<usize> {
        let left =
            |input: ParseStream<'_>| input.parse::<T>().and_then(|_| input.parse::<TokenStream>());
        Some(tokens.len() - left.parse2(stream(tokens)).ok()?.into_iter().count())
    }
    let is_separator = |token: &TokenTree| is_punct(token, ',');
    let in_braces = || length_of::<syn::Arm>(tokens).or_else(|| length_of::<syn::Stmt>(tokens));
    let parsed = (within == Delimiter::Brace).then(in_braces).flatten();
    let element =
        || length_of::<syn::Expr>(tokens).filter(|&end| tokens.get(end).is_none_or(is_separator));
    let end = parsed
        .or_else(element)
        .or_else(|| tokens.iter().position(is_separator))
        .unwrap_or(tokens.len());
    end + usize::from(tokens.get(end).is_some_and(is_separator))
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
