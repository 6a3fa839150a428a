//! The evaluation: what each form does with an offer, at once and in its steps.

use proc_macro2::TokenStream;
use quote::quote;
use xmas_ir::{
    families::{FamilyId, Form, Task},
    primitive::{Kind, Role},
};

use super::{
    FamilyWriter, ONLY, Output,
    functions::{Calls, Purpose},
    number,
};
use crate::emit::uses::Work;

impl FamilyWriter<'_> {
    fn is_ready_behind(self, way: Output, calls: &mut Calls) -> TokenStream {
        let is_ready = self.onward(Purpose::Ready, way, quote!(), calls);
        quote!((#is_ready))
    }

    /// Offers `__packet` on an output.
    pub(super) fn offer_on(self, way: Output, flag: TokenStream, calls: &mut Calls) -> TokenStream {
        let offer = self.onward(Purpose::Offer, way, quote!(__packet, #flag), calls);
        quote!(#offer;)
    }

    /// The same where it is known whether the packet is taken.
    fn offer_unread(self, way: Output, calls: &mut Calls) -> TokenStream {
        self.offer_on(way, quote!(__xmas::Cycle::UNREAD), calls)
    }

    pub(super) fn legs(self) -> impl Iterator<Item = u32> + Clone + use<> {
        0..self.sample.outputs.len() as u32
    }

    fn legs_are_ready(self, exception: Option<u32>, calls: &mut Calls) -> TokenStream {
        let legs = self.legs().filter(|&leg| Some(leg) != exception);
        let legs = Vec::from_iter(legs.map(|leg| self.is_ready_behind(Output::Fixed(leg), calls)));
        quote!(true #(& #legs)*)
    }

    /// The body of its function for [`Purpose::Ready`].
    pub(super) fn ready(self, calls: &mut Calls) -> TokenStream {
        match self.family.form {
            Form::Holder | Form::Passive => quote!(__this.has_room()),
            Form::Sink if matches!(self.sample.kind, Kind::Sink { gated: false } | Kind::Bin) => {
                quote!(true)
            }
            Form::Sink => quote!(__this.is_ready()),
            Form::Function => self.is_ready_behind(ONLY, calls),
            Form::JoinWith { holder, .. } => {
                let holder = self.all.family(holder).row();
                let behind = self.is_ready_behind(ONLY, calls);
                quote!(!#holder.is_empty() & #behind)
            }
            Form::Join => {
                let behind = self.is_ready_behind(ONLY, calls);
                quote!(__this.is_offered(1 - __port) & #behind)
            }
            Form::Fork { .. } => self.legs_are_ready(None, calls),
            Form::SteppedFork => {
                let outputs = self.outputs();
                let behind = self.is_ready_behind(Output::Chosen, calls);
                quote!(::core::iter::Iterator::all(&mut (0..#outputs), |__way| #behind))
            }
            Form::Silent
            | Form::Switch
            | Form::Filter
            | Form::Adaptive
            | Form::Balancer
            | Form::Machine
            | Form::Merge
            | Form::OracleMerge => quote!(false),
        }
    }

    /// The body of its function for [`Purpose::Offer`].
    pub(super) fn offer(self, calls: &mut Calls) -> TokenStream {
        match self.family.form {
            Form::Holder if self.sample.options.bypass => {
                let onward = self.offer_on(ONLY, quote!(__this.holder_flag()), calls);
                quote!(if __this.has_room() {
                    __cycle.take(__flag);
                    if __this.is_empty() { __this.count_offer(0); #onward }
                })
            }
            Form::Holder | Form::Passive | Form::Sink => {
                let is_ready = self.ready(calls);
                quote!(if #is_ready { __cycle.take(__flag); })
            }
            Form::Function => {
                let make = self.make(Role::Compute, ONLY, quote!(__packet), quote!(0));
                let onward = self.offer_on(ONLY, quote!(__flag), calls);
                quote!(#make #onward)
            }
            Form::Switch => {
                let choose = self.choose();
                let onward = self.offer_on(Output::Chosen, quote!(__flag), calls);
                quote!(#choose #onward)
            }
            Form::Filter => {
                let choose = self.choose();
                let [kept, dropped] =
                    [0, 1].map(|way| self.offer_on(Output::Fixed(way), quote!(__flag), calls));
                quote!(#choose if __way == 0 { #kept } else { #dropped })
            }
            Form::Adaptive => self.steer(quote!(0), calls),
            Form::Merge => quote!(__this.request(__port, __packet, __flag);),
            Form::OracleMerge | Form::Machine | Form::Balancer => {
                quote!(__this.gather(__port, __packet, __flag);)
            }
            Form::JoinWith { holder, port } => self.join_with(holder, port, calls),
            Form::Join => {
                let combine =
                    self.combine(quote!(__this.kept_packet(0)), quote!(__this.kept_packet(1)));
                let onward = self.offer_on(ONLY, quote!(__this.own_flag()), calls);
                quote!(if __this.pair(__port, __packet, __flag) { __this.count_offer(0); #combine #onward })
            }
            Form::Fork { lead } => self.fork(lead, calls),
            Form::SteppedFork => quote!(__this.spread(__packet, __flag);),
            Form::Silent => unreachable!("it has no input"),
        }
    }

    /// Runs a closure on the packets `first` and `second`. Its result is then `__packet`.
    fn make(self, role: Role, way: Output, first: TokenStream, second: TokenStream) -> TokenStream {
        let run = self.run(role, quote!(__origin, #second, __packet), ONLY);
        let mut run = quote!(#run;);
        if self.sample.options.trivial {
            // It makes a `()`, and there is one under handle 0 for good.
            run = quote!(if __packet != 0 { #run });
        }
        let note = self.note_result(way, quote!(__origin));
        quote!(let __origin = #first; let __packet = __this.result(#way); #run #note)
    }

    fn choose(self) -> TokenStream {
        let way = self.read(Role::Test, ONLY).or_else(|| self.read(Role::Choose, ONLY));
        quote!(let __way = #way; __this.set_way(__way);)
    }

    /// Has an `adaptive` offer on the first output from `first` on that its closure permits.
    fn steer(self, first: TokenStream, calls: &mut Calls) -> TokenStream {
        let outputs = self.outputs();
        let permits = self.read(Role::Permit, Output::Chosen);
        let onward = self.offer_on(Output::Chosen, quote!(__flag), calls);
        quote! {
            let __found = __xmas::first_permitted::<#outputs>(#first, #[inline(always)] |__way| #permits != 0);
            if let ::core::option::Option::Some((__way, __has_more)) = __found {
                let __flag = __this.try_way(__way, __has_more, __packet, __flag);
                #onward
            }
        }
    }

    /// Makes what a join offers `__packet`.
    fn combine(self, first: TokenStream, second: TokenStream) -> TokenStream {
        if self.sample.kind != (Kind::Join { combines: true }) {
            return quote!(let __packet = #first;);
        }
        let make = self.make(Role::Compute, ONLY, first, quote!(__other));
        quote!(let __other = #second; #make)
    }

    fn join_with(self, holder: FamilyId, port: u32, calls: &mut Calls) -> TokenStream {
        let holder = self.all.family(holder);
        let row = holder.row();
        let packets = holder.output_packets();
        let held = quote!(#row.oldest(#packets));
        let combine = if port == 0 {
            self.combine(held, quote!(__packet))
        } else {
            self.combine(quote!(__packet), held)
        };
        let onward = self.offer_on(ONLY, quote!(__flag), calls);
        quote!(if #row.is_empty() { __this.count_offer(0); } else { #combine #onward })
    }

    /// Whether a leg of a fork leads only to functions, which just read its packet.
    pub(super) fn only_reads(self, leg: u32) -> bool {
        let mut inlets = self.family.exit(leg as usize).inlets.iter();
        inlets.all(|inlet| self.all.families.family(inlet.family).form == Form::Function)
    }

    /// The leg that gets the fork's packet itself. The others borrow it, or get a clone.
    pub(super) fn owner(self, lead: Option<u32>) -> u32 {
        let keepers = self.legs().chain(lead).filter(|&leg| !self.only_reads(leg));
        keepers.last().or(lead).unwrap_or(0)
    }

    /// Offers a fork's packet on one leg.
    pub(super) fn offer_on_leg(
        self,
        leg: u32,
        lead: Option<u32>,
        calls: &mut Calls,
    ) -> TokenStream {
        let way = Output::Fixed(leg);
        let needs_a_clone = leg != self.owner(lead) && !self.only_reads(leg);
        let clone = needs_a_clone.then(|| self.make(Role::Copy, way, quote!(__packet), quote!(0)));
        let onward = if lead == Some(leg) {
            self.offer_on(way, quote!(__flag), calls)
        } else {
            self.offer_unread(way, calls)
        };
        quote!({ #clone #onward })
    }

    fn fork(self, lead: Option<u32>, calls: &mut Calls) -> TokenStream {
        let are_ready = self.legs_are_ready(lead, calls);
        let take = lead.is_none().then(|| quote!(__cycle.take(__flag);));
        let legs = self.legs().filter(|&leg| lead.is_none_or(|lead| lead == leg));
        let offers = Vec::from_iter(legs.map(|leg| self.offer_on_leg(leg, lead, calls)));
        let refuse = calls.call(Purpose::Refuse, self.id, quote!(__member, 0, __packet));
        quote!(if #are_ready { #take #(#offers)* } else if __IS_WATCHED { #refuse; })
    }

    /// The body of its function for [`Purpose::Refuse`].
    pub(super) fn refuse(self, calls: &mut Calls) -> TokenStream {
        let Form::Fork { lead } = self.family.form else { unreachable!("only a fork calls it") };
        let legs = self.legs().map(|leg| {
            if lead == Some(leg) {
                return quote!(__this.count_offer(#leg););
            }
            let others_are_ready = self.legs_are_ready(Some(leg), calls);
            let onward = self.offer_unread(Output::Fixed(leg), calls);
            quote!(if #others_are_ready { __this.count_offer(#leg); #onward })
        });
        legs.collect()
    }

    /// The body of the loop of one step. A task for one output has that in `__way`.
    pub(super) fn task(self, task: Task, calls: &mut Calls) -> TokenStream {
        let some = quote!(::core::option::Option::Some);
        let kept = quote!(let __packet = __this.kept_packet(0); let __flag = __this.kept_flag(0););
        match (task, self.family.form) {
            (Task::Decide, Form::Merge) => {
                let onward = self.offer_on(ONLY, quote!(__flag), calls);
                quote!(let (__packet, __flag) = __this.grant(); __this.count_offer(0); #onward)
            }
            (Task::Decide, Form::OracleMerge) => {
                let onward = self.offer_on(ONLY, quote!(__flag), calls);
                quote!(if let #some((__packet, __flag)) = __this.grant_by_oracle(__frame) { __this.count_offer(0); #onward })
            }
            (Task::Decide, Form::Balancer) => {
                let permits = self.read(Role::Permit, Output::Chosen);
                let is_ready = self.is_ready_behind(Output::Chosen, calls);
                let onward = self.offer_unread(Output::Chosen, calls);
                quote! {
                    #kept
                    if let #some((__way, ())) = __this.pick(__frame, |__way, __frame| ((#permits != 0) & #is_ready).then_some(())) {
                        __this.set_way(__way);
                        __cycle.take(__flag);
                        #onward
                    }
                }
            }
            (Task::Decide, _) => self.step_machine(calls),
            (Task::Retry, _) => {
                let steer = self.steer(quote!(__way + 1), calls);
                quote!(#kept if __this.is_taken() { __cycle.take(__flag); } else { #steer })
            }
            (Task::Tell, Form::Join) => quote!(__this.tell_pair();),
            (Task::Tell, _) => {
                let is_ready = self.is_ready_behind(Output::Chosen, calls);
                quote!(if __this.legs_are_ready(::core::option::Option::None, |__way| #is_ready) { __cycle.take(__this.kept_flag(0)); })
            }
            (Task::Leg, _) => {
                let is_ready = self.is_ready_behind(Output::Chosen, calls);
                let clone = self.make(Role::Copy, Output::Chosen, quote!(__packet), quote!(0));
                let outputs = self.outputs();
                let onward = self.offer_on(Output::Chosen, quote!(__this.leg_flag(__way)), calls);
                quote!(if __this.legs_are_ready(#some(__way), |__way| #is_ready) {
                    #kept
                    let __packet = if __way + 1 == #outputs { __packet } else { #clone __packet };
                    __this.count_offer(__way);
                    #onward
                })
            }
        }
    }

    fn step_machine(self, calls: &mut Calls) -> TokenStream {
        let emitter = self.all.emitter;
        let (entry, place) = self.entry(Role::Step).expect("the macro has checked the arguments");
        let Work::Code(code) = entry.work else { unreachable!("a step is the user's") };
        let setting = &emitter.netlist.codes.code(code).setting;
        let inputs = emitter.pool(setting.inputs[0], false);
        let pool = emitter.pool(setting.output, true);
        let arguments = quote!(__port as ::core::primitive::usize, __xmas::Pool::get(#inputs, __this.kept_packet(__port)));
        let step = emitter.call(code, &entry.values, &arguments);
        let state = emitter.state(code, &entry.values);
        let outputs = number(self.sample.outputs.len() as u64);
        let has_outputs = !self.sample.is_an_end();
        let is_ready =
            if has_outputs { self.is_ready_behind(Output::Chosen, calls) } else { quote!(true) };
        let offers = has_outputs.then(|| {
            let note = self.note_result(Output::Chosen, quote!(__this.kept_packet(__port)));
            let onward = self.offer_unread(Output::Chosen, calls);
            quote!(for __way in 0..#outputs {
                if __this.has_sent(__way) {
                    let __packet = __this.result(__way);
                    __this.count_offer(__way);
                    #note #onward
                }
            })
        });
        let some = quote!(::core::option::Option::Some);
        quote! {
            let __site = __this.site(#place, [0; 3], 0);
            let __found = __this.pick(__frame, #[inline(always)] |__port, __frame| {
                if !__this.is_offered(__port) {
                    return ::core::option::Option::None;
                }
                let __step = #step;
                __this.can_take::<#outputs, _, _>(&__step, __frame, |__way| #is_ready).then_some(__step)
            });
            if let #some((__port, __step)) = __found {
                if let #some(__next) = __this.take_step(__port, __step, #pool) {
                    #state = __next;
                }
                #offers
            }
        }
    }
}
