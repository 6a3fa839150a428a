//! Finds a fair run in which one packet never reaches an end.
//!
//! A *position* is a state with one packet in it. The transitions lead from position to position for as long as
//! that packet, or something made of it, stays in the network. So a loop of positions is a packet that
//! starves or circles. It counts if it grants every duty that is owed.

use hashbrown::{HashMap, HashSet};

use super::transitions::{Duty, Transition, Transitions};
use crate::{
    analyse::{
        graphs::{components, shortest_way},
        question::{budget::Budget, limit::Limit},
    },
    engine::oracle::Answer,
    error::listing,
    netlist::Kind,
};

/// What a position and an edge cost, with their share of the search for loops.
const POSITION_BYTES: usize = 240;
const EDGE_BYTES: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Whereabouts {
    state: u32,
    holder: u32,
    /// How many packets are before it there.
    place: u32,
}

/// A transition of the state of a position, by its number, and the position that it leads to.
#[derive(Clone, Copy)]
struct Edge {
    transition: u32,
    to: u32,
}

/// A way from the start, and then a loop.
pub struct Lasso {
    pub answers: Vec<Vec<Answer>>,
    /// How many of its cycles come before the loop.
    pub stem: usize,
    pub explanation: String,
}

#[derive(Default)]
pub struct LassoSearch {
    pub lasso: Option<Lasso>,
    /// A loop was passed over because a machine's oracle does not serve an input in it. The machine
    /// may have refused that input anyway.
    pub is_doubtful: bool,
}

/// How a position was first reached.
#[derive(Clone, Copy)]
enum Arrival {
    /// Its packet is there in this state.
    State(u32),
    /// Its packet is made in this transition of this state.
    Made(u32, u32),
    Whereabouts(u32, u32),
}

struct WhereaboutsGraph<'a> {
    transitions: &'a Transitions,
    all: Vec<(Whereabouts, Arrival)>,
    numbers: HashMap<Whereabouts, u32>,
    edges: Vec<Vec<Edge>>,
}

/// `is_possible` says whether a source can still offer, or a sink become ready, from a state on.
pub fn find(
    transitions: &Transitions,
    is_possible: impl Fn(usize, u32) -> bool,
    budget: &mut Budget<'_>,
) -> Result<LassoSearch, Limit> {
    let positions = WhereaboutsGraph::explore(transitions, budget)?;
    let mut finding = LassoSearch::default();
    // Each part comes with the duties of the oracles that may not choose in it.
    let mut parts = vec![(Vec::from_iter(0..positions.all.len() as u32), Vec::new())];
    while let Some((part, unserved)) = parts.pop() {
        let is_allowed = |position: u32, edge: Edge| {
            unserved.iter().all(|&duty| !positions.chooses(position, edge, duty))
        };
        for component in components(&part, |position| {
            positions.edges[position as usize]
                .iter()
                .filter(move |&&edge| is_allowed(position, edge))
                .map(|edge| edge.to)
        }) {
            budget.check(transitions.bytes)?;
            let members = HashSet::<_>::from_iter(component.iter().copied());
            let is_inside = |position: u32, edge: Edge| {
                members.contains(&edge.to) && is_allowed(position, edge)
            };
            let inside = component.iter().flat_map(|&position| {
                positions.edges[position as usize].iter().map(move |&edge| (position, edge))
            });
            let inside =
                Vec::from_iter(inside.filter(|&(position, edge)| is_inside(position, edge)));
            let Some(&(entry, _)) = inside.iter().min_by_key(|&&(position, _)| position) else {
                continue;
            };

            let witness = |duty: usize| {
                inside
                    .iter()
                    .copied()
                    .find(|&(position, edge)| positions.transition(position, edge).grants[duty])
            };
            let is_owed = |&duty: &usize| match transitions.duties[duty] {
                Duty::Serve(_) => {
                    inside.iter().any(|&(position, edge)| positions.chooses(position, edge, duty))
                }
                Duty::Offer(_) | Duty::Accept(_) => {
                    is_possible(duty, positions.position(entry).state)
                }
            };
            let owed = Vec::from_iter((0..transitions.duties.len()).filter(is_owed));
            let Some(&lacking) = owed.iter().find(|&&duty| witness(duty).is_none()) else {
                let witnesses = owed.iter().filter_map(|&duty| Some((duty, witness(duty)?)));
                finding.lasso = Some(positions.lasso(entry, witnesses, is_inside));
                return Ok(finding);
            };
            if let Duty::Serve(input) = transitions.duties[lacking] {
                finding.is_doubtful |= transitions.netlist.target(input).kind.is_machine();
                parts.push((component, [&unserved[..], &[lacking]].concat()));
            }
        }
    }
    Ok(finding)
}

impl<'a> WhereaboutsGraph<'a> {
    fn explore(transitions: &'a Transitions, budget: &mut Budget<'_>) -> Result<Self, Limit> {
        let mut positions =
            Self { transitions, all: Vec::new(), numbers: HashMap::new(), edges: Vec::new() };
        positions.add_origins();
        let mut bytes = transitions.bytes;
        while let Some(&(position, _)) = positions.all.get(positions.edges.len()) {
            let number = positions.edges.len() as u32;
            let mut edges = Vec::new();
            for (index, transition) in (0..).zip(&transitions.from[position.state as usize]) {
                for next in after(position, transition) {
                    edges.push(Edge {
                        transition: index,
                        to: positions.add(next, Arrival::Whereabouts(number, index)),
                    });
                }
            }
            bytes += POSITION_BYTES + EDGE_BYTES * edges.len();
            positions.edges.push(edges);
            budget.check(bytes + POSITION_BYTES * (positions.all.len() - positions.edges.len()))?;
        }
        Ok(positions)
    }

    /// A packet that starves or circles is the oldest of its holder at some time, wherever it has come from.
    fn add_origins(&mut self) {
        let Transitions { netlist, holders, from, .. } = self.transitions;
        for (state, transitions) in (0..).zip(from) {
            for (index, transition) in (0..).zip(transitions) {
                for (holder, (&id, _)) in (0..)
                    .zip(holders.iter().zip(&transition.held))
                    .filter(|(_, (_, held))| **held > 0)
                {
                    let oldest = Whereabouts { state, holder, place: 0 };
                    if netlist.component(id).kind != Kind::Queue {
                        after(oldest, transition)
                            .for_each(|next| _ = self.add(next, Arrival::Made(state, index)));
                        continue;
                    }
                    self.add(oldest, Arrival::State(state));
                }
            }
        }
    }

    fn add(&mut self, position: Whereabouts, origin: Arrival) -> u32 {
        *self.numbers.entry(position).or_insert_with(|| {
            self.all.push((position, origin));
            self.all.len() as u32 - 1
        })
    }

    fn position(&self, number: u32) -> Whereabouts {
        self.all[number as usize].0
    }

    fn transition(&self, position: u32, edge: Edge) -> &'a Transition {
        &self.transitions.from[self.position(position).state as usize][edge.transition as usize]
    }

    /// Whether the oracle that has this `duty` is asked.
    fn chooses(&self, position: u32, edge: Edge, duty: usize) -> bool {
        let Duty::Serve(input) = self.transitions.duties[duty] else { return false };
        let arbiter = self.transitions.netlist.link(input).target;
        self.transition(position, edge).answers.iter().any(|answer| answer.component == arbiter)
    }

    /// The way to `entry`, and a loop from there through an edge for each duty.
    fn lasso(
        &self,
        entry: u32,
        witnesses: impl Iterator<Item = (usize, (u32, Edge))>,
        is_inside: impl Fn(u32, Edge) -> bool,
    ) -> Lasso {
        let mut round: Vec<(u32, Edge)> = Vec::new();
        let end = |round: &[(u32, Edge)]| round.last().map_or(entry, |(_, edge)| edge.to);
        for (duty, (position, edge)) in witnesses {
            if !round.iter().any(|&(position, edge)| self.transition(position, edge).grants[duty]) {
                round.extend(self.way(end(&round), position, &is_inside));
                round.push((position, edge));
            }
        }
        if round.is_empty() {
            round.extend(
                self.edges[entry as usize]
                    .iter()
                    .map(|&edge| (entry, edge))
                    .find(|&(position, edge)| is_inside(position, edge)),
            );
        }
        round.extend(self.way(end(&round), entry, &is_inside));

        let mut answers = self.stem(entry);
        let stem = answers.len();
        answers.extend(
            round.iter().map(|&(position, edge)| self.transition(position, edge).answers.clone()),
        );
        Lasso { answers, stem, explanation: self.explain(&round) }
    }

    /// A shortest way between two positions of one component.
    fn way(&self, from: u32, to: u32, is_inside: impl Fn(u32, Edge) -> bool) -> Vec<(u32, Edge)> {
        let edges = |position: u32| {
            self.edges[position as usize]
                .iter()
                .copied()
                .filter(|&edge| is_inside(position, edge))
                .map(|edge| (edge, edge.to))
                .collect()
        };
        shortest_way(from, to, edges)
    }

    /// The answers that lead from the start to `position`.
    fn stem(&self, mut position: u32) -> Vec<Vec<Answer>> {
        let from = &self.transitions.from;
        let mut backwards = Vec::new();
        let state = loop {
            match self.all[position as usize].1 {
                Arrival::State(state) => break state,
                Arrival::Made(state, transition) => {
                    backwards.push((state, transition));
                    break state;
                }
                Arrival::Whereabouts(earlier, transition) => {
                    backwards.push((self.position(earlier).state, transition));
                    position = earlier;
                }
            }
        };
        let successors = |state: u32| {
            (0..)
                .zip(&from[state as usize])
                .map(|(index, transition)| (index, transition.to))
                .collect()
        };
        let way = shortest_way(0, state, successors).into_iter().chain(backwards.into_iter().rev());
        way.map(|(state, transition)| from[state as usize][transition as usize].answers.clone())
            .collect()
    }

    fn explain(&self, round: &[(u32, Edge)]) -> String {
        let Transitions { netlist, holders, .. } = self.transitions;
        let path = |holder: u32| format!("`{}`", netlist.path(holders[holder as usize]));
        let first = self.position(round[0].0).holder;
        if round.iter().any(|&(position, edge)| {
            self.transition(position, edge).pops[self.position(position).holder as usize]
        }) {
            let mut seen = HashSet::new();
            let visited = round
                .iter()
                .map(|&(position, _)| self.position(position).holder)
                .filter(|&holder| seen.insert(holder));
            return format!(
                "a packet circles for ever through {}",
                listing(visited.map(path), "and")
            );
        }
        // It names the first arbiter that the packet can come to without a queue.
        let output = netlist.component(holders[first as usize]).output();
        let onward = |&channel: &_| {
            Some(netlist.target(channel))
                .filter(|next| !next.kind.is_resource() && next.outputs.len() == 1)
                .map(|next| next.output())
        };
        let arbiter = std::iter::successors(Some(output), onward)
            .find(|&channel| netlist.target(channel).kind.policy().is_some());
        let at = arbiter.map(|input| {
            format!(
                " at {} `{}`",
                netlist.target(input).kind.word(),
                netlist.path(netlist.link(input).target)
            )
        });
        format!("the oldest packet in {} starves{}", path(first), at.unwrap_or_default())
    }
}

/// Where the packet of `position`, and what is made of it, is after `transition`.
fn after(position: Whereabouts, transition: &Transition) -> impl Iterator<Item = Whereabouts> {
    let pops = move |holder: u32| u32::from(transition.pops[holder as usize]);
    let stays =
        position.place.checked_sub(pops(position.holder)).map(|place| (position.holder, place));
    let flows = transition
        .flows
        .iter()
        .filter(move |&&(from, _)| position.place == 0 && from == position.holder);
    let moves = flows.map(move |&(_, to)| (to, transition.held[to as usize] - pops(to)));
    stays.into_iter().chain(moves).map(move |(holder, place)| Whereabouts {
        state: transition.to,
        holder,
        place,
    })
}
