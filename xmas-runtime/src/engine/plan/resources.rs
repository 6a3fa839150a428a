//! The state of sources, queues and sinks, and the steps that keep all state up to date.

use super::{ByLane, Place, Planner, cells::blocks, map, mask, room_for, table};
use crate::{
    engine::{
        calls::{LOOSE, Use},
        lanes::{Guard, Word},
        ops::{BLOCK, Link, MOST_SHIFTED, Op, Queues, Sources, Storage, Term},
    },
    netlist::{
        ChannelId, Component, ComponentId, Kind, Role,
        equations::{Node, Wire},
    },
};

type Bank = [(u8, ComponentId)];

impl<'a> Planner<'a> {
    /// A member of `bank`, which has all that they have in common.
    pub fn sample(&self, bank: &Bank) -> &'a Component {
        self.netlist.component(bank[0].1)
    }

    fn locate(&mut self, nodes: &[(u8, Node)], word: Word) {
        nodes.iter().for_each(|&(lane, node)| self.nodes[node.index()].at = word.bit(lane).0);
    }

    fn note_places(&mut self, bank: &Bank, number: usize) {
        for &(lane, id) in bank {
            self.plan.places[id.index()] = Place { bank: number as u32, lane };
        }
    }

    /// The sites of the members that have a closure with `role`, which reads the packet on `wire`.
    pub fn sites(
        &self,
        bank: &Bank,
        role: Role,
        wire: impl Fn(ComponentId) -> Wire,
    ) -> ByLane<Use> {
        let site = |&(lane, id): &(u8, ComponentId)| {
            self.netlist.closure(self.netlist.component(id), role)?;
            let cell = self.cell(wire(id)).index;
            Some((lane, self.site(id, role, [cell, 0, cell])?))
        };
        bank.iter().filter_map(site).collect()
    }

    /// Gives the resources their words and cells, and asks the oracles.
    pub fn place_resources(&mut self, banks: &[ByLane<ComponentId>]) {
        // Cell 0 is that of all tokens. The gaps keep a column at any distance clear of the queues.
        self.new_cells(LOOSE as usize + BLOCK, false);
        for bank in banks {
            if self.sample(bank).kind == Kind::Queue {
                self.place_queues(bank);
            }
        }
        self.new_cells(64, false);
        for bank in banks {
            match self.sample(bank) {
                source if source.kind.is_source() && !source.options.trivial => {
                    self.place_sources(bank)
                }
                sink if sink.kind.is_sink() => self.place_sinks(bank, sink.kind),
                _ => {}
            }
        }
    }

    fn place_sources(&mut self, bank: &Bank) {
        let (lanes, wires) = (mask(bank), map(bank, |&id| self.output(id)));
        let (irdy, old) = (self.new_state(lanes), self.new_word(lanes));
        self.locate(&map(&wires, |wire| wire.irdy()), irdy);
        let (mut made, mut backlog) = (irdy, None);
        self.own_cells(&wires, false);
        let sites = self.sites(bank, Role::Make, |id| self.output(id));
        let fresh = table(&map(&wires, |&wire| self.cell(wire).index));
        if self.sample(bank).options.backlog {
            // It offers from a second column, while it goes on making packets in the first.
            self.own_cells(&wires, false);
            (made, backlog) = (self.new_word(lanes), Some(self.plan.backlogs));
            self.plan.backlogs += 1;
        }
        let own = self.new_state(lanes);
        self.plan.words[own.index()] = lanes;
        let free = Guard::unless(lanes, own, backlog.map_or(irdy, |_| Word::ZERO));
        self.ops.extend(Self::calls(&sites, free, made));
        self.note_places(bank, self.plan.sources.len());
        let members = table(&map(bank, |&id| (id, self.cell(self.output(id)))));
        let (taken, asking) = (Word::ZERO, Self::calls(&sites, free, made).collect());
        self.ops.extend(backlog.map(|_| Op::Backlog(self.plan.sources.len() as u32)));
        let sources =
            Sources { lanes, irdy, own, old, taken, made, members, fresh, backlog, asking };
        self.plan.sources.push(sources);
    }

    fn place_sinks(&mut self, bank: &Bank, kind: Kind) {
        let is_eager = matches!(kind, Kind::Sink { gated: false } | Kind::Bin);
        let trdy = if is_eager { Word::ONES } else { self.new_state(mask(bank)) };
        self.locate(&map(bank, |&id| self.input(id, 0).trdy()), trdy);
        let sites = self.sites(bank, Role::Ready, |id| self.input(id, 0));
        self.ops.extend(Self::calls(&sites, Guard::unless(mask(bank), Word::ONES, trdy), trdy));
    }

    fn place_queues(&mut self, bank: &Bank) {
        let (lanes, sample) = (mask(bank), self.sample(bank));
        let depth = bank.iter().map(|&(_, id)| self.netlist.component(id).depth).max().unwrap_or(1);
        let stays = self.new_word(lanes);
        let (trdy, filled) = (self.new_state(lanes), self.new_state(lanes));
        let (storage, slots) = if depth > MOST_SHIFTED {
            let first = self.plan.rings;
            self.plan.rings += 64 - lanes.leading_zeros();
            (Storage::Rings { first }, 1)
        } else {
            let slots = depth.next_power_of_two() as usize;
            (1..2 * slots).for_each(|_| _ = self.new_state(lanes));
            (Storage::Shift { slots: slots as u8 }, slots)
        };
        let (mut irdy, mut delay) = (filled, None);
        if sample.options.delayed {
            (irdy, delay) = (self.new_state(lanes), Some(self.plan.delays.len() as u32));
            self.plan.delays.push((irdy, depth));
        }
        self.locate(&map(bank, |&id| self.input(id, 0).trdy()), trdy);
        // With a bypass, the first operands of its output's equations are its own offer.
        let own = |planner: &Self, node: Node, place: usize| {
            planner.rule(node).operand(place).unwrap_or(node)
        };
        self.locate(&map(bank, |&id| own(self, self.output(id).irdy(), 0)), irdy);

        let counts = self.packets.carries_tokens(self.netlist, sample.output());
        let columns = (!counts).then(|| {
            let heads = self.new_cells(64 * slots, false);
            for &(lane, id) in bank {
                let wire = self.output(id);
                let head = own(self, wire.data(), 1);
                self.nodes[head.index()].at = heads + u32::from(lane);
                let pool = self.netlist.link(ChannelId(wire.0)).pool;
                self.plan.handles[pool as usize].free += room_for(self.netlist.component(id));
                self.plan.queues_with_handles.push(id);
            }
            [0, heads]
        });
        self.note_places(bank, self.plan.queues.len());
        let (offered, taken, blocks) = (Link::default(), Word::ZERO, blocks(lanes));
        self.plan.queues.push(Queues {
            lanes,
            offered,
            taken,
            irdy,
            trdy,
            filled,
            stays,
            delay,
            columns,
            blocks,
            storage,
        });
    }

    /// The first part of the update: the states of combinatorial components, and the arbiters.
    pub fn update_states(&mut self, banks: &[ByLane<ComponentId>]) {
        for bank in banks {
            let asks = |site: &Use| self.netlist.component(site.component).options.asks_way;
            let mut sites = self.sites(bank, Role::Update, |id| self.input(id, 0));
            sites.retain(|(_, site)| self.can_offer(self.input(site.component, 0)));
            let (mut asking, others): (Vec<_>, Vec<_>) =
                sites.into_iter().partition(|it| asks(&it.1));
            let when = self.fires(&map(&others, |site| self.input(site.component, 0)));
            self.update.extend(Self::calls(&others, when, Word::WASTE));
            for way in 0.. {
                asking.retain(|(_, it)| {
                    way < self.netlist.component(it.component).outputs.len() as u32
                });
                if asking.is_empty() {
                    break;
                }
                let when =
                    self.fires(&map(&asking, |site| Wire(self.output(site.component).0 + way)));
                self.update.extend(Self::calls_on(way, &asking, when, Word::WASTE));
            }
        }
        self.update_arbiters();
    }

    /// One signal of each of `wires`, as it was in the evaluation.
    fn settled_signal(&mut self, wires: &[(u8, Wire)], signal: fn(Wire) -> Node) -> Word {
        let word = self.signal(&map(wires, |&wire| signal(wire)), 0);
        self.settled(word)
    }

    /// The last part of the update: the queues, and then the sources and sinks.
    pub fn update_resources(&mut self, banks: &[ByLane<ComponentId>]) {
        let (mut refills, mut terms) = (Vec::new(), Vec::new());
        // Like steps run faster in a row.
        for bank in banks {
            if self.sample(bank).kind == Kind::Queue {
                self.settled_signal(&map(bank, |&id| self.output(id)), Wire::trdy);
            }
        }
        // A queue that reads another's column goes first, or else it needs a copy.
        let mut banks: Vec<_> = banks.iter().collect();
        banks.sort_by_key(|bank| {
            let input = self.netlist.inputs(self.sample(bank)).first().map(|it| Wire(it.0).data());
            input.is_none_or(|data| {
                self.netlist.component(self.owner(self.known(data).root)).kind != Kind::Queue
            })
        });
        for bank in banks {
            let (sample, number) =
                (self.sample(bank), self.plan.places[bank[0].1.index()].bank as usize);
            if sample.kind == Kind::Queue {
                self.update_queues(bank, number);
            } else if sample.kind.is_source() && !sample.options.trivial {
                let wires = map(bank, |&id| self.output(id));
                let Sources { lanes, irdy, old, .. } = self.plan.sources[number];
                let trdy = self.settled_signal(&wires, Wire::trdy);
                self.plan.sources[number].taken = trdy;
                refills.extend(self.ends(&wires, Guard::both(lanes, irdy, trdy)).map(Op::Refill));
                terms.extend([Term::unless(old, irdy, trdy), Term::both(irdy, old, Word::ONES)]);
            } else if sample.kind == (Kind::Sink { gated: true }) {
                let wires = map(bank, |&id| self.input(id, 0));
                let trdy = self.signal(&map(&wires, |wire| wire.trdy()), 0);
                terms.push(Term::unless(trdy, trdy, self.settled_signal(&wires, Wire::irdy)));
            }
        }
        self.update.extend(refills);
        self.update.push(Op::Terms(terms));
    }

    fn update_queues(&mut self, bank: &Bank, number: usize) {
        let (inputs, outputs) =
            (map(bank, |&id| self.input(id, 0)), map(bank, |&id| self.output(id)));
        let mut queues = self.plan.queues[number].clone();
        let mut offered = self.signal(&map(&inputs, |wire| wire.irdy()), 0);
        queues.taken = self.settled_signal(&outputs, Wire::trdy);
        if self.sample(bank).options.bypass {
            let passes = self.unless(queues.taken, queues.filled);
            offered = self.unless(offered, passes);
        }
        queues.offered = self.link(offered, queues.lanes);
        self.stays.insert([queues.irdy, queues.taken], queues.stays);
        if let Some([arriving, heads]) = &mut queues.columns {
            self.volatile[*heads as usize..][..64].fill(true);
            *arriving = self.column(&inputs, queues.blocks, true);
        }
        self.update.push(Op::Queues(vec![queues]));
    }
}
