//! Reads the description that the macro's `emit/describe.rs` writes, in the same order.
//!
//! It is a sequence of LEB128 numbers. A list is its length and then its items; an optional
//! number is 0, or the number plus 1.

use super::{
    Cell, ChannelId, Component, ComponentId, Drain, Drains, Kind, Layout, Link, Origin, Scope,
    ScopeId, SetupStep, SinkBank, SourceBank, SourceRun,
};
use crate::{engine::lanes::flag_of_lane, varint};

/// The kinds, by the numbers that the macro gives them.
const KINDS: [Kind; 20] = [
    Kind::Source,
    Kind::Input,
    Kind::Queue,
    Kind::EagerSink,
    Kind::GatedSink,
    Kind::Output,
    Kind::Bin,
    Kind::Function,
    Kind::Fork,
    Kind::Join,
    Kind::Combine,
    Kind::Switch,
    Kind::Filter,
    Kind::Adaptive,
    Kind::Merge { round_robin: true, locks: false },
    Kind::Merge { round_robin: true, locks: true },
    Kind::Merge { round_robin: false, locks: false },
    Kind::Merge { round_robin: false, locks: true },
    // The oracle's merges keep the same memory as those with a priority.
    Kind::Merge { round_robin: false, locks: false },
    Kind::Merge { round_robin: false, locks: true },
];

struct Reader(&'static [u8]);

impl Reader {
    fn wide(&mut self) -> u64 {
        varint::read(&mut self.0)
    }

    fn number(&mut self) -> u32 {
        self.wide() as u32
    }

    fn optional(&mut self) -> Option<u32> {
        self.number().checked_sub(1)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.number()).map(|_| item(self)).collect()
    }

    fn components(&mut self) -> Vec<ComponentId> {
        self.list(|input| ComponentId(input.number()))
    }

    fn text(&mut self) -> &'static str {
        let length = self.number() as usize;
        let (text, rest) = self.0.split_at(length);
        self.0 = rest;
        str::from_utf8(text).expect("the macro writes UTF-8")
    }
}

impl Layout {
    pub(crate) fn decode(description: &'static [u8]) -> Self {
        let input = &mut Reader(description);
        let labels = input.list(Reader::text);
        let label = |input: &mut Reader| labels[input.number() as usize];

        let scopes = input.list(|input| Scope {
            parent: ScopeId(input.number()),
            label: label(input),
            block: label(input),
        });
        let mut layout = Self {
            name: scopes[0].block,
            scopes,
            words: input.number() as usize,
            flags: input.number() as usize,
            cells: vec![Cell::default(); input.number() as usize],
            drains: (0..input.number()).map(|_| Drains::default()).collect(),
            ..Self::default()
        };
        for _ in 0..input.number() {
            layout.read_component(input, label);
        }
        layout.index_inputs();
        layout.aliases =
            input.list(|input| (ScopeId(input.number()), label(input), ChannelId(input.number())));

        for _ in 0..input.number() {
            layout.read_group(input);
        }
        layout.sinks = input.list(|input| layout.read_sink_bank(input));
        layout.sources = input.list(|input| layout.source_bank(input.components()));
        let moves = layout
            .drains
            .iter_mut()
            .flat_map(|it| it.forward.drains.iter_mut().chain(&mut it.backward.drains));
        for target in moves.flat_map(|drain| &mut drain.targets) {
            *target = layout.components[*target as usize].place;
        }
        layout.drains.iter_mut().for_each(|drains| drains.fuse(&layout.origins));
        layout.columns = input.list(Reader::wide);
        layout.setup = [(); 2].map(|()| {
            input.list(|input| SetupStep {
                function: input.number(),
                component: ComponentId(input.number()),
                values: input.list(Reader::wide),
            })
        });
        layout
    }

    fn read_component(&mut self, input: &mut Reader, label: impl Fn(&mut Reader) -> &'static str) {
        let id = ComponentId(self.components.len() as u32);
        let (first_input, first_output) = (self.inputs.len() as u32, self.channels.len() as u32);
        self.inputs.extend((0..input.number()).map(|_| ChannelId(0)));
        for _ in 0..input.number() {
            let (target, target_port) = (ComponentId(input.number()), input.number());
            self.channels.push(Link { initiator: id, target, target_port, ..Link::default() });
        }
        let component = Component {
            scope: ScopeId(input.number()),
            label: label(input),
            kind: KINDS[input.number() as usize],
            patient: input.number() != 0,
            inputs: first_input..self.inputs.len() as u32,
            outputs: first_output..self.channels.len() as u32,
            state: input.optional().map(|store| (store, input.number())),
            depth: input.number(),
            place: 0,
            trdy_flag: 0,
        };
        if matches!(component.kind, Kind::Input | Kind::Output) {
            self.ports.push(id);
        }
        self.components.push(component);
    }

    fn index_inputs(&mut self) {
        for (id, link) in (0..).map(ChannelId).zip(&self.channels) {
            let first = self.components[link.target.index()].inputs.start;
            self.inputs[(first + link.target_port) as usize] = id;
        }
    }

    /// Expands one shape over the islands that have it.
    fn read_group(&mut self, input: &mut Reader) {
        let (first_word, stride) = (input.number(), input.number());
        let members = input.list(Reader::components);
        let lanes = members[0].len() as u32;
        let word = |offset: u32, lane: u32| first_word + lane / 64 * stride + offset;
        let lanes_of = |member: u32| (0..).zip(members[member as usize].iter().copied());

        let first_origin = self.origins.len() as u32;
        for _ in 0..input.number() {
            let origin = if let Some(member) = input.optional() {
                let (first, pool) = (input.number(), input.number());
                for (lane, owner) in lanes_of(member) {
                    let cell = &mut self.cells[(first + lane) as usize];
                    (cell.pool, cell.owner) = (pool, owner);
                }
                Origin::Cell { first, made_from: input.optional().map(|at| first_origin + at) }
            } else {
                let planes = word(input.number(), 0);
                let ways = input.list(|input| first_origin + input.number());
                Origin::Merge { planes, stride, ways }
            };
            self.origins.push(origin);
        }
        for _ in 0..input.number() {
            let [member, port, irdy, trdy, origin] = [(); 5].map(|()| input.number());
            for (lane, initiator) in lanes_of(member) {
                let id = self.component(initiator).output().0 + port;
                let link = &mut self.channels[id as usize];
                (link.irdy, link.trdy) = (word(irdy, lane), word(trdy, lane));
                (link.lane, link.origin) = (lane, first_origin + origin);
            }
        }
        // Inlets: the resources that offer packets to the islands.
        for _ in 0..input.number() {
            let [member, flags, first_cell] = [(); 3].map(|()| input.number());
            for (lane, resource) in lanes_of(member) {
                self.components[resource.index()].place = first_cell + lane;
                self.cells[(first_cell + lane) as usize].irdy = flag_of_lane(flags, lane);
            }
        }
        // Outlets: the resources that take packets from them.
        for _ in 0..input.number() {
            let [member, flags] = [(); 2].map(|()| input.number());
            for (lane, resource) in lanes_of(member) {
                self.components[resource.index()].trdy_flag = flag_of_lane(flags, lane);
            }
        }
        // Merges.
        for _ in 0..input.number() {
            let [member, arbiter] = [(); 2].map(|()| input.number());
            for (lane, merge) in lanes_of(member) {
                self.components[merge.index()].place = word(arbiter, lane);
            }
        }
        for cache in input.list(Reader::number) {
            self.caches.extend((0..lanes).step_by(64).map(|lane| word(cache, lane)));
        }
        for _ in 0..input.number() {
            let [pool, fire, origin] = [(); 3].map(|()| input.number());
            let (origin, outlets) = (first_origin + origin, input.list(Reader::number));
            for first_lane in (0..lanes).step_by(64) {
                let first_cell = match self.origins[origin as usize] {
                    Origin::Cell { first, .. } => Some(first + first_lane),
                    Origin::Merge { .. } => None,
                };
                let (ways, these) = (outlets.len() as u32, first_lane..lanes.min(first_lane + 64));
                // These are components for now, since some have no cell yet.
                let (members, lanes) = (&members, u64::MAX >> (64 - these.len()));
                let targets = these
                    .flat_map(|lane| {
                        outlets.iter().map(move |&it| members[it as usize][lane as usize].0)
                    })
                    .collect();
                let drains = &mut self.drains[pool as usize];
                let list = match (ways, first_cell) {
                    (0, _) => &mut drains.drops,
                    (_, Some(_)) => &mut drains.forward,
                    (_, None) => &mut drains.backward,
                };
                list.push(
                    word(fire, first_lane),
                    Drain { used: None, origin, first_lane, first_cell, lanes, targets, ways },
                );
            }
        }
    }

    fn read_sink_bank(&mut self, input: &mut Reader) -> SinkBank {
        let [pool, flags, first_cell] = [(); 3].map(|()| input.number());
        let members = input.components();
        for (row, &owner) in (0..).zip(&members) {
            self.components[owner.index()].place = first_cell + row;
            self.cells[(first_cell + row) as usize] =
                Cell { pool, owner, irdy: flag_of_lane(flags, row) };
        }
        SinkBank { members, flags, first_cell }
    }

    fn source_bank(&self, members: Vec<ComponentId>) -> SourceBank {
        let mut runs: Vec<SourceRun> = Vec::new();
        for (row, &id) in (0..).zip(&members) {
            let source = self.component(id);
            let bit = self.link(source.output()).lane % 64;
            match runs.last_mut() {
                Some(run) if bit != 0 && run.first_cell + run.count == source.place => {
                    run.count += 1;
                }
                _ => runs.push(SourceRun {
                    flags: self.cells[source.cell()].irdy - flag_of_lane(0, bit),
                    first_bit: bit,
                    count: 1,
                    first_row: row,
                    first_cell: source.place,
                }),
            }
        }
        SourceBank { members, runs }
    }
}
