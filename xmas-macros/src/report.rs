//! Gathers the errors of one invocation.

use std::{collections::HashMap, fmt::Display};

use proc_macro2::{Punct, Spacing, Span, TokenStream};
use quote::ToTokens;

/// A stretch of the user's tokens. Stable Rust cannot join spans, so it keeps both ends.
#[derive(Clone, Copy)]
pub struct Place {
    pub first: Span,
    pub last: Span,
}

impl Place {
    pub fn of(tokens: impl ToTokens) -> Self {
        let mut spans = tokens.into_token_stream().into_iter().map(|token| token.span());
        let first = spans.next().unwrap_or_else(Span::call_site);
        Self { first, last: spans.last().unwrap_or(first) }
    }

    pub fn to(self, end: Self) -> Self {
        Self { first: self.first, last: end.last }
    }

    pub fn error(self, message: impl Display) -> syn::Error {
        let mut ends = TokenStream::new();
        for span in [self.first, self.last] {
            let mut end = Punct::new('.', Spacing::Alone);
            end.set_span(span);
            end.to_tokens(&mut ends);
        }
        syn::Error::new_spanned(ends, message)
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

/// Why a piece of the input could not be read.
pub enum Fault {
    New(syn::Error),
    /// It rests on a mistake that has been reported.
    Known,
}

impl From<syn::Error> for Fault {
    fn from(error: syn::Error) -> Self {
        Self::New(error)
    }
}

pub fn fail<T>(at: impl ToTokens, message: impl Display) -> Result<T, Fault> {
    Err(Place::of(at).error(message).into())
}

/// Identifies a mistake by the piece of syntax that it is in and what is wrong there, however
/// many loop steps and instances repeat it.
#[derive(PartialEq, Eq, Hash)]
pub struct Mistake(Identity, String);

impl Mistake {
    pub fn new<T>(syntax: &T, what: &str) -> Self {
        Self::at(Identity::of(syntax), what)
    }

    pub fn at(syntax: Identity, what: &str) -> Self {
        Self(syntax, what.into())
    }
}

/// Tells pieces of syntax apart, which spans cannot do.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(usize);

impl Identity {
    pub fn of<T>(syntax: &T) -> Self {
        Self(std::ptr::from_ref(syntax).addr())
    }
}

#[derive(Default)]
pub struct Report {
    errors: Vec<(Place, String)>,
    syntax_errors: Vec<syn::Error>,
    /// For each mistake, its error and whether that mentions a repetition yet.
    seen: HashMap<Mistake, (usize, bool)>,
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.errors.is_empty() && self.syntax_errors.is_empty()
    }

    /// Whether all mistakes so far are of this sort.
    pub fn has_only(&self, what: &str) -> bool {
        self.syntax_errors.is_empty() && self.seen.keys().all(|mistake| mistake.1 == what)
    }

    /// Notes the fault of `result`, if it has one.
    pub fn take<T>(&mut self, result: Result<T, impl Into<Fault>>) -> Option<T> {
        match result.map_err(Into::into) {
            Ok(value) => return Some(value),
            Err(Fault::New(error)) => self.syntax_errors.push(error),
            Err(Fault::Known) => {}
        }
        None
    }

    pub fn error(&mut self, at: impl ToTokens, message: impl Display) {
        self.syntax_errors.push(Place::of(at).error(message));
    }

    /// Reports `mistake`, unless that has been done.
    pub fn once(&mut self, mistake: Mistake, place: Place, message: impl FnOnce() -> String) {
        self.seen.entry(mistake).or_insert_with(|| {
            self.errors.push((place, message()));
            (self.errors.len() - 1, false)
        });
    }

    pub fn has(&self, mistake: &Mistake) -> bool {
        self.seen.contains_key(mistake)
    }

    /// Adds `note` to the error for `mistake` at its first repetition. False if it is new.
    pub fn repeats(&mut self, mistake: &Mistake, note: impl FnOnce() -> String) -> bool {
        let Some((error, noted)) = self.seen.get_mut(mistake) else { return false };
        if !std::mem::replace(noted, true) {
            self.errors[*error].1 += &format!("\nnote: {}", note());
        }
        true
    }

    pub fn into_errors(self) -> impl Iterator<Item = TokenStream> {
        let errors = self.errors.into_iter().map(|(place, message)| place.error(message));
        self.syntax_errors.into_iter().chain(errors).map(syn::Error::into_compile_error)
    }
}

/// The one of `names` that `wrong` is most likely a slip for.
pub fn nearest<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance = |name: &str| strsim::osa_distance(&wrong.to_lowercase(), &name.to_lowercase());
    let (distance, name) = names.into_iter().map(|name| (distance(name), name)).min()?;
    (distance <= wrong.len().max(name.len()).div_ceil(3)).then_some(name)
}

/// A line of help with the nearest of `names`, or nothing.
pub fn did_you_mean<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    nearest(wrong, names).map(|name| format!("\nhelp: did you mean `{name}`?")).unwrap_or_default()
}

/// "`a`, `b` and `c`".
pub fn listing(names: impl IntoIterator<Item = impl Display>) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

/// "1 argument", "2 arguments".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
