//! The third phase of a cycle. In each island it first runs what reads packets, then what takes or
//! moves them, and last what forgets them.

use proc_macro2::TokenStream;
use quote::quote;
use xmas_ir::{
    description::{ChannelId, ComponentId},
    equations::Wire,
    layout::{Home, Island, NEVER},
    primitive::{Kind, Policy, Role},
};

use super::{Callable, RecordPlace, Writer, index, next_state, number};

/// The statements of one island, in the order in which they run.
#[derive(Default)]
struct Statements {
    reading: TokenStream,
    taking: TokenStream,
    forgetting: TokenStream,
}

impl Writer<'_> {
    pub(super) fn update(&self) -> TokenStream {
        let islands = self.layout.islands.iter().map(|(island, entries)| {
            let Statements { reading, taking, forgetting } = self.update_island(island);
            let body = quote!(#reading #taking #forgetting);
            let is_busy = entries.is_busy.map(|place| self.is_set(place));
            is_busy.map_or(body.clone(), |is_busy| quote!(if #is_busy { #body }))
        });
        islands.collect()
    }

    fn update_island(&self, island: &Island) -> Statements {
        let mut statements = Statements::default();
        let mut updated = Vec::new();
        for &channel in
            island.channels.iter().filter(|&&channel| self.layout.signals.can_offer(channel))
        {
            let link = self.network.link(channel);
            if !updated.contains(&link.target) {
                updated.push(link.target);
                statements.reading.extend(self.change_state(link.target));
            }
            statements.taking.extend(self.take(channel));
            statements.forgetting.extend(self.forget(channel));
        }
        statements
    }

    fn recorded(&self, place: RecordPlace) -> TokenStream {
        self.read.borrow_mut().insert(place);
        quote!(#place)
    }

    fn is_set(&self, place: u32) -> TokenStream {
        if place == NEVER { quote!(false) } else { self.recorded(RecordPlace::Flag(place)) }
    }

    fn fires(&self, channel: ChannelId) -> TokenStream {
        self.is_set(self.layout.channel(channel).fires)
    }

    fn data(&self, channel: ChannelId) -> TokenStream {
        let root = self.layout.signals.root(Wire::from(channel).data());
        match self.layout.homes.handle(root) {
            Some(handle) => quote!(#handle),
            None => self.recorded(RecordPlace::Number(self.layout.channel(channel).data)),
        }
    }

    /// Whether `channel` fires, and its packet.
    fn transfer(&self, channel: ChannelId) -> (TokenStream, TokenStream) {
        (self.fires(channel), self.data(channel))
    }

    /// Calls a `take` or an `update`, with an event if it wants one.
    fn effect(
        &self,
        id: ComponentId,
        closure: &Callable<'_>,
        packet: &TokenStream,
        way: usize,
    ) -> TokenStream {
        if !closure.code.fragment.has_event {
            let call = closure.call(quote!(__packet));
            return quote!(let __packet = #packet; #call;);
        }
        let call = closure.call(quote!(__packet, __frame.event(#way, &__read)));
        let id = number(id.0);
        quote! {
            let __packet = #packet;
            let __read = ::core::cell::Cell::new(false);
            #call;
            __frame.end_event(#id, __read);
        }
    }

    /// Runs a combinatorial component's `update`, and moves its arbiter on.
    fn change_state(&self, id: ComponentId) -> TokenStream {
        let component = self.component(id);
        let mut statements = TokenStream::new();
        if let Some(update) = self.callable(id, Role::Update) {
            let input = self.network.inputs(component)[0];
            let packet = update.packet(0, &self.data(input));
            let channels = if component.options.asks_way {
                component.outputs().collect()
            } else {
                vec![input]
            };
            for (way, channel) in channels.into_iter().enumerate() {
                let fires = self.fires(channel);
                let effect = self.effect(id, &update, &packet, way);
                statements.extend(quote!(if #fires { #effect }));
            }
        }
        if component.kind.policy().is_some() && self.layout.winner(id) != 0 {
            statements.extend(self.pass_turn(id));
        }
        statements
    }

    fn pass_turn(&self, id: ComponentId) -> TokenStream {
        let component = self.component(id);
        let arbiter = self.state_of(id);
        let ways = index(component.choices());
        let winner = self.recorded(RecordPlace::Number(self.layout.winner(id)));
        let winner = quote!(__xmas::Way::<#ways>(#winner));
        let is_round_robin = component.kind.policy() == Some(Policy::RoundRobin);
        if !matches!(component.kind, Kind::Merge { .. }) {
            // The winner of a machine or an `adaptive` is never blocked.
            let turn =
                is_round_robin.then(|| quote!(#arbiter.pass_turn(#winner, #winner.is_some());));
            let commit = self.callable(id, Role::Step).map(|step| {
                let state = self.emitter.state(step.closure.code, &step.values);
                let next = next_state(id);
                quote!(if #winner.is_some() && let ::core::option::Option::Some(__next) = __m.#next.take() { #state = __next; })
            });
            return quote!(#turn #commit);
        }
        let fires = self.fires(component.output());
        let lock = self.callable(id, Role::Last).map(|last| {
            let is_last = last.call(last.packet(0, &self.data(component.output())));
            quote!(if #fires { #arbiter.lock(#winner, #is_last); })
        });
        let method = match (component.options.weighted, is_round_robin) {
            (true, _) => quote!(weigh),
            (false, true) => quote!(pass_turn),
            (false, false) => quote!(keep_grant),
        };
        quote!(#lock #arbiter.#method(#winner, #fires);)
    }

    /// What the target of `channel` does with a packet that crosses it.
    fn take(&self, channel: ChannelId) -> TokenStream {
        let link = self.network.link(channel);
        let target = self.component(link.target);
        let state = self.state_of(link.target);
        let pool = self.pool(channel);
        match target.kind {
            Kind::Queue => self.push(link.target, channel),
            Kind::Output => {
                let &Home::Gate { handle, .. } = self.layout.homes.of(link.target) else {
                    unreachable!("a port has a gate")
                };
                let (fires, data) = self.transfer(channel);
                quote!(#state.deliver(#fires, #data, #handle, &mut #pool);)
            }
            Kind::Sink { gated } => {
                let fires = self.fires(channel);
                let close = gated.then(|| quote!(#state.close(#fires);));
                let take = self.callable(link.target, Role::Take).map_or_else(
                    || self.use_up(channel),
                    |take| {
                        let pool = self.emitter.pool_place(take.code.setting.inputs[0], true);
                        let data = self.data(channel);
                        let effect = self.effect(link.target, &take, &quote!(#pool.take(#data)), 0);
                        quote!(if #fires { #effect })
                    },
                );
                quote!(#close #take)
            }
            Kind::Join { combines: false } if link.target_port == 0 => TokenStream::new(),
            Kind::Bin | Kind::Function | Kind::Join { .. } | Kind::Machine { .. } => {
                self.use_up(channel)
            }
            Kind::Fork
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Merge { .. } => TokenStream::new(),
            Kind::Source | Kind::Input => unreachable!("it has no input"),
        }
    }

    /// Drops the packet that crosses `channel`, unless another leg of a fork owns it.
    fn use_up(&self, channel: ChannelId) -> TokenStream {
        if self.layout.signals.is_borrowed[channel.index()] {
            return TokenStream::new();
        }
        let (fires, data) = self.transfer(channel);
        let pool = self.pool(channel);
        quote!(#pool.drop_if(#fires, #data);)
    }

    fn push(&self, queue: ComponentId, input: ChannelId) -> TokenStream {
        let state = self.state_of(queue);
        let pool = self.pool(input);
        let (mut fires, data) = self.transfer(input);
        if self.component(queue).options.bypass {
            let passes = self.passes_by(queue);
            fires = quote!(#fires & !#passes);
        }
        match self.layout.homes.of(queue) {
            Home::Queue { ring, .. } => {
                let [start, end] = [ring.start, ring.end].map(number);
                let moves = self.moves(input);
                quote!(#state.push(#fires, #data, #start..#end, #moves, &mut #pool);)
            }
            _ => {
                let handles = self.handles(input);
                quote!(#state.push(#fires, #data, __frame.cycle(), #handles, &mut #pool);)
            }
        }
    }

    /// That the packet which leaves a queue with `bypass` is the one that arrives.
    fn passes_by(&self, queue: ComponentId) -> TokenStream {
        let output = self.component(queue).output();
        let (leaves, leaving) = self.transfer(output);
        let input = self.network.inputs(self.component(queue))[0];
        if !self.layout.signals.can_offer(input) {
            return quote!(false);
        }
        let (arrives, arriving) = self.transfer(input);
        quote!((#leaves & #arrives & (#leaving == #arriving)))
    }

    /// What the initiator of `channel` does about a packet that it has offered.
    fn forget(&self, channel: ChannelId) -> TokenStream {
        let id = self.network.link(channel).initiator;
        let initiator = self.component(id);
        let data = Wire::from(channel).data();
        if !initiator.kind.holds_packets() {
            // A result would outlive an offer that is taken back.
            let result =
                self.layout.homes.handle(data).filter(|_| !self.layout.signals.is_steady(data));
            let pool = self.pool(channel);
            return result.map(|handle| quote!(#pool.drop_if(true, #handle);)).unwrap_or_default();
        }
        let state = self.state_of(id);
        let mut fires = self.fires(channel);
        if initiator.options.bypass {
            let passes = self.passes_by(id);
            fires = quote!(#fires & !#passes);
        }
        if matches!(self.layout.homes.of(id), Home::LongQueue { .. }) {
            let handles = self.handles(channel);
            return quote!(#state.pop(#fires, #handles););
        }
        quote!(#state.pop(#fires);)
    }
}
