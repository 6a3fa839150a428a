//! Gives the sources, queues and sinks their words and cells, and asks the oracles.

use super::{
    ResourceBanks,
    by_lane::{blocks, map, mask, table},
    datapath::Datapath,
    design::{Blueprint, Members},
    evaluation::calls,
};
use crate::{
    engine::{
        banks::{
            calls::LOOSE,
            lanes::{Guard, Word},
            ops::{BLOCK, MOST_SHIFTED, Op, Queues, Rotated, Sources, Storage},
        },
        handles::room_for,
    },
    netlist::{Kind, Role},
};

/// A datapath with the signals that the state gives.
pub struct Placed<'a> {
    pub path: Datapath<'a>,
    pub resources: ResourceBanks,
}

pub fn place<'a>(design: &'a Blueprint<'a>) -> Placed<'a> {
    let mut placed = Placed { path: Datapath::new(design), resources: ResourceBanks::default() };
    let banks = &design.placement.banks;
    // Cell 0 is that of all tokens. The gaps keep a column at any distance clear of the queues.
    placed.path.cells.add(LOOSE as usize + BLOCK);
    for bank in banks.iter().filter(|bank| design.sample(bank).kind == Kind::Queue) {
        placed.queues(bank);
    }
    placed.path.cells.add(64);
    for bank in banks {
        let sample = design.sample(bank);
        if sample.kind.is_source() && !sample.options.trivial {
            placed.sources(bank);
        } else if sample.kind.is_sink() {
            placed.sinks(bank);
        }
    }
    placed
}

impl Placed<'_> {
    fn sources(&mut self, bank: &Members) {
        let Self { path, resources } = self;
        let design = path.design;
        let lanes = mask(bank);
        let wires = design.outputs(bank);
        let irdy = path.logic.new_state(lanes);
        let old = path.logic.new_word(lanes);
        path.set_word(&map(&wires, |wire| wire.irdy()), irdy);
        path.own_cells(&wires);
        let callees = path.callees(bank, Role::Make, |id| Some(design.output(id)));
        let fresh = table(&map(&wires, |&wire| path.cell(wire).index));

        let backlog = design.sample(bank).options.backlog.then_some(resources.backlogs);
        let mut made = irdy;
        if backlog.is_some() {
            // It offers from a second column, while it goes on making packets in the first.
            path.own_cells(&wires);
            made = path.logic.new_word(lanes);
            resources.backlogs += 1;
        }
        let own = path.logic.new_state(lanes);
        path.logic.set_initial(own, lanes);
        let free = Guard::unless(lanes, own, if backlog.is_some() { Word::ZERO } else { irdy });
        calls(&callees, free, made).for_each(|op| path.logic.push(op));
        if backlog.is_some() {
            path.logic.push(Op::Backlog(resources.sources.len() as u32));
        }
        path.set_positions(bank, resources.sources.len());
        resources.sources.push(Sources {
            lanes,
            irdy,
            own,
            old,
            taken: Word::ZERO,
            made,
            members: table(&map(bank, |&id| (id, path.cell(design.output(id))))),
            fresh,
            backlog,
            asking: calls(&callees, free, made).collect(),
        });
    }

    fn sinks(&mut self, bank: &Members) {
        let path = &mut self.path;
        let design = path.design;
        let is_eager = matches!(design.sample(bank).kind, Kind::Sink { gated: false } | Kind::Bin);
        let trdy = if is_eager { Word::ONES } else { path.logic.new_state(mask(bank)) };
        path.set_word(&map(bank, |&id| design.input(id, 0).trdy()), trdy);
        let callees = path.callees(bank, Role::Ready, |_| None);
        let unready = Guard::unless(mask(bank), Word::ONES, trdy);
        calls(&callees, unready, trdy).for_each(|op| path.logic.push(op));
    }

    fn queues(&mut self, bank: &Members) {
        let Self { path, resources } = self;
        let design = path.design;
        let lanes = mask(bank);
        let sample = design.sample(bank);
        let depth = bank.iter().map(|&(_, id)| design.component(id).depth).max().unwrap_or(1);
        let stays = path.logic.new_word(lanes);
        let trdy = path.logic.new_state(lanes);
        let below_the_levels = path.logic.new_word(0);
        path.logic.set_initial(below_the_levels, u64::MAX);
        let filled = path.logic.new_state(lanes);
        let (storage, slots) = if depth > MOST_SHIFTED {
            let first = resources.rings;
            resources.rings += 64 - lanes.leading_zeros();
            (Storage::Rings { first }, 1)
        } else {
            let slots = depth.next_power_of_two() as usize;
            // The levels after `filled`, the zeros above them, and the limits.
            for _ in 0..2 * slots {
                path.logic.new_state(lanes);
            }
            (Storage::Shift { slots: slots as u8 }, slots)
        };
        let delay = sample.options.delayed.then_some(resources.delays.len() as u32);
        let mut irdy = filled;
        if delay.is_some() {
            irdy = path.logic.new_state(lanes);
            resources.delays.push((irdy, depth));
        }
        let offers = map(bank, |&id| design.circuit.own_offer(design.output(id)));
        path.set_word(&map(bank, |&id| design.input(id, 0).trdy()), trdy);
        path.set_word(&map(&offers, |&(irdy, _)| irdy), irdy);

        let only_counts = design.packets.carries_tokens(design.netlist, sample.output());
        let columns = (!only_counts).then(|| {
            let heads = path.cells.add(64 * slots);
            for (&(lane, id), &(_, (_, head))) in bank.iter().zip(&offers) {
                let pool = path.cell(design.output(id)).pool;
                path.data_mut(head).cell = heads + u32::from(lane);
                path.cells.reserve(pool, room_for(design.component(id)));
                resources.queues_with_handles.push(id);
            }
            [0, heads]
        });
        path.set_positions(bank, resources.queues.len());
        // The update fills in what their neighbours say.
        resources.queues.push(Queues {
            lanes,
            offered: Rotated::default(),
            taken: Word::ZERO,
            irdy,
            trdy,
            filled,
            stays,
            delay,
            columns,
            blocks: blocks(lanes),
            storage,
        });
    }
}
