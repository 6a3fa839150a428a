//! One state of the network, of which only the invariants are known.
//!
//! Every reachable state is a solution: its counts are within the capacities, each component is in
//! one state of its table, and no move changes the sum of an invariant.

use hashbrown::HashMap;

use super::{
    Problem,
    formula::{FALSE, Formula, Lit, Number, TRUE, constant},
    invariants::Quantity,
    tables::{Mark, Move, Place},
};
use crate::netlist::ComponentId;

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
}

pub struct Moment {
    pub contents: HashMap<ComponentId, Contents>,
    /// For each component, that it is in each of its states.
    pub at: Vec<Vec<Lit>>,
    /// For each class behind a queue, what holds if the queue's oldest packet is of it.
    pub may_be_oldest: Vec<Lit>,
}

impl Moment {
    pub fn new(problem: &Problem<'_>, formula: &mut Formula) -> Self {
        let Problem { tables, invariants, classes, start, .. } = problem;
        let at = Vec::from_iter(tables.states.iter().map(|&count| formula.one_of(count as usize)));
        let mut contents = HashMap::<_, Contents>::new();

        for (&id, groups) in &invariants.groups {
            let capacity = start.capacity(id) as u64;
            let most = capacity.max(start.held(id) as u64);
            let numbers =
                groups.iter().map(|_| constant(most).iter().map(|_| formula.fresh()).collect());
            let numbers: Vec<Number> = numbers.collect();
            let total = formula.sum(&numbers);
            let [is_full, overflows] =
                [capacity, most + 1].map(|least| formula.at_least(&total, least));
            formula.rule([overflows], []);
            let groups = groups.iter().zip(&numbers).map(|(places, number)| {
                let mut own = Vec::from_iter(places.iter().map(|&place| classes[place as usize]));
                own.sort_unstable();
                own.dedup();
                (formula.any(number.clone()), own)
            });
            let groups = Vec::from_iter(groups);
            let holds_any = formula.any(groups.iter().map(|&(holds, _)| holds));
            contents.insert(id, Contents { is_full, holds_any, groups, counts: numbers });
        }
        for invariant in &invariants.all {
            // A queue whose groups all weigh the same is one range.
            let is_alike = |&(a, first): &(i32, Quantity), &(b, second): &(i32, Quantity)| {
                a == b
                    && matches!((first, second), (Quantity::Held(one, _), Quantity::Held(other, _)) if one == other)
            };
            let ranges = invariant.terms.chunk_by(is_alike).flat_map(|terms| {
    let is_whole = matches!(terms[0], (_, Quantity::Held(id, _)) if contents[&id].groups.len() == terms.len());
    terms.iter().take(if is_whole { 1 } else { terms.len() }).map(move |&term| (term, is_whole))
});
            let ranges = ranges.map(|((factor, quantity), is_whole)| match quantity {
                Quantity::State(id, state) => Range {
                    factor: factor.into(),
                    most: 1,
                    bounds: vec![(1, at[id.index()][state as usize])],
                },
                Quantity::Held(id, group) => {
                    let Contents { is_full, holds_any, groups, .. } = &contents[&id];
                    let capacity = start.capacity(id) as i64;
                    let bounds = if is_whole {
                        vec![(1, *holds_any), (capacity, *is_full)]
                    } else {
                        vec![(1, groups[group].0)]
                    };
                    Range {
                        factor: factor.into(),
                        most: capacity.max(start.held(id) as i64),
                        bounds,
                    }
                }
            });
            add_shortcuts(&Vec::from_iter(ranges), invariant.total, formula);
            let mut sides = [Vec::new(), Vec::new()];
            sides[usize::from(invariant.total > 0)].push(constant(invariant.total.unsigned_abs()));
            for &(factor, quantity) in &invariant.terms {
                let number = match quantity {
                    Quantity::Held(id, group) => &contents[&id].counts[group][..],
                    Quantity::State(id, state) => &at[id.index()][state as usize..][..1],
                };
                let shifts = (0..32).filter(|shift| factor.unsigned_abs() >> shift & 1 == 1);
                sides[usize::from(factor < 0)]
                    .extend(shifts.map(|shift| [&[FALSE; 32][..shift], number].concat()));
            }
            let [left, right] = sides.map(|numbers| formula.sum(&numbers));
            formula.equate(&left, &right);
        }
        let mut moment =
            Self { contents, at, may_be_oldest: vec![TRUE; problem.net.channels.len()] };
        if problem.is_exact {
            moment.add_orders(problem, formula);
        }
        moment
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
            .for_each(|(offered, reasons)| formula.rule([offered], reasons));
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
                        formula.rule(premises, [])
                    } else {
                        open.push((slack, premises))
                    }
                }
            }
        }
    }
}
