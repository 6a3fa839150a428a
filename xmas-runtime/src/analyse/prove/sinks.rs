//! Finds out when the sinks with a `ready` closure can be ready.

use hashbrown::{HashMap, HashSet};

use super::{runner::quietly, tables::Readiness, tabulate::Tabulator};
use crate::{
    analyse::verify::{Limit, assumptions::matching},
    netlist::{ComponentId, Kind},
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
            if sink.kind == (Kind::Sink { gated: true }) && !fair.contains(&id) {
                let readiness = quietly(|| self.readiness(id)).flatten();
                self.tables.readiness[id.index()] = readiness.unwrap_or(Readiness::Unknown);
                *self.runner.script() = Default::default();
                self.check()?;
            }
        }
        Ok(())
    }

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
