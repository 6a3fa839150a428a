//! Begins the tables, with what the network holds now and all that its sources can make.

use hashbrown::HashSet;

use super::{
    effects::Effect,
    net::Mark,
    runner::Runner,
    tabulate::{MOST_VALUES, Material, Tabulator},
};
use crate::{
    analyse::question::limit::Limit,
    engine::oracle::Menu,
    netlist::{ComponentId, Kind},
};

impl Tabulator<'_, '_> {
    /// Enters the present states and packets, and all that the sources can make.
    pub fn begin(&mut self) -> Result<(), Limit> {
        let Material { start, ports, untabled, .. } = self.material;
        let netlist = self.netlist;
        let menu = |id: ComponentId| start.oracles().menu(id).map(|(_, menu)| menu);
        for (id, component) in netlist.all_components() {
            let present = if menu(id).is_some() { 0 } else { self.runner.state(id) };
            self.state(id, present);
            for packet in
                component.kind.holds_packets().then(|| start.contents(id)).into_iter().flatten()
            {
                let number = self.runner.number(packet);
                let place = self.place(component.output(), number);
                self.tables.held[id.index()].push(place);
            }
        }
        let mut ids = netlist.ports.iter();
        ports.each(&mut |port| {
            let id = *ids.next().expect("the netlist has the same ports");
            for nth in (0..).take_while(|&nth| port.due(nth).is_some()) {
                let output = netlist.component(id).output();
                let slot = self.runner.slot(output);
                port.copy_to(nth, self.runner.network.pool_mut(slot.pool), slot.handle);
                let made = [(output, self.runner.made(output))].into_iter().collect();
                self.add(id, 0, &[], Effect { to: 0, gives: made, mark: Mark::Once });
            }
        });
        for (id, component) in netlist.all_components() {
            if let Some(untabled) = untabled.filter(|_| self.is_untabled(id)) {
                for output in component.outputs() {
                    for packet in (untabled.packets)(output, &mut self.runner) {
                        let to = self.first_state(id);
                        self.add(
                            id,
                            0,
                            &[],
                            Effect {
                                to,
                                gives: [(output, packet)].into_iter().collect(),
                                mark: Mark::Plain,
                            },
                        );
                    }
                }
            } else if menu(id).is_some()
                || component.kind == Kind::Source && !component.options.trivial
            {
                self.enumerate(id, menu(id))?;
            }
        }
        Ok(())
    }

    /// Tries each state of a source under every combination of answers.
    fn enumerate(&mut self, id: ComponentId, menu: Option<&Menu>) -> Result<(), Limit> {
        let output = self.netlist.component(id).output();
        let mut seen = HashSet::new();
        let slot = self.runner.slot(output);
        let mut from = 0;
        for _ in 0..MOST_VALUES + menu.map_or(0, |menu| 3 * menu.items.len()) {
            let Some(&state) = self.states[id.index()].get(from) else { return Ok(()) };
            let call = |runner: &mut Runner| {
                let Some(menu) = menu else {
                    runner.set_state(id, state);
                    let makes = runner.network.makes(id, slot.handle);
                    return (runner.state(id), makes);
                };
                let mut cursor = state as usize;
                let item = menu.choose(&mut cursor, runner.script());
                item.inspect(|item| item.put(runner.network.pool_mut(slot.pool), slot.handle));
                (cursor as u32, item.is_some())
            };
            let answer = self.try_closures(id, call)?;
            self.check()?;
            let (to, made) = answer
                .map_or((state, None), |(to, makes)| (to, makes.then(|| self.runner.made(output))));
            let (answers, has_more) = self.runner.next_answers();
            if seen.insert((from, to, made, answer.is_some())) {
                let mark = if answer.is_some() { Mark::Plain } else { Mark::Panics };
                self.add(
                    id,
                    from as u32,
                    &[],
                    Effect {
                        to,
                        gives: made.map(|packet| (output, packet)).into_iter().collect(),
                        mark,
                    },
                );
                if let Some(place) = made.map(|place| self.place(output, place)) {
                    self.tables
                        .recipes
                        .entry(place)
                        .or_insert_with(|| answers.iter().map(|answer| answer.value).collect());
                }
            }
            from += usize::from(!has_more);
        }
        Err(Limit::Table(self.netlist.path(id)))
    }
}
