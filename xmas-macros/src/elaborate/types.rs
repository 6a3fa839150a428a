//! Lets packet types flow along the channels of a template.
//!
//! The macro sees types only as tokens. Where two spellings meet on a channel it notes a
//! [`Check`] for rustc, and from then on takes them for the same type.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};
use xmas_ir::primitive::Kind;

use super::template::{Member, Part, Template};
use crate::{
    parse::{
        ast::{Block, BlockId, Program, Side, Type},
        tokens::{digest, replace_names},
    },
    report::{Identity, Place},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TypeId(pub u32);

impl TypeId {
    /// The name of the alias that the generated code gives it.
    pub fn alias(self, span: Span) -> Ident {
        format_ident!("__XmasType{}", self.0, span = span)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ContextId(pub u32);

/// A block with the generics that its Rust code depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context {
    pub block: BlockId,
    pub types: Vec<TypeId>,
    /// The values of [`Block::fixed_generics`].
    pub constants: Vec<i128>,
}

/// A channel that carries `found` into a port that takes `wanted`.
pub struct Check {
    pub found: TypeId,
    pub wanted: TypeId,
    pub place: Place,
}

pub struct Types<'a> {
    program: &'a Program,
    /// The tokens of each type, and where the user first wrote it.
    pub spellings: Vec<(TokenStream, Span)>,
    pub contexts: Vec<Context>,
    pub checks: Vec<Check>,
    by_text: HashMap<String, TypeId>,
    by_context: HashMap<Context, ContextId>,
    resolved: HashMap<(ContextId, usize), TypeId>,
    checked: HashSet<(Identity, TypeId, TypeId)>,
    /// A union-find forest of the types that are taken for the same.
    parents: Vec<TypeId>,
}

/// The key under which an exported block offers its type `id`.
pub fn export_key(block: &Block, id: usize) -> u64 {
    digest(&format!("{}::{id}", block.name))
}

impl<'a> Types<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (spellings, contexts, checks, by_text, by_context, resolved, checked, parents) =
            Default::default();
        Self {
            program,
            spellings,
            contexts,
            checks,
            by_text,
            by_context,
            resolved,
            checked,
            parents,
        }
    }

    pub fn context(&mut self, template: &Template<'_>, types: Vec<TypeId>) -> ContextId {
        let fixed = &self.program.block(template.block).body.fixed;
        let constants = fixed.iter().map(|&slot| template.constants[slot].integer()).collect();
        *self
            .by_context
            .entry(Context { block: template.block, types, constants })
            .or_insert_with_key(|context| {
                self.contexts.push(context.clone());
                ContextId(self.contexts.len() as u32 - 1)
            })
    }

    /// The one type that stands for all that meet `ty` on channels.
    pub fn representative(&self, mut ty: TypeId) -> TypeId {
        while self.parents[ty.0 as usize] != ty {
            ty = self.parents[ty.0 as usize];
        }
        ty
    }

    pub fn resolve(&mut self, id: ContextId, ty: &Type) -> TypeId {
        if let Some(&known) = self.resolved.get(&(id, ty.id)) {
            return known;
        }
        let context = &self.contexts[id.0 as usize];
        let block = self.program.block(context.block);
        let text = ty.tokens.to_string();
        let resolved = match block.type_generics().position(|(name, _)| *name == text) {
            Some(generic) => context.types[generic],
            None if block.home.is_none() => {
                self.intern(substitute(ty.tokens.clone(), block, context), ty.place.first)
            }
            None => self.imported(id, ty).unwrap_or_default(),
        };
        self.resolved.insert((id, ty.id), resolved);
        resolved
    }

    /// If the block is imported, what it has compiled for `ty`.
    pub fn imported(&mut self, id: ContextId, ty: &Type) -> Option<TypeId> {
        let context = &self.contexts[id.0 as usize];
        let block = self.program.block(context.block);
        let home = block.home.as_ref()?;
        let key = export_key(block, ty.id);
        let types = context.types.iter().map(|ty| ty.alias(Span::call_site()));
        let constants = block
            .fixed_generics()
            .zip(&context.constants)
            .map(|((_, _, ty), &value)| ty.marker(ty.literal(value)));
        let tokens = quote!(<#home as __xmas::TypeAt<#key, (#(#types,)* #(#constants,)*)>>::Is);
        Some(self.intern(tokens, Span::call_site()))
    }

    pub fn intern(&mut self, tokens: TokenStream, span: Span) -> TypeId {
        *self.by_text.entry(tokens.to_string()).or_insert_with(|| {
            let id = TypeId(self.spellings.len() as u32);
            self.spellings.push((tokens, span));
            self.parents.push(id);
            id
        })
    }

    /// The context of `member`, an instance within `outer`.
    pub fn inner_context(
        &mut self,
        outer: ContextId,
        arguments: &[Type],
        inner: &Template<'_>,
    ) -> ContextId {
        let types = arguments.iter().map(|ty| self.resolve(outer, ty)).collect();
        self.context(inner, types)
    }

    /// The type that the user has written for a pin, given its place among the member's.
    fn declared(
        &mut self,
        templates: &[Template<'_>],
        context: ContextId,
        member: &Member<'_>,
        side: Side,
        index: u32,
    ) -> Option<TypeId> {
        match member.part {
            Part::Port { port, .. } => Some(self.resolve(context, &port.ty)),
            Part::Primitive { primitive, .. } => {
                let applies = side == Side::Output || primitive.kind == Kind::Queue;
                primitive.output.as_ref().filter(|_| applies).map(|ty| self.resolve(context, ty))
            }
            Part::Instance { instance, template } => {
                let inner = &templates[template];
                let context = self.inner_context(context, &instance.types, inner);
                let port = &inner.members[inner.boundary[side as usize][index as usize] as usize];
                self.declared(templates, context, port, side, 0)
            }
        }
    }

    /// The type at each output pin of a template, and a member of each part that has none.
    pub fn flow(
        &mut self,
        templates: &[Template<'_>],
        template: &Template<'_>,
        context: ContextId,
    ) -> (Vec<TypeId>, Vec<u32>) {
        let [inputs, outputs] = &template.pins;
        let [mut wanted, types] = Side::BOTH.map(|side| -> Vec<_> {
            let pins = (0..).zip(&template.pins[side as usize]);
            pins.map(|(index, pin)| {
                let member = &template.members[pin.member as usize];
                self.declared(
                    templates,
                    context,
                    member,
                    side,
                    index - member.pins[side as usize].0,
                )
            })
            .collect()
        });
        let mut flow = TypeFlow {
            template,
            open: (0..outputs.len() as u32).filter(|&pin| types[pin as usize].is_some()).collect(),
            types,
        };
        flow.spread(false);

        // A machine's inputs are all of one type, whatever it sends.
        for member in &template.members {
            let Part::Primitive { primitive, .. } = member.part else { continue };
            let pins = member.pins[0].0 as usize..(member.pins[0].0 + member.pins[0].1) as usize;
            if primitive.kind.is_machine() {
                let known =
                    inputs[pins.clone()].iter().find_map(|pin| flow.types[pin.peer? as usize]);
                wanted[pins].fill(
                    known.or_else(|| Some(self.resolve(context, primitive.hints[0].as_ref()?))),
                );
            }
        }

        // What no source reaches takes its type from downstream, or from a closure's annotation.
        for (index, pin) in (0..).zip(inputs) {
            let member = &template.members[pin.member as usize];
            let hint = match member.part {
                Part::Primitive { primitive, .. } => primitive
                    .hints
                    .get((index - member.pins[0].0) as usize)
                    .and_then(Option::as_ref),
                _ => None,
            };
            if let Some(peer) = pin.peer.filter(|&peer| flow.types[peer as usize].is_none())
                && let Some(ty) =
                    wanted[index as usize].or_else(|| Some(self.resolve(context, hint?)))
            {
                flow.assign(peer, ty);
            }
        }
        flow.open =
            (0..outputs.len() as u32).filter(|&pin| flow.types[pin as usize].is_some()).collect();
        flow.spread(true);

        for member in &template.members {
            for input in kept_inputs(member) {
                wanted[input as usize] = flow.types[member.pins[1].0 as usize];
            }
        }
        for (pin, wanted) in inputs.iter().zip(wanted) {
            if let (Some(found), Some(wanted), Some(arrow)) =
                (pin.peer.and_then(|peer| flow.types[peer as usize]), wanted, pin.arrow)
                && found != wanted
                && self.checked.insert((arrow.identity, found, wanted))
            {
                self.checks.push(Check { found, wanted, place: arrow.place });
                let a = self.representative(found);
                let b = self.representative(wanted);
                self.parents[a.0.max(b.0) as usize] = TypeId(a.0.min(b.0));
            }
        }

        let mut culprits = Vec::new();
        for (index, pin) in (0..).zip(outputs) {
            let part = &template.members[pin.member as usize].part;
            let takes_type =
                matches!(part, Part::Primitive { primitive, .. } if primitive.kind.is_resource());
            if takes_type && flow.types[index as usize].is_none() {
                culprits.push(pin.member);
                flow.assign(index, TypeId::default());
                flow.spread(true);
            }
        }
        (flow.types.into_iter().map(Option::unwrap_or_default).collect(), culprits)
    }
}

/// The input pins whose type is that of the member's outputs, where that is not declared.
fn kept_inputs(member: &Member<'_>) -> std::ops::Range<u32> {
    let [(first, inputs), (_, outputs)] = member.pins;
    match member.part {
        Part::Primitive { primitive, .. } if primitive.output.is_none() && outputs > 0 => {
            first..first + if matches!(primitive.kind, Kind::Join { .. }) { 1 } else { inputs }
        }
        _ => 0..0,
    }
}

struct TypeFlow<'t> {
    template: &'t Template<'t>,
    types: Vec<Option<TypeId>>,
    /// The output pins whose type has not been passed on yet.
    open: std::collections::VecDeque<u32>,
}

impl TypeFlow<'_> {
    fn assign(&mut self, output: u32, ty: TypeId) {
        if self.types[output as usize].is_none() {
            self.types[output as usize] = Some(ty);
            self.open.push_back(output);
        }
    }

    fn spread(&mut self, also_upstream: bool) {
        let Template { pins: [inputs, outputs], members, .. } = self.template;
        let mut done = HashSet::new();
        while let Some(output) = self.open.pop_front() {
            let (pin, Some(ty)) = (&outputs[output as usize], self.types[output as usize]) else {
                continue;
            };
            let keeps = |input: &u32| {
                kept_inputs(&members[inputs[*input as usize].member as usize]).contains(input)
            };
            let target = pin.peer.filter(keeps).map(|input| inputs[input as usize].member);
            let initiator = Some(pin.member).filter(|&initiator| {
                also_upstream && !kept_inputs(&members[initiator as usize]).is_empty()
            });
            for index in target.into_iter().chain(initiator) {
                if !done.insert(index) {
                    continue;
                }
                let member = &members[index as usize];
                let (first, count) = member.pins[1];
                let upstream = kept_inputs(member)
                    .filter(|_| also_upstream)
                    .filter_map(|input| inputs[input as usize].peer);
                (first..first + count).chain(upstream).for_each(|output| self.assign(output, ty));
            }
        }
    }
}

/// Replaces the generics of `block` in a type.
fn substitute(tokens: TokenStream, block: &Block, context: &Context) -> TokenStream {
    replace_names(tokens, &|word| {
        let ty = block.type_generics().zip(&context.types).find(|((name, _), _)| *name == word);
        let constant =
            block.fixed_generics().zip(&context.constants).find(|((_, name, _), _)| *name == word);
        let ty = ty.map(|(_, ty)| TokenTree::from(ty.alias(word.span())).into());
        ty.or(constant.map(|((_, _, ty), &value)| ty.literal(value)))
    })
}
