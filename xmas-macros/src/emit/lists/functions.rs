//! Writes the functions that the loops call, and decides which are inlined.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use xmas_ir::families::FamilyId;

use super::ListWriter;

/// A function with several callers is inlined if it has no more functions in it than this.
const LARGEST_COPIED: usize = 8;

/// What a family's function is for. Each takes a member and one of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// Gives the `trdy` that it has without an offer.
    Ready,
    /// Offers it `__packet`. Whoever takes that sets `__flag`.
    Offer,
    /// In the update, hands it `__packet`, which only a function may get without `__is_owned`.
    Pass,
    /// Counts the offer that a blocked fork still makes, on the one leg that is not ready.
    Refuse,
}

type Helper = (Purpose, FamilyId);

/// The calls in some code.
#[derive(Default)]
pub struct Calls(Vec<Helper>);

fn name((purpose, family): Helper) -> Ident {
    format_ident!("__xmas_{}{}", format!("{purpose:?}").to_lowercase(), family.0)
}

impl Calls {
    pub fn call(
        &mut self,
        purpose: Purpose,
        family: FamilyId,
        arguments: TokenStream,
    ) -> TokenStream {
        self.0.push((purpose, family));
        let name = name((purpose, family));
        match purpose {
            Purpose::Ready => quote!(#name(__cycle, #arguments)),
            _ => quote!(#name::<__IS_WATCHED>(__m, __cycle, __supplies, __frame, #arguments)),
        }
    }
}

/// The generics of every loop and function, but for [`Purpose::Ready`].
pub fn generics() -> TokenStream {
    quote!(<const __IS_WATCHED: ::core::primitive::bool>)
}

/// The parameters that every loop and function has, after the model.
pub fn context() -> TokenStream {
    quote!(__cycle: &__xmas::Cycle<'_>, __supplies: &mut __xmas::Supplies, __frame: &mut __xmas::Frame)
}

struct Written {
    body: TokenStream,
    calls: Calls,
    callers: usize,
}

/// How many functions there are in `function`, if all that it calls are inlined, up to a little
/// more than `most`.
fn size(function: Helper, most: usize, written: &BTreeMap<Helper, Written>) -> usize {
    let mut size = 1;
    for &callee in &written[&function].calls.0 {
        if size <= most && callee.0 != Purpose::Refuse {
            size += self::size(callee, most - size, written);
        }
    }
    size
}

impl ListWriter<'_> {
    /// All that the loops' `calls` lead to.
    pub(super) fn functions(&self, calls: Calls) -> TokenStream {
        let mut written = BTreeMap::<Helper, Written>::new();
        let mut open = calls.0;
        while let Some(function @ (purpose, family)) = open.pop() {
            let entry = written.entry(function).or_insert_with(|| {
                let family = self.family(family);
                let mut calls = Calls::default();
                let body = match purpose {
                    Purpose::Ready => family.ready(&mut calls),
                    Purpose::Offer => family.offer(&mut calls),
                    Purpose::Pass => family.pass(&mut calls),
                    Purpose::Refuse => family.refuse(&mut calls),
                };
                open.extend(&calls.0);
                Written { body, calls, callers: 0 }
            });
            entry.callers += 1;
        }
        written.keys().map(|&function| self.function(function, &written)).collect()
    }

    fn function(&self, function: Helper, written: &BTreeMap<Helper, Written>) -> TokenStream {
        let (purpose, family) = function;
        let Written { body, callers, .. } = &written[&function];
        let inline = if purpose == Purpose::Refuse {
            quote!(#[cold] #[inline(never)])
        } else if *callers == 1 || size(function, LARGEST_COPIED, written) <= LARGEST_COPIED {
            quote!(#[cfg_attr(not(debug_assertions), inline(always))])
        } else {
            quote!(#[inline])
        };
        let word = quote!(::core::primitive::u32);
        let boolean = quote!(::core::primitive::bool);
        let context = context();
        let common = quote!(__m: &mut __XmasModel, #context, __member: #word, __port: #word, __packet: #word);
        let signature = match purpose {
            Purpose::Ready => {
                quote!((__cycle: &__xmas::Cycle<'_>, __member: #word, __port: #word) -> #boolean)
            }
            Purpose::Offer => quote!((#common, __flag: #word)),
            Purpose::Pass => quote!((#common, __is_owned: #boolean)),
            Purpose::Refuse => quote!((#common)),
        };
        let name = name(function);
        let row = self.family(family).row();
        let room = self.families.room;
        let (generics, expect) = match purpose {
            Purpose::Ready => (quote!(), quote!(__cycle.expect_words(#room);)),
            _ => (generics(), quote!(__cycle.expect(#room, __IS_WATCHED);)),
        };
        quote!(#inline fn #name #generics #signature { #expect let __this = #row; #body })
    }
}
