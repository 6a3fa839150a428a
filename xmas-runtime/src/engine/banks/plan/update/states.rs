//! The states of combinatorial components, and the turns of arbiters.

use crate::{
    engine::banks::{
        lanes::Word,
        ops::{Op, Transfers},
        plan::{
            by_lane::map,
            datapath::Datapath,
            design::Members,
            evaluation::{ArbiterBanks, MachineBanks, calls, updates},
        },
    },
    netlist::Role,
};

pub fn lower(
    path: &mut Datapath<'_>,
    arbiters: &ArbiterBanks,
    machines: &mut MachineBanks,
) -> Vec<Op> {
    let mut ops = Vec::new();
    if !machines.commits.is_empty() {
        ops.push(Op::Call(std::mem::take(&mut machines.commits)));
    }
    for bank in &path.design.placement.banks {
        run_updates(path, bank, &mut ops);
    }
    pass_turns(path, arbiters, &mut ops);
    ops
}

/// An `update` runs when its input fires, and may ask by which output the packet leaves.
fn run_updates(path: &mut Datapath<'_>, bank: &Members, ops: &mut Vec<Op>) {
    let design = path.design;
    let mut callees = path.callees(bank, Role::Update, |id| Some(design.input(id, 0)));
    callees.retain(|(_, callee)| path.can_offer(design.input(callee.component, 0)));
    let (asking, others): (Vec<_>, Vec<_>) = callees
        .into_iter()
        .partition(|(_, callee)| design.component(callee.component).options.asks_way);
    let when = path.fires(&map(&others, |callee| design.input(callee.component, 0)));
    ops.extend(calls(&others, when, Word::WASTE));
    ops.extend(updates(path, &asking));
}

/// Runs the closures `last`, and then moves the arbiters on.
fn pass_turns(path: &mut Datapath<'_>, arbiters: &ArbiterBanks, ops: &mut Vec<Op>) {
    let design = path.design;
    let mut turns = Vec::new();
    let mut weighings = Vec::new();
    for shared in &arbiters.shared {
        let mut transfers = Transfers::default();
        for (number, bank) in shared.banks.iter().enumerate().filter(|(_, bank)| !bank.is_empty()) {
            if design.sample(bank).kind.balances() {
                // Only the outputs that are ready ask, so its winner is never blocked.
                transfers.trdy[number] = Word::ONES;
                continue;
            }
            let when = path.fires(&design.outputs(bank));
            let arbiter = arbiters.of(path, bank[0].1);
            if arbiter.shares.is_some() {
                weighings.push(Op::Weigh(arbiter.clone(), when.b));
            }
            let callees = path.callees(bank, Role::Last, |id| Some(design.output(id)));
            let last = if callees.is_empty() { Word::ZERO } else { path.logic.new_word(0) };
            ops.extend(calls(&callees, when, last));
            transfers.trdy[number] = when.b;
            transfers.last[number] = last;
        }
        turns.push(Op::PassTurn(vec![(shared.arbiter.clone(), transfers)]));
    }
    ops.extend(turns.into_iter().chain(weighings));
}
