//! Runs the macro's stages on thousands of inputs, without rustc.

#[path = "../../xmas-macros/src/check/mod.rs"]
mod check;
#[path = "../../xmas-macros/src/driver.rs"]
mod driver;
#[path = "../../xmas-macros/src/elaborate/mod.rs"]
mod elaborate;
#[path = "../../xmas-macros/src/emit/mod.rs"]
mod emit;
#[path = "../../xmas-macros/src/parse/mod.rs"]
mod parse;
#[path = "../../xmas-macros/src/report.rs"]
mod report;

mod cycles;
#[allow(dead_code, reason = "shared with the generated networks")]
#[path = "../harness/lib.rs"]
mod harness;
mod limits;
mod manual;
mod mutations;
#[path = "../support/share.rs"]
mod share;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

fn expand(items: TokenStream) -> TokenStream {
    driver::compile(quote!({ xmas_runtime } {} #items))
}

/// The messages of the errors in an expansion.
fn errors(expansion: TokenStream) -> Vec<String> {
    let tokens: Vec<_> = expansion.into_iter().collect();
    let message = |call: &[TokenTree]| match call {
        [TokenTree::Ident(name), _, TokenTree::Group(message)] if name == "compile_error" => {
            Some(syn::parse2::<syn::LitStr>(message.stream()).unwrap().value())
        }
        _ => None,
    };
    tokens.windows(3).filter_map(message).collect()
}
