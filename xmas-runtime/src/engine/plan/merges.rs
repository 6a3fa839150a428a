//! The steps that choose: arbiters, and the data of merges and of queues with a bypass.

use super::{ByLane, Place, Planner, cells::blocks, map, mask, table};
use crate::{
    engine::{
        lanes::{Bit, Word},
        ops::{Arbiter, BLOCK, CROSSBAR, Choice, Op, Outcome},
    },
    netlist::{
        ComponentId, Kind, Policy, Role,
        equations::{Node, Rule},
    },
};

/// An arbiter, and the merges of each of its banks.
pub struct Merges {
    arbiter: Arbiter,
    banks: [ByLane<ComponentId>; CROSSBAR],
}

impl Planner<'_> {
    /// Returns the word of the lanes with a winner.
    pub fn arbitrate(&mut self, lanes: &[(u8, Node)]) -> Word {
        let (merges, all) = (map(lanes, |&node| self.owner(node)), mask(lanes));
        let sample = self.netlist.component(merges[0].1);
        let (policy, locks) = match sample.kind {
            Kind::Merge { policy, locks } => (policy, locks),
            Kind::Adaptive { policy } => (policy, false),
            _ => unreachable!("nothing else arbitrates"),
        };
        let ways = (0..).map(|way| self.operands(lanes, way)).take_while(|it| !it.is_empty());
        let ways: Vec<_> = ways.collect();
        let requests = ways.iter().map(|nodes| {
            let word = self.signal(nodes, all);
            self.need(word)
        });
        let mut requests: Box<[_]> = requests.collect();

        // It is an output of a crossbar if each request is that output of a bank of switches.
        let output = |word: &Word| {
            let (outlets, way) = self.sums[word.index()].outlet?;
            (3..=CROSSBAR).contains(&(outlets.count as usize)).then_some(way as usize)
        };
        let bank = output(&requests[0]).filter(|_| policy != Policy::Oracle);
        let bank = bank.filter(|&bank| requests.iter().all(|word| output(word) == Some(bank)));
        let (width, bank) = (if bank.is_some() { CROSSBAR } else { 1 }, bank.unwrap_or(0));
        requests.iter_mut().for_each(|word| word.0 -= bank as u32);
        let key = (requests.clone(), policy, locks);
        let known = self
            .crossbars
            .get(&key)
            .copied()
            .filter(|&it| width > 1 && self.merges[it].banks[bank].is_empty());
        let number = known.unwrap_or_else(|| {
            let words = self.new_rows(Arbiter::rows(requests.len()) * width);
            let asked = if policy == Policy::Oracle { table(&merges) } else { Box::default() };
            let arbiter = Arbiter {
                words,
                width: width as u8,
                requests,
                policy,
                locks,
                merges: asked,
                shares: None,
            };
            self.ops.push(Op::Arbitrate(vec![arbiter.clone()]));
            self.crossbars.extend((width > 1).then_some((key, self.merges.len())));
            self.merges.push(Merges { arbiter, banks: Default::default() });
            self.merges.len() - 1
        });

        let mut arbiter = self.merges[number].arbiter.bank(bank);
        if sample.options.weighted {
            let count = BLOCK * usize::from(blocks(all)) * (2 + ways.len());
            arbiter.shares = Some(self.new_cells(count, false));
        }
        self.plan.words[arbiter.words.index()] = all;
        self.sums[arbiter.won().index()].live = all;
        for (way, nodes) in ways.iter().enumerate() {
            self.sums[arbiter.grants(way).index()].live = mask(nodes);
        }
        for &(lane, id) in &merges {
            self.plan.places[id.index()] = Place { bank: self.plan.arbiters.len() as u32, lane };
        }
        let won = arbiter.won();
        self.plan.arbiters.push(arbiter);
        self.merges[number].banks[bank] = merges;
        won
    }

    /// The first of `count` new words, which begin a cache line if they are rows of a crossbar.
    fn new_rows(&mut self, count: usize) -> Word {
        let start = if count.is_multiple_of(CROSSBAR) { CROSSBAR } else { 1 };
        let first = self.plan.words.len().next_multiple_of(start);
        (self.plan.words.len()..first + count).for_each(|_| _ = self.new_word(0));
        Word(first as u32)
    }

    pub fn winner(&mut self, lanes: &[(u8, Node)]) {
        let (blocks, merges) = (blocks(mask(lanes)), map(lanes, |&node| self.owner(node)));
        let mut columns = Vec::new();
        for way in 0.. {
            let has_way =
                |(_, id): &&(u8, ComponentId)| way < self.netlist.component(*id).inputs.len();
            let these: Vec<_> = merges.iter().filter(has_way).copied().collect();
            if these.is_empty() {
                break;
            }
            let grants = map(&these, |id| {
                let Place { bank, lane } = self.plan.places[id.index()];
                self.plan.arbiters[bank as usize].grants(way).bit(lane)
            });
            let grants = self.any(&grants, mask(lanes));
            let column = self.column(&map(&these, |&id| self.input(id, way)), blocks, false);
            columns.push((self.need(grants), column));
        }
        let when = self.signal(&self.operands(lanes, 0), 0);
        let when = self.need(when);
        self.choose(lanes, when, &columns);
    }

    /// The head of a queue that is filled, or else what arrives.
    pub fn bypass(&mut self, lanes: &[(u8, Node)]) {
        let inputs = map(lanes, |&node| self.input(self.owner(node), 0));
        let arriving = self.column(&inputs, blocks(mask(lanes)), false);
        let (lane, node) = lanes[0];
        let &Rule::Bypass { filled, head, .. } = self.rule(node) else {
            unreachable!("a job has one rule")
        };
        let (filled, heads) =
            (Bit(self.known(filled).at).word(), self.known(head).at - u32::from(lane));
        self.choose(lanes, Word::ONES, &[(Word::ONES, arriving), (filled, heads)]);
    }

    /// Gives `lanes` the handles of the last of `columns` whose word is set, or else of the first.
    fn choose(&mut self, lanes: &[(u8, Node)], when: Word, columns: &[(Word, u32)]) {
        let blocks = blocks(mask(lanes));
        let (to, first, others) = (self.new_column(blocks), columns[0].1, columns[1..].into());
        self.ops.push(Op::Choose(vec![Choice { when, to, blocks, first, others, count: 1 }]));
        for &(lane, node) in lanes {
            let known = &mut self.nodes[node.index()];
            (known.at, known.since) = (to + u32::from(lane), self.ops.len() as u32);
        }
    }

    /// The steps of the update that run the closures `last` and move the arbiters on.
    pub fn update_arbiters(&mut self) {
        let (mut turns, mut weighings) = (Vec::new(), Vec::new());
        for Merges { arbiter, banks } in std::mem::take(&mut self.merges) {
            let mut outcome = Outcome::default();
            for (number, bank) in banks.iter().enumerate().filter(|(_, bank)| !bank.is_empty()) {
                if self.sample(bank).kind.balances() {
                    // Only the outputs that are ready ask, so its winner is never blocked.
                    outcome.trdy[number] = Word::ONES;
                    continue;
                }
                let when = self.fires(&map(bank, |&id| self.output(id)));
                let own = &self.plan.arbiters[self.plan.places[bank[0].1.index()].bank as usize];
                weighings.extend(own.shares.map(|_| Op::Weigh(own.clone(), when.b)));
                let sites = self.sites(bank, Role::Last, |id| self.output(id));
                let last = if sites.is_empty() { Word::ZERO } else { self.new_word(0) };
                self.update.extend(Self::calls(&sites, when, last));
                (outcome.trdy[number], outcome.last[number]) = (when.b, last);
            }
            turns.push(Op::PassTurn(vec![(arbiter, outcome)]));
        }
        self.update.extend(turns.into_iter().chain(weighings));
    }
}
