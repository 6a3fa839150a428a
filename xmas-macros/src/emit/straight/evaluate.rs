//! The second phase of a cycle: a `let` for each equation, island by island, in topological order.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use xmas_ir::{
    description::{ChannelId, ComponentId},
    equations::{Node, Rule, Wire},
    layout::{Both, Entries, Home, Island},
    primitive::{Kind, Policy, Role},
};

use super::{Writer, index, next_state, number};

impl Writer<'_> {
    pub(super) fn evaluate(&self) -> TokenStream {
        self.layout.islands.iter().map(|(island, entries)| self.island(island, entries)).collect()
    }

    fn island(&self, island: &Island, entries: &Entries) -> TokenStream {
        let signals = &self.layout.signals;
        let holders = island
            .channels
            .iter()
            .filter(|&&channel| self.network.initiator(channel).kind.holds_packets());
        let offers = holders.map(|&output| signals.circuit.own_offer(output.into()).0);
        let offers = Vec::from_iter(offers.filter(|&irdy| !signals.is_never(irdy)));
        let first_lets = offers.iter().map(|&irdy| self.equation(irdy));
        let others =
            island.nodes.iter().filter(|&node| !offers.contains(node) && !signals.is_never(*node));
        let lets = others.map(|&node| self.equation(node));
        let record = self.record(entries);
        let Some(is_busy) = entries.is_busy else {
            return quote!(#(#first_lets)* #(#lets)* #record);
        };

        let offers = offers.iter().map(|&irdy| self.flag(irdy));
        let end = number(is_busy + 1 + entries.flags.len() as u32);
        let is_busy = number(is_busy);
        quote! {
            #(#first_lets)*
            let __is_busy = #(#offers)|*;
            __record[#is_busy] = __is_busy as _;
            if __is_busy {
                #(#lets)* #record
            } else if __frame.is_watched() {
                __record[#is_busy..#end].fill(0);
            }
        }
    }

    fn record(&self, entries: &Entries) -> TokenStream {
        let flags = entries.flags.iter().map(|&(place, both)| {
            let both = self.both(both);
            (place, quote!(#both as _))
        });
        let numbers = entries.numbers.iter().map(|&(place, node)| {
            let name = &self.names[node.index()];
            let value = match self.layout.signals.circuit.rule(node) {
                Rule::Arbitrate(_) => quote!(#name.0),
                Rule::Step { .. } => quote!(#name.winner.0),
                _ => quote!(#name),
            };
            (place, value)
        });
        let mut for_the_update = TokenStream::new();
        let mut for_probes = TokenStream::new();
        for (place, value) in flags.chain(numbers) {
            let list = if self.read.borrow().contains(&place) {
                &mut for_the_update
            } else {
                &mut for_probes
            };
            let place = number(place);
            list.extend(quote!(__record[#place] = #value;));
        }
        let for_probes =
            (!for_probes.is_empty()).then(|| quote!(if __frame.is_watched() { #for_probes }));
        quote!(#for_the_update #for_probes)
    }

    /// A Boolean signal. That of an arbitration is that it has a winner.
    fn flag(&self, node: Node) -> TokenStream {
        let name = &self.names[node.index()];
        match self.layout.signals.circuit.rule(node) {
            _ if self.layout.signals.is_never(node) => quote!(false),
            Rule::Arbitrate(_) => quote!(#name.is_some()),
            Rule::Step { .. } => quote!(#name.winner.is_some()),
            _ => quote!(#name),
        }
    }

    fn both(&self, Both(a, b): Both) -> TokenStream {
        let first = self.flag(a);
        let second = self.flag(b);
        if a == b { first } else { quote!((#first & #second)) }
    }

    fn handle(&self, data: Node) -> TokenStream {
        if self.layout.signals.is_never(data) {
            quote!(0)
        } else {
            self.names[data.index()].to_token_stream()
        }
    }

    fn equation(&self, node: Node) -> TokenStream {
        let circuit = &self.layout.signals.circuit;
        let owner = circuit.owner(node);
        let value = match circuit.rule(node) {
            Rule::Flag if circuit.wire(node).is_some_and(|wire| wire.trdy() == node) => {
                self.is_ready(owner)
            }
            Rule::Flag => self.offers(owner),
            Rule::Head => self.oldest(owner),
            &Rule::Same(other) => self.names[other.index()].to_token_stream(),
            &Rule::Both(a, b) => {
                let [a, b] = [a, b].map(|operand| self.flag(operand));
                quote!(#a & #b)
            }
            &Rule::Unless(a, b) => {
                let [a, b] = [a, b].map(|operand| self.flag(operand));
                quote!(#a & !#b)
            }
            Rule::AnyPair(pairs) => self.any_pair(pairs),
            &Rule::Select(input) => self.select(owner, input),
            &Rule::Permit(input, way) => self.permit(owner, input, way),
            Rule::Arbitrate(requests) => self.arbitrate(owner, requests),
            &Rule::Part(whole, part) => self.part(whole, part),
            &Rule::AnyPart(whole) => self.flag(whole),
            Rule::Compute { on, from } => return self.make(node, *on, self.compute(owner, from)),
            &Rule::Copy { on, from } => return self.make(node, on, self.copy(on.into(), from)),
            Rule::Winner { arbiter, from } => {
                let winner = &self.names[arbiter.index()];
                let packets = from.iter().map(|&data| self.handle(data));
                quote!(#winner.pick([#(#packets),*]))
            }
            Rule::Step { inputs, outputs } => self.step(owner, inputs, outputs),
            Rule::Sent(..) => self.own_handle(node),
            &Rule::Bypass { filled, head, input } => {
                let filled = self.flag(filled);
                let [head, arriving] = [head, input.data()].map(|data| self.handle(data));
                quote!(if #filled { #head } else { #arriving })
            }
        };
        let name = &self.names[node.index()];
        quote!(let #name = #value;)
    }

    fn own_handle(&self, data: Node) -> TokenStream {
        let handle = self.layout.homes.handle(data).expect("what is made has a place");
        quote!(#handle)
    }

    fn is_ready(&self, resource: ComponentId) -> TokenStream {
        let state = self.state_of(resource);
        match self.layout.homes.of(resource) {
            Home::Stateless => quote!(true),
            Home::Gate { .. } => quote!(#state.is_ready()),
            _ => quote!(#state.has_room()),
        }
    }

    fn offers(&self, holder: ComponentId) -> TokenStream {
        let state = self.state_of(holder);
        match self.layout.homes.of(holder) {
            Home::LongQueue { .. } => quote!(#state.offers(__frame.cycle())),
            _ => quote!(#state.offers()),
        }
    }

    fn oldest(&self, holder: ComponentId) -> TokenStream {
        let state = self.state_of(holder);
        match self.layout.homes.of(holder) {
            Home::Source { handle, .. } => quote!(#handle),
            Home::Queue { ring, .. } => {
                let [start, end] = [ring.start, ring.end].map(number);
                quote!(#state.oldest(#start..#end))
            }
            _ => quote!(#state.oldest()),
        }
    }

    /// The runtime's value that holds a component's state.
    pub(super) fn state_of(&self, id: ComponentId) -> TokenStream {
        let (list, place) = match *self.layout.homes.of(id) {
            Home::Stateless => return TokenStream::new(),
            Home::Source { number, .. } => (quote!(__sources), number),
            Home::Queue { number, .. } => (quote!(__queues), number),
            Home::LongQueue { number } => (quote!(__long_queues), number),
            Home::Gate { number, .. } => (quote!(__gates), number),
            Home::Arbiter { number } => (quote!(__arbiters), number),
        };
        let place = index(place);
        quote!(#list[#place])
    }

    fn any_pair(&self, pairs: &[(Node, Node)]) -> TokenStream {
        let signals = &self.layout.signals;
        let possible = pairs.iter().filter(|&&(a, b)| !signals.is_never(a) && !signals.is_never(b));
        let terms = possible.map(|&(a, b)| {
            // A merge's `trdy` is only high with the `irdy` that it answers.
            let wire = signals.circuit.wire(b).filter(|wire| [wire.irdy(), wire.trdy()] == [a, b]);
            let is_answer = wire.is_some_and(|wire| {
                self.network.target(wire.into()).kind.is_ready_only_for_offers()
            });
            self.both(Both(if is_answer { b } else { a }, b))
        });
        quote!(#(#terms)|*)
    }

    fn select(&self, switch: ComponentId, input: Wire) -> TokenStream {
        let ways = index(self.component(switch).outputs.len());
        let handle = self.handle(input.data());
        let way = if let Some(test) = self.callable(switch, Role::Test) {
            // True selects output 0.
            let is_first = test.call(test.packet(0, &handle));
            quote!(!#is_first as _)
        } else {
            let choose =
                self.callable(switch, Role::Choose).expect("the macro has checked the arguments");
            let way = choose.call(choose.packet(0, &handle));
            let switch = number(switch.0);
            quote!(__frame.checked(#switch, #way, #ways))
        };
        let irdy = self.flag(input.irdy());
        quote!(if #irdy { __xmas::Way::<#ways>(#way) } else { __xmas::Way::NONE })
    }

    fn permit(&self, adaptive: ComponentId, input: Wire, way: u32) -> TokenStream {
        let permit =
            self.callable(adaptive, Role::Permit).expect("the macro has checked the arguments");
        let packet = permit.packet(0, &self.handle(input.data()));
        let way = number(way);
        let permits = permit.call(quote!(#packet, #way));
        let irdy = self.flag(input.irdy());
        quote!(#irdy && #permits)
    }

    fn arbitrate(&self, id: ComponentId, requests: &[Node]) -> TokenStream {
        let arbiter = self.state_of(id);
        let kind = self.component(id).kind;
        let requests = requests.iter().map(|&request| self.flag(request));
        let mut requests = quote!([#(#requests),*]);
        if matches!(kind, Kind::Merge { locks: true, .. }) {
            requests = quote!(#arbiter.unlocked(#requests));
        }
        match kind.policy().expect("it arbitrates") {
            Policy::RoundRobin => quote!(#arbiter.round_robin(#requests)),
            Policy::Priority => quote!(#arbiter.priority(#requests)),
            Policy::Oracle => quote!(#arbiter.oracle(#requests, __frame)),
        }
    }

    fn part(&self, whole: Node, part: u32) -> TokenStream {
        let name = &self.names[whole.index()];
        let (method, part) = match self.layout.signals.circuit.rule(whole) {
            Rule::Step { outputs, .. } => match part.checked_sub(outputs.len() as u32) {
                Some(input) => (quote!(takes_from), input),
                None => (quote!(sends_to), part),
            },
            _ => (quote!(is), part),
        };
        let part = number(part);
        quote!(#name.#method(#part))
    }

    /// Gives `data` its own handle, and puts `packet` into `pool` there while `on` offers.
    fn make(&self, data: Node, on: Wire, Making { packet, pool }: Making) -> TokenStream {
        let name = &self.names[data.index()];
        let handle = self.own_handle(data);
        let irdy = self.flag(on.irdy());
        let own_pool = self.pool(on.into());
        quote! {
            let #name = #handle;
            if #irdy && !#own_pool.keeps(#name) {
                let __made = #packet;
                #pool.put(#name, ::core::option::Option::Some(__made));
            }
        }
    }

    fn compute(&self, id: ComponentId, from: &[Node]) -> Making {
        let compute =
            self.callable(id, Role::Compute).expect("the macro has checked the arguments");
        let packets =
            from.iter().enumerate().map(|(port, &data)| compute.packet(port, &self.handle(data)));
        Making {
            packet: compute.call(quote!(#(#packets),*)),
            pool: self.emitter.pool_place(compute.code.setting.output, true),
        }
    }

    fn copy(&self, leg: ChannelId, from: Node) -> Making {
        let witness = self
            .emitter
            .witness("packet", self.emitter.pools[self.network.link(leg).pool as usize]);
        let pool = self.pool(leg);
        let from = self.handle(from);
        Making { packet: quote!(#witness.copy(#pool.get(#from))), pool }
    }

    fn step(&self, machine: ComponentId, inputs: &[Wire], outputs: &[Wire]) -> TokenStream {
        let closure =
            self.callable(machine, Role::Step).expect("the macro has checked the arguments");
        let handles = inputs.iter().map(|input| self.handle(input.data()));
        let packet = closure.packet(0, &quote!([#(#handles),*][__input]));
        let step = closure.call(quote!(__input, #packet));
        let offers = inputs.iter().map(|input| self.flag(input.irdy()));
        let ready = outputs.iter().map(|output| self.flag(output.trdy()));
        let find = if self.component(machine).kind.policy() == Some(Policy::Oracle) {
            quote!(any_step)
        } else {
            quote!(first_step)
        };
        let arbiter = self.state_of(machine);
        let first_handle =
            outputs.first().map_or(quote!(0), |output| self.own_handle(output.data()));
        let pool = closure.output_pool();
        let next = next_state(machine);
        quote!({
            let __found = #arbiter.#find([#(#offers),*], [#(#ready),*], __frame, |__input| #step);
            __xmas::Stepped::send(__found, #first_handle, #pool, &mut __m.#next)
        })
    }
}

/// An expression for a new packet, and the pool that it goes into.
struct Making {
    packet: TokenStream,
    pool: TokenStream,
}
