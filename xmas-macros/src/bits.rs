//! `#[derive(Bits)]`. It only takes a type apart and puts it together: the runtime places the bits.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{
    Attribute, Data, DataEnum, DeriveInput, Error, Field, Fields, LitInt, ext::IdentExt,
    spanned::Spanned,
};

/// The three things that are said of a struct, of a variant, or of a whole enum.
struct Methods {
    layout: TokenStream,
    /// Arms of a `match` on `self`.
    value: TokenStream,
    /// It reads `__value`.
    from: TokenStream,
}

pub fn derive(mut input: DeriveInput) -> syn::Result<TokenStream> {
    let runtime = runtime(&input.attrs)?;
    let Methods { layout, value, from } = match &input.data {
        Data::Struct(data) => record(&quote!(Self), &data.fields, |value| value)?,
        Data::Enum(data) if data.variants.is_empty() => {
            return Err(Error::new_spanned(
                &input.ident,
                "an enum without variants has no value to send",
            ));
        }
        Data::Enum(data) => choice(data, &tag_type(&input.attrs))?,
        Data::Union(data) => {
            return Err(Error::new_spanned(
                data.union_token,
                "`Bits` cannot be derived for a union; use an enum",
            ));
        }
    };
    for parameter in input.generics.type_params_mut() {
        parameter.bounds.push(syn::parse_quote!(__xmas::Bits));
    }
    let name = &input.ident;
    let (generics, arguments, predicates) = input.generics.split_for_impl();
    Ok(quote! {
        const _: () = {
            use #runtime::__private as __xmas;

            #[automatically_derived]
            impl #generics __xmas::Bits for #name #arguments #predicates {
                fn __layout() -> __xmas::Layout { #layout }
                fn __value(&self) -> __xmas::Value { match self { #value } }
                fn __from(__value: &__xmas::Value) -> Self { #from }
            }
        };
    })
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("bits"))
}

fn misplaced(attribute: &Attribute) -> Error {
    Error::new_spanned(attribute, "a width belongs on an integer field, as in `#[bits(4)] id: u8`")
}

fn runtime(attributes: &[Attribute]) -> syn::Result<TokenStream> {
    let mut runtime = quote!(::xmas_runtime);
    for attribute in ours(attributes) {
        let read = attribute.parse_args_with(|input: syn::parse::ParseStream<'_>| {
            input.parse::<syn::Token![crate]>()?;
            input.parse::<syn::Token![=]>()?;
            input.parse::<syn::Path>()
        });
        runtime = read.map_err(|_| misplaced(attribute))?.into_token_stream();
    }
    Ok(runtime)
}

fn field_layout(field: &Field) -> syn::Result<TokenStream> {
    let ty = &field.ty;
    let mut attributes = ours(&field.attrs);
    let Some(attribute) = attributes.next() else {
        return Ok(quote_spanned!(ty.span()=> <#ty as __xmas::Bits>::__layout()));
    };
    if let Some(second) = attributes.next() {
        return Err(Error::new_spanned(second, "this field has a width already"));
    }
    let literal: LitInt = attribute.parse_args().map_err(|_| {
        Error::new_spanned(attribute, "expected a number of bits, as in `#[bits(4)]`")
    })?;
    let width: usize = literal.base10_parse()?;
    if width == 0 {
        return Err(Error::new_spanned(
            literal,
            "a field needs at least one bit; for none, make it `()`",
        ));
    }
    let too_wide = format!("`{}` has fewer than {width} bits", ty.to_token_stream())
        .replace('{', "{{")
        .replace('}', "}}");
    let integer = quote_spanned!(ty.span()=> <#ty as __xmas::Integer>);
    let check = quote_spanned!(literal.span()=> const _: () = ::core::assert!(#width <= #integer::WIDTH, #too_wide););
    Ok(quote!({ #check __xmas::Layout::number(#width, #integer::IS_SIGNED) }))
}

/// `path` names the struct or variant, and `wrap` makes its value of that of its fields.
fn record(
    path: &TokenStream,
    fields: &Fields,
    wrap: impl Fn(TokenStream) -> TokenStream,
) -> syn::Result<Methods> {
    let members = Vec::from_iter(fields.members());
    let names = members.iter().map(|member| match member {
        syn::Member::Named(name) => name.unraw().to_string(),
        syn::Member::Unnamed(index) => index.index.to_string(),
    });
    let layouts = fields.iter().map(field_layout).collect::<syn::Result<Vec<_>>>()?;
    let bindings =
        Vec::from_iter((0..members.len()).map(|number| format_ident!("__field{number}")));
    let bits = Vec::from_iter(fields.iter().map(|field| {
        let ty = &field.ty;
        quote_spanned!(ty.span()=> <#ty as __xmas::Bits>)
    }));
    let numbers = 0..members.len();
    let value = wrap(quote!(__xmas::Value::record([#(#bits::__value(#bindings)),*])));
    Ok(Methods {
        layout: quote!(__xmas::Layout::record([#((#names, #layouts)),*])),
        value: quote!(#path { #(#members: #bindings),* } => #value,),
        from: quote!(#path { #(#members: #bits::__from(__value.field(#numbers))),* }),
    })
}

/// The type of an enum's discriminants.
fn tag_type(attributes: &[syn::Attribute]) -> TokenStream {
    let reprs = attributes.iter().filter(|attribute| attribute.path().is_ident("repr"));
    let mut words =
        reprs.filter_map(|repr| repr.meta.require_list().ok()).flat_map(|list| list.tokens.clone());
    let integer = words.find(|word| word.to_string().starts_with(['u', 'i']));
    integer
        .map_or_else(|| quote!(::core::primitive::isize), |word| quote!(::core::primitive::#word))
}

/// A variant's tag is its discriminant, which is a `tag_type`.
fn choice(data: &DataEnum, tag_type: &TokenStream) -> syn::Result<Methods> {
    let mut layouts = Vec::new();
    let mut values = Vec::new();
    let mut arms = Vec::new();
    // The last discriminant that is spelt out, and the number of its variant.
    let mut given = (0, quote!(0));
    for (number, variant) in data.variants.iter().enumerate() {
        if let Some(attribute) = ours(&variant.attrs).next() {
            return Err(misplaced(attribute));
        }
        let ident = &variant.ident;
        let name = ident.unraw().to_string();
        let wrap = |fields: TokenStream| quote!(__xmas::Value::variant(#number, #fields));
        let Methods { layout, value, from } = record(&quote!(Self::#ident), &variant.fields, wrap)?;
        if let Some((_, expression)) = &variant.discriminant {
            let value = quote!(::core::convert::identity::<#tag_type>(#expression));
            let check = quote_spanned!(expression.span()=> const _: () = ::core::assert!(#value as ::core::primitive::i128 >= 0, "a tag cannot be negative"););
            given = (number, quote!({ #check #value as ::core::primitive::u128 }));
        }
        let (first, discriminant) = &given;
        let distance = (number - first) as u128;
        let tag = quote!((#discriminant) + #distance);
        layouts.push(quote!((#name, #tag, #layout)));
        values.push(value);
        arms.push(quote!((#number, __value) => #from,));
    }
    Ok(Methods {
        layout: quote!(__xmas::Layout::choice([#(#layouts),*])),
        value: quote!(#(#values)*),
        from: quote!(match __value.as_variant() { #(#arms)* _ => ::core::unreachable!() }),
    })
}
