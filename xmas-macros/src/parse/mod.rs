//! Stage 1: tokens to a [`Program`].
//!
//! Items and statements are cut apart before they are parsed, so each can fail alone.

pub mod ast;
mod call;
mod cfg;
mod constants;
pub mod expression;
pub mod fragment;
mod head;
mod instance;
mod items;
mod scope;
mod signature;
mod statement;
pub mod tokens;
mod wiring;

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;

use self::{
    ast::{BlockId, Callee, Constant, Generic, Import, Program},
    expression::{Reader, Term, Ty},
    items::Items,
    tokens::{braces, digest, stream, trees},
};
use crate::report::{Fault, Report, fail};

const MOST_OPERATORS: usize = 1_000;

pub enum Parsed {
    Program(Program),
    /// Macro calls that come back to this one with more: an import, or the value of a `cfg`.
    Again(TokenStream),
}

/// Parses `{ runtime } { imports } items`. An import is `Alias { Name { imports } { items } }`.
pub fn invocation(input: TokenStream, report: &mut Report) -> Parsed {
    let input = trees(input);
    let runtime = contents(&input, 0);
    let fetched = trees(contents(&input, 1));
    let source = stream(input.get(2..).unwrap_or_default());
    let again = |source| quote!(#runtime::__private::compile! { { #runtime } {} #source });
    let configured = match tokens::too_deep(source.clone(), MOST_OPERATORS) {
        Some(at) => {
            fail(at, "this expression has more than 1,000 operators\nhelp: give parts of it names")
        }
        None => cfg::resolve(&source, again),
    };
    match report.take(configured) {
        Some(Some(calls)) => return Parsed::Again(calls),
        Some(None) => {}
        None => return Parsed::Program(Program::default()),
    }
    let mut items = items::split(source.clone(), report);
    let plain = items.plain_uses();
    let uses = std::mem::take(&mut items.uses);
    if let Some((alias, path)) = uses.get(fetched.len() / 2) {
        return Parsed::Again(quote!(#path! { { #runtime } { #(#fetched)* } #alias #source }));
    }

    let mut program = Program { runtime, uses: plain, ..Program::default() };
    for ((alias, path), entry) in uses.into_iter().zip(fetched.chunks(2)) {
        if let Some(block) = import(&mut program, entry, path.clone(), report) {
            program.imports.push(Import { alias, path, definition: stream(entry), block });
        }
    }
    let imports =
        program.imports.iter().map(|import| (import.alias.clone(), import.block)).collect();
    program.functions.clone_from(&items.functions);
    program.constants = unit(&mut program, items, imports, None, report).1;
    Parsed::Program(program)
}

fn contents(tokens: &[TokenTree], index: usize) -> TokenStream {
    tokens.get(index).and_then(braces).map(|group| group.stream()).unwrap_or_default()
}

/// Adds the blocks of one import, whose compiled parts are in the type `home`.
fn import(
    program: &mut Program,
    entry: &[TokenTree],
    home: TokenStream,
    report: &mut Report,
) -> Option<BlockId> {
    let definition = trees(contents(entry, 1));
    let mut imports = Vec::new();
    for nested in trees(contents(&definition, 1)).chunks(2) {
        let TokenTree::Ident(alias) = &nested[0] else { return None };
        let runtime = &program.runtime;
        let key = digest(&alias.to_string());
        let home = quote!(<#home as #runtime::__private::TypeAt<#key, ()>>::Is);
        imports.push((alias.clone(), import(program, nested, home, report)?));
    }
    let items = items::split(contents(&definition, 2), report);
    let TokenTree::Ident(name) = definition.first()? else { return None };
    unit(program, items, imports, Some(home), report).0.get(&name.unraw().to_string()).copied()
}

/// Adds the items of one invocation, which have names of their own.
fn unit(
    program: &mut Program,
    items: Items,
    imports: Vec<(Ident, BlockId)>,
    home: Option<TokenStream>,
    report: &mut Report,
) -> (HashMap<String, BlockId>, Vec<Constant>) {
    let (values, constants) =
        constants::evaluate(&items.constants, &items.functions, &items.broken_names, report);
    let mut names = HashMap::new();
    let mut declare = |name: &Ident, id: BlockId, report: &mut Report| {
        let is_new = *names.entry(name.unraw().to_string()).or_insert(id) == id;
        if !is_new {
            report.error(name, format!("`{name}` is defined twice\nhelp: rename one of them"));
        }
        is_new
    };
    for (alias, id) in imports {
        declare(&alias, id, report);
    }
    let mut bodies = Vec::new();
    for item in items.blocks {
        let id = BlockId(program.blocks.len());
        if declare(&item.name, id, report) {
            let (mut block, body) = head::parse(item, home.clone(), report);
            for generic in &mut block.generics {
                if let Generic::Const { ty: Ty::Int(ty), default: Some(default), value, .. } =
                    generic
                {
                    let mut lookup = |name: &Ident| {
                        let known = values.get(&name.unraw().to_string()).cloned().flatten();
                        known.map(|(value, ty)| (Term::Value(value), ty)).ok_or(Fault::Known)
                    };
                    *value =
                        Reader::new(&mut lookup).constant(default, &Ty::Int(*ty)).unwrap_or(None);
                }
            }
            program.blocks.push(block);
            bodies.push((id, body));
        }
    }
    let ids = Vec::from_iter(bodies.iter().map(|(id, _)| *id));
    for (id, tokens) in bodies {
        let around = statement::Enclosing { program, blocks: &names, constants: &values };
        program.blocks[id.0].body = statement::body(around, id, tokens, report);
    }
    if home.is_none() {
        program.values = values;
    }
    while ids.iter().any(|&id| fix_passed_generic(program, id)) {}
    (names, constants)
}

/// A const generic that is passed on into the types of an instance is a constant to Rust too. Marks
/// one such, and returns whether there was one.
fn fix_passed_generic(program: &mut Program, id: BlockId) -> bool {
    let block = program.block(id);
    let found = block.body.calls.iter().find_map(|call| {
        let Callee::Instance(instance) = &call.callee else { return None };
        let inner = program.block(instance.block);
        let parameters = inner.parameters.iter().map(|parameter| parameter.written.clone());
        let types =
            inner.body.ports.iter().map(|port| port.ty.tokens.clone()).chain(parameters).collect();
        let shaping = inner.fixed_generics().filter(|(_, name, _)| inner.shapes(name, &types));
        let passed =
            fragment::mentions(shaping.map(|(slot, ..)| instance.written[slot].clone()).collect());
        let mut own = block.const_generics().enumerate();
        own.position(|(slot, (name, ty))| {
            ty.scalar().is_some()
                && !block.body.fixed.contains(&slot)
                && passed.contains(&name.unraw().to_string())
        })
    });
    let fixed = &mut program.blocks[id.0].body.fixed;
    fixed.extend(found);
    fixed.sort_unstable();
    found.is_some()
}
