//! Makes the tables: pushes packets through the closures until no channel gets a new one.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::effects::Effect;
use super::{
    runner::{Runner, quietly},
    tables::{Mark, Move, Net, Place, Readiness, Tables},
};
use crate::{
    analyse::verify::{Codecs, Limit, clock::Clock},
    engine::{View, oracle::Menu, ports::Ports},
    error::shortened,
    netlist::{ChannelId, Component, ComponentId, Kind, Netlist, Role},
};

/// The most packets on one channel, states of one component, or answers of one source.
pub const MOST_VALUES: usize = 100_000;

/// What a place and a move cost in all steps of a proof together, but for the solver.
const BYTES: [usize; 2] = [120, 2 * size_of::<Move>()];

pub struct Tabulator<'a, 'b, 'c> {
    pub netlist: &'static Netlist,
    pub runner: Runner,
    pub clock: &'a mut Clock<'b, 'c>,
    pub tables: Tables,
    places: HashMap<(ChannelId, u32), Place>,
    /// Each component's states by the codec's numbers, and the other way round.
    states: Vec<Vec<u32>>,
    numbers: HashMap<(ComponentId, u32), u32>,
    /// How many places of each channel have met how many *rows* of its target: its states, or for a
    /// join, the places of `b`.
    columns_done: Vec<usize>,
    rows_done: Vec<usize>,
    open: VecDeque<ComponentId>,
    is_open: Vec<bool>,
    moves: usize,
}

pub fn tabulate(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: Codecs,
    clock: &mut Clock<'_, '_>,
) -> Result<Tables, Limit> {
    let netlist = start.netlist();
    let count = start.netlist().components.len();
    let net = Net {
        channels: Vec::new(),
        places: vec![Vec::new(); netlist.channels.len()],
        moves: vec![Vec::new(); count],
    };
    let tables = Tables {
        netlist,
        net,
        packets: Vec::new(),
        texts: Vec::new(),
        states: Vec::new(),
        state_texts: Vec::new(),
        held: vec![Vec::new(); count],
        readiness: vec![Readiness::Always; count],
        recipes: HashMap::new(),
        lookalikes: None,
        bytes: 0,
    };
    let mut tabulator = Tabulator {
        netlist,
        runner: Runner::new(start, codecs),
        clock,
        tables,
        places: HashMap::new(),
        states: vec![Vec::new(); count],
        numbers: HashMap::new(),
        columns_done: vec![0; netlist.channels.len()],
        rows_done: vec![0; count],
        open: VecDeque::new(),
        is_open: vec![false; count],
        moves: 0,
    };
    tabulator.begin(start, ports)?;
    while let Some(id) = tabulator.open.pop_front() {
        tabulator.is_open[id.index()] = false;
        tabulator.extend(id)?;
    }
    tabulator.examine_sinks()?;
    let Tabulator { mut tables, mut runner, states, .. } = tabulator;
    for ((id, _), states) in netlist.all_components().zip(&states) {
        let has_menu = start.oracles().menus.binary_search_by_key(&id, |menu| menu.source).is_ok();
        let texts =
            states.iter().enumerate().filter(|_| states.len() > 1).map(|(number, &state)| {
                let text = (!has_menu).then(|| {
                    runner.set_state(id, state);
                    runner
                        .network
                        .view()
                        .debug_state(id)
                        .map(|debug| shortened(&format!("{debug:?}"), 60))
                });
                text.flatten().unwrap_or_else(|| format!("in state {number}"))
            });
        tables.state_texts.push(texts.collect());
    }
    tables.net.moves.iter_mut().for_each(|moves| {
        let pending = moves.iter().take_while(|action| action.mark == Mark::Once).count();
        moves[pending..].sort_unstable();
        moves.shrink_to_fit();
    });
    tables.states = states.iter().map(|states| states.len() as u32).collect();
    tables.texts = runner.codecs.pools.iter().map(|codec| codec.texts()).collect();
    Ok(Tables { lookalikes: runner.codecs.lookalikes(), ..tables })
}

impl Tabulator<'_, '_, '_> {
    /// Enters the present states and packets, and all that the sources can make.
    fn begin(&mut self, start: View<'_>, ports: &dyn Ports) -> Result<(), Limit> {
        let netlist = self.netlist;
        let menus = &start.oracles().menus;
        let menu = |id: ComponentId| {
            menus.binary_search_by_key(&id, |menu| menu.source).ok().map(|index| &menus[index])
        };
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
        for (id, source) in
            netlist.all_components().filter(|(_, component)| component.kind.is_source())
        {
            if menu(id).is_some() || source.kind == Kind::Source && !source.options.trivial {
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
            let runner = &mut self.runner;
            let answer = quietly(|| {
                let Some(menu) = menu else {
                    runner.set_state(id, state);
                    let makes = runner.network.makes(id, slot.handle);
                    return (runner.state(id), makes);
                };
                let mut cursor = state as usize;
                let item = menu.choose(&mut cursor, runner.script());
                item.inspect(|item| item.put(runner.network.pool_mut(slot.pool), slot.handle));
                (cursor as u32, item.is_some())
            });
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

    pub fn check(&mut self) -> Result<(), Limit> {
        self.runner.check()?;
        self.tables.bytes =
            BYTES[0] * (self.places.len() + self.tables.recipes.len()) + BYTES[1] * self.moves;
        match self.clock.check(self.tables.bytes + self.runner.codecs.bytes()) {
            Err(Limit::Memory) if self.places.len() > MOST_VALUES => {
                Err(self.too_large().unwrap_or(Limit::Memory))
            }
            result => result,
        }
    }

    fn wake(&mut self, id: ComponentId) {
        if !std::mem::replace(&mut self.is_open[id.index()], true) {
            self.open.push_back(id);
        }
    }

    fn place(&mut self, channel: ChannelId, packet: u32) -> Place {
        let next = self.tables.packets.len() as Place;
        let place = *self.places.entry((channel, packet)).or_insert(next);
        if place == next {
            self.tables.packets.push(packet);
            self.tables.net.channels.push(channel);
            self.tables.net.places[channel.index()].push(place);
            self.wake(self.netlist.link(channel).target);
        }
        place
    }

    fn state(&mut self, id: ComponentId, number: u32) -> u32 {
        let next = self.states[id.index()].len() as u32;
        if self.states[id.index()].first() == Some(&number) {
            return 0;
        }
        let state = if next == 0 { 0 } else { *self.numbers.entry((id, number)).or_insert(next) };
        if state == next {
            self.states[id.index()].push(number);
            self.wake(id);
        }
        state
    }

    fn add(
        &mut self,
        id: ComponentId,
        from: u32,
        takes: &[Place],
        Effect { to, gives, mark }: Effect,
    ) {
        let gives =
            gives.into_iter().map(|(channel, packet)| self.place(channel, packet)).collect();
        let to = self.state(id, to);
        self.tables.net.moves[id.index()].push(Move { takes: takes.into(), from, to, gives, mark });
        self.moves += 1;
    }

    /// Tries a component on the pairs of row and packet that are new to it.
    fn extend(&mut self, id: ComponentId) -> Result<(), Limit> {
        let component = self.netlist.component(id);
        if component.kind.is_sink() || component.kind.is_source() {
            return Ok(());
        }
        let (inputs, partner) = match self.netlist.inputs(component) {
            [a, b] if matches!(component.kind, Kind::Join { .. }) => {
                (std::slice::from_ref(a), Some(*b))
            }
            inputs => (inputs, None),
        };
        let rows = partner.map_or(self.states[id.index()].len(), |b| self.tables.net.on(b).len());
        let rows_done = std::mem::replace(&mut self.rows_done[id.index()], rows);
        for &input in inputs {
            let columns = self.tables.net.on(input).len();
            let columns_done = std::mem::replace(&mut self.columns_done[input.index()], columns);
            let old = (rows_done..rows).map(|row| (row, 0..columns));
            for (row, columns) in (0..if columns_done < columns { rows_done } else { 0 })
                .map(|row| (row, columns_done..columns))
                .chain(old)
            {
                for column in columns {
                    let net = &self.tables.net;
                    let takes = SmallVec::<[_; 2]>::from_iter(
                        [net.on(input)[column]].into_iter().chain(partner.map(|b| net.on(b)[row])),
                    );
                    self.try_on(id, if partner.is_some() { 0 } else { row as u32 }, &takes)?;
                }
            }
        }
        let largest =
            component.outputs().map(|channel| self.tables.net.on(channel).len()).max().unwrap_or(0);
        if largest.max(self.states[id.index()].len()) > MOST_VALUES {
            return self.too_large().map_or(Ok(()), Err);
        }
        Ok(())
    }

    /// Blames the component with the most states and packets that it does not merely pass on.
    fn too_large(&self) -> Option<Limit> {
        let count = |channel: ChannelId| self.tables.net.on(channel).len();
        let invented = |&(id, component): &(ComponentId, &Component)| {
            let taken =
                self.netlist.inputs(component).iter().copied().map(count).max().unwrap_or(0);
            let makes = self.netlist.closure(component, Role::Compute).is_some()
                || component.kind.is_source()
                || component.kind.is_machine();
            let made = component
                .outputs()
                .map(count)
                .max()
                .filter(|_| makes)
                .map(|made| (made / taken.max(1), made));
            made.unwrap_or_default().max((self.states[id.index()].len(), 0))
        };
        self.netlist
            .all_components()
            .max_by_key(invented)
            .map(|(id, _)| Limit::Table(self.netlist.path(id)))
    }

    fn try_on(&mut self, id: ComponentId, from: u32, takes: &[Place]) -> Result<(), Limit> {
        let state = self.states[id.index()][from as usize];
        let offer =
            |&place: &Place| (self.tables.net.channel(place), self.tables.packets[place as usize]);
        let offers: SmallVec<[_; 2]> = takes.iter().map(offer).collect();
        let effects = quietly(|| self.runner.effects(id, state, &offers));
        for effect in effects.unwrap_or_else(|| [Effect::none(state, Mark::Panics)].into()) {
            self.add(id, from, takes, effect);
        }
        if self.moves.is_multiple_of(16) || self.netlist.component(id).state.is_some() {
            self.check()
        } else {
            Ok(())
        }
    }
}
