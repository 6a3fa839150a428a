//! Makes the tables: pushes packets through the closures until no channel gets a new one.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{
    codec::{Codecs, Sameness},
    effects::Effect,
    gate::quietly,
    net::{Mark, Move, Place, Tables},
    runner::Runner,
};
use crate::{
    analyse::question::{budget::Clock, limit::Limit},
    engine::{View, opaque::looks_inside, ports::Ports},
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, Component, ComponentId, Kind, Netlist, Role},
};

/// The most packets on one channel, states of one component, or answers of one source.
pub const MOST_VALUES: usize = 100_000;

/// When the memory runs out, a component with fewer than this is not the cause.
const FEWEST_TO_BLAME: usize = 2_000;
/// What a place and a move cost in all steps of a proof together, but for the solver.
const PLACE_BYTES: usize = 128;
const MOVE_BYTES: usize = 2 * size_of::<Move>();

/// How the tables number what a network holds.
pub struct Numbers {
    pub runner: Runner,
    /// By channel and the codec's number.
    pub places: HashMap<(ChannelId, u32), Place>,
    /// For each component, the codec's number of each of its states.
    pub states: Vec<Vec<u32>>,
}

/// Components whose closures are never tried. They may give any of some packets at any time.
#[derive(Clone, Copy)]
pub struct Untabled<'a> {
    pub components: &'a HashSet<ComponentId>,
    /// The numbers of those packets, for one of their outputs.
    pub packets: &'a dyn Fn(ChannelId, &mut Runner) -> Vec<u32>,
}

pub struct Tabulator<'a, 'b, 'c> {
    pub untabled: Option<Untabled<'a>>,
    pub netlist: &'static Netlist,
    pub runner: Runner,
    pub clock: &'a mut Clock<'b, 'c>,
    pub tables: Tables,
    places: HashMap<(ChannelId, u32), Place>,
    /// Each component's states by the codec's numbers, and the other way round.
    pub states: Vec<Vec<u32>>,
    numbers: HashMap<(ComponentId, u32), u32>,
    /// How many places of each channel have met how many *rows* of its target: its states, or for a
    /// join, the places of `b`.
    columns_done: Vec<usize>,
    rows_done: Vec<usize>,
    open: VecDeque<ComponentId>,
    is_open: Vec<bool>,
    moves: usize,
    /// The machines that only meet what whole worms bring, and whether further ones are looked for.
    pub collectors: Vec<ComponentId>,
    seeks_collectors: bool,
}

/// The tables, and the numbers that they give to packets and states. Packets that are equal but print
/// differently are told apart, if they are not too many.
pub fn tabulate(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    untabled: Option<Untabled<'_>>,
    clock: &mut Clock<'_, '_>,
) -> Result<(Tables, Numbers), Limit> {
    let mut by = |sameness| tabulate_by(start, ports, || codecs(sameness), untabled, clock);
    let (tables, numbers) = by(Sameness::Checked)?;
    let finer = numbers.runner.codecs.lookalikes().and_then(|_| by(Sameness::ByText).ok());
    Ok(finer.unwrap_or((tables, numbers)))
}

fn tabulate_by(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: impl Fn() -> Codecs,
    untabled: Option<Untabled<'_>>,
    clock: &mut Clock<'_, '_>,
) -> Result<(Tables, Numbers), Limit> {
    let mut first = Tabulator::new(start, codecs(), untabled, clock);
    // No worm can be followed through a component without a table.
    let is_a_source = |&id: &ComponentId| start.netlist().component(id).kind.is_source();
    first.seeks_collectors =
        untabled.is_none_or(|untabled| untabled.components.iter().all(is_a_source));
    first.begin(start, ports)?;
    first.spread()?;
    if first.collectors.is_empty() {
        return first.finish(start);
    }
    // What only looked like a collector, or gets no whole worms, may still have few states.
    let collectors = first.collectors;
    let mut again = |collectors: Vec<ComponentId>| {
        let mut tabulator =
            Tabulator { collectors, ..Tabulator::new(start, codecs(), untabled, clock) };
        tabulator.begin(start, ports)?;
        tabulator.spread()?;
        while !tabulator.collectors.is_empty() && tabulator.feed_collectors(start)? {
            tabulator.spread()?;
        }
        tabulator.close_collectors()?;
        tabulator.finish(start)
    };
    again(collectors).or_else(|_| again(Vec::new()))
}

impl<'a, 'b, 'c> Tabulator<'a, 'b, 'c> {
    fn new(
        start: View<'_>,
        codecs: Codecs,
        untabled: Option<Untabled<'a>>,
        clock: &'a mut Clock<'b, 'c>,
    ) -> Self {
        let netlist = start.netlist();
        let count = netlist.components.len();
        Self {
            netlist,
            runner: Runner::new(start, codecs),
            clock,
            tables: Tables::empty(netlist),
            places: HashMap::new(),
            states: vec![Vec::new(); count],
            numbers: HashMap::new(),
            columns_done: vec![0; netlist.channels.len()],
            rows_done: vec![0; count],
            open: VecDeque::new(),
            is_open: vec![false; count],
            moves: 0,
            collectors: Vec::new(),
            seeks_collectors: false,
            untabled,
        }
    }

    pub fn is_untabled(&self, id: ComponentId) -> bool {
        self.untabled.is_some_and(|untabled| untabled.components.contains(&id))
    }

    /// Goes on until no component has anything new to meet.
    fn spread(&mut self) -> Result<(), Limit> {
        while let Some(id) = self.open.pop_front() {
            self.is_open[id.index()] = false;
            self.extend(id)?;
        }
        Ok(())
    }

    /// Sorts the moves, and counts the states.
    pub fn tidy(&mut self) {
        for moves in &mut self.tables.net.moves {
            let pending = moves.iter().take_while(|action| action.mark == Mark::Once).count();
            moves[pending..].sort_unstable();
            moves.shrink_to_fit();
        }
        self.tables.index_moves();
        self.tables.states = self.states.iter().map(|states| states.len() as u32).collect();
    }

    fn finish(mut self, start: View<'_>) -> Result<(Tables, Numbers), Limit> {
        self.examine_sinks()?;
        self.tidy();
        let Self { netlist, mut tables, mut runner, states, places, .. } = self;
        for ((id, _), states) in netlist.all_components().zip(&states) {
            let has_menu = start.oracles().menu(id).is_some();
            let text = |(number, &state): (usize, &u32)| {
                if has_menu {
                    return format!("in state {number}");
                }
                runner.set_state(id, state);
                let printed = runner
                    .network
                    .view()
                    .debug_state(id)
                    .map(|state| shortened(&format!("{state:?}"), LONGEST_PACKET));
                printed.unwrap_or_else(|| format!("in state {number}"))
            };
            tables
                .state_texts
                .push(states.iter().enumerate().filter(|_| states.len() > 1).map(text).collect());
        }
        tables.texts = runner.codecs.pools.iter().map(|codec| codec.texts()).collect();
        tables.lookalikes = runner.codecs.lookalikes().or(runner.lookalike_states.take());
        Ok((tables, Numbers { runner, places, states }))
    }

    pub fn check(&mut self) -> Result<(), Limit> {
        self.runner.check()?;
        self.tables.bytes =
            PLACE_BYTES * (self.places.len() + self.tables.recipes.len()) + MOVE_BYTES * self.moves;
        match self.clock.check(self.tables.bytes + self.runner.codecs.bytes()) {
            Err(Limit::Memory) => Err(self.too_large(FEWEST_TO_BLAME).unwrap_or(Limit::Memory)),
            result => result,
        }
    }

    fn wake(&mut self, id: ComponentId) {
        if !std::mem::replace(&mut self.is_open[id.index()], true) {
            self.open.push_back(id);
        }
    }

    pub fn place(&mut self, channel: ChannelId, packet: u32) -> Place {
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

    pub fn state(&mut self, id: ComponentId, number: u32) -> u32 {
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

    pub fn add(
        &mut self,
        id: ComponentId,
        from: u32,
        takes: &[Place],
        Effect { to, gives, mark }: Effect,
    ) {
        let gives =
            gives.into_iter().map(|(channel, packet)| self.place(channel, packet)).collect();
        let to = self.state(id, to);
        self.push(id, Move { takes: takes.into(), from, to, gives, mark });
    }

    pub fn push(&mut self, id: ComponentId, action: Move) {
        self.tables.net.moves[id.index()].push(action);
        self.moves += 1;
    }

    /// The codec's number of the present state of `id`.
    pub fn first_state(&self, id: ComponentId) -> u32 {
        self.states[id.index()][0]
    }

    /// Tries a component on the pairs of row and packet that are new to it.
    fn extend(&mut self, id: ComponentId) -> Result<(), Limit> {
        let component = self.netlist.component(id);
        if component.kind.is_sink()
            || component.kind.is_source()
            || self.collectors.contains(&id)
            || self.is_untabled(id)
        {
            return Ok(());
        }
        if self.seeks_collectors
            && component.kind.is_machine()
            && let &[input] = self.netlist.inputs(component)
        {
            let new = self.tables.net.on(input)[self.columns_done[input.index()]..].to_vec();
            if new.into_iter().any(|place| self.collects(id, place)) {
                self.collectors.push(id);
                return Ok(());
            }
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
        self.check_size(id)
    }

    pub fn check_size(&self, id: ComponentId) -> Result<(), Limit> {
        let largest = self
            .netlist
            .component(id)
            .outputs()
            .map(|channel| self.tables.net.on(channel).len())
            .max()
            .unwrap_or(0);
        if largest.max(self.states[id.index()].len()) > MOST_VALUES {
            return self.too_large(0).map_or(Ok(()), Err);
        }
        Ok(())
    }

    /// Blames the component with the most states and packets that it does not merely pass on, if those
    /// are at least `fewest`.
    fn too_large(&self, fewest: usize) -> Option<Limit> {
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
            .filter(|culprit| invented(culprit).0 >= fewest)
            .map(|(id, _)| Limit::Table(self.netlist.path(id)))
    }

    pub fn try_on(&mut self, id: ComponentId, from: u32, takes: &[Place]) -> Result<(), Limit> {
        let state = self.states[id.index()][from as usize];
        let offer =
            |&place: &Place| (self.tables.net.channel(place), self.tables.packets[place as usize]);
        let offers: SmallVec<[_; 2]> = takes.iter().map(offer).collect();
        let mut effects = None;
        if looks_inside(|| {
            effects = quietly(self.netlist, id, || self.runner.effects(id, state, &offers))
        }) {
            return Err(Limit::LooksInside(self.netlist.path(id)));
        }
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
