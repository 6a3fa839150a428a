//! The steps that run closures.
//!
//! A closure of the evaluation runs once for each packet: its result is kept while the channel is
//! blocked. Lanes that share a closure run it in a loop of its own. The others go through a table,
//! and there all closures that one packet meets in a row run in one step, so that the processor
//! mispredicts only the first.

use hashbrown::HashMap;
use xmas_ir::equations::{Node, Wire};

use crate::{
    engine::{
        Operands,
        banks::{
            calls::{Alike, ClosureUse, Closures, Loop, Request, SCRATCH, Table},
            lanes::{Guard, Word},
            ops::{Op, Term},
            plan::{
                by_lane::{ByLane, map, mask, split},
                datapath::Datapath,
                design::Design,
            },
        },
    },
    netlist::{ComponentId, Role, USES_FOR_A_LOOP},
};

/// Fewer sources than fill a vector are quicker to ask one by one.
const SHORTEST_ROW: u32 = 8;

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
    /// A Boolean, into this word, about this way.
    Bit {
        answers: Word,
        way: u32,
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
            !matches!(yields, Yields::Bit { .. }) && groups.first().is_some_and(is_mixed);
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
                    notes.push(Term::unless(kept, logic.need(offered), logic.need(trdy)));
                    kept
                });
                caches.push(kept);
            }
            let (answers, way) = match *yields {
                Yields::Bit { answers, way } => (answers, way),
                Yields::Nothing | Yields::Way => (Word::WASTE, 0),
            };
            requests.push(Request {
                when: Guard::unless(lanes, *irdy, kept),
                answers,
                ways: *ways,
                way,
            });
        }
        path.logic.push(Op::Terms(notes));
        let mut ops = path.logic.take_steps(|number| {
            call(requests[number], map(&self.steps[number].offers, |offer| offer.callee))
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
    fn can_take(&self, design: &Design<'_>, offers: &[(u8, Invocation)]) -> bool {
        let handshake = |offer: &Invocation| (design.root(offer.wire.trdy()), offer.is_steady);
        offers.iter().all(|(lane, offer)| match self.latest.get(usize::from(*lane)) {
            Some(Some(last)) => {
                offer.since as usize <= self.step + 1 && handshake(last) == handshake(offer)
            }
            _ => offer.since as usize <= self.step,
        })
    }

    fn take(&mut self, design: &Design<'_>, lane: u8, offer: Invocation, can_share: bool) {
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

/// The steps that run closures in the lanes of `when`, tell them `way`, and put their Booleans
/// into `answers`.
pub fn calls(
    callees: &[(u8, ClosureUse)],
    when: Guard,
    answers: Word,
    way: u32,
) -> impl Iterator<Item = Op> + use<> {
    by_closure(callees, |callee| callee).into_iter().map(move |group| {
        let when = when.within(mask(&group));
        call(Request { when, answers, ways: SCRATCH, way }, group)
    })
}

/// Equal for the callees that can run in one loop: their closure, and the columns of their cells.
fn likeness(lane: u8, callee: &ClosureUse) -> (u32, Operands) {
    (callee.code, callee.cells.map(|cell| cell.saturating_sub(lane.into())))
}

/// The groups of lanes that have a loop of their own, and then one of all the others.
fn by_closure<T: Copy>(lanes: &[(u8, T)], callee: impl Fn(&T) -> &ClosureUse) -> Vec<ByLane<T>> {
    let groups = split(lanes, |lane, item| likeness(lane, callee(item))).into_iter();
    let (mut groups, others): (Vec<_>, Vec<_>) =
        groups.partition(|group| group.len() >= USES_FOR_A_LOOP);
    if !others.is_empty() {
        groups.push(others.concat());
    }
    groups
}

fn has_a_loop(callees: &[(u8, ClosureUse)]) -> bool {
    let are_alike = callees
        .windows(2)
        .all(|pair| likeness(pair[0].0, &pair[0].1) == likeness(pair[1].0, &pair[1].1));
    let has_one_in_each_lane = mask(callees).count_ones() as usize == callees.len();
    are_alike && has_one_in_each_lane && callees.len() >= USES_FOR_A_LOOP
}

/// Whether `callees` are enough neighbours whose first values count up.
fn is_a_row(callees: &[(u8, ClosureUse)]) -> bool {
    let offset = |(lane, callee): &(u8, ClosureUse)| i64::from(callee.values[0]) - i64::from(*lane);
    let lanes = mask(callees);
    let count = callees.len() as u32;
    let has_no_gap = lanes.trailing_zeros() + count + lanes.leading_zeros() == 64;
    count >= SHORTEST_ROW
        && has_no_gap
        && callees.iter().all(|callee| offset(callee) == offset(&callees[0]))
}

/// The step that runs `callees`.
fn call(request: Request, callees: ByLane<ClosureUse>) -> Op {
    if !has_a_loop(&callees) {
        return Op::Call(vec![Closures(Loop::Mixed(vec![(request, Table::new(&callees))]))]);
    }
    let (code, columns) = likeness(callees[0].0, &callees[0].1);
    let mut alike = Alike {
        columns,
        is_a_row: is_a_row(&callees),
        components: [ComponentId(0); 64],
        values: [[0; 64]; 3],
    };
    for (lane, callee) in callees {
        alike.components[usize::from(lane)] = callee.component;
        for (column, value) in alike.values.iter_mut().zip(callee.values) {
            column[usize::from(lane)] = value;
        }
    }
    Op::Call(vec![Closures(Loop::Alike(code, vec![(request, alike)]))])
}

/// The closure of a step that only has switches choose, in a loop of their own.
fn routing_code(op: &Op) -> Option<u32> {
    let Op::Call(row) = op else { return None };
    let [Closures(Loop::Alike(code, banks))] = &row[..] else { return None };
    let (request, _) = &banks[0];
    (request.ways != SCRATCH).then_some(*code)
}
