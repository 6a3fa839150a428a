//! The queues, and then the sources and sinks.

use xmas_ir::equations::Wire;

use super::endings::ends;
use crate::{
    engine::banks::{
        lanes::{Guard, Word},
        ops::{Op, Product, Queues},
        plan::{
            ResourceBanks,
            by_lane::{blocks, map},
            datapath::Datapath,
            design::{Blueprint, Members},
        },
    },
    netlist::Kind,
};

/// Also tells `resources` where their neighbours' signals are.
pub fn lower(path: &mut Datapath<'_>, resources: &mut ResourceBanks) -> Vec<Op> {
    let design = path.design;
    let mut banks = Vec::from_iter(&design.placement.banks);
    // Like steps run faster in a row.
    for bank in banks.iter().filter(|bank| design.sample(bank).kind == Kind::Queue) {
        path.settled(&design.outputs(bank), Wire::trdy);
    }
    // A queue that reads another's column goes first, or else it needs a copy.
    banks.sort_by_key(|bank| !reads_a_queue(design, bank));

    let source_offers = Vec::from_iter(resources.sources.iter().map(|sources| sources.irdy));
    let mut ops = Vec::new();
    let mut refills = Vec::new();
    let mut terms = Vec::new();
    for bank in banks {
        let sample = design.sample(bank);
        let number = path.positions[bank[0].1.index()].bank as usize;
        if sample.kind == Kind::Queue {
            let queues = &mut resources.queues[number];
            connect(path, bank, queues, &source_offers);
            ops.push(Op::Queues(vec![queues.clone()]));
        } else if sample.kind.is_source() && !sample.options.trivial {
            let wires = design.outputs(bank);
            let sources = &mut resources.sources[number];
            sources.taken = path.settled(&wires, Wire::trdy);
            let fires = Guard::both(sources.lanes, sources.irdy, sources.taken);
            refills.extend(ends(path, &wires, fires).map(Op::Refill));
            terms.push(Product::unless(sources.old, sources.irdy, sources.taken));
            terms.push(Product::both(sources.irdy, sources.old, Word::ONES));
        } else if sample.kind == (Kind::Sink { gated: true }) {
            let wires = design.inputs(bank, 0);
            let trdy = path.signal(&map(&wires, |wire| wire.trdy()), 0);
            terms.push(Product::unless(trdy, trdy, path.settled(&wires, Wire::irdy)));
        }
    }
    ops.extend(refills);
    ops.push(Op::Terms(terms));
    ops
}

fn reads_a_queue(design: &Blueprint<'_>, bank: &Members) -> bool {
    design.netlist.inputs(design.sample(bank)).first().is_some_and(|&input| {
        let origin = design.owner(design.root(Wire::from(input).data()));
        design.component(origin).kind == Kind::Queue
    })
}

fn connect(path: &mut Datapath<'_>, bank: &Members, queues: &mut Queues, source_offers: &[Word]) {
    let design = path.design;
    let inputs = design.inputs(bank, 0);
    let mut offered = path.signal(&map(&inputs, |wire| wire.irdy()), 0);
    queues.taken = path.settled(&design.outputs(bank), Wire::trdy);
    if design.sample(bank).options.bypass {
        let passes = path.logic.unless(queues.taken, queues.filled);
        offered = path.logic.unless(offered, passes);
    }
    queues.offered = path.logic.for_queues(offered, queues.lanes, source_offers);
    if let Some([arriving, heads]) = &mut queues.columns {
        path.cells.set_volatile(*heads, blocks(u64::MAX));
        *arriving = path.column(&inputs, queues.blocks, true);
    }
}
