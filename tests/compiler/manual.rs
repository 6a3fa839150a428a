//! Keeps the manual's excerpt of generated code true.

use proc_macro2::{TokenStream, TokenTree};

use crate::expand;

#[test]
fn the_excerpt_of_evaluate_is_what_the_macro_emits() {
    let example: TokenStream = include_str!("../../examples/red_blue/network.rs").parse().unwrap();
    let Some(TokenTree::Group(items)) = example.into_iter().last() else {
        panic!("it ends in the macro")
    };
    let squeezed = |text: &str| text.replace(char::is_whitespace, "");
    let expansion = expand(items.stream()).to_string();
    let mut rest = &squeezed(&expansion)[..];

    let (_, excerpt) =
        include_str!("../../docs/architecture.md").split_once("```rust,ignore\n").unwrap();
    let lines = excerpt
        .lines()
        .take_while(|line| *line != "```")
        .filter(|line| !line.trim().starts_with("//"));
    for line in lines.flat_map(|line| line.split('…')) {
        (_, rest) = rest
            .split_once(&squeezed(line))
            .unwrap_or_else(|| panic!("`{line}` is not in its place in\n{expansion}"));
    }
}
