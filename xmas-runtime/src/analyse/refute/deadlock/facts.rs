//! What may still happen on each channel, as rules that mirror the primitives' equations.
//!
//! Every rule errs towards "may", so what cannot be derived never happens. Two things make that
//! more than reachability: a packet that cannot leave keeps the way that a switch chose for it, and
//! a merge keeps its grant for it.

use std::{collections::HashSet, rc::Rc};

use super::{
    intents::Intents,
    logic::{Derivation, Fact, Lack, Waypoint},
};
use crate::{
    engine::{Turn, View},
    netlist::{ChannelId, Component, ComponentId, Kind},
};

const FACTS_PER_CHANNEL: u32 = 5;

fn fact(channel: ChannelId, index: u32) -> Fact {
    Fact(Fact::RESERVED + channel.0 * FACTS_PER_CHANNEL + index)
}

/// Its `irdy` may be high in some cycle from now on.
fn offers(channel: ChannelId) -> Fact {
    fact(channel, 0)
}

/// Its `trdy` may be.
fn accepts(channel: ChannelId) -> Fact {
    fact(channel, 1)
}

pub fn fires(channel: ChannelId) -> Fact {
    fact(channel, 2)
}

/// It may offer a packet other than the one that it is seen to offer in the coming cycle.
fn changes(channel: ChannelId) -> Fact {
    fact(channel, 3)
}

/// Its `irdy` may be low in some cycle before it fires.
fn pauses(channel: ChannelId) -> Fact {
    fact(channel, 4)
}

/// What can ever happen, as far as a search or the tables tell.
#[derive(Clone)]
pub(crate) struct Futures {
    pub channels: Vec<Future>,
    pub feeds: Option<Feeds>,
}

/// Each queue or source with each queue that can get its packets next.
pub(crate) type Feeds = Rc<HashSet<[ComponentId; 2]>>;

impl Futures {
    pub fn all(future: Future, channels: usize) -> Self {
        Self { channels: vec![future; channels], feeds: None }
    }
}

/// Whether a channel's `irdy` can be high, its `trdy` can, and both can at once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Future {
    pub offers: bool,
    pub accepts: bool,
    pub fires: bool,
}

impl Future {
    pub const ANYTHING: Self = Self { offers: true, accepts: true, fires: true };
}

struct Rules<'a> {
    logic: Derivation,
    /// The present state, which is certain.
    now: View<'a>,
    /// One possible coming cycle, which shows what the closures make of the present packets.
    ahead: View<'a>,
    intents: &'a Intents,
}

pub fn derive(
    now: View<'_>,
    ahead: View<'_>,
    intents: &Intents,
    futures: Option<&Futures>,
) -> Derivation {
    let netlist = now.netlist();
    let mut rules = Rules {
        logic: Derivation::new(netlist.channels.len() as u32 * FACTS_PER_CHANNEL),
        now,
        ahead,
        intents,
    };
    for (id, component) in netlist.all_components() {
        let inputs = netlist.inputs(component);
        match component.kind {
            Kind::Sink { .. } | Kind::Output | Kind::Bin => rules.logic.all(accepts(inputs[0]), []),
            Kind::Source | Kind::Input | Kind::Queue => {
                rules.holder(id, component, inputs.first().copied())
            }
            Kind::Function | Kind::Fork => rules.fork(id, component, inputs[0]),
            Kind::Join { .. } => rules.join(inputs[0], inputs[1], component.output()),
            Kind::Merge { .. } => rules.merge(id, now.turn(id), inputs, component.output()),
            Kind::Machine { .. } => rules.machine(component, inputs),
            Kind::Adaptive { .. } if component.kind.balances() => {
                rules.balancer(component, inputs[0])
            }
            Kind::Switch | Kind::Filter | Kind::Adaptive { .. } => {
                rules.switch(component, inputs[0])
            }
        }
    }

    let mut logic = rules.logic;
    for channel in netlist.all_channels() {
        logic.all(fires(channel), [offers(channel), accepts(channel)]);
        if !ahead.irdy(channel) {
            logic.all(changes(channel), []);
            logic.all(pauses(channel), []);
        }
        let future = futures.map_or(Future::ANYTHING, |futures| futures.channels[channel.index()]);
        if !future.offers {
            logic.bar(offers(channel), Lack::Offer(channel));
        }
        if !future.accepts {
            logic.bar(accepts(channel), Lack::Readiness(channel));
        }
        if !future.fires {
            logic.bar(fires(channel), Lack::Transfer(channel));
        }
    }
    logic.solve();
    logic
}

impl Rules<'_> {
    /// A queue, or a source, which has no `input` and may yet make anything.
    fn holder(&mut self, id: ComponentId, holder: &Component, input: Option<ChannelId>) {
        let logic = &mut self.logic;
        let o = holder.output();
        if self.now.held(id) > 0 {
            logic.all(offers(o), []);
            logic.all(changes(o), [fires(o)]);
            logic.mean(fires(o), Lack::Departure(id));
        } else {
            logic.all(offers(o), input.map(fires));
            logic.all(changes(o), []);
            logic.all(pauses(o), []);
        }
        let Some(i) = input else { return };
        logic.mean(offers(o), Lack::Packet(id));
        logic.all(accepts(i), (!self.now.trdy(i)).then_some(fires(o)));
        logic.mean(accepts(i), Lack::Room(id));
    }

    /// Whether `trdy` is high now and stays so until the channel fires.
    fn is_surely_ready(&self, mut channel: ChannelId) -> bool {
        let netlist = self.now.netlist();
        loop {
            let target = netlist.component(netlist.link(channel).target);
            match target.kind {
                Kind::Function => channel = target.output(),
                Kind::Queue | Kind::Sink { .. } => {
                    return self.now.trdy(channel);
                }
                _ => return false,
            }
        }
    }

    /// A function is a fork of one leg.
    fn fork(&mut self, id: ComponentId, fork: &Component, i: ChannelId) {
        let legs: Vec<_> = fork.outputs().collect();
        let unsure: Vec<_> =
            legs.iter().filter(|&&leg| legs.len() > 1 && !self.is_surely_ready(leg)).collect();
        let logic = &mut self.logic;
        logic.all(accepts(i), legs.iter().copied().map(accepts));
        if legs.len() > 1 {
            logic.place(accepts(i), Waypoint::Fork(id));
        }
        // "Every other leg" is those before and those after, which keeps a wide fork linear.
        let mut after = vec![Fact::ALWAYS; legs.len()];
        for k in (1..legs.len()).rev() {
            after[k - 1] = logic.fresh();
            logic.all(after[k - 1], [accepts(legs[k]), after[k]]);
        }
        let mut before = offers(i);
        for (&leg, after) in legs.iter().zip(after) {
            logic.all(offers(leg), [before, after]);
            logic.all(changes(leg), [changes(i)]);
            logic.all(pauses(leg), unsure.iter().all(|&&other| other == leg).then_some(pauses(i)));
            let so_far = std::mem::replace(&mut before, logic.fresh());
            logic.all(before, [so_far, accepts(leg)]);
        }
    }

    fn join(&mut self, a: ChannelId, b: ChannelId, o: ChannelId) {
        let logic = &mut self.logic;
        let [has_a, has_b] = [a, b].map(|input| {
            let has = logic.fresh();
            logic.all(has, [offers(input)]);
            logic.place(has, Waypoint::Join(input));
            has
        });
        logic.all(offers(o), [has_a, has_b]);
        logic.all(accepts(a), [has_b, accepts(o)]);
        logic.all(accepts(b), [has_a, accepts(o)]);
        logic.any(changes(o), [changes(a), changes(b)]);
        logic.any(pauses(o), [pauses(a), pauses(b)]);
    }

    /// Also a filter and an `adaptive`.
    fn switch(&mut self, switch: &Component, i: ChannelId) {
        let logic = &mut self.logic;
        let ahead = self.ahead;
        // The ways that the present packet takes come first, so that they explain its wait.
        let (taken, others): (Vec<_>, Vec<_>) = switch.outputs().partition(|&o| ahead.irdy(o));
        logic.any(accepts(i), taken.iter().chain(&others).copied().map(fires));
        for o in taken {
            logic.all(offers(o), [offers(i)]);
            logic.all(changes(o), [changes(i)]);
            logic.any(pauses(o), [pauses(i), changes(i), fires(i)]);
        }
        for o in others {
            logic.place(offers(o), Waypoint::Way(o));
            // An `adaptive` hides a permitted way while an earlier one takes the packet.
            logic.all(
                offers(o),
                [offers(i)].into_iter().chain((!ahead.fires(i)).then_some(changes(i))),
            );
        }
    }

    /// An `adaptive` that offers only on an output that is ready.
    fn balancer(&mut self, adaptive: &Component, i: ChannelId) {
        let logic = &mut self.logic;
        let (permitted, others): (Vec<_>, Vec<_>) =
            adaptive.outputs().partition(|o| self.intents.permits.contains(o));
        logic.any(accepts(i), permitted.iter().chain(&others).copied().map(fires));
        for &o in &permitted {
            logic.all(offers(o), [offers(i), accepts(o)]);
            logic.all(changes(o), []);
            logic.all(pauses(o), []);
        }
        for o in others {
            logic.place(offers(o), Waypoint::Way(o));
            logic.all(offers(o), [offers(i), changes(i), accepts(o)]);
        }
    }

    /// Its present steps are known. Once its state or a packet has changed, it may take any.
    fn machine(&mut self, machine: &Component, inputs: &[ChannelId]) {
        let logic = &mut self.logic;
        let outputs = Vec::from_iter(machine.outputs());
        let steps = logic.fresh();
        let mut all_steps = Vec::new();
        let unforeseen = logic.fresh();
        let mut all_unforeseen = Vec::new();
        let mut senders = vec![vec![unforeseen]; outputs.len()];
        for &i in inputs {
            let [present, differs, later] = [(); 3].map(|()| logic.fresh());
            let step = self.intents.steps.get(&i);
            if let Some(Some(intent)) = step {
                logic.all(
                    present,
                    intent.outputs.iter().map(|&o| accepts(outputs[o])).chain([offers(i)]),
                );
                intent.outputs.iter().for_each(|&o| senders[o].insert(0, present));
            }
            logic.any(differs, [steps, changes(i)]);
            logic.all(later, [offers(i), differs]);
            logic.any(accepts(i), [present, later]);
            // Where a step is only blocked, that is the reason to tell.
            if let Some(step) = step {
                logic.place(if step.is_some() { present } else { later }, Waypoint::Machine(i));
            }
            all_steps.extend([present, later]);
            all_unforeseen.push(later);
        }
        logic.any(steps, all_steps);
        logic.any(unforeseen, all_unforeseen);
        for (o, senders) in outputs.into_iter().zip(senders) {
            logic.any(offers(o), senders);
            logic.all(changes(o), []);
            logic.all(pauses(o), []);
        }
    }

    /// Whether the way from `channel` divides before it comes to a resource.
    fn steers(&self, mut channel: ChannelId) -> bool {
        loop {
            let target = self.now.netlist().target(channel);
            if target.kind.is_resource() || target.kind.is_machine() || target.outputs.len() != 1 {
                return !target.kind.is_resource();
            }
            channel = target.output();
        }
    }

    fn merge(&mut self, id: ComponentId, turn: Turn, inputs: &[ChannelId], o: ChannelId) {
        let steers = self.steers(o);
        let logic = &mut self.logic;
        let locked = turn.locked;
        let holder = locked.or(turn.favourite).map(|way| inputs[way]);
        let released = logic.fresh();
        logic.place(released, Waypoint::Held(id));
        match holder {
            Some(holder) => logic.any(
                released,
                [fires(holder)].into_iter().chain(locked.is_none().then_some(pauses(holder))),
            ),
            None => logic.all(released, []),
        }
        let wins: Vec<_> = inputs.iter().map(|_| logic.fresh()).collect();
        for (&i, &wins) in inputs.iter().zip(&wins) {
            logic.all(wins, [offers(i)].into_iter().chain((Some(i) != holder).then_some(released)));
            // Where each packet goes its own way, one that loses does not wait for the same room.
            logic.all(accepts(i), if steers { [wins, accepts(o)] } else { [accepts(o), wins] });
            logic.place(accepts(i), Waypoint::Merge(i, steers));
        }
        logic.any(offers(o), wins);
        logic.any(changes(o), holder.map(changes).into_iter().chain([released]));
        logic.all(pauses(o), holder.map(pauses));
    }
}
