//! The generics and arguments of a block's instance.

use proc_macro2::{Ident, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, parse::Parse};

use super::{
    ast::{Block, BlockId, Generic, Instance, Role, Type},
    expression::{Ty, peel},
    statement::BodyParser,
    tokens::{is_punct, parse_all, replace_names, stream, trees},
    wiring::CallSyntax,
};
use crate::{
    elaborate::types::export_key,
    report::{Fault, count, fail, listing},
};

impl BodyParser<'_> {
    pub fn type_argument(&mut self, tokens: &[TokenTree], word: &Ident) -> Result<Type, Fault> {
        let end = tokens.last().map_or(word.span(), TokenTree::span);
        let ty = parse_all(tokens, end, syn::Type::parse).or_else(|_| {
            let at = if tokens.is_empty() {
                TokenTree::from(word.clone()).into()
            } else {
                stream(tokens)
            };
            fail(at, format!("expected a type as this generic of `{word}`"))
        })?;
        Ok(self.ty(ty))
    }

    pub fn instance(&mut self, id: BlockId, syntax: &CallSyntax) -> Result<Instance, Fault> {
        let block = self.around.program.block(id);
        let word = &syntax.word;
        if block.broken {
            return Err(Fault::Known);
        }
        if block.is_network {
            return fail(
                word,
                format!(
                    "`{word}` is a network, so it cannot be part of another\nhelp: make it a `block`"
                ),
            );
        }
        let mut generics = syntax.generics.clone();
        generics.retain(|tokens| !tokens.first().is_some_and(|token| is_punct(token, '\'')));
        let written = generics.len();
        while let Some(default) = default(block, &generics) {
            generics.push(default);
        }
        let parameters = block.parameters.iter().map(|parameter| &parameter.name);
        for (noun, names, have, given) in [
            (
                "generic",
                Vec::from_iter(block.generics.iter().map(Generic::name)),
                generics.len(),
                written,
            ),
            ("argument", parameters.collect(), syntax.arguments.len(), syntax.arguments.len()),
        ] {
            if names.len() != have {
                let which = if names.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", listing(&names))
                };
                return fail(
                    word,
                    format!(
                        "`{word}` takes {}{which}, but is given {given}",
                        count(names.len(), noun)
                    ),
                );
            }
        }

        let (types, constants, written, arguments) = Default::default();
        let mut instance = Instance { block: id, types, constants, written, arguments };
        for (generic, tokens) in block.generics.iter().zip(&generics) {
            match generic {
                Generic::Type { .. } => instance.types.push(self.type_argument(tokens, word)?),
                Generic::Const { ty, .. } => {
                    let value = parse_all(
                        tokens,
                        tokens.last().map_or(word.span(), TokenTree::span),
                        Expr::parse,
                    )?;
                    instance.constants.push(self.reading(|reader| reader.read(&value, ty))?);
                    instance.written.push(stream(tokens));
                }
            }
        }
        for (argument, parameter) in syntax.arguments.iter().zip(&block.parameters) {
            if let Some(name) = &argument.name {
                return fail(
                    name,
                    format!("a block's arguments have no names\nhelp: remove `{name} =`"),
                );
            }
            instance.arguments.push(match (&parameter.callback, peel(&argument.value)) {
                (None, _) => self.fragment(Role::Argument, &argument.value),
                (_, Expr::Lit(_)) => {
                    return fail(
                        &argument.value,
                        format!("expected a closure for `{}`", parameter.name),
                    );
                }
                (Some(callback), value) => {
                    let mut value = value.clone();
                    if let Expr::Closure(closure) = &mut value {
                        closure.capture.get_or_insert(syn::Token![move](closure.inputs_begin.span));
                    }
                    let mut fragment = self.fragment(Role::Callback, &value);
                    fragment.passings =
                        callback.arguments.iter().map(|(passing, _)| *passing).collect();
                    fragment.is_choice =
                        matches!(value, Expr::If(_) | Expr::Match(_) | Expr::Index(_));
                    fragment
                }
            });
        }
        Ok(instance)
    }
}

/// The default of the generic that follows those `given`, as an importer can write it.
fn default(block: &Block, given: &[Vec<TokenTree>]) -> Option<Vec<TokenTree>> {
    let earlier = || block.generics.iter().zip(given);
    let tokens = match (block.generics.get(given.len())?, &block.home) {
        (Generic::Const { value: Some(value), ty: Ty::Int(ty), .. }, _) => ty.literal(*value),
        (Generic::Const { default, .. }, _) => default.as_ref()?.to_token_stream(),
        (Generic::Type { default, .. }, None) => default.as_ref()?.tokens.clone(),
        (Generic::Type { default, .. }, Some(home)) => {
            let key = export_key(block, default.as_ref()?.id);
            let types = earlier()
                .filter(|(generic, _)| matches!(generic, Generic::Type { .. }))
                .map(|(_, argument)| stream(argument));
            return Some(trees(quote!(<#home as __xmas::TypeAt<#key, (#(#types,)*)>>::Is)));
        }
    };
    Some(trees(replace_names(tokens, &|name| {
        earlier().find(|(generic, _)| generic.name() == name).map(|(_, argument)| stream(argument))
    })))
}
