//! What each kind of component does with a packet, as its closures tell.

use smallvec::{SmallVec, smallvec};

use super::{gate, net::Mark, runner::Runner};
use crate::{
    engine::{Operands, Snapshot},
    netlist::{ChannelId, ComponentId, Kind},
};

/// A channel, and the number of a packet on it.
pub type Offer = (ChannelId, u32);

/// What a component has done.
pub struct Effect {
    /// The number of its next state.
    pub to: u32,
    pub gives: SmallVec<[Offer; 2]>,
    pub mark: Mark,
}

type Effects = SmallVec<[Effect; 1]>;

impl Effect {
    /// It stays in `state`, and gives nothing.
    pub fn none(state: u32, mark: Mark) -> Self {
        Self { to: state, gives: SmallVec::new(), mark }
    }
}

impl Runner {
    /// What a component in `state` does with `offers`: one, or for a join two. Only an `adaptive`
    /// has a choice.
    pub fn effects(&mut self, id: ComponentId, state: u32, offers: &[Offer]) -> Effects {
        let component = self.netlist.component(id);
        let (input, packet) = offers[0];
        let passes_on = |mark: Mark| {
            let gives = component.outputs().map(|output| (output, packet)).collect();
            smallvec![Effect { to: state, gives, mark }]
        };
        match component.kind {
            Kind::Queue
            | Kind::Fork
            | Kind::Join { combines: false }
            | Kind::Merge { locks: false, .. } => passes_on(Mark::Plain),
            Kind::Merge { locks: true, .. } => {
                let handle = self.put(input, packet);
                passes_on(match self.in_passing(id, |network| network.is_last(id, handle)) {
                    Some(true) => Mark::Plain,
                    Some(false) => Mark::Locks,
                    None => Mark::PanicsInPassing,
                })
            }
            Kind::Machine { .. } => smallvec![self.step(id, state, offers[0])],
            Kind::Function | Kind::Join { combines: true } => {
                self.set_state(id, state);
                let first = self.put(input, packet);
                let second = offers.get(1).map_or(0, |&(input, packet)| self.put(input, packet));
                let result = self.slot(component.output()).handle;
                self.network.compute(id, Operands { first, second, result });
                let made = self.made(component.output());
                smallvec![self.leave(id, state, first, 0, made)]
            }
            Kind::Switch | Kind::Filter => {
                self.set_state(id, state);
                let handle = self.put(input, packet);
                let way = self.network.choose(id, handle);
                smallvec![self.leave(id, state, handle, way, packet)]
            }
            Kind::Adaptive { .. } => {
                self.set_state(id, state);
                let handle = self.put(input, packet);
                let ways = (0..component.outputs.len())
                    .filter(|&way| self.network.permits(id, handle, way));
                let ways: SmallVec<[_; 4]> = ways.collect();
                if ways.is_empty() {
                    return smallvec![Effect::none(state, Mark::Waits)];
                }
                ways.into_iter().map(|way| self.leave(id, state, handle, way, packet)).collect()
            }
            Kind::Source | Kind::Input | Kind::Sink { .. } | Kind::Output | Kind::Bin => {
                unreachable!("it passes no packet on")
            }
        }
    }

    /// The packet with `handle` has come, and the one numbered `given` leaves by `way`.
    fn leave(
        &mut self,
        id: ComponentId,
        state: u32,
        handle: u32,
        way: usize,
        given: u32,
    ) -> Effect {
        self.set_state(id, state);
        let gives = smallvec![(self.netlist.component(id).nth_output(way), given)];
        match self.in_passing(id, |network| network.update_state(id, handle, way)) {
            Some(()) => Effect { to: self.state(id), gives, mark: Mark::Plain },
            None => Effect { to: state, gives, mark: Mark::PanicsInPassing },
        }
    }

    /// Calls a closure that only runs when a packet passes. An export needs the offer before that, so
    /// there a panic gives `None`.
    fn in_passing<R>(
        &mut self,
        id: ComponentId,
        call: impl FnOnce(&mut Snapshot) -> R,
    ) -> Option<R> {
        if self.bits.is_none() {
            return Some(call(&mut self.network));
        }
        gate::unless_it_panics(self.netlist, id, || call(&mut self.network))
    }

    fn step(&mut self, id: ComponentId, state: u32, (input, packet): Offer) -> Effect {
        let machine = self.netlist.component(id);
        self.set_state(id, state);
        let handle = self.put(input, packet);
        let port = self.netlist.link(input).target_port as usize;
        let sent = Vec::from_iter(machine.outputs().map(|output| self.slot(output).handle));
        let Some(intent) = self.network.intent(id, port, handle, Some(&sent)) else {
            return Effect::none(state, Mark::Waits);
        };
        let outputs = intent.outputs.iter().map(|&way| machine.nth_output(way));
        let gives = outputs.map(|output| (output, self.made(output))).collect();
        let mark = if intent.keeps { Mark::Keeps } else { Mark::Plain };
        Effect { to: self.state(id), gives, mark }
    }
}
