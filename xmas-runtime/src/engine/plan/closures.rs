//! The steps that run closures.
//!
//! A closure of the evaluation runs once for each packet: its result is kept while the channel is
//! blocked. Lanes that share a closure run it in a loop of its own. The others go through a table,
//! and there all closures that one packet meets in a row run together, as a *chain*, so that the
//! processor mispredicts only the first.

use super::{ByLane, Planner, map, mask, split};
use crate::{
    engine::{
        calls::{Alike, Bank, Banks, Closures, SCRATCH, Table, Use},
        lanes::{Guard, Word},
        ops::{Op, Term},
    },
    netlist::{
        ComponentId, Role, USES_FOR_A_LOOP,
        equations::{Node, Wire},
    },
};

/// Fewer sources than fill a vector are quicker to ask one by one.
const SHORTEST_ROW: u32 = 8;

/// A closure that runs for each packet on a wire.
#[derive(Clone, Copy)]
pub struct Offer {
    pub site: Use,
    pub wire: Wire,
    /// The node whose value it gives.
    pub node: Node,
    /// How many steps run before the packets that it reads are there.
    pub since: u32,
    /// A blocked channel is sure to keep its packet.
    pub is_steady: bool,
}

/// What the closures of a job answer.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    None,
    Way,
    /// A Boolean, into this word, about this way.
    Bit {
        answers: Word,
        way: u32,
    },
}

/// A step of the evaluation that runs closures, to which more may yet be added.
pub struct Chain {
    step: usize,
    irdy: Word,
    offers: ByLane<Offer>,
    /// For each lane that it has, the last of its offers.
    latest: Vec<Option<Offer>>,
    answer: Answer,
    ways: u32,
}

/// Equal for the uses that can run in one loop: their closure, and the columns of their cells.
fn likeness(lane: u8, site: &Use) -> (u32, [u32; 3]) {
    (site.code, site.cells.map(|cell| cell.saturating_sub(lane.into())))
}

/// The groups of lanes that have a loop of their own, and then one of all the others.
fn by_closure<T: Copy>(lanes: &[(u8, T)], site: impl Fn(&T) -> &Use) -> Vec<ByLane<T>> {
    let groups = split(lanes, |lane, item| likeness(lane, site(item))).into_iter();
    let (mut groups, others): (Vec<_>, Vec<_>) = groups.partition(|it| it.len() >= USES_FOR_A_LOOP);
    groups.extend(Some(others.concat()).filter(|others| !others.is_empty()));
    groups
}

fn has_a_loop(uses: &[(u8, Use)]) -> bool {
    let is_alike =
        uses.iter().all(|(lane, site)| likeness(*lane, site) == likeness(uses[0].0, &uses[0].1));
    is_alike && mask(uses).count_ones() as usize == uses.len() && uses.len() >= USES_FOR_A_LOOP
}

/// Whether `uses` are enough neighbours whose first values count up.
fn is_a_row(uses: &[(u8, Use)]) -> bool {
    let offset = |(lane, site): &(u8, Use)| i64::from(site.values[0]) - i64::from(*lane);
    let (first, count) = (mask(uses).trailing_zeros(), uses.len() as u32);
    let has_no_gap = first + count + mask(uses).leading_zeros() == 64;
    count >= SHORTEST_ROW && has_no_gap && uses.iter().all(|it| offset(it) == offset(&uses[0]))
}

/// The step that runs `uses`.
fn call(bank: Bank, uses: ByLane<Use>) -> Op {
    if has_a_loop(&uses) {
        let (code, columns) = likeness(uses[0].0, &uses[0].1);
        let (is_a_row, components) = (is_a_row(&uses), [ComponentId(0); 64]);
        let mut alike = Alike { columns, is_a_row, components, values: [[0; 64]; 3] };
        for (lane, site) in uses.into_iter().map(|(lane, site)| (usize::from(lane), site)) {
            alike.components[lane] = site.component;
            alike
                .values
                .iter_mut()
                .zip(site.values)
                .for_each(|(column, value)| column[lane] = value);
        }
        return Op::Call(vec![Closures(Banks::Alike(code, vec![(bank, alike)]))]);
    }
    Op::Call(vec![Closures(Banks::Mixed(vec![(bank, Table::new(&uses))]))])
}

impl Planner<'_> {
    /// The use of a component's closure on `cells`, if it has one with this role.
    pub fn site(&self, component: ComponentId, role: Role, cells: [u32; 3]) -> Option<Use> {
        let closure = self.netlist.closure(self.netlist.component(component), role)?;
        Some(Use { code: closure.code, component, cells, values: closure.values })
    }

    /// The steps that run closures in the lanes of `when`, and put their Booleans into `answers`.
    pub fn calls(lanes: &[(u8, Use)], when: Guard, answers: Word) -> impl Iterator<Item = Op> {
        Self::calls_on(0, lanes, when, answers)
    }

    /// The same for closures that are told a way.
    pub fn calls_on(
        way: u32,
        lanes: &[(u8, Use)],
        when: Guard,
        answers: Word,
    ) -> impl Iterator<Item = Op> {
        by_closure(lanes, |site| site).into_iter().map(move |group| {
            let when = when.within(mask(&group));
            call(Bank { when, answers, ways: SCRATCH, way }, group)
        })
    }

    /// Runs closures for the packets on offer. Returns the `irdy` of their wires, and the column of
    /// the ways that they answer.
    pub fn run_on_offers(&mut self, offers: &[(u8, Offer)], answer: Answer) -> (Word, u32) {
        let irdy = self.signal(&map(offers, |offer| offer.wire.irdy()), 0);
        self.need(irdy);
        let mut offers = offers.to_vec();
        offers.retain(|(_, offer)| self.can_offer(offer.wire));
        let groups = by_closure(&offers, |offer| &offer.site);
        let is_mixed = |group: &ByLane<Offer>| !has_a_loop(&map(group, |offer| offer.site));
        let chains = !matches!(answer, Answer::Bit { .. }) && groups.first().is_some_and(is_mixed);
        let earlier = self.chain_of_offers.get(&irdy).copied();
        let earlier = earlier.filter(|&chain| chains && self.can_extend(chain, &offers));

        let mut ways = earlier.map_or(SCRATCH, |chain| self.chains[chain].ways);
        if answer == Answer::Way && ways == SCRATCH {
            (ways, self.plan.ways) = (self.plan.ways, self.plan.ways + 1);
        }
        for group in groups {
            let number = earlier.unwrap_or_else(|| {
                let (step, offers, latest) = (self.ops.len(), Vec::new(), Vec::new());
                // This only keeps the step's place.
                self.ops.push(Op::Clear(Vec::new()));
                self.chains.push(Chain { step, irdy, offers, latest, answer, ways });
                self.chains.len() - 1
            });
            let (netlist, chain) = (self.netlist, &mut self.chains[number]);
            chain.ways = ways;
            for (lane, offer) in group {
                let before = chain.latest.get(usize::from(lane)).copied().flatten();
                let closure = before.and_then(|it| {
                    netlist.closure(netlist.component(it.site.component), Role::Compute)
                });
                let is_answered = closure.is_some_and(|it| it.chooses)
                    && before.is_some_and(|it| it.wire == offer.wire);
                chain.offers.extend((!is_answered).then_some((lane, offer)));
                self.nodes[offer.node.index()].since = chain.step as u32 + 1;
                if chains {
                    chain.latest.resize(chain.latest.len().max(usize::from(lane) + 1), None);
                    chain.latest[usize::from(lane)] = Some(offer);
                }
            }
            if chains {
                self.chain_of_offers.insert(irdy, number);
            }
        }
        (irdy, ways)
    }

    /// Whether `offers` can run in the step of `chain`, which has the same `irdy`.
    fn can_extend(&self, chain: usize, offers: &[(u8, Offer)]) -> bool {
        let Chain { step, latest, .. } = &self.chains[chain];
        let handshake =
            |offer: &Offer| (self.nodes[offer.wire.trdy().index()].root, offer.is_steady);
        offers.iter().all(|(lane, offer)| match latest.get(usize::from(*lane)) {
            Some(Some(last)) => {
                offer.since as usize <= step + 1 && handshake(last) == handshake(offer)
            }
            _ => offer.since as usize <= *step,
        })
    }

    /// Fills in the steps of the chains, and has the evaluation end by noting what is blocked.
    pub fn finish_chains(&mut self) {
        let mut notes = Vec::new();
        for Chain { step, irdy, offers, answer, ways, .. } in std::mem::take(&mut self.chains) {
            let mut steady = map(&offers, |offer| offer.wire.trdy());
            let mut flags = offers.iter().map(|(_, offer)| offer.is_steady);
            steady.retain(|_| flags.next() == Some(true));
            let (lanes, mut kept) = (mask(&offers), Word::ZERO);
            if !steady.is_empty() {
                let (trdy, these) = (self.signal(&steady, 0), self.constant(mask(&steady)));
                let offered = if mask(&steady) == lanes { irdy } else { self.both(irdy, these) };
                kept = self.stays.get(&[offered, trdy]).copied().unwrap_or_else(|| {
                    let kept = self.new_word(0);
                    notes.push(Term::unless(kept, self.need(offered), self.need(trdy)));
                    kept
                });
                self.plan.caches.push(kept);
            }
            let when = Guard::unless(lanes, irdy, kept);
            let (answers, way) = match answer {
                Answer::Bit { answers, way } => (answers, way),
                _ => (Word::WASTE, 0),
            };
            self.ops[step] = call(Bank { when, answers, ways, way }, map(&offers, |it| it.site));
        }
        self.ops.push(Op::Terms(notes));
        // Switches that follow each other do so in any order, and one loop runs those with one closure.
        for row in
            self.ops.chunk_by_mut(|a, b| routing_code(a).is_some() && routing_code(b).is_some())
        {
            row.sort_by_key(routing_code);
        }
    }
}

/// The closure of a step that only has switches choose, in a loop of their own.
fn routing_code(op: &Op) -> Option<u32> {
    let Op::Call(row) = op else { return None };
    let [Closures(Banks::Alike(code, banks))] = &row[..] else { return None };
    (banks[0].0.ways != SCRATCH).then_some(*code)
}
