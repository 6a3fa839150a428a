//! The compiler behind `xmas_runtime::xmas_network!`. Depend on `xmas-runtime`, not on this crate.
//!
//! Each module is one stage: [`parse`] → [`elaborate`] → [`check`] → [`emit`].
//! [`driver`] runs them, and [`mod@shared`] holds what the runtime has to agree on.
#![allow(rustdoc::private_intra_doc_links)]

mod check;
mod driver;
mod elaborate;
mod emit;
mod parse;
mod report;
mod shared;

/// Compiles `{ path of the runtime } { imported blocks } items`.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    driver::compile(input.into()).into()
}

/// Expands to the modules that the runtime shares with this crate.
#[doc(hidden)]
#[proc_macro]
pub fn shared(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let modules = [
        ("description", include_str!("shared/description.rs")),
        ("equations", include_str!("shared/equations.rs")),
        ("format", include_str!("shared/format.rs")),
        ("primitive", include_str!("shared/primitive.rs")),
    ];
    let modules = modules.map(|(name, source)| format!("pub mod {name} {{\n{source}}}"));
    modules.concat().parse().expect("this crate has compiled them")
}
