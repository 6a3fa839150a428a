//! One state of the network, of which only the invariants are known.
//!
//! Every reachable state is a solution: its counts are within the capacities, each component is in
//! one state of its table, and no move changes the sum of an invariant.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::{
    formula::{FALSE, Formula, Lit, Number, TRUE, constant},
    list::Rule,
    problem::Problem,
};
use crate::{
    analyse::{
        facts::invariants::{Invariant, Quantity},
        tables::net::{Mark, Move, Place},
    },
    netlist::ComponentId,
};

/// An invariant has up to 3 to the power of this many shortcuts.
const MOST_SHORTCUT_TERMS: usize = 6;

/// What a queue or source in some invariant holds.
pub struct Contents {
    pub is_full: Lit,
    pub holds_any: Lit,
    /// For each group of its packets: that it holds one, and their classes.
    pub groups: Vec<(Lit, Vec<Place>)>,
    /// For each group, how many it holds.
    pub counts: Vec<Number>,
    /// The sums of some of those, by their groups. A solver is slow to see that two adders agree.
    sums: HashMap<Vec<usize>, Number>,
}

pub struct Moment {
    pub contents: HashMap<ComponentId, Contents>,
    /// For each component, that it is in each of its states.
    pub at: Vec<Vec<Lit>>,
    /// For each class behind a queue, what holds if the queue's oldest packet is of it.
    pub may_be_oldest: Vec<Lit>,
}

impl Contents {
    /// Any contents within the capacity, in the `groups` that the invariants count.
    fn new(
        problem: &Problem<'_>,
        id: ComponentId,
        groups: &[Vec<Place>],
        formula: &mut Formula,
    ) -> Self {
        let capacity = problem.start.capacity(id) as u64;
        // Lowering a capacity drops nothing.
        let most = capacity.max(problem.start.held(id) as u64);
        let mut any_count = || constant(most).iter().map(|_| formula.fresh()).collect();
        let counts: Vec<Number> = groups.iter().map(|_| any_count()).collect();
        let total = formula.sum(&counts);
        let is_full = formula.at_least(&total, capacity);
        let overflows = formula.at_least(&total, most + 1);
        formula.imply([overflows], []);

        let groups = Vec::from_iter(groups.iter().zip(&counts).map(|(places, count)| {
            let classes = places.iter().map(|&place| problem.classes[place as usize]);
            let mut classes = Vec::from_iter(classes);
            classes.sort_unstable();
            classes.dedup();
            (formula.any(count.clone()), classes)
        }));
        let holds_any = formula.any(groups.iter().map(|&(holds, _)| holds));
        let sums = HashMap::from_iter([((0..groups.len()).collect(), total)]);
        Self { is_full, holds_any, groups, counts, sums }
    }

    /// How many packets of these `groups` it holds.
    fn sum(&mut self, groups: Vec<usize>, formula: &mut Formula) -> Number {
        let sum = self.sums.entry(groups).or_insert_with_key(|groups| {
            formula.sum(&Vec::from_iter(groups.iter().map(|&group| self.counts[group].clone())))
        });
        // The capacity keeps the higher bits at 0.
        sum[..self.counts[0].len()].to_vec()
    }
}

impl Moment {
    pub fn new(problem: &Problem<'_>, formula: &mut Formula) -> Self {
        let states = problem.tables.states.iter();
        let at = states.map(|&count| formula.one_of(count as usize)).collect();
        let holders = problem.invariants.groups.iter();
        let contents =
            holders.map(|(&id, groups)| (id, Contents::new(problem, id, groups, formula)));
        let contents = contents.collect();
        let may_be_oldest = vec![TRUE; problem.net.channels.len()];
        let mut moment = Self { contents, at, may_be_oldest };
        for invariant in
            problem.invariants.all.iter().filter(|_| problem.rulebook.has(Rule::FlowInvariants))
        {
            add_shortcuts(&moment.ranges(problem, invariant), invariant.total, formula);
            moment.add_equation(invariant, formula);
        }
        moment.add_kept_packets(problem, formula);
        if problem.is_exact && problem.rulebook.has(Rule::ForkOrder) {
            moment.add_orders(problem, formula);
        }
        moment
    }

    /// A packet that a machine keeps straight behind a queue or source is still in that.
    fn add_kept_packets(&self, problem: &Problem<'_>, formula: &mut Formula) {
        let netlist = problem.tables.netlist;
        for &input in &problem.tables.keeping {
            let link = netlist.link(input);
            let Some(contents) = self.contents.get(&link.initiator) else { continue };
            for (state, &at) in (0..).zip(&self.at[link.target.index()]) {
                for &place in problem.tables.kept_in(link.target, state) {
                    let class = problem.classes[place as usize];
                    if let Some((holds, _)) =
                        contents.groups.iter().find(|(_, own)| own.contains(&class))
                    {
                        formula.by(Rule::KeptPacket, [at], [*holds]);
                    }
                }
            }
        }
    }

    /// The terms of one sign sum to those of the other, in binary.
    fn add_equation(&mut self, invariant: &Invariant, formula: &mut Formula) {
        let [left, right] = [1, -1].map(|sign: i32| {
            let mut numbers = vec![constant((-i64::from(sign) * invariant.total).max(0) as u64)];
            let own = invariant.terms.iter().filter(|(factor, _)| factor.signum() == sign);
            let own = Vec::from_iter(own.map(|&(factor, term)| (factor.unsigned_abs(), term)));
            for terms in own.chunk_by(|(_, a), (_, b)| a.component() == b.component()) {
                numbers.extend(self.summands(terms, formula));
            }
            numbers.retain(|number| !number.is_empty());
            formula.sum(&numbers)
        });
        formula.equate(&left, &right);
    }

    /// Numbers whose sum is that of `terms`, which are all about one component.
    fn summands(&mut self, terms: &[(u32, Quantity)], formula: &mut Formula) -> Vec<Number> {
        let id = terms[0].1.component();
        let bits = |factor: u32| (0..32).filter(move |bit| factor >> bit & 1 == 1);
        let mut states_with_bit = BTreeMap::<usize, Vec<Lit>>::new();
        let mut groups_with_bit = BTreeMap::<usize, Vec<usize>>::new();
        for &(factor, quantity) in terms {
            for bit in bits(factor) {
                match quantity {
                    Quantity::Held(_, group) => groups_with_bit.entry(bit).or_default().push(group),
                    Quantity::State(_, state) => {
                        let is_there = self.at[id.index()][state as usize];
                        states_with_bit.entry(bit).or_default().push(is_there);
                    }
                }
            }
        }
        // It is in one state, so their factors need no adder.
        let mut of_state = Number::new();
        for (bit, states) in states_with_bit {
            of_state.resize(bit, FALSE);
            of_state.push(formula.any(states));
        }
        let mut numbers = vec![of_state];
        for (bit, groups) in groups_with_bit {
            let contents = self.contents.get_mut(&id).expect("an invariant counts its packets");
            numbers.push([vec![FALSE; bit], contents.sum(groups, formula)].concat());
        }
        numbers
    }

    /// A range for each term of `invariant`. A queue whose groups all weigh the same has only one.
    fn ranges(&self, problem: &Problem<'_>, invariant: &Invariant) -> Vec<Range> {
        let holder = |quantity: Quantity| match quantity {
            Quantity::Held(id, _) => Some(id),
            Quantity::State(..) => None,
        };
        let are_alike = |&(factor, a): &(i32, Quantity), &(same, b): &(i32, Quantity)| {
            factor == same && holder(a).is_some() && holder(a) == holder(b)
        };
        let mut ranges = Vec::new();
        for terms in invariant.terms.chunk_by(are_alike) {
            for &(factor, quantity) in terms {
                let factor = i64::from(factor);
                let (id, group) = match quantity {
                    Quantity::Held(id, group) => (id, group),
                    Quantity::State(id, state) => {
                        let is_there = self.at[id.index()][state as usize];
                        ranges.push(Range { factor, most: 1, bounds: vec![(1, is_there)] });
                        continue;
                    }
                };
                let contents = &self.contents[&id];
                let capacity = problem.start.capacity(id) as i64;
                let most = capacity.max(problem.start.held(id) as i64);
                if contents.groups.len() == terms.len() {
                    let bounds = vec![(1, contents.holds_any), (capacity, contents.is_full)];
                    ranges.push(Range { factor, most, bounds });
                    break;
                }
                let (holds, _) = contents.groups[group];
                ranges.push(Range { factor, most, bounds: vec![(1, holds)] });
            }
        }
        ranges
    }

    /// For each move that panics: that its packets are offered to it, in its state.
    ///
    /// A packet is only offered if a queue or source holds it, or a move makes it of offered ones.
    pub fn panics<'a>(
        &self,
        problem: &'a Problem<'_>,
        formula: &mut Formula,
    ) -> Vec<(Lit, ComponentId, &'a Move)> {
        let netlist = problem.tables.netlist;
        let net = &problem.net;
        let offered = Vec::from_iter(net.channels.iter().map(|_| formula.fresh()));
        let mut reasons = vec![Vec::new(); offered.len()];
        let mut panics = Vec::new();
        for (id, component) in netlist.all_components() {
            for action in net.of(id) {
                let takes = action.takes.iter().map(|&place| offered[place as usize]);
                let meets = formula.all(takes.chain([self.at[id.index()][action.from as usize]]));
                panics.extend((action.mark == Mark::Panics).then_some((meets, id, action)));
                if !component.kind.holds_packets() || component.options.bypass {
                    action.gives.iter().for_each(|&place| reasons[place as usize].push(meets));
                }
            }
            match self.contents.get(&id) {
                _ if !component.kind.holds_packets() => {}
                None => net
                    .on(component.output())
                    .iter()
                    .for_each(|&place| reasons[place as usize].push(TRUE)),
                Some(contents) => {
                    for (holds, places) in &contents.groups {
                        for &place in places {
                            let is_oldest =
                                formula.all([*holds, self.may_be_oldest[place as usize]]);
                            reasons[place as usize].push(is_oldest);
                        }
                    }
                }
            }
        }
        offered
            .into_iter()
            .zip(reasons)
            .for_each(|(offered, reasons)| formula.imply([offered], reasons));
        panics
    }
}

/// One term of an invariant: a count from 0 to `most`, with the literals for "at least this".
struct Range {
    factor: i64,
    most: i64,
    bounds: Vec<(i64, Lit)>,
}

/// Forbids the bounds that together make a sum too large or too small for `total`. The adders say
/// the same, but only after a search.
fn add_shortcuts(ranges: &[Range], total: i64, formula: &mut Formula) {
    for sign in [1, -1].into_iter().filter(|_| ranges.len() <= MOST_SHORTCUT_TERMS) {
        // How far the least sum is below the total, and the bounds that have raised it.
        let least: i64 = ranges.iter().map(|range| (sign * range.factor).min(0) * range.most).sum();
        let mut open = vec![(sign * total - least, Vec::new())];
        for &Range { factor, most, ref bounds } in ranges {
            for (slack, premises) in open.clone() {
                for &(bound, lit) in bounds {
                    let (lit, count) =
                        if sign * factor > 0 { (lit, bound) } else { (!lit, most - bound + 1) };
                    let slack = slack - factor.abs() * count;
                    let premises = [&premises[..], &[lit]].concat();
                    if slack < 0 {
                        formula.imply(premises, [])
                    } else {
                        open.push((slack, premises))
                    }
                }
            }
        }
    }
}
