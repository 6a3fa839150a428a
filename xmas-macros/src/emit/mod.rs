//! Stage 4: a [`Elaborated`] to Rust.
//!
//! Everything but the network's struct goes into an anonymous constant, which works inside a
//! function too. There the runtime is called `__xmas`, and every other name begins with two
//! underscores, because hygiene does not keep a user's constants from capturing a binding.

mod calls;
mod describe;
mod export;
mod fragment;
mod generics;
mod guess;
mod lists;
mod model;
mod recompute;
mod seal;
mod shell;
mod straight;
mod uses;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

pub use self::{export::export, recompute::checks, shell::stub};
use crate::{
    elaborate::{
        Elaborated,
        code::{Holds, StoreId},
        types::TypeId,
    },
    parse::{
        ast::{Block, Constant, Program},
        expression::IntType,
        fragment::{expression_tokens, peel_type},
    },
};

/// The invocation's `const` items, for the Rust around it.
pub fn constants(program: &Program) -> TokenStream {
    let constant = |Constant { item, value }: &Constant| {
        let syn::ItemConst { attrs, vis, const_token, ident, ty, expr, .. } = item;
        // An integer is given as its value, which spares rustc a long chain of constants.
        let value = match (IntType::parse(ty), value) {
            (Ok(ty), value) => ty.literal(value.as_ref().map_or(0, |(value, _)| value.integer())),
            (_, None) if !matches!(peel_type(ty), syn::Type::Path(_)) => return None,
            _ => expression_tokens(expr, &mut Default::default()),
        };
        // One that only shapes the network looks unused to rustc.
        Some(
            quote!(#(#attrs)* #[allow(dead_code, unused_braces)] #vis #const_token #ident: #ty = #value;),
        )
    };
    let functions = program.functions.iter().map(|function| quote!(#[allow(dead_code)] #function));
    program.constants.iter().filter_map(constant).chain(functions).collect()
}

pub fn network(program: &Program, block: &Block, netlist: &Elaborated<'_>) -> TokenStream {
    let emitter = Emitter::new(program, block, netlist);
    let types = emitter.types();
    let functions = emitter.functions();
    let uses = emitter.uses();
    let mut description = emitter.describe(&uses);
    let families =
        emitter.is_large.then(|| lists::families(&description, emitter.is_small)).flatten();
    description.has_lists = families.is_some();
    let model = emitter.model(block, &description, families.as_ref(), &uses);
    let construct = emitter.construct(block, description);
    let ports = netlist.ports.iter().map(|(port, lengths, ty)| {
        let alias = emitter.alias(*ty);
        let witness = emitter.witness("packet", *ty);
        let single = shell::port_type(port);
        let value = lengths.iter().rfold(quote!(#single::new(#witness)), |inner, &length| {
            let length = number(length);
            quote!(__xmas::port_array(#inner, #length))
        });
        (*port, quote!(#alias), value)
    });
    let tables = emitter.tables();
    shell::shell(
        program,
        block,
        ports.collect(),
        &construct,
        &quote!(#types #tables #functions #model),
    )
}

struct Emitter<'a> {
    program: &'a Program,
    netlist: &'a Elaborated<'a>,
    /// The type of each pool.
    pools: Vec<TypeId>,
    /// For each type that packets have, its pool.
    pool_of_type: Vec<u32>,
    /// It gets an evaluation function, and the loops that the banks call. Only tests ask for both.
    is_small: bool,
    is_large: bool,
}

fn number(value: impl Into<u64>) -> Literal {
    Literal::u64_unsuffixed(value.into())
}

fn pool_field(pool: u32) -> Ident {
    format_ident!("pool{pool}")
}

fn store_field(store: StoreId) -> Ident {
    format_ident!("store{}", store.0)
}

impl<'a> Emitter<'a> {
    fn new(program: &'a Program, block: &Block, netlist: &'a Elaborated<'a>) -> Self {
        let types = &netlist.types;
        let mut pools = Vec::new();
        let mut pool_of_type = vec![u32::MAX; types.spellings.len()];
        for binding in &netlist.bindings {
            let ty = types.representative(binding.ty);
            if pool_of_type[ty.0 as usize] == u32::MAX {
                pool_of_type[ty.0 as usize] = pools.len() as u32;
                pools.push(ty);
            }
        }
        let wants_both = block.attributes.iter().any(shell::asks_for_both_engines);
        let is_small = straight::is_small(netlist);
        Self {
            program,
            netlist,
            pools,
            pool_of_type,
            is_small: is_small || wants_both,
            is_large: !is_small || wants_both,
        }
    }

    fn pool_number(&self, ty: TypeId) -> u32 {
        self.pool_of_type[self.netlist.types.representative(ty).0 as usize]
    }

    /// The alias of `ty`, placed where the user wrote the type.
    fn alias(&self, ty: TypeId) -> Ident {
        ty.alias(self.netlist.types.spellings[ty.0 as usize].1)
    }

    /// The only call that asks `ty` for the traits of a packet, state or parameter. rustc reports
    /// equal errors once, so a missing `Clone` gives one error, at the user's type.
    fn witness(&self, purpose: &str, ty: TypeId) -> TokenStream {
        let alias = self.alias(ty);
        let purpose = Ident::new(purpose, Span::call_site());
        quote!(__xmas::#purpose::<#alias>())
    }

    /// The pool of `ty` in the model `__m`, as a `&mut Pool<ty>` or a `&Pool<ty>`.
    fn pool(&self, ty: TypeId, mutable: bool) -> TokenStream {
        let pool = self.pool_number(ty);
        let field = pool_field(pool);
        let alias = self.alias(ty);
        match (self.pools[pool as usize] == ty, mutable) {
            (true, true) => quote!(&mut __m.#field),
            (true, false) => quote!(&__m.#field),
            (false, true) => quote!(__m.#field.cast_mut::<#alias>()),
            (false, false) => quote!(__m.#field.cast::<#alias>()),
        }
    }

    /// The same, to call a method on.
    fn pool_place(&self, ty: TypeId, mutable: bool) -> TokenStream {
        let pool = self.pool_number(ty);
        let field = pool_field(pool);
        if self.pools[pool as usize] == ty { quote!(__m.#field) } else { self.pool(ty, mutable) }
    }

    fn stores(&self, holds: Holds) -> impl Iterator<Item = (StoreId, TypeId)> {
        let stores = (0..).map(StoreId).zip(&self.netlist.codes.stores);
        stores.filter(move |(_, store)| store.holds == holds).map(|(id, store)| (id, store.ty))
    }

    /// The aliases, and what rustc has to check about them.
    fn types(&self) -> TokenStream {
        let types = &self.netlist.types;
        let aliases = (0..).map(TypeId).zip(&types.spellings).map(|(id, (tokens, _))| {
            let alias = id.alias(Span::call_site());
            quote!(type #alias = #tokens;)
        });
        let channels = types.checks.iter().map(|check| {
            let found = check.found.alias(check.place.last);
            let wanted = check.wanted.alias(check.place.last);
            quote!(const _: () = __xmas::connect::<#found, #wanted>();)
        });
        let bounds = types.contexts.iter().filter_map(|context| {
            let block = self.program.block(context.block);
            let is_bounded = block.type_generics().any(|(_, tokens)| !tokens.is_empty()) || !block.predicates.is_empty();
            let generics = generics::bounded(block, &quote!());
            let arguments = self.generic_arguments(context);
            let predicates = &block.predicates;
            (is_bounded && block.home.is_none()).then(|| {
                quote!(const _: () = { const fn __bounds<#generics>() where #predicates {} __bounds::<#arguments>() };)
            })
        });
        let associated = generics::associated(self.program.own_blocks().map(|(_, block)| block));
        aliases.chain(channels).chain(bounds).chain([associated]).collect()
    }
}
