//! Makes the tables: pushes packets through the closures until no channel gets a new one.

use std::{collections::VecDeque, rc::Rc};

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{
    codec::{Codecs, Sameness},
    effects::Effect,
    gate::{self, Hazard},
    net::{Mark, Move, Place, Tables},
    runner::{BitsOf, Runner},
};
use crate::{
    analyse::question::{budget::Budget, limit::Limit},
    engine::{View, ports::Ports},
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

/// A machine collects a packet if it takes so many copies in silence, each into a new state.
const COPIES: usize = 24;

/// How the tables number what a network holds.
pub struct Numbers {
    pub runner: Runner,
    /// By channel and the codec's number.
    pub places: HashMap<(ChannelId, u32), Place>,
    /// For each component, the codec's number of each of its states.
    pub states: Vec<Vec<u32>>,
}

/// What an export adds: components whose closures are never tried. They may give any of some packets at any time.
#[derive(Clone, Copy)]
pub struct Untabled<'a> {
    pub components: &'a HashSet<ComponentId>,
    pub bits: &'a Rc<dyn BitsOf>,
    /// The numbers of those packets, for one of their outputs.
    pub packets: &'a dyn Fn(ChannelId, &mut Runner) -> Vec<u32>,
}

/// What the tables are made of.
#[derive(Clone, Copy)]
pub struct Material<'a> {
    pub start: View<'a>,
    pub ports: &'a dyn Ports,
    pub codecs: fn(Sameness) -> Codecs,
    /// The sinks that are assumed to become ready again and again.
    pub fair_sinks: &'a [ComponentId],
    pub untabled: Option<Untabled<'a>>,
}

pub struct Tabulator<'a, 'b> {
    pub material: Material<'a>,
    pub netlist: &'static Netlist,
    pub runner: Runner,
    pub budget: &'a mut Budget<'b>,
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
    pub seeks_collectors: bool,
}

impl<'a, 'b> Tabulator<'a, 'b> {
    pub fn new(material: Material<'a>, sameness: Sameness, budget: &'a mut Budget<'b>) -> Self {
        let netlist = material.start.netlist();
        let count = netlist.components.len();
        let mut runner = Runner::new(material.start, (material.codecs)(sameness));
        runner.bits = material.untabled.map(|untabled| untabled.bits.clone());
        Self {
            netlist,
            runner,
            budget,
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
            material,
        }
    }

    pub fn is_untabled(&self, id: ComponentId) -> bool {
        self.material.untabled.is_some_and(|untabled| untabled.components.contains(&id))
    }

    /// Goes on until no component has anything new to meet.
    pub fn spread(&mut self) -> Result<(), Limit> {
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

    pub fn finish(mut self) -> Result<(Tables, Numbers), Limit> {
        let start = self.material.start;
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
        self.tables.bytes =
            PLACE_BYTES * (self.places.len() + self.tables.recipes.len()) + MOVE_BYTES * self.moves;
        match self.budget.check(self.tables.bytes + self.runner.codecs.bytes()) {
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

    pub fn input_of(&self, machine: ComponentId) -> ChannelId {
        self.netlist.inputs(self.netlist.component(machine))[0]
    }

    /// Whether the machine `id`, which has one input, collects the packet of `place`. One that panics
    /// after several copies has only a bound on their number.
    pub fn collects(&mut self, id: ComponentId, place: Place) -> bool {
        let offer = [(self.input_of(id), self.tables.packets[place as usize])];
        let mut states = vec![self.first_state(id)];
        while states.len() <= COPIES {
            let state = states[states.len() - 1];
            let step = |runner: &mut Runner| runner.effects(id, state, &offer);
            let effects = match gate::try_closures(&mut self.runner, id, step) {
                Ok(effects) => effects,
                Err(Hazard::Panics) => return states.len() > 1,
                // The machine's table meets it again, and ends there.
                Err(Hazard::Refused(_) | Hazard::LooksInside) => return false,
            };
            let effect = &effects[0];
            if effect.mark != Mark::Plain || !effect.gives.is_empty() || states.contains(&effect.to)
            {
                return false;
            }
            states.push(effect.to);
        }
        true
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

    /// What closures of `id` answer, or `None` if one panics. Any other hazard ends the tables.
    pub fn try_closures<R>(
        &mut self,
        id: ComponentId,
        action: impl FnOnce(&mut Runner) -> R,
    ) -> Result<Option<R>, Limit> {
        match gate::try_closures(&mut self.runner, id, action) {
            Ok(answer) => Ok(Some(answer)),
            Err(hazard) => hazard.limit(self.netlist, id).map_or(Ok(None), Err),
        }
    }

    pub fn try_on(&mut self, id: ComponentId, from: u32, takes: &[Place]) -> Result<(), Limit> {
        let state = self.states[id.index()][from as usize];
        let offer =
            |&place: &Place| (self.tables.net.channel(place), self.tables.packets[place as usize]);
        let offers: SmallVec<[_; 2]> = takes.iter().map(offer).collect();
        let effects = self.try_closures(id, |runner| runner.effects(id, state, &offers))?;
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
