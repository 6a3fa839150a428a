//! The steps that choose: arbiters, and the data of merges and of queues with a bypass.

use hashbrown::HashMap;
use xmas_ir::equations::{Node, Rule};

use crate::{
    engine::banks::{
        lanes::Word,
        ops::{Arbiters, BLOCK, Blend, CROSSBAR, Op},
        plan::{
            by_lane::{ByLane, blocks, map, mask, table},
            datapath::{Data, Datapath},
            logic::Logic,
        },
    },
    netlist::{ComponentId, Kind, Policy},
};

/// An arbiter, and the merges of each of its banks.
pub struct SharedArbiter {
    pub arbiter: Arbiters,
    pub banks: [ByLane<ComponentId>; CROSSBAR],
}

#[derive(Default)]
pub struct ArbiterBanks {
    pub shared: Vec<SharedArbiter>,
    /// For each bank, its part of one of those.
    pub by_bank: Vec<Arbiters>,
    /// The place in `shared` of the crossbar with these rows of requests, policy and locks.
    crossbars: HashMap<(Box<[Word]>, Policy, bool), usize>,
}

impl ArbiterBanks {
    pub fn of(&self, path: &Datapath<'_>, merge: ComponentId) -> &Arbiters {
        &self.by_bank[path.positions[merge.index()].bank as usize]
    }

    /// Returns the word of the lanes with a winner.
    pub fn arbitrate(&mut self, path: &mut Datapath<'_>, lanes: &[(u8, Node)]) -> Word {
        let design = path.design;
        let merges = map(lanes, |&node| design.owner(node));
        let all = mask(lanes);
        let sample = design.sample(&merges);
        let policy = sample.kind.policy().expect("it arbitrates");
        let locks = matches!(sample.kind, Kind::Merge { locks: true, .. });
        let ways = (0..).map(|way| design.operands(lanes, way));
        let ways = Vec::from_iter(ways.take_while(|requests| !requests.is_empty()));
        let mut requests = Box::from_iter(ways.iter().map(|nodes| path.computed(nodes, all)));

        let output = crossbar_output(&path.logic, &requests).filter(|_| policy != Policy::Oracle);
        let width = if output.is_some() { CROSSBAR } else { 1 };
        let bank = output.unwrap_or(0);
        requests.iter_mut().for_each(|word| word.0 -= bank as u32);
        let key = (requests.clone(), policy, locks);
        let has_room =
            |&number: &usize| output.is_some() && self.shared[number].banks[bank].is_empty();
        let number = self.crossbars.get(&key).copied().filter(has_room).unwrap_or_else(|| {
            let arbiter = Arbiters {
                words: path.logic.new_rows(Arbiters::rows(requests.len()) * width),
                width: width as u8,
                requests,
                policy,
                locks,
                merges: if policy == Policy::Oracle { table(&merges) } else { Box::default() },
                shares: None,
            };
            path.logic.push(Op::Arbitrate(vec![arbiter.clone()]));
            if output.is_some() {
                self.crossbars.insert(key, self.shared.len());
            }
            self.shared.push(SharedArbiter { arbiter, banks: Default::default() });
            self.shared.len() - 1
        });

        let mut arbiter = self.shared[number].arbiter.bank(bank);
        if sample.options.weighted {
            arbiter.shares =
                Some(path.cells.add(BLOCK * usize::from(blocks(all)) * (2 + ways.len())));
        }
        let won = arbiter.won();
        path.logic.set_initial(arbiter.words, all);
        path.logic.set_live(won, all);
        for (way, nodes) in ways.iter().enumerate() {
            path.logic.set_live(arbiter.grants(way), mask(nodes));
        }
        path.set_positions(&merges, self.by_bank.len());
        self.by_bank.push(arbiter);
        self.shared[number].banks[bank] = merges;
        won
    }

    /// Gives the outputs of merges the handles of their winners.
    pub fn choose_winners(&self, path: &mut Datapath<'_>, lanes: &[(u8, Node)]) {
        let design = path.design;
        let mut merges = map(lanes, |&node| design.owner(node));
        let mut columns = Vec::new();
        while !merges.is_empty() {
            let way = columns.len();
            let grants =
                merges.iter().map(|&(lane, id)| (lane, self.of(path, id).grants(way).bit(lane)));
            let grants = path.logic.any(&Vec::from_iter(grants), mask(lanes));
            let column = path.column(&design.inputs(&merges, way), blocks(mask(lanes)), false);
            columns.push((path.logic.need(grants), column));
            merges.retain(|&(_, id)| columns.len() < design.component(id).inputs.len());
        }
        let has_winner = path.computed(&design.operands(lanes, 0), 0);
        blend(path, lanes, has_winner, &columns);
    }
}

/// Merges are one output of a crossbar if each request is that output of a bank of switches.
fn crossbar_output(logic: &Logic, requests: &[Word]) -> Option<usize> {
    let output = |word: Word| {
        let (outlets, way) = logic.outlet(word)?;
        (3..=CROSSBAR).contains(&(outlets.count as usize)).then_some(way as usize)
    };
    output(requests[0]).filter(|&way| requests.iter().all(|&word| output(word) == Some(way)))
}

/// The head of a queue that is filled, or else what arrives.
pub fn bypass(path: &mut Datapath<'_>, lanes: &[(u8, Node)]) {
    let design = path.design;
    let inputs = map(lanes, |&node| design.input(design.owner(node), 0));
    let arriving = path.column(&inputs, blocks(mask(lanes)), false);
    let (lane, node) = lanes[0];
    let &Rule::Bypass { filled, head, .. } = design.rule(node) else {
        unreachable!("a job has one rule")
    };
    let filled = path.bit(filled).word();
    let heads = path.data(head).cell - u32::from(lane);
    blend(path, lanes, Word::ONES, &[(Word::ONES, arriving), (filled, heads)]);
}

/// Gives `lanes` the handles of the last of `columns` whose word is set, or else of the first.
fn blend(path: &mut Datapath<'_>, lanes: &[(u8, Node)], when: Word, columns: &[(Word, u32)]) {
    let blocks = blocks(mask(lanes));
    let to = path.cells.add_column(blocks);
    let (_, first) = columns[0];
    path.logic.push(Op::Choose(vec![Blend {
        when,
        to,
        blocks,
        first,
        others: columns[1..].into(),
        count: 1,
    }]));
    for &(lane, node) in lanes {
        *path.data_mut(node) =
            Data { cell: to + u32::from(lane), since: path.logic.step_count() as u32 };
    }
}
