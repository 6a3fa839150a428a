//! The model's `call`, through which the runtime runs the user's closures.
//!
//! A closure runs at a *site*, which is one component's use of it. Around it goes code that fetches
//! the site's packets and stores the result. `__m` is the model.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use xmas_ir::{description::USES_FOR_A_LOOP, primitive::Role};

use super::{
    Emitter,
    uses::{Entry, Uses, Work},
};
use crate::elaborate::types::TypeId;

/// The optimiser's time grows faster than a function does, so none gets more closures than this.
const MOST_IN_A_FUNCTION: u32 = 256;

impl Emitter<'_> {
    /// The functions that `call` needs, and `call` itself.
    pub fn calls(&self, uses: &Uses) -> (TokenStream, TokenStream) {
        let entries = || (0_u32..).zip(&uses.entries);
        let loops = entries()
            .filter(|(_, entry)| entry.count >= USES_FOR_A_LOOP || entry.role == Role::Step);
        let loops = loops.map(|(number, entry)| self.own_arm(number, entry, uses));
        let all: Vec<_> = entries().collect();
        let parts: Vec<_> =
            all.chunks(MOST_IN_A_FUNCTION as usize).map(|part| self.any_of(part, uses)).collect();
        let (functions, any) = match &parts[..] {
            [] => (quote!(), quote!(__xmas::no_such_store())),
            [only] => (quote!(), only.clone()),
            _ => {
                let names: Vec<_> =
                    (0..parts.len()).map(|part| format_ident!("__xmas_part{part}")).collect();
                let numbers = 0..parts.len() as u32;
                let functions = quote! {#(
                    #[inline(never)]
                    fn #names(__m: &mut __XmasModel, __due: &mut __xmas::Due<'_>, __frame: &mut __xmas::Frame) {
                        #parts
                    }
                )*};
                let any = quote!(match __due.code() / #MOST_IN_A_FUNCTION {
                    #(#numbers => #names(__m, __due, __frame),)*
                    _ => __xmas::no_such_store(),
                });
                (functions, any)
            }
        };
        let call = quote! {
            fn call(&mut self, __call: &mut __xmas::Caller<'_>, __closures: &__xmas::Closures) {
                match __closures.code() {
                    #(#loops)*
                    _ => __call.each_use(self, __closures, #[inline(always)] |__m, __due, __frame| #any),
                }
            }
        };
        (functions, call)
    }

    /// The method through which the analyses run one closure of a small network.
    pub fn consult(&self, uses: &Uses) -> TokenStream {
        let arms = (0_u32..).zip(&uses.entries).map(|(number, entry)| {
            let body = self.around(entry, &self.answer(entry, uses));
            quote!(#number => { #body })
        });
        quote! {
            #[cold]
            fn consult(&mut self, __code: ::core::primitive::u32, __site: __xmas::SingleSite, __frame: &mut __xmas::Frame) -> __xmas::Reply {
                let __m = self;
                match __code { #(#arms)* _ => __xmas::no_such_store() }
            }
        }
    }

    /// The arm for a closure with many uses or of a machine, which gets code of its own.
    fn own_arm(&self, number: u32, entry: &Entry, uses: &Uses) -> TokenStream {
        let answer = self.answer(entry, uses);
        let head = quote!(#[inline(always)] |__m, __site, __frame|);
        if let (Role::Make, (_, Some(ty))) = (entry.role, self.types_of(entry)) {
            let limit = entry.limit;
            let pool = self.pool(ty, true);
            return quote!(::core::option::Option::Some(#number) => __call.each_source::<#limit, _, _>(self, __closures, |__m| #pool, #head #answer),);
        }
        if let (Role::Step, &Work::Code(id)) = (entry.role, &entry.work) {
            let setting = &self.netlist.codes.code(id).setting;
            let inputs = self.pool(setting.inputs[0], false);
            let outputs = self.pool(setting.output, true);
            let packet = quote!(__xmas::Pool::get(#inputs, __xmas::Site::first(__site)));
            let step = self.call(id, &entry.values, &quote!(__xmas::Site::way(__site), #packet));
            let state = self.state(id, &entry.values);
            return quote! {
                ::core::option::Option::Some(#number) => __call.each_machine(
                    self,
                    __closures,
                    |__m| #outputs,
                    #head #step,
                    |__m, __site, __frame, __next| #state = __next,
                ),
            };
        }
        let body = self.around(entry, &answer);
        let how = match entry.role {
            Role::Permit => quote!(each_permit),
            Role::Update => quote!(each_update),
            _ => quote!(each_lane),
        };
        quote!(::core::option::Option::Some(#number) => __call.#how(self, __closures, #head { #body }),)
    }

    /// Runs those of `entries` that are due. Those with the same types share the code around
    /// them, so that hundreds of closures fit in the processor's cache.
    fn any_of(&self, entries: &[(u32, &Entry)], uses: &Uses) -> TokenStream {
        let classes = Vec::from_iter(entries.chunk_by(|a, b| self.class(a.1) == self.class(b.1)));
        let tree = self.tree(&classes, uses);
        quote!({ #tree })
    }

    /// The processor predicts these comparisons, so each closure costs only one jump that it cannot.
    fn tree(&self, classes: &[&[(u32, &Entry)]], uses: &Uses) -> TokenStream {
        if let [class] = classes {
            let numbers = class.iter().map(|(number, _)| number);
            let answers = class.iter().map(|(_, entry)| self.answer(entry, uses));
            let any =
                quote!(match __code { #(#numbers => #answers,)* _ => __xmas::no_such_store() });
            let first = class[0].0;
            let body = self.around(class[0].1, &any);
            let end = first + class.len() as u32;
            return quote!(__due.run(#first..#end, #[inline(always)] |__code, __site| { #body }));
        }
        let (low, high) = classes.split_at(classes.len() / 2);
        let middle = high[0][0].0;
        let low = self.tree(low, uses);
        let high = self.tree(high, uses);
        quote!(if __due.code() < #middle { #low } else { #high })
    }

    /// Equal for the closures that have the same code around them.
    fn class(&self, entry: &Entry) -> (Role, (&[TypeId], Option<TypeId>)) {
        (if entry.role == Role::Choose { Role::Test } else { entry.role }, self.types_of(entry))
    }

    /// Numbers the closures anew, so that those of one class are in a row.
    pub fn sort_by_class(&self, uses: &mut Uses) {
        let mut classes = HashMap::new();
        let mut entries = Vec::from_iter((0..).zip(uses.entries.drain(..)));
        entries.sort_by_cached_key(|(number, entry)| {
            *classes.entry(self.class(entry)).or_insert(*number)
        });
        let mut numbers = vec![0; entries.len()];
        (0..).zip(&entries).for_each(|(new, &(old, _))| numbers[old] = new);
        uses.closures
            .iter_mut()
            .for_each(|closure| closure.code = numbers[closure.code as usize] as u32);
        uses.entries.extend(entries.into_iter().map(|(_, entry)| Entry {
            switch: entry.switch.map(|switch| numbers[switch]),
            ..entry
        }));
    }

    /// The types of the packets that it reads, and of the one that it makes.
    pub(super) fn types_of(&self, entry: &Entry) -> (&[TypeId], Option<TypeId>) {
        let setting = match entry.work {
            Work::Code(id) => &self.netlist.codes.code(id).setting,
            Work::Copy(pool) => return (&self.pools[pool..=pool], Some(self.pools[pool])),
        };
        match entry.role {
            Role::Make => (&[], Some(setting.output)),
            Role::Ready => (&[], None),
            Role::Compute => (&setting.inputs, Some(setting.output)),
            Role::Last => (std::slice::from_ref(&setting.output), None),
            _ => (&setting.inputs, None),
        }
    }

    /// Fetches the packets `__first` and `__second` for `answer`, and stores what that makes.
    pub(super) fn around(&self, entry: &Entry, answer: &TokenStream) -> TokenStream {
        let (inputs, output) = self.types_of(entry);
        let takes = entry.role == Role::Take;
        let fetch = inputs.iter().zip(["first", "second"]).map(|(&ty, which)| {
            let name = format_ident!("__{which}");
            let which = format_ident!("{which}");
            let pool = self.pool(ty, takes);
            let how = if takes { quote!(take) } else { quote!(get) };
            quote!(let #name = __xmas::Pool::#how(#pool, __xmas::Site::#which(__site));)
        });
        let put = |packet: TokenStream| {
            let pool = output.map(|ty| self.pool(ty, true));
            quote!(__xmas::Pool::put(#pool, __xmas::Site::result(__site), #packet))
        };
        let finish = match entry.role {
            Role::Make => {
                let put = put(quote!(__answer));
                quote!(__xmas::Reply::yes_if(#put))
            }
            Role::Compute | Role::Copy => {
                let put = put(quote!(::core::option::Option::Some(__answer.0)));
                quote!(#put; __xmas::Reply::Way(__answer.1))
            }
            Role::Test | Role::Choose => quote!(__xmas::Reply::Way(__answer)),
            Role::Ready | Role::Permit | Role::Last => quote!(__xmas::Reply::yes_if(__answer)),
            _ => quote!(__xmas::Reply::Nothing),
        };
        quote!(#(#fetch)* let __answer = #answer; #finish)
    }

    /// Runs the closure. A source's answer is its packet, if any. A function's is its packet and
    /// the way of the switch that it also answers for. Any other is a way, a Boolean, or nothing.
    pub(super) fn answer(&self, entry: &Entry, uses: &Uses) -> TokenStream {
        let id = match entry.work {
            Work::Code(id) => id,
            Work::Copy(pool) => {
                let witness = self.witness("packet", self.pools[pool]);
                return quote!((#witness.copy(__first), 0));
            }
        };
        let call = |arguments: TokenStream| self.call(id, &entry.values, &arguments);
        let oracle = quote!(&mut __frame.oracle(__xmas::Site::component(__site)));
        match entry.role {
            Role::Make => call(oracle),
            Role::Compute => {
                let is_join = self.types_of(entry).0.len() == 2;
                let made = call(if is_join { quote!(__first, __second) } else { quote!(__first) });
                let Some(switch) = entry.switch else { return quote!((#made, 0)) };
                let way = self.answer(&uses.entries[switch], uses);
                quote!({ let __made = #made; let __first = &__made; let __way = #way; (__made, __way) })
            }
            Role::Choose => {
                let (ways, values) = entry.values.split_last().expect("`uses` has added it");
                let way = self.call(id, values, &quote!(__first));
                let user = entry.user.0;
                let switch = if entry.count == 1 {
                    quote!(#user)
                } else {
                    quote!(__xmas::Site::component(__site))
                };
                quote!({ let __way = #way; __frame.checked(#switch, __way, #ways) })
            }
            Role::Take | Role::Update => {
                if !self.netlist.codes.code(id).fragment.has_event {
                    return call(quote!(__first));
                }
                let effect =
                    call(quote!(__first, __frame.event(__xmas::Site::way(__site), &__read)));
                quote!({
                    let __read = ::core::cell::Cell::new(false);
                    #effect;
                    __frame.end_event(__xmas::Site::component(__site), __read)
                })
            }
            Role::Step => {
                let step = call(quote!(__xmas::Site::way(__site), __first));
                let state = self.state(id, &entry.values);
                let pool = self.pool(self.netlist.codes.code(id).setting.output, true);
                quote!({
                    let __step = #step;
                    if let ::core::option::Option::Some(__next) = __frame.step(__site, __step, #pool) {
                        #state = __next;
                    }
                })
            }
            // True selects output 0.
            Role::Test => {
                let test = call(quote!(__first));
                quote!(!#test as ::core::primitive::u32)
            }
            Role::Ready => call(oracle),
            Role::Permit => call(quote!(__first, __xmas::Site::way(__site))),
            _ => call(quote!(__first)),
        }
    }
}
