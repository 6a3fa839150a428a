//! The generics and parameters of a block or network.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{GenericParam, Token, WherePredicate, parse::ParseStream};

use super::{
    ast::{Block, Body, Callback, Generic, Parameter, Passing},
    expression::{IntType, Reader, Ty},
    fragment::{self, Associated},
    items::BlockItem,
    tokens::{is_punct, is_same_variable, is_word, parse_all, stream, trees},
};
use crate::report::{Fault, Report, fail};

/// The ids of the types in a head that are not those of its parameters begin here.
const FIRST_OTHER_ID: usize = 1 << 24;

/// Returns the block, still without statements, and the tokens of those.
pub fn parse(
    item: BlockItem,
    home: Option<TokenStream>,
    report: &mut Report,
) -> (Block, TokenStream) {
    let BlockItem { attributes, visibility, is_network, name, head, mut body, source } = item;
    let end = head.last().map_or(name.span(), |last| last.span());
    let (generics, predicates, parameters) = Default::default();
    let mut block = Block {
        attributes,
        visibility,
        is_network,
        name,
        home,
        generics,
        predicates,
        parameters,
        broken: false,
        source,
        body: Body::default(),
    };
    let read = parse_all(&head, end, syntax).map_err(Fault::from).and_then(|(generics, _)| {
        let lifetimes = Vec::from_iter(
            generics.lifetimes().map(|lifetime_param| lifetime_param.lifetime.ident.clone()),
        );
        body = with_static(std::mem::take(&mut body), &lifetimes);
        // A parameter's own reference is the one place where a lifetime says something: it is borrowed.
        let (_, written) = parse_all(&head, end, syntax)?;
        let (generics, mut parameters) =
            parse_all(&trees(with_static(stream(&head), &lifetimes)), end, syntax)?;
        for ((_, ty), (_, written)) in parameters.iter_mut().zip(&written) {
            if let (syn::Type::Reference(reference), Some(_)) = (ty, borrowed(written)) {
                reference.lifetime = None;
            }
        }
        add(&mut block, (generics, parameters))
    });
    block.broken = report.take(read).is_none();
    (block, body)
}

/// All that a network keeps is `'static`, so that is what a block's `lifetimes` come to.
fn with_static(tokens: TokenStream, lifetimes: &[Ident]) -> TokenStream {
    if lifetimes.is_empty() {
        return tokens;
    }
    let mut is_lifetime = false;
    let replace = |token: TokenTree| match (
        std::mem::replace(&mut is_lifetime, is_punct(&token, '\'')),
        token,
    ) {
        (true, TokenTree::Ident(name)) if lifetimes.contains(&name) => {
            Ident::new("static", name.span()).into()
        }
        (_, TokenTree::Group(old)) => {
            let mut new = Group::new(old.delimiter(), with_static(old.stream(), lifetimes));
            new.set_span(old.span());
            new.into()
        }
        (_, other) => other,
    };
    tokens.into_iter().map(replace).collect()
}

type HeadSyntax = (syn::Generics, Vec<(Ident, syn::Type)>);

fn syntax(input: ParseStream<'_>) -> syn::Result<HeadSyntax> {
    let mut generics: syn::Generics = input.parse()?;
    let mut parameters = Vec::new();
    if !input.is_empty() && !input.peek(Token![where]) {
        let inside;
        syn::parenthesized!(inside in input);
        let parameter = |input: ParseStream<'_>| {
            let name: Ident = input.parse()?;
            input.parse::<Token![:]>()?;
            Ok((name, input.parse()?))
        };
        parameters.extend(inside.parse_terminated(parameter, Token![,])?);
    }
    generics.where_clause = input.parse()?;
    Ok((generics, parameters))
}

fn add(block: &mut Block, (generics, parameters): HeadSyntax) -> Result<(), Fault> {
    let mut names: Vec<Ident> = parameters.iter().map(|(name, _)| name.clone()).collect();
    let types = Vec::from_iter(generics.type_params().map(|type_param| type_param.ident.clone()));
    let mut associated = Associated::new(&block.name, types);
    let mut ids = FIRST_OTHER_ID..;
    let mut other_type = |ty: &syn::Type, associated: &mut Associated| {
        fragment::ty(ids.next().unwrap_or(0), ty.clone(), associated)
    };
    for (id, (name, written)) in parameters.into_iter().enumerate() {
        let target = borrowed(&written);
        let call = call_signature(&written);
        let callback = call.map(|call| {
            let arguments = call.inputs.iter().map(|named_arg| argument(&named_arg.ty));
            let arguments =
                arguments.map(|(passing, ty)| (passing, other_type(&ty, &mut associated)));
            let arguments = arguments.collect();
            Callback { arguments }
        });
        let result = call.map(|call| match &call.output {
            syn::ReturnType::Type(_, ty) => (**ty).clone(),
            syn::ReturnType::Default => syn::parse_quote!(()),
        });
        let ty = fragment::ty(
            id,
            result.unwrap_or_else(|| target.unwrap_or(&written).clone()),
            &mut associated,
        );
        block.parameters.push(Parameter {
            name,
            ty,
            borrowed: target.is_some(),
            callback,
            written: written.to_token_stream(),
        });
        check_parameter(block, &written, call.is_some())?;
    }
    if block.is_network && generics.params.len() > generics.lifetimes().count() {
        return fail(
            generics,
            "a network cannot have generics\nhelp: make it a `block`, and use that in a network",
        );
    }
    let predicates = generics.where_clause.iter().flat_map(|where_clause| &where_clause.predicates);
    let predicates =
        predicates.filter(|where_predicate| matches!(where_predicate, WherePredicate::Type(_)));
    block.predicates = quote!(#(#predicates,)*);
    for generic in generics.params {
        let (name, generic) = match generic {
            GenericParam::Type(type_param) => {
                let default = type_param.default.map(|(_, ty)| other_type(&ty, &mut associated));
                (
                    type_param.ident.clone(),
                    Generic::Type {
                        name: type_param.ident,
                        bounds: type_param.bounds.to_token_stream(),
                        default,
                    },
                )
            }
            GenericParam::Const(const_param) => {
                let default = const_param.default.map(|(_, value)| value);
                (
                    const_param.ident.clone(),
                    Generic::Const {
                        ty: generic_type(&const_param.ty)?,
                        name: const_param.ident,
                        default,
                        value: None,
                    },
                )
            }
            GenericParam::Lifetime(_) => continue,
        };
        names.push(name);
        block.generics.push(generic);
    }
    block.body.associated = associated;
    let is_repeated =
        |&index: &usize| names[..index].iter().any(|other| is_same_variable(other, &names[index]));
    match (0..names.len()).find(is_repeated) {
        Some(index) => fail(
            &names[index],
            format!("`{}` is declared twice\nhelp: rename one of them", names[index]),
        ),
        None => Ok(()),
    }
}

fn generic_type(ty: &syn::Type) -> Result<Ty, Fault> {
    if !matches!(fragment::peel_type(ty), syn::Type::FnPtr(_)) {
        return IntType::parse(ty).map(Ty::Int);
    }
    Reader::new(&mut |name| fail(name, "a length in this type must be a literal")).written_type(ty)
}

fn check_parameter(block: &Block, written: &syn::Type, is_callback: bool) -> Result<(), Fault> {
    let message = match fragment::peel_type(written) {
        syn::Type::Reference(reference) if reference.mutability.is_some() => {
            "a parameter cannot be `&mut`\nhelp: keep what changes in a component's `state`"
        }
        syn::Type::ImplTrait(_) if !is_callback => {
            "the only `impl` that a parameter can be is `impl Fn(…) -> …`\nhelp: keep what changes in a component's `state`"
        }
        syn::Type::ImplTrait(_) if block.is_network => {
            "a network cannot take a closure that captures\nhelp: take a `fn(…) -> …`, and what it needs as further parameters"
        }
        _ => return Ok(()),
    };
    fail(written, message)
}

/// The `(A, B) -> R` of an `impl Fn(A, B) -> R`.
fn call_signature(ty: &syn::Type) -> Option<&syn::ParenthesizedGenericArguments> {
    let syn::Type::ImplTrait(ty) = fragment::peel_type(ty) else { return None };
    ty.bounds.iter().find_map(|bound| {
        let syn::TypeParamBound::Trait(bound) = bound else { return None };
        match &bound
            .path
            .segments
            .last()
            .filter(|path_segment| path_segment.ident == "Fn")?
            .arguments
        {
            syn::PathArguments::Parenthesized(call) => Some(call),
            _ => None,
        }
    })
}

/// How a closure takes one argument, and the type behind its reference.
fn argument(ty: &syn::Type) -> (Passing, syn::Type) {
    let (syn::Type::Reference(reference), Some(target)) = (fragment::peel_type(ty), borrowed(ty))
    else {
        return (Passing::Value, ty.clone());
    };
    let tokens = trees(target.to_token_stream());
    match (reference.mutability, tokens.iter().position(|token| is_word(token, "Oracle"))) {
        (None, _) => (Passing::Shared, target.clone()),
        (_, None) => (Passing::Mutable, target.clone()),
        (_, Some(end)) => {
            let path = &tokens[..=end];
            (Passing::Oracle, syn::Type::Verbatim(quote!(#(#path)*<'static>)))
        }
    }
}

/// The target of a reference that the network has to copy. A `&'static T` is simply `Copy`.
fn borrowed(ty: &syn::Type) -> Option<&syn::Type> {
    match fragment::peel_type(ty) {
        syn::Type::Reference(reference)
            if reference.lifetime.as_ref().is_none_or(|life| life.ident != "static") =>
        {
            Some(&reference.elem)
        }
        _ => None,
    }
}
