//! The wrapper around the state of a component in an exported block.
//!
//! An importing network has to name every type that it stores. It names the wrapper instead, so the
//! state's own type can be private.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::generics::{generics, offer};
use crate::{
    elaborate::types::export_key,
    parse::ast::{Block, Type},
};

fn name(block: &Block, state: &Type) -> Ident {
    format_ident!("__XmasState{:X}", export_key(block, state.id))
}

/// The `State` of `place`, which can be printed if its type is `Debug`.
pub fn shown(place: &TokenStream) -> TokenStream {
    quote!({
        #[allow(unused_imports)]
        use __xmas::{Unprintable as _, Printable as _};
        (&__xmas::Peek(&#place)).__state()
    })
}

pub fn ty(block: &Block, state: &Type) -> TokenStream {
    let types = block.type_generics().map(|(name, _)| name);
    let name = name(block, state);
    let constants = block.fixed_generics().map(|(_, name, _)| name);
    quote!(#name<#(#types,)* #(#constants,)*>)
}

pub fn definition(block: &Block, state: &Type, home: &TokenStream) -> TokenStream {
    let name = name(block, state);
    let seal = ty(block, state);
    let generics = generics(block);
    let inner = &state.tokens;
    let offer = offer(block, state, home, &seal);
    let types = block.type_generics().map(|(name, _)| name);
    let predicates = &block.predicates;
    let shown = shown(&quote!(self.0));
    let comparable = quote!(where #predicates for<'__xmas> #inner: __xmas::Comparable);
    quote! {
        pub struct #name<#generics>(#inner, ::core::marker::PhantomData<fn() -> (#(#types,)*)>) where #predicates;

        #offer

        impl<#generics> #seal where #predicates {
            fn new(__state: #inner) -> Self { Self(__state, ::core::marker::PhantomData) }
        }
        impl<#generics> __xmas::Seal for #seal where #predicates {
            fn open(&self) -> __xmas::State<'_> { #shown }
        }
        impl<#generics> ::core::clone::Clone for #seal where #predicates {
            fn clone(&self) -> Self { Self::new(__xmas::state::<#inner>()(&self.0)) }
        }
        impl<#generics> ::core::cmp::PartialEq for #seal #comparable {
            fn eq(&self, __other: &Self) -> ::core::primitive::bool { self.0 == __other.0 }
        }
        impl<#generics> ::core::cmp::Eq for #seal #comparable {}
        impl<#generics> ::core::hash::Hash for #seal #comparable {
            fn hash<__H: ::core::hash::Hasher>(&self, __hasher: &mut __H) { ::core::hash::Hash::hash(&self.0, __hasher); }
        }
        __xmas::with_verilog! {
            impl<#generics> __xmas::StateBits for #seal where #predicates for<'__xmas> #inner: __xmas::StateBits {
                fn __state_layout(__longest: ::core::primitive::usize) -> __xmas::Layout { <#inner as __xmas::StateBits>::__state_layout(__longest) }
                fn __state_value(&self) -> __xmas::Value { __xmas::StateBits::__state_value(&self.0) }
                fn __state_from(__value: &__xmas::Value) -> Self { Self::new(__xmas::StateBits::__state_from(__value)) }
            }
        }
    }
}
