//! Makes each of the user's closures and expressions a function, and calls it.
//!
//! The function spells out every type, so that rustc's errors fall on the user's tokens, and a
//! closure needs no annotations.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;

use super::{Emitter, store_field};
use crate::{
    elaborate::{
        code::{Captured, Code, CodeId, Holds, StoreId, passed},
        types::{Context, TypeId},
    },
    parse::{
        ast::{Block, Fragment, Passing, Role, Variable},
        expression::IntType,
    },
};

/// The types around a fragment.
pub struct Typing {
    /// Of each captured parameter: whether it is a reference, and the type behind that.
    pub parameters: Vec<(bool, TokenStream)>,
    pub state: Option<TokenStream>,
    /// The wrapper in which an exported block's state is kept.
    pub seal: Option<TokenStream>,
    pub inputs: Vec<TokenStream>,
    /// Of the component's packets, or of the parameter that an argument is for.
    pub output: TokenStream,
    /// That parameter is a reference.
    pub borrowed: bool,
}

/// The name of a fragment's function in the type that an exported block becomes.
pub fn exported_name(block: &Block, fragment: &Fragment) -> Ident {
    format_ident!("__xmas_{:x}", crate::elaborate::types::export_key(block, fragment.id))
}

/// `(A, &B) -> R`, for a callback that takes `arguments` and gives a `result`.
pub fn call_type(
    passings: impl IntoIterator<Item = Passing>,
    arguments: &[TokenStream],
    result: &TokenStream,
) -> TokenStream {
    let arguments = passings.into_iter().zip(arguments).map(|(passing, ty)| match passing {
        Passing::Value => quote!(#ty),
        Passing::Shared => quote!(&#ty),
        Passing::Mutable => quote!(&mut #ty),
        Passing::Oracle => quote!(&mut __xmas::Oracle<'_>),
    });
    quote!((#(#arguments),*) -> #result)
}

/// The function `name`, with these generics and predicates. `prelude` is what its body needs.
pub fn function(
    (visibility, name): (Option<syn::Token![pub]>, &Ident),
    [generics, predicates, prelude]: [&TokenStream; 3],
    block: &Block,
    fragment: &Fragment,
    signature: Typing,
) -> TokenStream {
    let lifetime = (fragment.role == Role::Callback).then(|| quote!('__xmas));
    let Typing { parameters, state, seal, inputs, output, borrowed } = signature;
    let mut declared = Vec::new();
    let mut bindings = Vec::new();
    let mut parameters = parameters.into_iter();
    for (index, capture) in passed(block, fragment).enumerate() {
        let name = &capture.name;
        let argument = format_ident!("__captured{index}");
        declared.push(match capture.variable {
            Variable::Integer { ty, .. } => quote!(#argument: #ty),
            Variable::Table { ref ty, .. } => quote!(#argument: #ty),
            _ => match parameters.next().unwrap_or_default() {
                (true, ty) => quote!(#argument: &#lifetime #ty),
                (false, ty) => quote!(#argument: #ty),
            },
        });
        // A `let` cannot shadow a constant of the same name, but it can shadow a function.
        if name.unraw().to_string().contains(char::is_uppercase) {
            bindings.push(quote!(#[allow(non_snake_case, dead_code)] fn #name() {}));
        }
        bindings.push(quote!(#[allow(non_snake_case, unused_variables)] let #name = #argument;));
    }

    let value = &fragment.tokens;
    let oracle = quote!(&mut __xmas::Oracle<'_>);
    let boolean = IntType::BOOL.to_token_stream();
    let size = IntType::USIZE.to_token_stream();
    let packets = || inputs.iter().map(|ty| quote!(&#ty));
    let (mut takes, gives): (Vec<_>, _) = match fragment.role {
        Role::Make => (vec![oracle], quote!(::core::option::Option<#output>)),
        Role::Ready => (vec![oracle], boolean),
        Role::Take => (inputs.clone(), quote!(())),
        Role::Compute | Role::Copy => (packets().collect(), output.clone()),
        Role::Test => (packets().collect(), boolean),
        Role::Choose => (packets().collect(), size),
        Role::Permit => (packets().chain([size]).collect(), boolean),
        Role::Update => (packets().collect(), quote!(())),
        Role::Last => (vec![quote!(&#output)], boolean),
        Role::Step => {
            ([size].into_iter().chain(packets()).collect(), quote!(__xmas::Step<#state, #output>))
        }
        Role::Weights => (vec![quote!(__xmas::Setup<'_>)], quote!(())),
        Role::Callback => {
            (Vec::new(), call_type(fragment.passings.iter().copied(), &inputs, &output))
        }
        Role::Argument if borrowed => (Vec::new(), quote!(__xmas::Kept<#output>)),
        Role::Argument => (Vec::new(), output.clone()),
        Role::State => (Vec::new(), state.clone().unwrap_or_default()),
        Role::Depth | Role::Capacity | Role::Latency => (Vec::new(), size),
        Role::Initial => {
            (vec![quote!(__xmas::Setup<'_>), quote!(&mut __xmas::Pool<#output>)], quote!(()))
        }
    };
    takes.extend(fragment.has_event.then(|| quote!(__xmas::Event<'_>)));
    let mut outer_takes = takes.clone();
    let mut outer_gives = gives.clone();
    if let Some(state) = state.filter(|_| fragment.role.is_closure()) {
        let mutable = changes_state(fragment.role).then(|| quote!(mut));
        let outer = seal.as_ref().unwrap_or(&state);
        outer_takes.insert(0, quote!(&#mutable #outer));
        takes.insert(0, quote!(&#mutable #state));
        bindings.extend(seal.is_some().then(|| quote!(let __argument0 = &#mutable __argument0.0;)));
    }
    let arguments: Vec<_> =
        (0..takes.len()).map(|index| format_ident!("__argument{index}")).collect();
    let at = fragment.place.first;
    let generic = quote!(#(#takes,)* #gives);
    let body = match fragment.role {
        role if role.is_closure() => {
            let call = format_ident!("closure_of_{}", takes.len(), span = at);
            // Inlined into each of its loops, it has its own branches there for the processor to learn.
            let inline = fragment.is_closure.then(|| quote!(#[inline(always)]));
            let result =
                quote_spanned!(at=> __xmas::#call::<#generic>(#inline #value, #(#arguments),*));
            match seal.filter(|_| role == Role::Step) {
                Some(seal) => {
                    outer_gives = quote!(__xmas::Step<#seal, #output>);
                    quote!(__xmas::sealed(#result, <#seal>::new))
                }
                None => result,
            }
        }
        Role::Callback => {
            outer_gives = quote!(impl ::core::ops::Fn #gives + #lifetime);
            let pointer =
                fragment.is_choice.then(|| quote!(let __value: fn #gives = #value; __value));
            pointer.unwrap_or_else(|| value.clone())
        }
        Role::Weights => quote_spanned!(at=> __xmas::Setup::weights(#(#arguments,)* #value)),
        Role::Initial => quote_spanned!(at=> __xmas::Setup::initial(#(#arguments,)* #value)),
        Role::Argument if borrowed => quote_spanned!(at=> <#gives>::new(#value)),
        Role::State if seal.is_some() => {
            outer_gives = quote!(#seal);
            quote!(let __value: #gives = #value; <#seal>::new(__value))
        }
        _ => quote!(let __value: #gives = #value; __value),
    };
    let inline =
        if fragment.role.is_closure() { quote!(#[inline(always)]) } else { quote!(#[inline]) };
    let qualifier = (fragment.role == Role::Depth).then(|| quote!(const));
    let lints = &fragment.lints;
    let lifetime = lifetime.iter();
    quote! {
        #lints
        #[doc(hidden)]
        #inline
        #visibility #qualifier fn #name<#(#lifetime,)* #generics>(#(#declared,)* #(#arguments: #outer_takes),*) -> #outer_gives
        where #predicates
        {
            #prelude #(#bindings)* #body
        }
    }
}

fn changes_state(role: Role) -> bool {
    matches!(role, Role::Make | Role::Ready | Role::Take | Role::Update)
}

impl Emitter<'_> {
    fn context_of(&self, code: &Code<'_>) -> (&Context, &Block) {
        let context = &self.netlist.types.contexts[code.setting.context.0 as usize];
        (context, self.program.block(context.block))
    }

    pub fn generic_arguments(&self, context: &Context) -> TokenStream {
        let types = context.types.iter().map(|&ty| self.alias(ty));
        let generics = self.program.block(context.block).fixed_generics();
        let constants =
            generics.zip(&context.constants).map(|((_, _, ty), &value)| ty.literal(value));
        quote!(#(#types,)* #(#constants,)*)
    }

    /// The functions of this invocation's fragments. Imported ones are compiled where they stand.
    pub fn functions(&self) -> TokenStream {
        let codes = (0..).zip(&self.netlist.codes.codes);
        codes
            .filter(|(_, code)| self.context_of(code).1.home.is_none())
            .map(|(id, code)| self.function(id, code))
            .collect()
    }

    fn function(&self, id: u32, code: &Code<'_>) -> TokenStream {
        let (context, block) = self.context_of(code);
        let setting = &code.setting;
        let alias = |ty: TypeId| ty.alias(Span::call_site()).into_token_stream();
        let types = block.type_generics().zip(&context.types).map(|((name, _), &ty)| {
            let ty = alias(ty);
            quote!(#[allow(dead_code)] type #name = #ty;)
        });
        let constants =
            block.fixed_generics().zip(&context.constants).map(|((_, name, ty), &value)| {
                let value = ty.literal(value);
                quote!(#[allow(dead_code)] const #name: #ty = #value;)
            });
        let parameter = |captured: &Captured| match *captured {
            Captured::Stored(store, ty) => {
                (self.netlist.codes.store(store).holds == Holds::Targets, alias(ty))
            }
            Captured::Callback(id) => {
                let Code { fragment, setting } = self.netlist.codes.code(id);
                let arguments = Vec::from_iter(setting.inputs.iter().copied().map(alias));
                let call = call_type(
                    fragment.passings.iter().copied(),
                    &arguments,
                    &alias(setting.output),
                );
                (true, quote!(dyn ::core::ops::Fn #call))
            }
        };
        let store = setting.store.map(|store| self.netlist.codes.store(store));
        let signature = Typing {
            parameters: setting.parameters.iter().map(parameter).collect(),
            state: store.filter(|store| store.holds == Holds::States).map(|store| alias(store.ty)),
            seal: None,
            inputs: setting.inputs.iter().copied().map(alias).collect(),
            output: alias(
                store
                    .filter(|store| store.holds != Holds::States)
                    .map_or(setting.output, |store| store.ty),
            ),
            borrowed: store.is_some_and(|store| store.holds == Holds::Targets),
        };
        let name = format_ident!("__xmas_code{id}");
        let none = &TokenStream::new();
        function(
            (None, &name),
            [none, none, &types.chain(constants).collect()],
            block,
            code.fragment,
            signature,
        )
    }

    /// A call of a fragment's function, given `u64` expressions for its values.
    pub fn call(&self, id: CodeId, values: &[TokenStream], arguments: &TokenStream) -> TokenStream {
        let role = self.netlist.codes.code(id).fragment.role;
        let mutable = changes_state(role).then(|| quote!(mut));
        let state = self
            .state(id, values)
            .filter(|_| role.is_closure())
            .map(|tokens| quote!(&#mutable #tokens,));
        self.call_with(id, &mut values.iter(), &quote!(#state #arguments))
    }

    /// The place of the state of a closure with these values.
    pub fn state(&self, id: CodeId, values: &[TokenStream]) -> Option<TokenStream> {
        Some(self.row(self.netlist.codes.code(id).setting.store?, values.last()?, true))
    }

    /// With `is_whole` its length is spelt out, so the optimiser checks it once and not for each lane.
    fn row(&self, store: StoreId, row: &TokenStream, is_whole: bool) -> TokenStream {
        let field = store_field(store);
        let rows = self.netlist.codes.rows(store) as usize;
        let known = is_whole.then(|| quote!([..#rows]));
        quote!(__m.#field #known [#row as ::core::primitive::usize])
    }

    fn call_with(
        &self,
        id: CodeId,
        values: &mut std::slice::Iter<'_, TokenStream>,
        arguments: &TokenStream,
    ) -> TokenStream {
        let code = self.netlist.codes.code(id);
        let (context, block) = self.context_of(code);
        let function = match &block.home {
            Some(home) => {
                let name = exported_name(block, code.fragment);
                let generics = self.generic_arguments(context);
                quote!(<#home>::#name::<#generics>)
            }
            None => format_ident!("__xmas_code{}", id.0).into_token_stream(),
        };
        let mut parameters = code.setting.parameters.iter();
        let captured = passed(block, code.fragment).filter_map(|capture| {
            let parameter = matches!(capture.variable, Variable::Parameter(_))
                .then(|| parameters.next())
                .flatten();
            if let Some(&Captured::Callback(callback)) = parameter {
                let callback = self.call_with(callback, values, &TokenStream::new());
                return Some(quote!(&#callback));
            }
            let value = values.next()?;
            Some(match (&capture.variable, parameter) {
                (Variable::Integer { ty: IntType::BOOL, .. }, _) => quote!(#value != 0),
                (Variable::Integer { ty, .. }, _) => quote!(#value as #ty),
                (Variable::Table { ty, .. }, _) => {
                    let table = table_name(self.netlist.codes.table_number(ty)?);
                    quote!(#table[#value as ::core::primitive::usize])
                }
                (_, Some(&Captured::Stored(store, ty))) => {
                    let place = self.row(store, value, code.fragment.role.is_closure());
                    if self.netlist.codes.store(store).holds == Holds::Targets {
                        quote!(#place.get())
                    } else {
                        let copy = self.witness("parameter", ty);
                        quote!(#copy(&#place))
                    }
                }
                _ => return None,
            })
        });
        quote!(#function(#(#captured,)* #arguments))
    }

    /// The values of the tables that fragments capture.
    pub fn tables(&self) -> TokenStream {
        let tables = self.netlist.codes.tables.iter().enumerate().map(|(number, (ty, rows))| {
            let name = table_name(number);
            let mut rows = Vec::from_iter(rows);
            rows.sort_by_key(|&(_, row)| row);
            let rows = rows.into_iter().map(|(value, _)| value.literal(ty));
            quote!(#[allow(unused_braces)] const #name: &[#ty] = &[#(#rows),*];)
        });
        tables.collect()
    }
}

fn table_name(number: usize) -> Ident {
    format_ident!("__XMAS_TABLE{number}")
}
