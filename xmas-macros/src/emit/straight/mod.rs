//! The cycle of a small network, as straight-line code: `ask_oracles`, `evaluate` and `update`.

mod evaluate;
mod names;
mod oracles;
mod update;

use std::{cell::RefCell, collections::BTreeSet};

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use xmas_ir::{
    description::{ChannelId, Component, ComponentId, Description},
    layout::Layout,
    primitive::Role,
};

use super::{Emitter, number, pool_field, uses::Uses};
use crate::elaborate::code::{Code, Use};

/// Beyond either of these the banks are as quick, and straight-line code takes long to compile.
const MOST_COMPONENTS: usize = 256;
const MOST_CHANNELS: usize = 512;

const MOST_CHANNELS_WHEN_TINY: usize = 64;

pub fn is_small(network: &Description) -> bool {
    network.components.len() <= MOST_COMPONENTS && network.channels.len() <= MOST_CHANNELS
}

/// A place in the record.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum RecordPlace {
    Flag(u32),
    Number(u32),
}

impl ToTokens for RecordPlace {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (row, place) = match *self {
            Self::Flag(place) => (quote!(__flags), number(place)),
            Self::Number(place) => (quote!(__numbers), number(place)),
        };
        tokens.extend(quote!(#row[#place]));
    }
}

struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    network: &'a Description,
    layout: Layout,
    /// For each node, the name of its `let`.
    names: Vec<Ident>,
    /// The places of the record that the update reads. The others are only for probes.
    read: RefCell<BTreeSet<RecordPlace>>,
}

impl Emitter<'_> {
    /// The model's `impl Emitted`.
    pub fn straight(&self, network: &Description, uses: &Uses) -> TokenStream {
        let layout = Layout::new(network);
        let names = names::of_nodes(network, &layout.signals.circuit);
        let writer = Writer { emitter: self, network, layout, names, read: RefCell::default() };
        let update = writer.function(quote!(update), &writer.update());
        let ask_oracles = writer.function(quote!(ask_oracles), &writer.ask_oracles());
        let evaluate = writer.function(
            quote!(evaluate<const __IS_WATCHED: ::core::primitive::bool>),
            &writer.evaluate(),
        );
        let consult = self.consult(uses);
        let is_tiny = network.channels.len() <= MOST_CHANNELS_WHEN_TINY;
        quote! {
            #[allow(unused_imports)]
            use __xmas::{Copyable as _, Movable as _};
            #[allow(unused_parens, clippy::all, clippy::pedantic)]
            impl __xmas::Emitted for __XmasModel {
                const IS_TINY: ::core::primitive::bool = #is_tiny;
                #ask_oracles #evaluate #update #consult
            }
        }
    }

    /// The field in which each machine keeps the state that it changes to in the update, with its type.
    pub fn next_states(&self) -> impl Iterator<Item = (Ident, crate::elaborate::types::TypeId)> {
        let machines = self
            .netlist
            .all_components()
            .filter(|(_, component)| self.is_small && component.kind.is_machine());
        machines.filter_map(|(id, _)| {
            let store = self.netlist.codes.code(self.closure(id, Role::Step)?.code).setting.store?;
            Some((next_state(id), self.netlist.codes.store(store).ty))
        })
    }

    fn closure(&self, id: ComponentId, role: Role) -> Option<&Use> {
        let has_role = |closure: &&Use| self.netlist.codes.code(closure.code).fragment.role == role;
        self.netlist.binding(id).closures.iter().find(has_role)
    }
}

fn next_state(machine: ComponentId) -> Ident {
    format_ident!("next{}", machine.0)
}

fn index(value: usize) -> Literal {
    number(value as u64)
}

/// One component's use of a closure, with the values that it captures as literals.
struct Callable<'a> {
    emitter: &'a Emitter<'a>,
    closure: &'a Use,
    code: &'a Code<'a>,
    values: Vec<TokenStream>,
}

impl Callable<'_> {
    fn call(&self, arguments: TokenStream) -> TokenStream {
        self.emitter.call(self.closure.code, &self.values, &arguments)
    }

    /// A reference to the packet with `handle`, on its input `port`.
    fn packet(&self, port: usize, handle: &TokenStream) -> TokenStream {
        let setting = &self.code.setting;
        let is_about_output = self.code.fragment.role == Role::Last;
        let pool = self
            .emitter
            .pool_place(if is_about_output { setting.output } else { setting.inputs[port] }, false);
        quote!(#pool.get(#handle))
    }

    /// The pool of the packets that it makes, as a `&mut`.
    fn output_pool(&self) -> TokenStream {
        self.emitter.pool(self.code.setting.output, true)
    }
}

impl<'a> Writer<'a> {
    fn function(&self, name: TokenStream, body: &TokenStream) -> TokenStream {
        let homes = &self.layout.homes;
        let lists = [
            ("sources", homes.sources.len()),
            ("queues", homes.queues.len()),
            ("long_queues", homes.long_queues.len()),
            ("gates", homes.gates.len()),
            ("arbiters", homes.arbiters.len()),
            ("flags", self.layout.flags.len()),
            ("numbers", self.layout.numbers.len()),
        ];
        // With their lengths known, no index into them needs a check.
        let lists = lists.into_iter().filter(|&(_, length)| length > 0).map(|(list, length)| {
            let binding = format_ident!("__{list}");
            let field = format_ident!("{list}");
            let length = index(length);
            quote!(let #binding = __xmas::array::<_, #length>(&mut __resources.#field);)
        });
        let pools = (0..).zip(&homes.handles).map(|(pool, &handles)| {
            let field = pool_field(pool);
            let handles = number(handles);
            quote!(__m.#field.has_handles(#handles);)
        });
        quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn #name(&mut self, __resources: &mut __xmas::Resources, __frame: &mut __xmas::Frame) {
                let __m = self;
                #(#lists)* #(#pools)* #body
            }
        }
    }

    fn component(&self, id: ComponentId) -> &'a Component {
        self.network.component(id)
    }

    fn callable(&self, id: ComponentId, role: Role) -> Option<Callable<'a>> {
        let closure = self.emitter.closure(id, role)?;
        Some(Callable {
            emitter: self.emitter,
            closure,
            code: self.emitter.netlist.codes.code(closure.code),
            values: closure.values.iter().map(|value| quote!(#value)).collect(),
        })
    }

    /// The pool of the packets on `channel`.
    fn pool(&self, channel: ChannelId) -> TokenStream {
        let field = pool_field(self.network.link(channel).pool);
        quote!(__m.#field)
    }

    /// How the packets on `channel` are moved and cloned.
    fn moves(&self, channel: ChannelId) -> TokenStream {
        let alias =
            self.emitter.alias(self.emitter.pools[self.network.link(channel).pool as usize]);
        quote!((&__xmas::PacketsOf::<#alias>::TYPE).__moves())
    }

    /// The free handles of its pool.
    fn handles(&self, channel: ChannelId) -> TokenStream {
        let pool = number(self.network.link(channel).pool);
        quote!(&mut __resources.handles[#pool])
    }
}
