//! Makes a `pub block` usable from other invocations.
//!
//! It becomes a type and a macro of the same name, so one `use` brings both. The macro hands the
//! block's source to the invocation that imports it, which elaborates and checks it like its own.
//! The type holds the block's closures and types, compiled here, where their names mean something.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Visibility, ext::IdentExt};

use super::{
    fragment::{self, Typing},
    generics::{associated, defaults, generics, offer},
    guess::{End, Guesser},
    seal,
    shell::{own_attributes, shared_attributes},
};
use crate::{
    elaborate::{code::passed, types::export_key},
    parse::{
        ast::{
            Block, BlockId, Call, Callee, Fragment, Instance, Parameter, Program, Role, Type,
            Variable,
        },
        tokens::digest,
    },
    report::{Mistake, Report},
};

pub fn export(program: &Program, id: BlockId, report: &mut Report) -> TokenStream {
    let runtime = &program.runtime;
    let block = program.block(id);
    let Block { visibility, name, .. } = block;
    let attributes = own_attributes(block);
    let needed = needed_blocks(program, id);
    let own = || needed.iter().map(|&id| program.block(id)).filter(|block| block.home.is_none());
    let imports: Vec<_> =
        program.imports.iter().filter(|import| needed.contains(&import.block)).collect();

    let mut exporter = Exporter { program, home: quote!(#name), report };
    let compiled: TokenStream = own().map(|block| exporter.block(block)).collect();
    let links = imports.iter().map(|import| {
        let key = digest(&import.alias.to_string());
        let path = &import.path;
        quote!(impl __xmas::TypeAt<#key, ()> for #name { type Is = #path; })
    });

    let definitions = imports.iter().map(|import| &import.definition);
    let constants = program.constants.iter().map(|constant| {
        let syn::ItemConst { ident, ty, expr, .. } = &constant.item;
        quote!(const #ident: #ty = #expr;)
    });
    let functions =
        program.functions.iter().map(|syn::ItemFn { sig, block, .. }| quote!(#sig #block));
    let sources = own().map(|block| &block.source);
    let definition =
        quote!(#name { #(#definitions)* } { #(#constants)* #(#functions)* #(#sources)* });
    // An exported macro lives at the root of its crate, so its name must differ from all others.
    let unique = digest(&format!("{:?} {:?}", name.span(), Span::call_site()));
    let carrier = format_ident!("__xmas_{}_{unique:x}", name.unraw());
    let export = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
    let shared = shared_attributes(block);
    let uses = &program.uses;
    let associated = associated(own());
    quote! {
        #attributes
        #[allow(dead_code)]
        #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::marker::Copy)]
        #visibility enum #name {}

        #shared
        #[allow(clippy::multiple_bound_locations)]
        const _: () = {
            use #runtime::__private as __xmas;

            #uses #associated #compiled
            #(#links)*
        };

        #shared
        #[doc(hidden)]
        #[allow(non_local_definitions, clippy::crate_in_macro_def)]
        #export
        macro_rules! #carrier {
            ({ $($runtime:tt)* } { $($fetched:tt)* } $alias:ident $($items:tt)*) => {
                $($runtime)*::__private::compile! { { $($runtime)* } { $($fetched)* $alias { #definition } } $($items)* }
            };
        }

        #shared
        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #carrier as #name;
    }
}

/// `root` and the blocks that it names, however indirectly, without looking into imported ones.
fn needed_blocks(program: &Program, root: BlockId) -> Vec<BlockId> {
    let mut needed = vec![root];
    let mut next = 0;
    while let Some(block) = needed.get(next).map(|&id| program.block(id)) {
        next += 1;
        for call in block.body.calls.iter().filter(|_| block.home.is_none()) {
            if let Callee::Instance(instance) = &call.callee
                && !needed.contains(&instance.block)
            {
                needed.push(instance.block);
            }
        }
    }
    needed
}

struct Exporter<'a> {
    program: &'a Program,
    home: TokenStream,
    report: &'a mut Report,
}

impl Exporter<'_> {
    fn block(&mut self, block: &Block) -> TokenStream {
        let home = self.home.clone();
        let generics = generics(block);
        let mut types: Vec<_> = block
            .parameters
            .iter()
            .map(|parameter| &parameter.ty)
            .chain(block.body.ports.iter().map(|port| &port.ty))
            .collect();
        let callbacks = block.parameters.iter().filter_map(|parameter| parameter.callback.as_ref());
        types.extend(callbacks.flat_map(|callback| &callback.arguments).map(|(_, ty)| ty));
        let guesser = Guesser::new(self.program, block);
        let mut functions = Vec::new();
        let mut seals = Vec::new();
        for (index, call) in block.body.calls.iter().enumerate() {
            let fragments = match &call.callee {
                Callee::Instance(instance) => {
                    types.extend(&instance.types);
                    &instance.arguments
                }
                Callee::Primitive(primitive) => {
                    types.extend([&primitive.output].into_iter().chain(&primitive.hints).flatten());
                    seals.extend(
                        primitive.state.as_ref().map(|state| seal::definition(block, state, &home)),
                    );
                    &primitive.fragments
                }
            };
            for (position, fragment) in fragments.iter().enumerate() {
                let Some(signature) =
                    self.signature(block, &guesser, (index, call), (position, fragment))
                else {
                    self.report.once(Mistake::new(call, "export"), fragment.place, || {
                        format!("nothing in `{}` gives the packet type here\nhelp: annotate the closure's argument, or write `queue::<T>(…)` before it", block.name)
                    });
                    continue;
                };
                let name = fragment::exported_name(block, fragment);
                functions.push(fragment::function(
                    (Some(Default::default()), &name),
                    [&generics, &block.predicates, &TokenStream::new()],
                    block,
                    fragment,
                    signature,
                ));
            }
        }

        let types = types.into_iter().map(|ty| offer(block, ty, &home, &ty.tokens));
        let defaults = defaults(block, &home);
        quote! {
            #defaults
            #(#types)*
            #(#seals)*
            #[allow(dead_code)]
            impl #home { #(#functions)* }
        }
    }

    /// A type of the block that `instance` is of, with that instance's generics.
    fn inner_type(&self, instance: &Instance, ty: &Type) -> TokenStream {
        let block = self.program.block(instance.block);
        let home = block.home.as_ref().unwrap_or(&self.home);
        let key = export_key(block, ty.id);
        let types = instance.types.iter().map(|ty| &ty.tokens);
        let constants = block.fixed_generics().map(|(slot, name, integer)| {
            if block.shapes(name, &ty.tokens) {
                integer.marker(&instance.written[slot])
            } else {
                quote!(())
            }
        });
        quote!(<#home as __xmas::TypeAt<#key, (#(#types,)* #(#constants,)*)>>::Is)
    }

    fn signature(
        &self,
        block: &Block,
        guesser: &Guesser<'_>,
        (index, call): (usize, &Call),
        (position, fragment): (usize, &Fragment),
    ) -> Option<Typing> {
        let parameters = passed(block, fragment).filter_map(|capture| {
            let Variable::Parameter(index) = capture.variable else { return None };
            let Parameter { ty: Type { tokens, .. }, borrowed, callback, .. } =
                &block.parameters[index];
            let Some(callback) = callback else { return Some((*borrowed, tokens.clone())) };
            let (passings, types): (Vec<_>, Vec<_>) = callback
                .arguments
                .iter()
                .map(|(passing, ty)| (*passing, ty.tokens.clone()))
                .unzip();
            let call = fragment::call_type(passings, &types, tokens);
            Some((true, quote!(dyn ::core::ops::Fn #call)))
        });
        let mut signature = Typing {
            parameters: parameters.collect(),
            state: None,
            seal: None,
            inputs: Vec::new(),
            output: TokenStream::new(),
            borrowed: false,
        };
        match &call.callee {
            Callee::Instance(instance) => {
                let parameter = &self.program.block(instance.block).parameters[position];
                signature.output = self.inner_type(instance, &parameter.ty);
                signature.borrowed = parameter.borrowed;
                let arguments = parameter.callback.iter().flat_map(|callback| &callback.arguments);
                signature.inputs = arguments.map(|(_, ty)| self.inner_type(instance, ty)).collect();
            }
            Callee::Primitive(primitive) => {
                let guess = |end| {
                    let (instance, ty) = guesser.guess(index, end)?;
                    Some(instance.map_or_else(
                        || ty.tokens.clone(),
                        |instance| self.inner_type(instance, ty),
                    ))
                };
                signature.seal = primitive.state.as_ref().map(|state| seal::ty(block, state));
                signature.state = primitive.state.as_ref().map(|ty| ty.tokens.clone());
                if matches!(
                    fragment.role,
                    Role::Make | Role::Compute | Role::Last | Role::Initial | Role::Step
                ) {
                    signature.output = guess(End::Output)?;
                }
                if fragment.role.is_closure() && !matches!(fragment.role, Role::Ready | Role::Last)
                {
                    let inputs = [End::First, End::Second]
                        .into_iter()
                        .take(primitive.kind.ports(1)[0] as usize);
                    signature.inputs = inputs.map(guess).collect::<Option<_>>()?;
                }
            }
        }
        Some(signature)
    }
}
