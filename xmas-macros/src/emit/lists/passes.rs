//! The update: what each form does with a packet that crosses its input.

use proc_macro2::TokenStream;
use quote::quote;
use xmas_ir::{
    families::Form,
    primitive::{Kind, Role},
};

use super::{
    FamilyWriter, ONLY, Output,
    functions::{Calls, Purpose},
};

impl FamilyWriter<'_> {
    /// Hands `__packet` on, for good.
    pub(super) fn pass_on(self, way: Output, calls: &mut Calls) -> TokenStream {
        let pass = self.onward(Purpose::Pass, way, quote!(__packet, true), calls);
        quote!(#pass;)
    }

    /// Hands on the packet that it has made for an output.
    pub(super) fn pass_result(self, way: Output, calls: &mut Calls) -> TokenStream {
        let packets = self.output_packets();
        let onward = self.pass_on(way, calls);
        quote!({ let __packet = __this.release_result(#way, #packets); #onward })
    }

    /// Ends a packet that has come by the input `port`.
    pub(super) fn end(self, port: u32, packet: TokenStream) -> TokenStream {
        let packets = self.input_packets(port);
        quote!(#packets.end(#packet);)
    }

    /// Runs its `update`, if it has one.
    fn update_state(self, way: Output) -> Option<TokenStream> {
        self.read(Role::Update, way).map(|update| quote!(#update;))
    }

    /// The body of its function for [`Purpose::Pass`].
    pub(super) fn pass(self, calls: &mut Calls) -> TokenStream {
        let packets = self.input_packets(0);
        match self.family.form {
            Form::Holder if self.sample.options.bypass => {
                let onward = self.pass_on(ONLY, calls);
                quote!(if __this.is_empty() && __this.has_given() {
                    __this.count_transfer(0);
                    #onward
                } else {
                    __this.enqueue(__packet, #packets);
                })
            }
            Form::Holder | Form::Passive => quote!(__this.enqueue(__packet, #packets);),
            Form::Sink if self.sample.kind == (Kind::Sink { gated: true }) => {
                quote!(__this.set_ready(false); __this.arrive(__packet);)
            }
            Form::Sink if self.sample.kind == Kind::Bin => self.end(0, quote!(__packet)),
            Form::Machine if !self.sample.is_an_end() => self.end(0, quote!(__packet)),
            Form::Sink | Form::Machine => quote!(__this.arrive(__packet);),
            Form::Function => self.pass_function(calls),
            Form::Switch | Form::Filter | Form::Adaptive | Form::Balancer => {
                let update = self.update_state(Output::Chosen);
                let onward = if self.family.form == Form::Filter {
                    let [kept, dropped] = [0, 1].map(|way| self.pass_on(Output::Fixed(way), calls));
                    quote!(if __way == 0 { #kept } else { #dropped })
                } else {
                    self.pass_on(Output::Chosen, calls)
                };
                quote!(let __way = __this.way(); __this.count_transfer(__way); #update #onward)
            }
            Form::Merge | Form::OracleMerge => {
                let is_last =
                    self.read(Role::Last, ONLY).map_or(quote!(true), |last| quote!(#last != 0));
                let onward = self.pass_on(ONLY, calls);
                quote!(__this.pass_turn(__port, #is_last); #onward)
            }
            Form::JoinWith { holder, port } => {
                let take = self.all.family(holder).dequeue();
                let (first, second) = if port == 0 {
                    (quote!(__held), quote!(__packet))
                } else {
                    (quote!(__packet), quote!(__held))
                };
                let end = self.end(1, second);
                let onward = self.pass_joined(calls);
                quote!(let __held = #take; #end let __packet = #first; #onward)
            }
            Form::Join => {
                let end = self.end(1, quote!(__packet));
                let onward = self.pass_joined(calls);
                quote!(if __port == 1 { #end } else { #onward })
            }
            Form::Fork { lead } => self.pass_fork(lead, calls),
            Form::SteppedFork => {
                let outputs = self.outputs();
                let onward = self.pass_on(Output::Chosen, calls);
                quote!(for __way in 0..#outputs {
                    let __packet = if __way + 1 == #outputs { __packet } else { __this.release_result(__way, #packets) };
                    #onward
                })
            }
            Form::Silent => unreachable!("it has no input"),
        }
    }

    /// Takes the oldest packet out of a holder. A source that is empty then will be asked for another.
    pub(super) fn dequeue(self) -> TokenStream {
        let row = self.row();
        let packets = self.output_packets();
        let is_asked = self.sample.kind == Kind::Source && !self.sample.options.backlog;
        let enlist = is_asked.then(|| quote!(#row.enlist_if(true, __xmas::List::Asking);));
        quote!({ #enlist #row.dequeue(#packets) })
    }

    fn pass_function(self, calls: &mut Calls) -> TokenStream {
        let network = self.all.network;
        let update = self.update_state(ONLY);
        let packets = self.output_packets();
        let release = quote!(__this.release_result(0, #packets));
        let use_up = if network.link(self.input(0)).pool == network.link(self.sample.output()).pool
        {
            quote!(__this.exchange_result(__packet, #packets))
        } else {
            let end = self.end(0, quote!(__packet));
            quote!(#end #release)
        };
        let onward = self.pass_on(ONLY, calls);
        quote!(#update let __packet = if __is_owned { #use_up } else { #release }; #onward)
    }

    /// Hands on what a join makes of `__packet`, on its first input.
    fn pass_joined(self, calls: &mut Calls) -> TokenStream {
        if self.sample.kind != (Kind::Join { combines: true }) {
            return self.pass_on(ONLY, calls);
        }
        let end = self.end(0, quote!(__packet));
        let onward = self.pass_result(ONLY, calls);
        quote!(#end #onward)
    }

    /// The owner comes last, since it may end the packet.
    fn pass_fork(self, lead: Option<u32>, calls: &mut Calls) -> TokenStream {
        let owner = self.owner(lead);
        let legs = self.legs().filter(|&leg| leg != owner).chain([owner]).map(|leg| {
            let way = Output::Fixed(leg);
            let has_waited = lead.is_some_and(|lead| lead != leg);
            let offer = has_waited.then(|| self.offer_on_leg(leg, lead, calls));
            let pass = if leg == owner {
                self.pass_on(way, calls)
            } else if self.only_reads(leg) {
                self.onward(Purpose::Pass, way, quote!(__packet, false), calls)
            } else {
                self.pass_result(way, calls)
            };
            quote!(#offer #pass)
        });
        legs.collect()
    }
}
