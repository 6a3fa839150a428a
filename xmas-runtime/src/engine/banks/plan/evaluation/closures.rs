//! The steps that run closures.
//!
//! A closure of the evaluation runs once for each packet: its result is kept while the channel is
//! blocked. Lanes that share a closure run it in a loop of its own. The others go through a table,
//! and there all closures that one packet meets in a row run in one step, so that the processor
//! mispredicts only the first.

use hashbrown::HashMap;
use xmas_ir::equations::{Node, Wire};

use super::loops::{by_closure, call, has_a_loop};
use crate::{
    engine::banks::{
        calls::{Asking, ClosureUse, Closures, Loop, SCRATCH},
        lanes::{Guard, Word},
        ops::{Op, Product},
        plan::{
            by_lane::{ByLane, map, mask},
            datapath::Datapath,
            design::Blueprint,
        },
    },
    netlist::Role,
};

/// A closure that runs for each packet on a wire.
#[derive(Clone, Copy)]
pub struct Invocation {
    pub callee: ClosureUse,
    pub wire: Wire,
    /// The node whose value it gives.
    pub node: Node,
    /// How many steps run before the packets that it reads are there.
    pub since: u32,
    /// A blocked channel is sure to keep its packet.
    pub is_steady: bool,
}

/// What the closures of a job tell the engine.
#[derive(Clone, Copy, PartialEq)]
pub enum Yields {
    Nothing,
    Way,
    /// A Boolean about each of so many outputs, into a row of words.
    Bits {
        answers: Word,
        count: usize,
    },
}

/// A step of the evaluation that runs closures, to which more may yet be added.
struct CallStep {
    /// Its number among all steps.
    step: usize,
    irdy: Word,
    offers: ByLane<Invocation>,
    /// For each lane that it has, the last of its offers.
    latest: Vec<Option<Invocation>>,
    yields: Yields,
    ways: u32,
}

/// All such steps.
pub struct Calls {
    steps: Vec<CallStep>,
    /// The last step that runs different closures under this `irdy`.
    mixed: HashMap<Word, usize>,
    /// How many columns of ways there are.
    pub ways: u32,
}

impl Calls {
    pub fn new() -> Self {
        Self { steps: Vec::new(), mixed: HashMap::new(), ways: SCRATCH + 1 }
    }

    /// Runs closures for the packets on offer. Returns the `irdy` of their wires, and the column of
    /// the ways that they answer.
    pub fn add(
        &mut self,
        path: &mut Datapath<'_>,
        offers: &[(u8, Invocation)],
        yields: Yields,
    ) -> (Word, u32) {
        let irdy = path.computed(&map(offers, |offer| offer.wire.irdy()), 0);
        let mut offers = offers.to_vec();
        offers.retain(|(_, offer)| path.can_offer(offer.wire));
        let groups = by_closure(&offers, |offer| &offer.callee);
        let is_mixed = |group: &ByLane<Invocation>| !has_a_loop(&map(group, |offer| offer.callee));
        let can_share =
            !matches!(yields, Yields::Bits { .. }) && groups.first().is_some_and(is_mixed);
        let earlier = self.mixed.get(&irdy).copied();
        let earlier = earlier
            .filter(|&number| can_share && self.steps[number].can_take(path.design, &offers));

        let mut ways = earlier.map_or(SCRATCH, |number| self.steps[number].ways);
        if yields == Yields::Way && ways == SCRATCH {
            ways = self.ways;
            self.ways += 1;
        }
        for group in groups {
            let number = earlier.unwrap_or_else(|| {
                let step = path.logic.step_count();
                path.logic.push_call(self.steps.len());
                self.steps.push(CallStep {
                    step,
                    irdy,
                    offers: Vec::new(),
                    latest: Vec::new(),
                    yields,
                    ways,
                });
                self.steps.len() - 1
            });
            let step = &mut self.steps[number];
            step.ways = ways;
            for (lane, offer) in group {
                step.take(path.design, lane, offer, can_share);
                path.data_mut(offer.node).since = step.step as u32 + 1;
            }
            if can_share {
                self.mixed.insert(irdy, number);
            }
        }
        (irdy, ways)
    }

    /// Has the evaluation end by noting what is blocked, and returns its steps. Adds to `caches`
    /// the words with those notes. `refused` has the ones that queues keep anyway, by their `irdy`
    /// and their outputs' `trdy`.
    pub fn finish(
        self,
        path: &mut Datapath<'_>,
        refused: &HashMap<[Word; 2], Word>,
        caches: &mut Vec<Word>,
    ) -> Vec<Op> {
        let mut notes = Vec::new();
        let mut requests = Vec::new();
        for CallStep { irdy, offers, yields, ways, .. } in &self.steps {
            let steady = offers.iter().filter(|(_, offer)| offer.is_steady);
            let steady = Vec::from_iter(steady.map(|(lane, offer)| (*lane, offer.wire.trdy())));
            let lanes = mask(offers);
            let mut kept = Word::ZERO;
            if !steady.is_empty() {
                let trdy = path.signal(&steady, 0);
                let logic = &mut path.logic;
                let these = logic.constant(mask(&steady));
                let offered = if mask(&steady) == lanes { *irdy } else { logic.both(*irdy, these) };
                kept = refused.get(&[offered, trdy]).copied().unwrap_or_else(|| {
                    let kept = logic.new_word(0);
                    notes.push(Product::unless(kept, logic.need(offered), logic.need(trdy)));
                    kept
                });
                caches.push(kept);
            }
            let (answers, asked) = match *yields {
                Yields::Bits { answers, count } => (answers, count),
                Yields::Nothing | Yields::Way => (Word::WASTE, 1),
            };
            let when = Guard::unless(lanes, *irdy, kept);
            requests.push((Asking { when, answers, ways: *ways, way: 0 }, asked));
        }
        path.logic.push(Op::Terms(notes));
        let mut ops = path.logic.take_steps(|number| {
            let (request, asked) = requests[number];
            call(request, &map(&self.steps[number].offers, |offer| offer.callee), asked)
        });
        // Switches that follow each other do so in any order, and one loop runs those with one closure.
        for row in ops.chunk_by_mut(|a, b| routing_code(a).is_some() && routing_code(b).is_some()) {
            row.sort_by_key(routing_code);
        }
        ops
    }
}

impl CallStep {
    /// Whether `offers`, which have the same `irdy`, can run in this step too.
    fn can_take(&self, design: &Blueprint<'_>, offers: &[(u8, Invocation)]) -> bool {
        let handshake = |offer: &Invocation| (design.root(offer.wire.trdy()), offer.is_steady);
        offers.iter().all(|(lane, offer)| match self.latest.get(usize::from(*lane)) {
            Some(Some(last)) => {
                offer.since as usize <= self.step + 1 && handshake(last) == handshake(offer)
            }
            _ => offer.since as usize <= self.step,
        })
    }

    fn take(&mut self, design: &Blueprint<'_>, lane: u8, offer: Invocation, can_share: bool) {
        let index = usize::from(lane);
        // A function's closure may also answer for the switch behind it.
        let is_answered = self.latest.get(index).copied().flatten().is_some_and(|before| {
            let closure =
                design.netlist.closure(design.component(before.callee.component), Role::Compute);
            before.wire == offer.wire && closure.is_some_and(|closure| closure.chooses)
        });
        if !is_answered {
            self.offers.push((lane, offer));
        }
        if can_share {
            self.latest.resize(self.latest.len().max(index + 1), None);
            self.latest[index] = Some(offer);
        }
    }
}

/// The closure of a step that only has switches choose, in a loop of their own.
fn routing_code(op: &Op) -> Option<u32> {
    let Op::Call(row) = op else { return None };
    let [Closures(Loop::Alike(code, banks))] = &row[..] else { return None };
    let (request, _) = &banks[0];
    (request.ways != SCRATCH).then_some(*code)
}
