//! The grammar of declarations, chains and calls, before any name in them is understood.

use proc_macro2::{Ident, Span, TokenTree};
use syn::{
    Expr, Token,
    ext::IdentExt,
    parse::{Parse, ParseStream},
};

use super::tokens::angle_arguments;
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
        let mut place = Place::from(ident.span());
        let mut indices = Vec::new();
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

/// A `_` ties off an unused port: as the first step it never offers, and as the last it panics on a packet.
impl Parse for WiringSyntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let silent = |unused: Token![_]| syn::parse_quote_spanned!(unused.span=> source(|_| None));
        let first = input.parse::<Option<Token![_]>>()?.map(silent).map(StepSyntax::Unnamed);
        let wiring = match first.map_or_else(|| input.parse(), Ok)? {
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
                    let Some(unused) = input.parse::<Option<Token![_]>>()? else {
                        steps.push(input.parse()?);
                        continue;
                    };
                    steps.push(StepSyntax::Unnamed(syn::parse_quote_spanned! {unused.span=>
    sink(take = |packet| ::core::panic!("{packet:?} has reached an output that is marked as unused"))
}));
                    break;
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

/// `word::<generics>(arguments)`, before it is known what `word` is.
pub struct CallSyntax {
    pub word: Ident,
    pub generics: Vec<Vec<TokenTree>>,
    pub arguments: Vec<WrittenArgument>,
    pub parentheses: Span,
}

/// `value`, `name = value` or `name: ty = value`.
pub struct WrittenArgument {
    pub name: Option<Ident>,
    pub ty: Option<syn::Type>,
    pub value: Expr,
}

impl Parse for CallSyntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let word: Ident = input.parse()?;
        let mut generics = Vec::new();
        if input.parse::<Option<Token![::]>>()?.is_some() {
            if input.peek(Ident::peek_any) {
                return Err(input.error(
                    "expected `<`\nhelp: import a block from elsewhere with `use` inside the macro",
                ));
            }
            generics = angle_arguments(input)?;
        } else if input.peek(Token![<]) {
            return Err(
                input.error(format!("generics need `::` here\nhelp: write `{word}::<…>(…)`"))
            );
        }
        if !input.peek(syn::token::Paren) {
            return Err(syn::Error::new(
                word.span(),
                format!("expected parentheses after `{word}`\nhelp: write `{word}(…)`"),
            ));
        }
        let inside;
        let parentheses = syn::parenthesized!(inside in input).span.join();
        let arguments =
            inside.parse_terminated(WrittenArgument::parse, Token![,])?.into_iter().collect();
        Ok(Self { word, generics, arguments, parentheses })
    }
}

impl Parse for WrittenArgument {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let is_typed = input.peek2(Token![:]) && !input.peek2(Token![::]);
        let is_named = input.peek2(Token![=]) && !input.peek2(Token![==]);
        let mut name = None;
        let mut ty = None;
        if input.peek(syn::Ident) && (is_typed || is_named) {
            name = Some(input.parse()?);
            if is_typed {
                input.parse::<Token![:]>()?;
                ty = Some(input.parse()?);
            }
            input.parse::<Token![=]>()?;
        }
        Ok(Self { name, ty, value: input.parse()? })
    }
}
