//! The phases of a cycle, each a row of loops.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use xmas_ir::{
    families::{Form, List, Stage, Step},
    primitive::{Kind, Role},
};

use super::{
    FamilyWriter, ListWriter, ONLY, Output,
    functions::{Calls, context, generics},
    profile_name,
};

/// The optimiser's time grows faster than a function does, so a phase with more loops is cut up.
const MOST_LOOPS: usize = 24;

/// A method of `Listed`.
fn phase(name: TokenStream, room: u32, loops: Vec<TokenStream>) -> TokenStream {
    let generics = generics();
    let expect = quote!(__cycle.expect(#room, __IS_WATCHED););
    let context = context();
    let body = if loops.len() <= MOST_LOOPS {
        quote!(#(#loops)*)
    } else {
        let parts = loops.chunks(MOST_LOOPS).map(|loops| {
            quote!({
                #[inline(never)]
                fn __part #generics(__m: &mut __XmasModel, #context) { #expect #(#loops)* }
                __part::<__IS_WATCHED>(__m, __cycle, __supplies, __frame);
            })
        });
        parts.collect()
    };
    quote!(#[inline(never)] fn #name #generics(&mut self, #context) { let __m = self; #expect #body })
}

impl ListWriter<'_> {
    pub(super) fn phases(&self, calls: &mut Calls) -> TokenStream {
        let families = || self.families.each().map(|(id, _)| self.family(id));
        let mut evaluation =
            Vec::from_iter(families().filter_map(|family| family.offer_all(calls)));
        evaluation.extend(self.families.stages.iter().map(|stage| self.stage(stage, calls)));
        let room = self.families.room;
        let phases = [
            phase(
                quote!(ask_oracles),
                room,
                families().filter_map(FamilyWriter::ask_all).collect(),
            ),
            phase(quote!(evaluate), room, evaluation),
            phase(
                quote!(update),
                room,
                families().filter_map(|family| family.update_all(calls)).collect(),
            ),
            phase(quote!(finish), room, families().filter_map(FamilyWriter::finish_all).collect()),
        ];
        phases.into_iter().collect()
    }

    fn stage(&self, stage: &Stage, calls: &mut Calls) -> TokenStream {
        let header = |step: &Step| self.family(step.family).list(List::of(step.task));
        let steps = stage.steps.iter().enumerate().map(|(place, step @ &Step { family, task })| {
            let family = self.family(family);
            let list = if stage.has_levels { quote!(__level[#place]) } else { header(step) };
            let entry = match List::of(task) {
                List::ByWay => quote!(let (__member, __way) = __xmas::Cycle::split(__entry);),
                _ => quote!(let __member = __entry;),
            };
            let row = family.row();
            let body = family.task(task, calls);
            quote!(for __entry in __cycle.drain(#list) { #entry let __this = #row; #body })
        });
        let steps = TokenStream::from_iter(steps);
        if !stage.has_levels {
            return steps;
        }
        let count = stage.steps.len();
        let first = header(&stage.steps[0]);
        quote!(for __level in __cycle.levels::<#count>(#first) { #steps })
    }
}

impl FamilyWriter<'_> {
    fn list(self, list: List) -> TokenStream {
        let profile = profile_name(self.id);
        let name = format_ident!("{}", format!("{list:?}"));
        quote!(__cycle.list(#profile, __xmas::List::#name))
    }

    /// A loop that empties one of its lists.
    fn drain(self, list: List, body: TokenStream) -> TokenStream {
        let list = self.list(list);
        let row = self.row();
        quote!(for __member in __cycle.drain(#list) { let __this = #row; #body })
    }

    fn ask_all(self) -> Option<TokenStream> {
        if let Some(is_ready) = self.run(Role::Ready, quote!(0, 0, 0), ONLY) {
            return Some(self.drain(List::Asking, quote!(__this.set_ready(#is_ready != 0);)));
        }
        let (entry, place) = self.entry(Role::Make).filter(|_| self.family.form != Form::Silent)?;
        let emitter = self.all.emitter;
        let made = emitter.answer(entry, self.all.uses);
        let ty = emitter.types_of(entry).1.expect("a source makes packets");
        let pool = emitter.pool(ty, true);
        let packets = self.output_packets();
        let ask = quote!(let __site = __this.site(#place, [0; 3], 0); let __made = #made;);
        let supply = quote! {
            let __packet = #packets.new_handle();
            __xmas::Pool::put(#pool, __packet, __made);
            __this.supply(__packet, #packets);
            __supplies.note_maker(__this);
        };
        if !self.sample.options.backlog {
            let body = quote!(#ask if __made.is_some() { #supply } else { __this.enlist_if(true, __xmas::List::Asking); });
            return Some(self.drain(List::Asking, body));
        }
        // Most make nothing. In a loop of their own, the optimiser loads what they share only once.
        let members = self.family.table.rows;
        let room = self.all.families.room;
        let row = self.row();
        let alias = emitter.alias(ty);
        Some(quote!({
            #[inline(never)]
            fn __next_maker(
                __m: &mut __XmasModel,
                __cycle: &__xmas::Cycle<'_>,
                __frame: &mut __xmas::Frame,
                __first: ::core::primitive::u32,
            ) -> (::core::primitive::u32, ::core::option::Option<#alias>) {
                __cycle.expect_words(#room);
                for __member in __first..#members {
                    let __this = #row;
                    #ask
                    if __made.is_some() { return (__member, __made); }
                }
                (#members, ::core::option::Option::None)
            }
            let mut __first = 0;
            while let (__member, __made @ ::core::option::Option::Some(_)) = __next_maker(__m, __cycle, __frame, __first) {
                let __this = #row;
                #supply
                __first = __member + 1;
            }
        }))
    }

    fn offer_all(self, calls: &mut Calls) -> Option<TokenStream> {
        (self.family.form == Form::Holder).then(|| {
            let packets = self.output_packets();
            let onward = self.offer_on(ONLY, quote!(__this.holder_flag()), calls);
            let offer =
                quote!(let __packet = __this.oldest(#packets); __this.count_offer(0); #onward);
            self.drain(List::Holding, quote!(if __this.sort(#packets) { #offer }))
        })
    }

    fn update_all(self, calls: &mut Calls) -> Option<TokenStream> {
        match self.family.form {
            Form::Holder => {
                let take = self.dequeue();
                let onward = self.pass_on(ONLY, calls);
                let body = quote!(if __this.has_given() {
                    let __packet = #take;
                    __this.enlist_if(!__this.is_empty(), __xmas::List::Holding);
                    #onward
                } else {
                    __this.enlist_if(true, __xmas::List::Holding);
                });
                Some(self.drain(List::Offering, body))
            }
            Form::Machine => {
                let sends = (!self.sample.is_an_end()).then(|| {
                    let outputs = self.outputs();
                    let onward = self.pass_result(Output::Chosen, calls);
                    quote!(for __way in 0..#outputs { if __this.has_sent(__way) { __this.count_transfer(__way); #onward } })
                });
                Some(self.drain(List::Stepped, quote!(#sends)))
            }
            _ => None,
        }
    }

    fn finish_all(self) -> Option<TokenStream> {
        (self.sample.is_an_end() && self.sample.kind != Kind::Bin).then(|| {
            let take = self.read(Role::Take, ONLY).map(|take| quote!(#take;));
            let end = self.end(0, quote!(__packet));
            self.drain(List::Arrived, quote!(let __packet = __this.arrived(); #take #end))
        })
    }
}
