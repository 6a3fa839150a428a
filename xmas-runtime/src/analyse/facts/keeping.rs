//! Makes the packet that a machine keeps a part of its state.
//!
//! The tables pair each state with each packet. But after `keep()` the same packet is still there,
//! wherever an offer is steady in every cycle. Without the pairs that never meet, the flow invariants
//! count a burst's beats against its length.

use hashbrown::HashMap;

use super::persistence::Persistence;
use crate::{
    analyse::{
        question::{budget::Budget, limit::Limit},
        tables::{
            net::{KeptPackets, Mark, Move, Tables, equal_range},
            tabulate::{MOST_VALUES, Numbers},
        },
    },
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, ComponentId},
};

/// What a further state costs in all steps of a proof together, but for the solver.
const STATE_BYTES: usize = 300;

/// A new table for one machine.
pub struct KeepingMachine {
    id: ComponentId,
    inputs: Vec<ChannelId>,
    /// For each new state, the old one and what is kept.
    states: Vec<(u32, KeptPackets)>,
    moves: Vec<Move>,
}

/// The new tables of the machines that keep packets, unless they would have too many states.
pub fn keeping_machines(
    tables: &Tables,
    budget: &mut Budget<'_>,
) -> Result<Vec<KeepingMachine>, Limit> {
    let netlist = tables.netlist;
    let persistence = Persistence::of(netlist);
    let mut machines = Vec::new();
    let mut bytes = tables.bytes;
    for (id, _) in netlist.all_components().filter(|(_, machine)| machine.kind.is_machine()) {
        let keeping = tables.net.of(id).iter().filter(|action| action.mark == Mark::Keeps);
        let mut inputs = Vec::from_iter(keeping.map(|action| tables.net.channel(action.takes[0])));
        inputs.sort_unstable();
        inputs.dedup();
        inputs.retain(|&input| persistence.is_steady(input));
        let mut machine = KeepingMachine { id, inputs, states: Vec::new(), moves: Vec::new() };
        if !machine.inputs.is_empty() && machine.explore(tables, bytes, budget)? {
            bytes += machine.bytes();
            machines.push(machine);
        }
    }
    Ok(machines)
}

impl KeepingMachine {
    fn bytes(&self) -> usize {
        STATE_BYTES * self.states.len() + size_of_val(self.moves.as_slice())
    }

    /// Finds its states and moves. Returns whether they are few enough.
    fn explore(
        &mut self,
        tables: &Tables,
        other_bytes: usize,
        budget: &mut Budget<'_>,
    ) -> Result<bool, Limit> {
        let net = &tables.net;
        let all_inputs = tables.netlist.inputs(tables.netlist.component(self.id));
        // It may be in mid-burst now, but to keep nothing allows more.
        self.states.push((0, KeptPackets::new()));
        let mut numbers = HashMap::<_, _>::from([(self.states[0].clone(), 0)]);
        let mut from = 0;
        while let Some((state, kept)) = self.states.get(from as usize).cloned() {
            for &input in all_inputs {
                let own = kept.iter().find(|&&place| net.channel(place) == input);
                for &place in own.map_or(net.on(input), std::slice::from_ref) {
                    let key = |action: &Move| (action.takes[0], action.from);
                    for action in equal_range(net.of(self.id), (place, state), key) {
                        let next = (action.to, self.kept_after(action, input, &kept));
                        let to = *numbers.entry(next).or_insert_with_key(|next| {
                            self.states.push(next.clone());
                            self.states.len() as u32 - 1
                        });
                        self.moves.push(Move { from, to, ..action.clone() });
                    }
                }
            }
            if self.states.len() > MOST_VALUES {
                return Ok(false);
            }
            budget.check(other_bytes + self.bytes())?;
            from += 1;
        }
        self.moves.sort_unstable();
        Ok(true)
    }

    fn kept_after(&self, action: &Move, input: ChannelId, before: &KeptPackets) -> KeptPackets {
        let mut kept = before.clone();
        if action.has_effect() {
            kept.retain(|place| *place != action.takes[0]);
        }
        if action.mark == Mark::Keeps && self.inputs.contains(&input) {
            kept.push(action.takes[0]);
            kept.sort_unstable();
        }
        kept
    }

    fn state_texts(&self, tables: &Tables) -> Vec<String> {
        let text = |(state, kept): &(u32, KeptPackets)| {
            let plain = tables.state_texts[self.id.index()].get(*state as usize);
            let mut text = plain.cloned().unwrap_or_else(|| "in its only state".into());
            for &place in kept {
                text += &format!(" with {}", shortened(tables.text(place), LONGEST_PACKET));
            }
            text
        };
        self.states.iter().map(text).collect()
    }
}

impl Tables {
    /// The tables in which `machines` have their new states, which `numbers` then has too.
    pub fn with_keeping(mut self, machines: Vec<KeepingMachine>, numbers: &mut Numbers) -> Self {
        for machine in machines {
            let index = machine.id.index();
            let plain = std::mem::take(&mut numbers.states[index]);
            numbers.states[index]
                .extend(machine.states.iter().map(|(state, _)| plain[*state as usize]));
            self.bytes += STATE_BYTES * machine.states.len();
            self.state_texts[index] = machine.state_texts(&self);
            self.states[index] = machine.states.len() as u32;
            self.net.moves[index] = machine.moves;
            self.keeping.extend(machine.inputs);
            for (state, (_, kept)) in (0..).zip(machine.states) {
                self.kept.extend((!kept.is_empty()).then_some(((machine.id, state), kept)));
            }
        }
        self.without_unreached_places()
    }

    /// The packets that the machine `id` keeps in `state`.
    pub fn kept_in(&self, id: ComponentId, state: u32) -> &[u32] {
        self.kept.get(&(id, state)).map_or(&[], |kept| kept)
    }
}
