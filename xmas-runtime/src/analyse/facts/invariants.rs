//! The flow invariants, as sums over what the queues hold and the states.

use std::{collections::BTreeMap, fmt::Write};

use super::weights::Weights;
use crate::{
    analyse::tables::net::{Place, Tables},
    error::{listing, shortened},
    netlist::ComponentId,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Quantity {
    /// How many packets of this group a queue or source holds.
    Held(ComponentId, usize),
    /// 1 while a component is in this state.
    State(ComponentId, u32),
}

impl Quantity {
    pub fn component(self) -> ComponentId {
        let (Self::Held(id, _) | Self::State(id, _)) = self;
        id
    }
}

/// The sum of its terms is always `total`.
#[derive(Default)]
pub struct Invariant {
    pub terms: Vec<(i32, Quantity)>,
    pub total: i64,
}

#[derive(Default)]
pub struct Invariants {
    pub all: Vec<Invariant>,
    /// For each queue and source in some invariant, its packets in groups of equal weight.
    pub groups: BTreeMap<ComponentId, Vec<Vec<Place>>>,
}

impl Invariants {
    pub fn new(tables: &Tables, weights: &Weights) -> Self {
        let mut all = BTreeMap::<u32, Invariant>::new();
        let mut groups = BTreeMap::new();
        for (id, component) in tables.netlist.all_components() {
            let mut add = |weight: &[(u32, i32)], quantity: Quantity| {
                weight.iter().for_each(|&(number, factor)| {
                    all.entry(number).or_default().terms.push((factor, quantity))
                });
            };
            (0..tables.states[id.index()])
                .for_each(|state| add(weights.of_state(id, state), Quantity::State(id, state)));
            let places = if component.kind.holds_packets() {
                tables.net.on(component.output())
            } else {
                &[]
            };
            if places.iter().all(|&place| weights.of_place(place).is_empty()) {
                continue;
            }
            let mut places = places.to_vec();
            places.sort_by_key(|&place| weights.of_place(place));
            let own = Vec::from_iter(
                places.chunk_by(|&a, &b| weights.of_place(a) == weights.of_place(b)).map(Vec::from),
            );
            own.iter().enumerate().for_each(|(group, places)| {
                add(weights.of_place(places[0]), Quantity::Held(id, group))
            });
            groups.insert(id, own);
            for &(number, factor) in
                tables.held[id.index()].iter().flat_map(|&place| weights.of_place(place))
            {
                all.entry(number).or_default().total += i64::from(factor);
            }
        }
        Self { all: all.into_values().collect(), groups }
    }

    /// `#credits + #wire{Red} = 4`, with no negative factor on either side.
    pub fn text(&self, invariant: &Invariant, tables: &Tables) -> String {
        let sign = if invariant.total < 0 || invariant.terms.iter().all(|&(factor, _)| factor < 0) {
            -1
        } else {
            1
        };
        let mut sides = [Vec::new(), Vec::new()];
        for &(factor, quantity) in &invariant.terms {
            let mut text =
                if factor.abs() == 1 { String::new() } else { format!("{} ", factor.abs()) };
            let _ = match quantity {
                Quantity::State(id, state) => write!(
                    text,
                    "[{} is {}]",
                    tables.netlist.path(id),
                    tables.state_texts[id.index()][state as usize]
                ),
                Quantity::Held(id, _) if self.groups[&id].len() == 1 => {
                    write!(text, "#{}", tables.netlist.path(id))
                }
                Quantity::Held(id, group) => {
                    let packets = self.groups[&id][group]
                        .iter()
                        .map(|&place| shortened(tables.text(place), 60));
                    write!(text, "#{}{{{}}}", tables.netlist.path(id), listing(packets, "or"))
                }
            };
            sides[usize::from(factor.signum() != sign)].push(text);
        }
        if invariant.total != 0 || sides[1].is_empty() {
            sides[1].push(invariant.total.abs().to_string());
        }
        sides.map(|terms| if terms.is_empty() { "0".into() } else { terms.join(" + ") }).join(" = ")
    }
}
