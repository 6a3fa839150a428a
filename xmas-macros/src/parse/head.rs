//! The generics and parameters of a block or network.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{GenericParam, Token, parse::ParseStream};

use super::{
    ast::{Block, Body, Generic, Parameter},
    fragment,
    integer::IntType,
    items::BlockItem,
    tokens::{is_same_variable, parse_all},
};
use crate::report::{Fault, Report, fail};

/// Returns the block, still without statements, and the tokens of those.
pub fn parse(
    item: BlockItem,
    home: Option<TokenStream>,
    report: &mut Report,
) -> (Block, TokenStream) {
    let BlockItem { attributes, visibility, is_network, name, head, body, source } = item;
    let end = head.last().map_or(name.span(), |last| last.span());
    let (generics, parameters) = Default::default();
    let mut block = Block {
        attributes,
        visibility,
        is_network,
        name,
        home,
        generics,
        parameters,
        broken: false,
        source,
        body: Body::default(),
    };
    let read =
        parse_all(&head, end, syntax).map_err(Fault::from).and_then(|head| add(&mut block, head));
    block.broken = report.take(read).is_none();
    (block, body)
}

type Head = (syn::Generics, Vec<(Ident, syn::Type)>);

fn syntax(input: ParseStream<'_>) -> syn::Result<Head> {
    let generics = input.parse()?;
    if input.is_empty() {
        return Ok((generics, Vec::new()));
    }
    let inside;
    syn::parenthesized!(inside in input);
    let parameter = |input: ParseStream<'_>| {
        let (name, _): (Ident, Token![:]) = (input.parse()?, input.parse()?);
        Ok((name, input.parse()?))
    };
    Ok((generics, inside.parse_terminated(parameter, Token![,])?.into_iter().collect()))
}

fn add(block: &mut Block, (generics, parameters): Head) -> Result<(), Fault> {
    let mut names: Vec<Ident> = parameters.iter().map(|(name, _)| name.clone()).collect();
    for (id, (name, written)) in parameters.into_iter().enumerate() {
        let target = borrowed(&written);
        let ty = fragment::ty(id, target.unwrap_or(&written).clone());
        block.parameters.push(Parameter {
            name,
            ty,
            borrowed: target.is_some(),
            written: written.to_token_stream(),
        });
        if let syn::Type::Reference(reference) = fragment::peel_type(&written)
            && reference.mutability.is_some()
        {
            return fail(
                written,
                "a parameter cannot be `&mut`\nhelp: keep what changes in a component's `state`",
            );
        }
    }
    if block.is_network && !generics.params.is_empty() {
        return fail(
            generics,
            "a network cannot have generics\nhelp: make it a `block`, and use that in a network",
        );
    }
    for generic in generics.params {
        block.generics.push(match generic {
            GenericParam::Type(generic) if generic.default.is_none() => {
                names.push(generic.ident.clone());
                Generic::Type { name: generic.ident, bounds: generic.bounds.to_token_stream() }
            }
            GenericParam::Const(generic) if generic.default.is_none() => {
                names.push(generic.ident.clone());
                Generic::Const { ty: IntType::parse(&generic.ty)?, name: generic.ident }
            }
            _ => return fail(generic, "expected a type or const generic with no default"),
        });
    }
    match (0..names.len())
        .find(|&index| names[..index].iter().any(|other| is_same_variable(other, &names[index])))
    {
        Some(index) => fail(
            &names[index],
            format!("`{}` is declared twice\nhelp: rename one of them", names[index]),
        ),
        None => Ok(()),
    }
}

/// The target of a reference that the network has to copy. A `&'static T` is simply `Copy`.
fn borrowed(ty: &syn::Type) -> Option<&syn::Type> {
    match fragment::peel_type(ty) {
        syn::Type::Reference(it)
            if it.lifetime.as_ref().is_none_or(|life| life.ident != "static") =>
        {
            Some(&it.elem)
        }
        _ => None,
    }
}
