//! The part of a network that the user sees: its struct, its ports and `new`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::parse::{
    ast::{Block, Port, Program, Side},
    fragment::{as_lint, lints, mentions},
};

/// The attributes that have to cover the code around the struct too.
pub fn shared_attributes(block: &Block) -> TokenStream {
    let is_deprecated =
        block.attributes.iter().any(|attribute| attribute.path().is_ident("deprecated"));
    let lints = lints(&block.attributes);
    let quiet = is_deprecated.then(|| quote!(#[allow(deprecated)]));
    quote!(#lints #quiet)
}

/// The attributes of the struct or type itself.
pub fn own_attributes(block: &Block) -> TokenStream {
    let others = block
        .attributes
        .iter()
        .filter(|attribute| as_lint(attribute).is_none() && !asks_for_both_engines(attribute));
    let shared = shared_attributes(block);
    quote!(#(#others)* #shared)
}

/// With this attribute, a test can run one network either way.
pub fn asks_for_both_engines(attribute: &syn::Attribute) -> bool {
    attribute.path().is_ident("__xmas_both_engines")
}

pub fn port_type(port: &Port) -> TokenStream {
    if port.side == Side::Input { quote!(__xmas::Input) } else { quote!(__xmas::Output) }
}

/// Each of `ports` comes with its packet type and its first value. `construct` makes the simulation,
/// and `items` define `__XmasModel`.
pub fn shell(
    program: &Program,
    block: &Block,
    ports: Vec<(&Port, TokenStream, TokenStream)>,
    construct: &TokenStream,
    items: &TokenStream,
) -> TokenStream {
    let runtime = &program.runtime;
    let Block { attributes, visibility, name, .. } = block;
    let derived = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("derive"))
        .flat_map(|attribute| mentions(attribute.to_token_stream()));
    let derived: Vec<_> = derived.collect();
    let derives = [("Clone", quote!(::core::clone::Clone)), ("Debug", quote!(::core::fmt::Debug))];
    let derives = derives
        .into_iter()
        .filter(|(name, _)| !derived.iter().any(|text| text == name))
        .map(|(_, path)| path);

    let fields = ports.iter().map(|(port, packet, _)| {
        let Port { attributes, ident, .. } = port;
        let single = port_type(port);
        let ty = port
            .name
            .indices
            .iter()
            .fold(quote!(#single<#packet>), |inner, _| quote!(__xmas::Box<[#inner]>));
        quote!(#(#attributes)* pub #ident: #ty)
    });
    let (names, values): (Vec<_>, Vec<_>) =
        ports.iter().map(|(port, _, value)| (&port.ident, value)).unzip();
    let (parameters, types): (Vec<_>, Vec<_>) =
        block.parameters.iter().map(|parameter| (&parameter.name, &parameter.written)).unzip();
    let shared = shared_attributes(block);
    let parts = quote!(<#name as #runtime::__private::Parts>);
    let attributes = own_attributes(block);
    let uses = &program.uses;
    quote! {
        #attributes
        #[derive(#(#derives),*)]
        #visibility struct #name {
            /// The network's `input` and `output` ports, by name.
            pub ports: #parts::Ports,
            __simulation: #runtime::__private::Simulation<#parts::Model>,
        }

        #shared
        const _: () = {
            use #runtime::__private as __xmas;

            #uses #items

            #[derive(::core::clone::Clone, ::core::fmt::Debug)]
            #[allow(private_interfaces)]
            pub struct __XmasPorts { #(#fields,)* }

            impl __xmas::Ports for __XmasPorts {
                fn count(&self) -> ::core::primitive::usize {
                    let __count = 0;
                    #(let __count = __count + __xmas::Ports::count(&self.#names);)*
                    __count
                }
                fn nth(&self, __index: ::core::primitive::usize) -> &dyn __xmas::AnyPort {
                    #(let ::core::option::Option::Some(__index) = __index.checked_sub(__xmas::Ports::count(&self.#names)) else {
                        return __xmas::Ports::nth(&self.#names, __index);
                    };)*
                    __xmas::no_such_port()
                }
                fn nth_mut(&mut self, __index: ::core::primitive::usize) -> &mut dyn __xmas::AnyPort {
                    #(let ::core::option::Option::Some(__index) = __index.checked_sub(__xmas::Ports::count(&self.#names)) else {
                        return __xmas::Ports::nth_mut(&mut self.#names, __index);
                    };)*
                    __xmas::no_such_port()
                }
                fn are_attached(&self, __bell: &__xmas::Arc<__xmas::Bell>) -> ::core::primitive::bool {
                    #(if !__xmas::Ports::are_attached(&self.#names, __bell) { return false; })*
                    true
                }
            }

            impl #name {
                /// Makes the network at cycle 0, with the default seed.
                #[must_use]
                #[allow(clippy::too_many_arguments, clippy::new_without_default)]
                #visibility fn new(#(#parameters: #types),*) -> Self {
                    Self { __simulation: { #construct }, ports: __XmasPorts { #(#names: #values,)* } }
                }
            }

            impl __xmas::Parts for #name {
                type Model = __XmasModel;
                type Ports = __XmasPorts;

                fn __parts(&self) -> (&__xmas::Simulation<__XmasModel>, &__XmasPorts) {
                    (&self.__simulation, &self.ports)
                }
                fn __parts_mut(&mut self) -> (&mut __xmas::Simulation<__XmasModel>, &mut __XmasPorts) {
                    (&mut self.__simulation, &mut self.ports)
                }
            }

            impl #runtime::Network for #name {}
        };
    }
}

/// Stands in for a network beside the errors, so that the code around it still type-checks.
pub fn stub(program: &Program, block: &Block) -> TokenStream {
    let name = &block.name;
    let parameters = block.parameters.iter().map(|parameter| &parameter.name);
    let mut ports = Vec::<(&Port, _, _)>::new();
    for port in &block.body.ports {
        if ports.iter().all(|(other, ..)| other.ident != port.ident) {
            ports.push((port, port.ty.tokens.clone(), quote!(__xmas::unbuilt())));
        }
    }
    let items = quote! {
        type __XmasModel = __xmas::Unbuilt;

        impl __xmas::Verifiable for #name {
            fn __codecs(_: &mut __xmas::Codecs) {}
        }

        __xmas::with_verilog! {
            impl __xmas::Exportable for #name {
                fn __shapes(_: &mut __xmas::Shapes) {}
            }
        }
    };
    shell(program, block, ports, &quote!(#(let _ = #parameters;)* __xmas::unbuilt()), &items)
}
