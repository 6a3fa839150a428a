//! A block's generics as Rust sees them, and the types that are offered under them.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::{
    elaborate::types::export_key,
    parse::ast::{Block, Generic, Type},
};

/// A block's generics, each type with `implied` among its bounds.
pub fn bounded(block: &Block, implied: &TokenStream) -> TokenStream {
    let types = block.type_generics().map(|(name, bounds)| quote!(#name: #implied #bounds,));
    types.chain(block.fixed_generics().map(|(_, name, ty)| quote!(const #name: #ty,))).collect()
}

/// The generics of everything that is compiled for an exported block.
pub fn generics(block: &Block) -> TokenStream {
    bounded(block, &quote!(__xmas::Packet+))
}

/// Tells importers that the block's type `ty` is `tokens`.
pub fn offer(block: &Block, ty: &Type, home: &TokenStream, tokens: &TokenStream) -> TokenStream {
    let predicates = &block.predicates;
    let key = export_key(block, ty.id);
    let types = block.type_generics().map(|(name, _)| name);
    // Anything may stand for a const generic that makes no difference, so `N + 1` need not be spelt.
    let constants = block.fixed_generics().map(|(slot, name, ty)| {
        let any = format_ident!("__Any{slot}");
        if block.shapes(name, tokens) {
            (quote!(const #name: #ty), ty.marker(name))
        } else {
            (quote!(#any), quote!(#any))
        }
    });
    let (declared, constants): (Vec<_>, Vec<_>) = constants.unzip();
    let generics =
        block.type_generics().map(|(name, bounds)| quote!(#name: __xmas::Packet + #bounds));
    let generics = generics.chain(declared).map(|tokens| quote!(#tokens,)).collect::<TokenStream>();
    quote! {
        impl<#generics> __xmas::TypeAt<#key, (#(#types,)* #(#constants,)*)> for #home where #predicates {
            type Is = #tokens;
        }
    }
}

/// Tells importers the defaults of the type generics, each given those before it.
pub fn defaults(block: &Block, home: &TokenStream) -> TokenStream {
    let mut names = Vec::new();
    let mut declared = Vec::new();
    let offers = block.generics.iter().filter_map(|generic| {
        let Generic::Type { name, bounds, default } = generic else { return None };
        let offer = default.as_ref().map(|Type { id, tokens, .. }| {
            let key = export_key(block, *id);
            quote!(impl<#(#declared),*> __xmas::TypeAt<#key, (#(#names,)*)> for #home { type Is = #tokens; })
        });
        names.push(name);
        declared.push(quote!(#name: #bounds));
        offer
    });
    offers.collect()
}

/// What the types such as `T::Item` in `blocks` stand for.
pub fn associated<'a>(blocks: impl Iterator<Item = &'a Block>) -> TokenStream {
    let offers = blocks.flat_map(|block| {
        block.body.associated.types.iter().map(move |(key, tokens)| {
            let (names, bounds): (Vec<_>, Vec<_>) = block.type_generics().unzip();
            let predicates = &block.predicates;
            quote! {
                #[allow(clippy::multiple_bound_locations)]
                impl<#(#names: #bounds),*> __xmas::TypeAt<#key, (#(#names,)*)> for __XmasAssociated
                where #predicates { type Is = #tokens; }
            }
        })
    });
    quote!(#[allow(dead_code)] pub enum __XmasAssociated {} #(#offers)*)
}
