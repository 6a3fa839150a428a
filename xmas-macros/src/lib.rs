//! The compiler behind `xmas_runtime::xmas_network!`. Depend on `xmas-runtime`, not on this crate.
//!
//! Each module is one stage: [`parse`] → [`elaborate`] → [`check`] → [`emit`].
//! [`driver`] runs them. What the runtime has to agree on is in [`xmas_ir`].
#![allow(rustdoc::private_intra_doc_links)]

mod bits;
mod check;
mod driver;
mod elaborate;
mod emit;
mod parse;
mod report;

/// Compiles `{ path of the runtime } { imported blocks } items`.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    driver::compile(input.into()).into()
}

/// `#[bits(n)]` on an integer field gives it `n` bits. If the dependency on `xmas-runtime` has another
/// name, say so on the type: `#[bits(crate = noc)]`.
#[proc_macro_derive(Bits, attributes(bits))]
pub fn derive_bits(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input).and_then(bits::derive).unwrap_or_else(syn::Error::into_compile_error).into()
}
