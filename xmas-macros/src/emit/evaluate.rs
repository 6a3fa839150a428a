//! Spells out the steps of the schedule.
//!
//! In the generated functions `__m` is the model, `__w` the words, `__frame` the first word of the
//! present 64 lanes, `__lane` a bit in those words, and `__at` that lane's number in its group.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::{Emitter, number};
use crate::{
    elaborate::{code::Use, types::TypeId},
    parse::ast::Role,
    primitive::{Kind, Policy},
    schedule::{Action, GroupPlan, Op, Origin},
};

/// The optimiser's time grows faster than a function does, so no function weighs much more.
const FUNCTION_WEIGHT: usize = 400;

/// Word `offset` of the frame.
fn word(offset: u32) -> TokenStream {
    let offset = number(offset);
    quote!(__w[__frame + #offset])
}

impl<'a> Emitter<'a> {
    /// The functions that run the `steps` of every group, and their calls.
    pub fn schedule(
        &mut self,
        name: &str,
        steps: impl Fn(&'a GroupPlan<'a>) -> &'a [Op],
    ) -> (TokenStream, TokenStream) {
        let (mut bodies, mut weight) = (Vec::new(), FUNCTION_WEIGHT);
        for plan in &self.plan.groups {
            let mut rest = steps(plan);
            while !rest.is_empty() {
                if weight >= FUNCTION_WEIGHT {
                    bodies.push(TokenStream::new());
                    weight = 0;
                }
                let fits = |op: &&Op| {
                    weight += op.weight(plan.group.variants);
                    weight <= FUNCTION_WEIGHT
                };
                let part;
                (part, rest) =
                    rest.split_at(rest.len().min(rest.iter().take_while(fits).count() + 1));
                let last = bodies.len() - 1;
                bodies[last].extend(self.each_word(plan, part));
            }
        }

        let space = &self.plan.space;
        let [words, flags, cells] = [space.words, space.flags, space.cells].map(number);
        let names: Vec<_> =
            (0..bodies.len()).map(|index| format_ident!("__xmas_{name}{index}")).collect();
        let functions = quote! {#(
            #[inline(never)]
            fn #names(
                __m: &mut __XmasModel,
                __w: &mut [::core::primitive::u64; #words],
                __flags: &[::core::primitive::u8; #flags],
                mut __rings: __xmas::Rings<'_, #cells>,
                __context: &mut __xmas::Context<'_>,
            ) {
                let __columns = __context.columns();
                #bodies
            }
        )*};
        let calls = (!names.is_empty()).then(|| {
            quote! {
                let (__w, __flags, mut __rings, mut __context) = __engine.split();
                #(#names(self, __w, __flags, __rings.reborrow(), &mut __context);)*
            }
        });
        (functions, calls.unwrap_or_default())
    }

    fn each_word(&mut self, plan: &GroupPlan<'_>, ops: &[Op]) -> TokenStream {
        let ops: TokenStream = ops.iter().map(|op| self.op(plan, op)).collect();
        let (first, stride) = (plan.first_word as usize, plan.stride as usize);
        match plan.group.lanes().div_ceil(64) {
            1 => quote!({ let (__frame, __first) = (#first, 0_usize); #ops }),
            words => {
                quote!(for __word in 0..#words { let (__frame, __first) = (#first + __word * #stride, __word * 64); #ops })
            }
        }
    }

    fn op(&mut self, plan: &GroupPlan<'_>, op: &Op) -> TokenStream {
        let (is_alone, rows) = (plan.group.lanes() == 1, plan.group.lanes().min(8));
        let (to, value) = match op {
            Op::Load { to, flags } => {
                let flags = number(*flags);
                (
                    to,
                    if is_alone {
                        quote!(__flags[#flags] as ::core::primitive::u64)
                    } else {
                        quote!(__xmas::pack::<#rows>(__flags, #flags + __first))
                    },
                )
            }
            Op::Both { to, a, b } | Op::Unless { to, a, b } => {
                let (a, b, not) =
                    (word(*a), word(*b), matches!(op, Op::Unless { .. }).then(|| quote!(!)));
                (to, quote!(#a & #not #b))
            }
            Op::AnyPair { to, pairs } => (to, any_pair(pairs)),
            Op::Arbitrate { member, arbiter, requests } => {
                return self.arbitrate(plan, *member, *arbiter, requests);
            }
            Op::Remember { member, arbiter, trdy } => {
                let member = &plan.group.members[*member];
                let (ways, arbiter, trdy) = (member.inputs.len(), number(*arbiter), word(*trdy));
                let is_round_robin =
                    matches!(member.kind, Kind::Merge { policy: Policy::RoundRobin, .. });
                let function = if is_round_robin { quote!(pass_turn) } else { quote!(keep_grant) };
                return quote!(let __trdy = #trdy; __xmas::#function::<#ways>(__w, __frame + #arbiter, __trdy););
            }
            Op::EachLane { lanes, kept, actions } => {
                return self.each_lane(plan, *lanes, *kept, actions);
            }
        };
        let to = word(*to);
        quote!(#to = #value;)
    }

    fn arbitrate(
        &mut self,
        plan: &GroupPlan<'_>,
        member: usize,
        arbiter: u32,
        requests: &[u32],
    ) -> TokenStream {
        let (arbiter, requests) = (number(arbiter), requests.iter().copied().map(word));
        let Kind::Merge { policy, locks } = plan.group.members[member].kind else {
            unreachable!("only merges arbitrate")
        };
        let arguments = quote!(__w, __frame + #arbiter, __requests);
        let unlock = locks.then(|| quote!(let __requests = __xmas::unlocked(#arguments);));
        let grant = match policy {
            Policy::RoundRobin => quote!(round_robin(#arguments)),
            Policy::Priority => quote!(priority(#arguments)),
            Policy::Oracle => {
                let merge = self.component_at(plan, member);
                quote!(by_oracle(#arguments, __context, |__lane| { let __at = __first + __lane; #merge }))
            }
        };
        quote!(let __requests = [#(#requests),*]; #unlock __xmas::#grant;)
    }

    fn each_lane(
        &mut self,
        plan: &GroupPlan<'_>,
        lanes: u32,
        kept: Option<u32>,
        actions: &[Action],
    ) -> TokenStream {
        let (lanes, kept) = (word(lanes), kept.map_or_else(|| quote!(0), word));
        let retained = actions.iter().filter_map(|action| {
            let Action::Select { member, to, .. } = action else { return None };
            let (ways, to) = (plan.group.members[*member].outputs.len(), number(*to));
            Some(quote!(__xmas::retain::<#ways>(__w, __frame + #to, __lanes & __kept);))
        });
        let earlier = [None].into_iter().chain(actions.iter().map(Some));
        let actions: TokenStream = actions
            .iter()
            .zip(earlier)
            .map(|(action, earlier)| self.action(plan, action, earlier))
            .collect();
        let each = if plan.group.lanes() == 1 {
            quote!(if __lanes & !__kept != 0 { let (__lane, __at) = (0_usize, 0_usize); #actions })
        } else {
            quote!(for __lane in __xmas::Lanes(__lanes & !__kept) { let __at = __first + __lane; #actions })
        };
        quote!(let (__lanes, __kept) = (#lanes, #kept); #(#retained)* #each)
    }

    /// The id of the component that `member` is in lane `__at`.
    fn component_at(&mut self, plan: &GroupPlan<'_>, member: usize) -> TokenStream {
        self.columns
            .column(0, plan.group.members[member].lanes.iter().map(|id| id.0.into()).collect())
    }

    /// Closure `index` of each of `members` in every lane.
    fn uses(&self, plan: &GroupPlan<'_>, members: &[usize], index: usize) -> Vec<&'a Use> {
        let lanes = members.iter().flat_map(|&member| &plan.group.members[member].lanes);
        lanes.map(|&id| &self.netlist.component(id).closures[index]).collect()
    }

    /// A reference to the packet at `origin`, as a `ty`.
    fn packet(&self, plan: &GroupPlan<'_>, origin: u32, ty: TypeId) -> TokenStream {
        let cell = match plan.origins[origin as usize] {
            Origin::Cell { first, .. } => cell(first),
            Origin::Merge { .. } => {
                let origin = number(plan.first_origin + origin);
                quote!(__context.trace(__w, #origin, __at))
            }
        };
        let pool = self.pool(ty, false);
        quote!(__xmas::Pool::head(#pool, __rings.get(#cell)))
    }

    /// A call of closure `index` of `members`, on the packets at `origins`.
    fn apply(
        &mut self,
        plan: &GroupPlan<'_>,
        members: &[usize],
        index: usize,
        origins: &[u32],
        more: &TokenStream,
    ) -> TokenStream {
        let uses = self.uses(plan, members, index);
        let code = self.netlist.codes.code(uses[0].code);
        let types = if code.fragment.role == Role::Last {
            &[code.setting.output]
        } else {
            &code.setting.inputs[..]
        };
        let packets = origins.iter().zip(types).map(|(&origin, &ty)| self.packet(plan, origin, ty));
        let (packets, names): (Vec<_>, Vec<_>) = packets.zip([quote!(__a), quote!(__b)]).unzip();
        let call = self.call_at(&uses, &quote!(#(#names,)* #more));
        quote!(({ #(let #names = #packets;)* #call }))
    }

    fn put(&self, ty: TypeId, first_cell: u32, packet: &TokenStream) -> TokenStream {
        let (pool, cell) = (self.pool(ty, true), cell(first_cell));
        quote!(let __packet = #packet; let __made = __xmas::Pool::put(#pool, __rings.get(#cell), __packet);)
    }

    fn action(
        &mut self,
        plan: &GroupPlan<'_>,
        action: &Action,
        earlier: Option<&Action>,
    ) -> TokenStream {
        let nothing = &TokenStream::new();
        match action {
            Action::Select { member, from, to } => {
                let type_of =
                    |member: usize| self.netlist.component(plan.group.members[member].lanes[0]).ty;
                // The result that the step before has just made need not be fetched from its cell.
                let is_at_hand = match (earlier, &plan.origins[*from as usize]) {
                    (
                        Some(Action::Compute { members, .. }),
                        &Origin::Cell { member: maker, .. },
                    ) => *members == [maker] && type_of(maker) == type_of(*member),
                    _ => false,
                };
                self.select(plan, *member, *from, *to, is_at_hand)
            }
            Action::Compute { members, from, cell } => {
                let ty = self.netlist.component(plan.group.members[members[0]].lanes[0]).ty;
                let packet = self.apply(plan, &members[..1], 0, from, nothing);
                let mut steps = self.put(ty, *cell, &packet);
                if let [first, rest @ ..] = members.as_slice()
                    && !rest.is_empty()
                {
                    // Counting on past the lanes reaches the following members' cells and values.
                    let (lanes, count) = (plan.group.lanes(), rest.len());
                    let from = plan.wires[plan.group.members[*first].outputs[0].0 as usize][2];
                    let packet = self.apply(plan, rest, 0, &[from], nothing);
                    let step = self.put(ty, cell + lanes as u32, &packet);
                    steps.extend(quote!(for __step in 0..#count { let __at = __at + __step * #lanes; #step }));
                }
                steps
            }
            Action::Copy { from, cell } => {
                let ty = self.plan.space.pools[plan.origins[*from as usize].pool() as usize];
                let (witness, packet) = (self.witness("packet", ty), self.packet(plan, *from, ty));
                self.put(ty, *cell, &quote!(#witness.copy(#packet)))
            }
            Action::Update { member, from } => {
                let update = self.apply(plan, &[*member], 1, &[*from], nothing);
                quote!(#update;)
            }
            Action::Lock { member, from, arbiter } => {
                let (ways, arbiter) = (plan.group.members[*member].inputs.len(), number(*arbiter));
                let last = self.apply(plan, &[*member], 0, &[*from], nothing);
                quote!(let __last = #last; __xmas::lock::<#ways>(__w, __frame + #arbiter, __lane, __last);)
            }
        }
    }

    fn select(
        &mut self,
        plan: &GroupPlan<'_>,
        member: usize,
        from: u32,
        to: u32,
        is_at_hand: bool,
    ) -> TokenStream {
        let (ways, to) = (plan.group.members[member].outputs.len(), number(to));
        let role = self.netlist.codes.code(self.uses(plan, &[member], 0)[0].code).fragment.role;
        let more = if role == Role::Permit { quote!(__way) } else { TokenStream::new() };
        let answer = if is_at_hand {
            self.apply(plan, &[member], 0, &[], &quote!(__made, #more))
        } else {
            self.apply(plan, &[member], 0, &[from], &more)
        };
        let chosen = quote!(__w[__frame + #to + __way]);
        let k = 0..ways;
        let set = if plan.group.lanes() == 1 && ways <= 4 {
            quote!(#(__w[__frame + #to + #k] = (__way == #k) as ::core::primitive::u64;)*)
        } else {
            quote!(#chosen |= 1 << __lane;)
        };
        let note = match plan.origins[from as usize] {
            Origin::Cell { first, .. } if plan.runs_forward => {
                let cell = cell(first);
                quote!(__rings.choose(#cell, __way);)
            }
            _ => TokenStream::new(),
        };
        match role {
            Role::Permit => {
                quote!(for __way in 0..#ways { let __open = #answer; #chosen |= (__open as ::core::primitive::u64) << __lane; })
            }
            Role::Test => {
                quote!(let __way = !#answer as ::core::primitive::usize; #set #note)
            }
            _ => {
                let switch = self.component_at(plan, member);
                quote! {
                    let __way = #answer;
                    if __way >= #ways { __context.no_such_output(#switch, __way) }
                    #set #note
                }
            }
        }
    }
}

/// The cell of lane `__at`.
fn cell(first: u32) -> TokenStream {
    let first = Literal::u32_unsuffixed(first);
    quote!(#first + __at)
}

/// A balanced tree, because rustc recurses over an expression.
fn any_pair(pairs: &[(u32, u32)]) -> TokenStream {
    match *pairs {
        [(a, b)] if a == b => word(a),
        [(a, b)] => {
            let (a, b) = (word(a), word(b));
            quote!(#a & #b)
        }
        _ => {
            let (left, right) = pairs.split_at(pairs.len() / 2);
            let (left, right) = (any_pair(left), any_pair(right));
            quote!((#left) | (#right))
        }
    }
}
