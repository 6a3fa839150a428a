//! The cycle of a large network, as loops over lists of offers: `ask_oracles`, `evaluate`, `update`
//! and `finish`.
//!
//! Each family gets up to three functions, one for each [`Purpose`]. They call those of the families
//! that their outputs lead to, and the optimiser fuses such a chain into the loop that begins it.
//!
//! In all of them `__m` is the model, `__this` is the member, and `__packet` is a handle.

mod functions;
mod loops;
mod offers;
mod passes;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use xmas_ir::{
    description::{ChannelId, Component, Description},
    families::{Families, Family, FamilyId, Offsets, Profile, Table},
    primitive::{Kind, Role},
};

use self::functions::{Calls, Purpose};
use super::{
    Emitter, number, pool_field,
    uses::{Entry, Uses},
};

/// With more families than this, or with fewer members in each on average, the code would take
/// longer to compile than it is worth.
const MOST_FAMILIES: usize = 400;
const FEWEST_MEMBERS: usize = 3;

/// The families of a network, if they are worth their loops or a test `insists`.
pub fn families(network: &Description, insists: bool) -> Option<Families> {
    let most = MOST_FAMILIES.min(network.components.len() / FEWEST_MEMBERS);
    Families::new(network, if insists { usize::MAX } else { most })
}

struct ListWriter<'a> {
    emitter: &'a Emitter<'a>,
    network: &'a Description,
    families: &'a Families,
    uses: &'a Uses,
    /// For each pool, whether any of its packets can come to an end.
    reach_an_end: Vec<bool>,
    /// For each exit of each family, whether the statistics can see its packets arrive.
    is_followed: Vec<Vec<bool>>,
}

/// Writes the code of one family.
#[derive(Clone, Copy)]
struct FamilyWriter<'a> {
    all: &'a ListWriter<'a>,
    id: FamilyId,
    family: &'a Family,
    sample: &'a Component,
}

impl Emitter<'_> {
    /// The model's `impl Listed`, and what that needs.
    pub fn lists(&self, network: &Description, families: &Families, uses: &Uses) -> TokenStream {
        let is_an_end = |family: &Family| family.sample(network).is_an_end();
        let mut reach_an_end = vec![false; network.pools as usize];
        for (family, exits) in families.all.iter().zip(families.lead_to(is_an_end)) {
            if exits.contains(&true) {
                reach_an_end[network.pool_of(family.members[0]) as usize] = true;
            }
        }
        let is_followed = families
            .lead_to(|family| is_an_end(family) && family.sample(network).kind != Kind::Bin);
        let writer =
            ListWriter { emitter: self, network, families, uses, reach_an_end, is_followed };
        let mut calls = Calls::default();
        let phases = writer.phases(&mut calls);
        let functions = writer.functions(calls);
        let profiles = families.each().map(|(id, _)| {
            let name = profile_name(id);
            let profile = profile(families.profile(network, id));
            quote!(const #name: &__xmas::Profile = &#profile;)
        });
        quote! {
            #(#profiles)*

            #[allow(unused_parens, unused_braces, clippy::all, clippy::pedantic)]
            const _: () = {
                #functions

                impl __xmas::Listed for __XmasModel { #phases }
            };
        }
    }
}

fn profile_name(id: FamilyId) -> Ident {
    format_ident!("__XMAS_FAMILY{}", id.0)
}

fn profile(profile: Profile) -> TokenStream {
    let Profile {
        table: Table { rows, base, stride, counter_base, counter_stride },
        offsets: Offsets { site, values, state, slots, results, links, lists, counters },
        headers,
        has_levels: [whole, by_way],
        outputs,
        choices,
        is_source,
        is_passive,
        is_delayed,
        has_backlog,
        is_round_robin,
        asks_the_oracle,
        locks,
        is_weighted,
    } = profile;
    quote!(__xmas::Profile {
        table: __xmas::Table { rows: #rows, base: #base, stride: #stride, counter_base: #counter_base, counter_stride: #counter_stride },
        offsets: __xmas::Offsets {
            site: #site, values: #values, state: #state, slots: #slots, results: #results, links: #links, lists: #lists, counters: #counters,
        },
        headers: #headers,
        has_levels: [#whole, #by_way],
        outputs: #outputs,
        choices: #choices,
        is_source: #is_source,
        is_passive: #is_passive,
        is_delayed: #is_delayed,
        has_backlog: #has_backlog,
        is_round_robin: #is_round_robin,
        asks_the_oracle: #asks_the_oracle,
        locks: #locks,
        is_weighted: #is_weighted,
    })
}

/// The output that some code is about.
#[derive(Clone, Copy)]
enum Output {
    Fixed(u32),
    /// The one in the variable `__way`.
    Chosen,
}

impl Output {
    /// The number of its exit.
    fn exit(self) -> usize {
        match self {
            Self::Fixed(way) => way as usize,
            Self::Chosen => 0,
        }
    }
}

impl quote::ToTokens for Output {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match *self {
            Self::Fixed(way) => number(way).to_tokens(tokens),
            Self::Chosen => tokens.extend(quote!(__way)),
        }
    }
}

const ONLY: Output = Output::Fixed(0);

impl<'a> ListWriter<'a> {
    fn family(&'a self, id: FamilyId) -> FamilyWriter<'a> {
        let family = self.families.family(id);
        FamilyWriter { all: self, id, family, sample: family.sample(self.network) }
    }

    /// The pool of the packets on `channel`, with its handles.
    fn packets(&self, channel: ChannelId) -> TokenStream {
        let pool = self.network.link(channel).pool;
        let field = pool_field(pool);
        let reach_an_end = self.reach_an_end[pool as usize];
        quote!(__supplies.packets(#pool, #reach_an_end, &mut __m.#field))
    }
}

impl<'a> FamilyWriter<'a> {
    /// The row of the member `__member`.
    fn row(self) -> TokenStream {
        let profile = profile_name(self.id);
        quote!(__cycle.member(#profile, __member))
    }

    fn input(self, port: u32) -> ChannelId {
        self.all.network.inputs(self.sample)[port as usize]
    }

    fn input_packets(self, port: u32) -> TokenStream {
        self.all.packets(self.input(port))
    }

    fn output_packets(self) -> TokenStream {
        self.all.packets(self.sample.output())
    }

    fn outputs(self) -> Literal {
        number(self.sample.outputs.len() as u64)
    }

    /// Its closure with this `role`, and the place of that among its closures.
    fn entry(self, role: Role) -> Option<(&'a Entry, u32)> {
        let closures =
            self.sample.closures.clone().map(|place| &self.all.network.closures[place as usize]);
        let (place, closure) = (0..).zip(closures).find(|(_, closure)| closure.role == role)?;
        Some((&self.all.uses.entries[closure.code as usize], place))
    }

    /// Runs a closure, if it has one with this `role`, and gives the number that it answers. The
    /// `operands` are the handles of its two packets and of its result.
    fn run(self, role: Role, operands: TokenStream, way: Output) -> Option<TokenStream> {
        let (entry, place) = self.entry(role)?;
        let emitter = self.all.emitter;
        let body = emitter.around(entry, &emitter.answer(entry, self.all.uses));
        Some(
            quote!(__xmas::Reply::number({ let __site = __this.site(#place, [#operands], #way); #body })),
        )
    }

    /// Runs a closure that reads `__packet`.
    fn read(self, role: Role, way: Output) -> Option<TokenStream> {
        self.run(role, quote!(__packet, 0, 0), way)
    }

    /// Notes that the result for `way` is made of the packet `origin`, on the first input.
    fn note_result(self, way: Output, origin: TokenStream) -> TokenStream {
        let network = self.all.network;
        let pool = network.link(self.sample.output()).pool;
        let field = pool_field(pool);
        let origin_pool = network.link(self.input(0)).pool;
        let origin = if self.all.is_followed[self.id.index()][way.exit()] {
            quote!(::core::option::Option::Some([#origin_pool, #origin]))
        } else {
            quote!(::core::option::Option::None)
        };
        quote!(__supplies.note_result(__this, #way, (#pool, &__m.#field), #origin);)
    }

    /// Calls the function with this `purpose` of whatever the output `way` leads to.
    fn onward(
        self,
        purpose: Purpose,
        way: Output,
        arguments: TokenStream,
        calls: &mut Calls,
    ) -> TokenStream {
        let exit = &self.family.exits[way.exit()];
        let mut arms = Vec::from_iter(exit.inlets.iter().map(|inlet| {
            let first = inlet.first;
            let lowest = inlet.ports.start;
            let port = if inlet.ports.len() == 1 {
                quote!(#lowest)
            } else {
                quote!(__inlet - #first + #lowest)
            };
            let call = calls.call(purpose, inlet.family, quote!(__target, #port, #arguments));
            (first + inlet.ports.len() as u32, call)
        }));
        let (_, last) = arms.pop().expect("each output leads somewhere");
        if exit.is_aligned {
            return quote!({ let __target = __member; #last });
        }
        let (ends, calls): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        quote!({
            let (__target, __inlet) = __this.link(#way);
            #(if __inlet < #ends { #calls } else)* { #last }
        })
    }
}
