//! Finds out when the sinks can be ready, and on which packets their closures panic.

use hashbrown::{HashMap, HashSet};

use super::{
    gate::quietly,
    net::{Mark, Move, Place, Readiness},
    tabulate::Tabulator,
};
use crate::{
    analyse::question::{assumptions::matching, limit::Limit},
    error::{LONGEST_PACKET, shortened},
    netlist::{ComponentId, Kind, Role},
};

/// A sink whose closures take more calls than this to try is not known to be fair.
const MOST_CALLS: usize = 20_000;

impl Tabulator<'_, '_, '_> {
    pub fn examine_sinks(&mut self) -> Result<(), Limit> {
        let netlist = self.netlist;
        let patterns = self.clock.search.fair_sinks.iter();
        let fair: HashSet<_> = patterns
            .flat_map(|text| matching(netlist, text, "sink", |component| component.kind.is_sink()))
            .collect();
        for (id, sink) in netlist.all_components() {
            if netlist.closure(sink, Role::Take).is_some() {
                self.try_takes(id);
                *self.runner.script() = Default::default();
                self.check()?;
            }
            if sink.kind == (Kind::Sink { gated: true }) && !fair.contains(&id) {
                let first = self.runner.state(id);
                let readiness = quietly(netlist, id, || self.readiness(id)).flatten();
                self.runner.set_state(id, first);
                self.tables.readiness[id.index()] = readiness.unwrap_or(Readiness::Unknown);
                *self.runner.script() = Default::default();
                self.check()?;
            }
        }
        Ok(())
    }

    /// Gives a sink a move that panics for each packet that it can take in none of its states.
    ///
    /// A sink's state often counts without bound. So further states are only tried while some packet
    /// has panicked in all so far. A panic that is not shown to be certain is left as a doubt.
    fn try_takes(&mut self, id: ComponentId) {
        let input = self.netlist.inputs(self.netlist.component(id))[0];
        let places = self.tables.net.on(input).to_vec();
        let first = self.runner.state(id);
        let mut states = vec![first];
        let mut seen = HashSet::<_>::from([first]);
        let mut fatal = places.clone();
        let mut example = None;
        let mut tried = 0;
        while tried < states.len() && !fatal.is_empty() && tried * places.len() < MOST_CALLS {
            let mut is_taken = HashSet::<Place>::new();
            for &place in &places {
                self.runner.set_state(id, states[tried]);
                let handle = self.runner.put(input, self.tables.packets[place as usize]);
                if quietly(self.netlist, id, || self.runner.network.take(id, handle)).is_none() {
                    example.get_or_insert(place);
                    continue;
                }
                is_taken.insert(place);
                let next = self.runner.state(id);
                states.extend(seen.insert(next).then_some(next));
            }
            fatal.retain(|place| !is_taken.contains(place));
            tried += 1;
        }
        self.runner.set_state(id, first);

        // A `ready` closure may change the state too.
        let sink = self.netlist.component(id);
        let is_whole = tried == states.len()
            && (sink.state.is_none() || sink.kind == Kind::Sink { gated: false });
        if is_whole && !fatal.is_empty() {
            let panics = |place: Place| Move::none(place, 0, Mark::Panics);
            self.tables.net.moves[id.index()].extend(fatal.into_iter().map(panics));
        } else if let Some(place) = example {
            self.runner.put(input, self.tables.packets[place as usize]);
            let slot = self.runner.slot(input);
            let packet =
                self.runner.network.view().packet(slot).map(|packet| format!("{packet:?}"));
            let packet = shortened(&packet.unwrap_or_default(), LONGEST_PACKET);
            self.tables.doubts.push(format!(
                "`{}` never gets {packet} in a state in which that makes it panic",
                self.netlist.path(id)
            ));
        }
    }

    /// Searches the states of a sink. It is `Always` ready if each of them can lead to a yes, which
    /// the random answers of a run then give again and again.
    fn readiness(&mut self, id: ComponentId) -> Option<Readiness> {
        let sink = self.netlist.component(id);
        let runner = &mut self.runner;
        let input = self.netlist.inputs(sink)[0];
        let first = (runner.state(id), runner.network.view().trdy(input));
        // A state, and whether it is ready. For each, those that lead to it by saying no.
        let mut before = HashMap::<_, _>::from([(first, Vec::new())]);
        let mut open = vec![first];
        let mut willing = Vec::new();
        let mut calls = 0;
        while let Some((state, is_ready)) = open.pop() {
            let mut packets =
                self.tables.net.on(input).iter().map(|&place| self.tables.packets[place as usize]);
            let mut has_more = true;
            while has_more {
                runner.set_state(id, state);
                let says_yes = if is_ready {
                    let Some(packet) = packets.next() else { break };
                    has_more = sink.state.is_some();
                    let handle = runner.put(input, packet);
                    if has_more {
                        runner.network.take(id, handle);
                    }
                    false
                } else {
                    let answer = runner.network.becomes_ready(id);
                    has_more = runner.script().advance();
                    answer
                };
                calls += 1;
                (runner.check().is_ok() && calls < MOST_CALLS && !self.clock.is_up())
                    .then_some(())?;
                let next = (runner.state(id), says_yes);
                open.extend((!before.contains_key(&next)).then_some(next));
                before.entry(next).or_default().extend((!is_ready).then_some((state, false)));
                willing.extend(says_yes.then_some(next));
            }
        }
        if willing.is_empty() {
            return Some(if !first.1 {
                Readiness::Never
            } else if before.len() > 1 {
                Readiness::Once
            } else {
                Readiness::Always
            });
        }
        willing.extend(first.1.then_some(first));
        while let Some(state) = willing.pop() {
            willing.extend(before.remove(&state).into_iter().flatten());
        }
        before.is_empty().then_some(Readiness::Always)
    }
}
