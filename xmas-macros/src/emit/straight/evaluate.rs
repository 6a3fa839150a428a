//! The second phase of a cycle: a `let` for each equation, island by island, in topological order.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use xmas_ir::{
    description::ComponentId,
    equations::{Node, Rule, Wire},
    layout::{Both, Entries, Home, Island},
    primitive::{Kind, Policy, Role},
};

use super::{RecordPlace, Writer, index, next_state, number};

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
        let mut order = offers.clone();
        order.extend(
            island.nodes.iter().filter(|&node| !offers.contains(node) && !signals.is_never(*node)),
        );
        let mut statements = Vec::from_iter(order.iter().map(|&node| self.equation(node)));
        // Each value is recorded as soon as it is known, which frees its register.
        let first_inside = if entries.is_busy.is_some() { offers.len() } else { 0 };
        let rank = |node: Node| {
            order.iter().position(|&other| other == node).unwrap_or(0).max(first_inside)
        };
        for &(place, both @ Both(a, b)) in &entries.flags {
            statements[rank(a).max(rank(b))]
                .extend(self.record(RecordPlace::Flag(place), &self.both(both)));
        }
        for &(place, node) in &entries.numbers {
            statements[rank(node)]
                .extend(self.record(RecordPlace::Number(place), &self.number(node)));
        }
        let Some(is_busy) = entries.is_busy else { return quote!(#(#statements)*) };

        let (before, inside) = statements.split_at(first_inside);
        let offers = offers.iter().map(|&irdy| self.flag(irdy));
        let first = number(is_busy + 1);
        let end = number(is_busy + 1 + entries.flags.len() as u32);
        let is_busy = RecordPlace::Flag(is_busy);
        let winners =
            entries.numbers.iter().filter(|&&(_, node)| signals.circuit.wire(node).is_none());
        let winners = winners.map(|&(place, _)| RecordPlace::Number(place));
        quote! {
            #(#before)*
            #is_busy = #(#offers)|*;
            if #is_busy {
                #(#inside)*
            } else if __IS_WATCHED {
                __flags[#first..#end].fill(false);
                #(#winners = 0;)*
            }
        }
    }

    fn record(&self, place: RecordPlace, value: &TokenStream) -> TokenStream {
        if self.read.borrow().contains(&place) {
            quote!(#place = #value;)
        } else {
            quote!(if __IS_WATCHED { #place = #value; })
        }
    }

    /// A handle, or a winner.
    fn number(&self, node: Node) -> TokenStream {
        let name = &self.names[node.index()];
        match self.layout.signals.circuit.rule(node) {
            Rule::Arbitrate(_) => quote!(#name.0),
            Rule::Step { .. } => quote!(#name.winner.0),
            _ => quote!(#name),
        }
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
            Rule::Compute { on, from } => return self.compute(node, *on, from),
            &Rule::Copy { on, from } => return self.copy(on, from),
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
        quote!(if #irdy { __xmas::Way::<#ways>::new(#way) } else { __xmas::Way::NONE })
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

    /// Gives `data` its own handle, and puts the closure's result there while `on` offers it.
    fn compute(&self, data: Node, on: Wire, from: &[Node]) -> TokenStream {
        let compute = self
            .callable(self.layout.signals.circuit.owner(data), Role::Compute)
            .expect("the macro has checked the arguments");
        let packets =
            from.iter().enumerate().map(|(port, &data)| compute.packet(port, &self.handle(data)));
        let made = compute.call(quote!(#(#packets),*));
        let name = &self.names[data.index()];
        let handle = self.own_handle(data);
        let irdy = self.flag(on.irdy());
        let pool = self.emitter.pool_place(compute.code.setting.output, true);
        quote! {
            let #name = #handle;
            if #irdy && !#pool.keeps(#name) {
                let __made = #made;
                #pool.put(#name, ::core::option::Option::Some(__made));
            }
        }
    }

    fn copy(&self, leg: Wire, from: Node) -> TokenStream {
        let name = &self.names[leg.data().index()];
        let handle = self.own_handle(leg.data());
        let moves = self.moves(leg.into());
        let irdy = self.flag(leg.irdy());
        let from = self.handle(from);
        let pool = self.pool(leg.into());
        quote! {
            let #name = #handle;
            __xmas::Moves::duplicate(#moves, #irdy, #from, #name, &mut #pool);
        }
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
