//! Has rustc compute what the macro has, so that a difference is an error and no silent one.
//!
//! Each call of an invocation's own `const fn` is made again, and each table is compared.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use crate::parse::{
    ast::Program,
    expression::{Ty, Value},
};

/// To be called when the macro has evaluated all that it will.
pub fn checks(program: &Program) -> TokenStream {
    let known = |name: &Ident| program.values.get(&name.unraw().to_string())?.as_ref();
    let mut checks = TokenStream::new();
    for name in program.functions.iter().map(|function| &function.sig.ident) {
        let Some((Value::Function(callable), Ty::Function(parameters, result))) = known(name)
        else {
            continue;
        };
        let calls = callable.function.calls().into_iter();
        let calls = Vec::from_iter(
            calls.map(|(arguments, result)| (Value::list(arguments.into()), result)),
        );
        let arguments = (0..parameters.len()).map(syn::Index::from);
        let call = quote!(#name(#(__case.0.#arguments),*));
        checks.extend(check(name, &call, [&Ty::Tuple(parameters.clone()), result], &calls));
    }
    for name in program.constants.iter().map(|constant| &constant.item.ident) {
        // An integer is emitted as its value, so rustc has no other.
        let is_a_table =
            |(value, ty): &&(Value, Ty)| ty.scalar().is_none() && !value.has_a_function();
        if let Some((value, ty)) = known(name).filter(is_a_table) {
            let case = (Value::list([].into()), value.clone());
            checks.extend(check(name, &quote!(#name), [&Ty::unit(), ty], &[case]));
        }
    }
    checks
}

/// An item that fails unless `theirs` is the second value of each `__case`.
fn check(
    name: &Ident,
    theirs: &TokenStream,
    [arguments, result]: [&Ty; 2],
    cases: &[(Value, Value)],
) -> Option<TokenStream> {
    cases.first()?;
    let cases = cases.iter().map(|(given, value)| {
        let given = given.literal(arguments);
        let value = value.literal(result);
        quote!((#given, #value))
    });
    let is_equal = equality(result, &quote!(__theirs), &quote!(__case.1));
    let message = format!(
        "the macro has computed another value for `{name}` than rustc; write out the types of its variables and literals"
    );
    let failure = quote_spanned!(name.span()=> ::core::panic!(#message));
    Some(quote! {
        #[allow(long_running_const_eval, deprecated, unused, clippy::all, clippy::pedantic)]
        const _: () = {
            let mut __cases: &[(#arguments, #result)] = &[#(#cases),*];
            while let [__case, __rest @ ..] = __cases {
                let __theirs = #theirs;
                if !(#is_equal) {
                    #failure
                }
                __cases = __rest;
            }
        };
    })
}

/// A constant expression that compares two values of the type `ty`.
fn equality(ty: &Ty, left: &TokenStream, right: &TokenStream) -> TokenStream {
    match ty {
        Ty::Int(_) | Ty::Literal { .. } => quote!(#left == #right),
        Ty::Reference(target) => equality(target, &quote!((*#left)), &quote!((*#right))),
        Ty::Tuple(fields) => {
            let fields = (0..).map(syn::Index::from).zip(&**fields);
            let fields = fields
                .map(|(index, ty)| equality(ty, &quote!(#left.#index), &quote!(#right.#index)));
            quote!(true #(&& (#fields))*)
        }
        Ty::Array(item, _) => {
            let items = equality(item, &quote!(__left[__at]), &quote!(__right[__at]));
            quote!({
                let (__left, __right) = (&#left, &#right);
                let mut __at = 0;
                while __at < __left.len() && __at < __right.len() && (#items) {
                    __at += 1;
                }
                __at == __left.len() && __at == __right.len()
            })
        }
        Ty::Function(..) | Ty::Never => quote!(true),
    }
}
