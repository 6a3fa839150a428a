//! The grammar of declarations and chains, before any name in them is understood.

use proc_macro2::Ident;
use syn::{
    Expr, Token,
    parse::{Parse, ParseStream},
};

use super::call::CallSyntax;
use crate::report::Place;

/// `name[i][j]`, before its indices are understood.
pub struct NameSyntax {
    pub ident: Ident,
    pub indices: Vec<Expr>,
    pub place: Place,
}

impl Parse for NameSyntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let ident: Ident = input.parse()?;
        let (mut place, mut indices) = (Place::from(ident.span()), Vec::new());
        while input.peek(syn::token::Bracket) {
            let inside;
            place.last = syn::bracketed!(inside in input).span.join();
            indices.push(inside.parse()?);
        }
        Ok(Self { ident, indices, place })
    }
}

pub enum StepSyntax {
    Named(NameSyntax, Option<NameSyntax>),
    Unnamed(CallSyntax),
}

impl Parse for StepSyntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        if input.peek2(syn::token::Paren) || input.peek2(Token![::]) || input.peek2(Token![<]) {
            return input.parse().map(Self::Unnamed);
        }
        let name = input.parse()?;
        let dot: Option<Token![.]> = input.parse()?;
        Ok(Self::Named(name, dot.map(|_| input.parse()).transpose()?))
    }
}

pub enum WiringSyntax {
    Declare(NameSyntax, CallSyntax),
    Chain(Vec<StepSyntax>),
}

impl Parse for WiringSyntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let wiring = match input.parse()? {
            StepSyntax::Named(name, None) if input.parse::<Option<Token![=]>>()?.is_some() => {
                let call = input.parse()?;
                if input.peek(Token![->]) {
                    let name = &name.ident;
                    return Err(input.error(format!("expected `;`\nhelp: declare `{name}` first, then connect it: `{name} -> …;`")));
                }
                Self::Declare(name, call)
            }
            first => {
                let mut steps = vec![first];
                while input.parse::<Option<Token![->]>>()?.is_some() {
                    steps.push(input.parse()?);
                }
                if steps.len() == 1 {
                    return Err(
                        input.error("expected `->` for a channel, or `name = …` for a declaration")
                    );
                }
                Self::Chain(steps)
            }
        };
        input.parse::<Token![;]>()?;
        Ok(wiring)
    }
}
