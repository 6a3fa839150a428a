//! The model: the struct that holds a network's typed values, and how `new` fills it.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};
use xmas_ir::{
    description::{Description, Expression},
    families::Families,
    format::Field,
};

use super::{Emitter, number, pool_field, seal::shown, store_field, uses::Uses};
use crate::{
    elaborate::{
        code::{CodeId, Holds, Use},
        template::MOST_DEPTH,
    },
    parse::ast::{Block, Role},
};

impl Emitter<'_> {
    pub fn model(
        &self,
        block: &Block,
        description: &Description,
        families: Option<&Families>,
        uses: &Uses,
    ) -> TokenStream {
        let pools = (0..self.pools.len() as u32).map(|pool| (number(pool), pool_field(pool)));
        let states =
            self.stores(Holds::States).map(|(store, _)| (number(store.0), store_field(store)));
        let (pool_numbers, pools): (Vec<_>, Vec<_>) = pools.unzip();
        let (state_numbers, states): (Vec<_>, Vec<_>) = states.unzip();
        let opened = self.stores(Holds::States).map(|(store, _)| {
            let field = store_field(store);
            if self.netlist.codes.store(store).is_sealed {
                quote!(__xmas::Seal::open(&self.#field[__row]))
            } else {
                shown(&quote!(self.#field[__row]))
            }
        });
        let storage = self.storage();
        let codecs = self.codecs(block);
        let (parts, call) = if self.is_large { self.calls(uses) } else { Default::default() };
        let straight = self.is_small.then(|| self.straight(description, uses));
        let emitted = self.is_small.then(|| {
            quote!(
                #[inline]
                fn emitted(&mut self) -> &mut dyn __xmas::Driven {
                    self
                }
            )
        });
        let lists = families.map(|families| self.lists(description, families, uses));
        let listed = families.map(|_| {
            quote!(
                #[inline]
                fn looped(&mut self) -> &mut dyn __xmas::Looped {
                    self
                }
                #[inline]
                fn counting_phases() -> ::core::option::Option<__xmas::CountingPhases> {
                    ::core::option::Option::Some(__xmas::CountingPhases::of::<Self>())
                }
            )
        });
        let index = quote!(__index: ::core::primitive::usize);
        quote! {
            #storage #codecs #parts #straight #lists

            impl __xmas::Model for __XmasModel {
                #emitted #listed #call
                fn pool(&self, #index) -> &dyn __xmas::AnyPool {
                    match __index { #(#pool_numbers => &self.#pools,)* _ => __xmas::no_such_store() }
                }
                fn pool_mut(&mut self, #index) -> &mut dyn __xmas::AnyPool {
                    match __index { #(#pool_numbers => &mut self.#pools,)* _ => __xmas::no_such_store() }
                }
                fn states(&self, #index) -> &dyn __xmas::Store {
                    match __index { #(#state_numbers => &self.#states,)* _ => __xmas::no_such_store() }
                }
                fn states_mut(&mut self, #index) -> &mut dyn __xmas::Store {
                    match __index { #(#state_numbers => &mut self.#states,)* _ => __xmas::no_such_store() }
                }
                fn state(&self, #index, __row: ::core::primitive::usize) -> __xmas::State<'_> {
                    match __index { #(#state_numbers => #opened,)* _ => __xmas::no_such_store() }
                }
                fn duplicate(&self) -> __xmas::Box<dyn __xmas::Model> {
                    __xmas::Box::new(::core::clone::Clone::clone(self))
                }
            }
        }
    }

    /// The struct, how to make an empty one, and how to clone it.
    fn storage(&self) -> TokenStream {
        let pools = (0..).zip(&self.pools).map(|(pool, &ty)| {
            let field = pool_field(pool);
            let alias = self.alias(ty);
            let witness = self.witness("packet", ty);
            let copy = quote!(::core::clone::Clone::clone(&self.#field));
            (field, quote!(__xmas::Pool<#alias>), quote!(__xmas::Pool::new(#witness, (&__xmas::PacketsOf::<#alias>::TYPE).__is_last())), copy)
        });
        let stores =
            [Holds::States, Holds::Parameters, Holds::Targets].into_iter().flat_map(|holds| {
                self.stores(holds).map(move |(store, ty)| {
                    let field = store_field(store);
                    let alias = self.alias(ty);
                    let (element, witness) = match holds {
                        Holds::States => (quote!(#alias), self.witness("state", ty)),
                        Holds::Parameters => (quote!(#alias), self.witness("parameter", ty)),
                        Holds::Targets => {
                            (quote!(__xmas::Kept<#alias>), quote!(::core::clone::Clone::clone))
                        }
                    };
                    let copy = quote!(__xmas::copy_all(&self.#field, #witness));
                    (field, quote!(__xmas::Vec<#element>), quote!(__xmas::Vec::new()), copy)
                })
            });
        let next_states = self.next_states().map(|(field, ty)| {
            let alias = self.alias(ty);
            let witness = self.witness("state", ty);
            let copy = quote!(self.#field.as_ref().map(#witness));
            (
                field,
                quote!(::core::option::Option<#alias>),
                quote!(::core::option::Option::None),
                copy,
            )
        });
        let (fields, types, empty, copies): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            pools.chain(stores).chain(next_states).collect();
        quote! {
            pub struct __XmasModel { #(#fields: #types,)* }

            fn __xmas_model() -> __xmas::Box<__XmasModel> {
                #[allow(unused_imports)]
                use __xmas::{Flits as _, NoFlits as _};
                __xmas::Box::new(__XmasModel { #(#fields: #empty,)* })
            }

            impl ::core::clone::Clone for __XmasModel {
                // It is long and has several callers, so inlining it slows the build.
                #[inline(never)]
                fn clone(&self) -> Self { Self { #(#fields: #copies,)* } }
            }
        }
    }

    /// A bound with a `for<'…>` may be false, so other networks only lack `verify` or `verilog`.
    fn codecs(&self, block: &Block) -> TokenStream {
        let name = &block.name;
        let pools = &self.pools;
        let types: Vec<_> =
            pools.iter().copied().chain(self.stores(Holds::States).map(|(_, ty)| ty)).collect();
        let aliases = Vec::from_iter(types.iter().map(|&ty| self.alias(ty)));
        let (packet_types, state_types) = aliases.split_at(pools.len());
        let packets = pools.iter().map(|&ty| self.witness("packet", ty));
        let (stores, states): (Vec<_>, Vec<_>) = self
            .stores(Holds::States)
            .map(|(store, ty)| (store.0, self.witness("state", ty)))
            .unzip();
        quote! {
            impl __xmas::Verifiable for #name where #(for<'__xmas> #aliases: __xmas::Comparable,)* {
                fn __codecs(__codecs: &mut __xmas::Codecs) {
                    #(__codecs.add_pool(#packets);)*
                    #(__codecs.add_states(#stores, #states);)*
                }
            }

            __xmas::with_verilog! {
                impl __xmas::Exportable for #name where #(for<'__xmas> #packet_types: __xmas::Bits,)* {
                    fn __shapes(__shapes: &mut __xmas::Shapes) {
                        #[allow(unused_imports)]
                        use __xmas::{Shaped as _, Shapeless as _};
                        #(__shapes.add_pool::<#packet_types>();)*
                        #((&__xmas::PacketsOf::<#state_types>::TYPE).__add_states(#stores, __shapes);)*
                    }
                }
            }
        }
    }

    /// The body of `new`, up to an expression for the simulation.
    pub fn construct(&self, block: &Block, description: Description) -> TokenStream {
        let parameters =
            block.parameters.iter().zip(&self.netlist.parameters).map(|(parameter, &store)| {
                let name = &parameter.name;
                let field = store_field(store);
                let value = if parameter.borrowed {
                    quote!(__xmas::Kept::new(#name))
                } else {
                    quote!(#name)
                };
                quote!(__m.#field.push(#value);)
            });
        let (depth_functions, depths) = self.expressions(&[&[Role::Depth]]);
        let (setup_functions, setup) = self.expressions(&[
            &[Role::Argument, Role::State],
            &[Role::Capacity, Role::Initial, Role::Latency, Role::Weights],
        ]);
        let mut bytes = Vec::new();
        Description { depths, setup, ..description }.write(&mut bytes);
        let description = Literal::byte_string(&bytes);
        let checks = self.depth_checks();
        quote! {
            static __PROGRAM: __xmas::Program<__XmasModel> =
                __xmas::Program::new(#description, &[#(#depth_functions),*], &[#(#setup_functions),*]);
            #checks
            let mut __m = __xmas_model();
            #(#parameters)*
            __PROGRAM.start(__m)
        }
    }

    /// The functions of the expressions with the roles of each phase, and their calls in order.
    fn expressions(&self, phases: &[&[Role]]) -> (Vec<TokenStream>, Vec<Expression>) {
        let mut numbers = HashMap::new();
        let mut functions = Vec::new();
        let mut calls = Vec::new();
        for roles in phases {
            for (component, step) in &self.netlist.initialisers {
                if !roles.contains(&self.netlist.codes.code(step.code).fragment.role) {
                    continue;
                }
                let function = *numbers.entry(step.code).or_insert_with(|| {
                    functions.push(self.setup_function(step));
                    functions.len() as u32 - 1
                });
                let values = step.values.to_vec();
                calls.push(Expression { function, component: *component, values });
            }
        }
        (functions, calls)
    }

    fn setup_function(&self, step: &Use) -> TokenStream {
        let code = self.netlist.codes.code(step.code);
        let values: Vec<_> = (0..step.values.len()).map(|index| quote!(__values[#index])).collect();
        let value = self.call(step.code, &values, &TokenStream::new());
        let body = match code.fragment.role {
            Role::Depth => return quote!(|__values| #value),
            Role::Capacity => quote!(__setup.capacity(#value)),
            Role::Latency => quote!(__setup.latency(#value)),
            Role::Weights => self.call(step.code, &values, &quote!(__setup)),
            Role::Initial => {
                let pool = self.pool(code.setting.output, true);
                self.call(step.code, &values, &quote!(__setup, #pool))
            }
            _ => {
                let field = code.setting.store.map(store_field);
                quote!(let __value = #value; __m.#field.push(__value);)
            }
        };
        quote!(|__m, __setup, __values| { #body })
    }

    /// Has rustc check each depth that the macro could not evaluate.
    fn depth_checks(&self) -> TokenStream {
        let mut seen: HashSet<(CodeId, &[u64])> = HashSet::new();
        let checks = self.netlist.initialisers.iter().filter_map(|(queue, step)| {
            let fragment = self.netlist.codes.code(step.code).fragment;
            if fragment.role != Role::Depth || !seen.insert((step.code, &step.values)) {
                return None;
            }
            let values: Vec<_> = step.values.iter().map(|value| quote!(#value)).collect();
            let depth = self.call(step.code, &values, &TokenStream::new());
            let most = MOST_DEPTH as usize;
            let path = self.netlist.path(*queue);
            let shallow = format!("queue `{path}` has depth 0, but a depth must be at least 1");
            let deep = format!("queue `{path}` is too deep: a depth must be at most {most}");
            let [shallow, deep] = [shallow, deep]
                .map(|message| quote_spanned!(fragment.place.first=> ::core::panic!(#message)));
            Some(quote!(const _: () = match #depth { 0 => #shallow, 1..=#most => {}, _ => #deep };))
        });
        checks.collect()
    }
}
