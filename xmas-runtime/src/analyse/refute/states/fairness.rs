//! Finds a fair run in which one packet never reaches an end.
//!
//! A *spot* is a state with one packet in it. The transitions lead from spot to spot for as long as
//! that packet, or something made of it, stays in the network. So a loop of spots is a packet that
//! starves or circles. It counts if it grants every duty that is owed.

use hashbrown::{HashMap, HashSet};

use super::transitions::{Duty, Transition, Transitions};
use crate::{
    analyse::{
        graphs::{components, shortest_way},
        question::{budget::Clock, limit::Limit},
    },
    engine::oracle::Answer,
    error::listing,
    netlist::Kind,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Spot {
    state: u32,
    holder: u32,
    /// How many packets are before it there.
    place: u32,
    /// It has come from a source, and so is followed from holder to holder.
    is_followed: bool,
}

/// A transition of the state of a spot, by its number, and the spot that it leads to.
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

/// How a spot was first reached.
#[derive(Clone, Copy)]
enum Arrival {
    /// Its packet is there in this state.
    State(u32),
    /// Its packet is made in this transition of this state.
    Made(u32, u32),
    Spot(u32, u32),
}

struct Spots<'a> {
    transitions: &'a Transitions,
    all: Vec<(Spot, Arrival)>,
    numbers: HashMap<Spot, u32>,
    edges: Vec<Vec<Edge>>,
}

/// `is_possible` says whether a source can still offer, or a sink become ready, from a state on.
pub fn find(
    transitions: &Transitions,
    is_possible: impl Fn(usize, u32) -> bool,
    clock: &mut Clock<'_, '_>,
) -> Result<LassoSearch, Limit> {
    let spots = Spots::explore(transitions, clock)?;
    let mut finding = LassoSearch::default();
    // Each part comes with the duties of the oracles that may not choose in it.
    let mut parts = vec![(Vec::from_iter(0..spots.all.len() as u32), Vec::new())];
    while let Some((part, unserved)) = parts.pop() {
        let is_allowed =
            |spot: u32, edge: Edge| unserved.iter().all(|&duty| !spots.chooses(spot, edge, duty));
        for component in components(&part, |spot| {
            spots.edges[spot as usize]
                .iter()
                .filter(move |&&edge| is_allowed(spot, edge))
                .map(|edge| edge.to)
        }) {
            clock.check(transitions.bytes)?;
            let members = HashSet::<_>::from_iter(component.iter().copied());
            let is_inside =
                |spot: u32, edge: Edge| members.contains(&edge.to) && is_allowed(spot, edge);
            let inside = component
                .iter()
                .flat_map(|&spot| spots.edges[spot as usize].iter().map(move |&edge| (spot, edge)));
            let inside = Vec::from_iter(inside.filter(|&(spot, edge)| is_inside(spot, edge)));
            let Some(&(entry, _)) = inside.iter().min_by_key(|&&(spot, _)| spot) else { continue };

            let witness = |duty: usize| {
                inside
                    .iter()
                    .copied()
                    .find(|&(spot, edge)| spots.transition(spot, edge).grants[duty])
            };
            let is_owed = |&duty: &usize| match transitions.duties[duty] {
                Duty::Serve(_) => {
                    inside.iter().any(|&(spot, edge)| spots.chooses(spot, edge, duty))
                }
                Duty::Offer(_) | Duty::Accept(_) => is_possible(duty, spots.spot(entry).state),
            };
            let owed = Vec::from_iter((0..transitions.duties.len()).filter(is_owed));
            let Some(&lacking) = owed.iter().find(|&&duty| witness(duty).is_none()) else {
                let witnesses = owed.iter().filter_map(|&duty| Some((duty, witness(duty)?)));
                finding.lasso = Some(spots.lasso(entry, witnesses, is_inside));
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

impl<'a> Spots<'a> {
    fn explore(transitions: &'a Transitions, clock: &mut Clock<'_, '_>) -> Result<Self, Limit> {
        let mut spots =
            Self { transitions, all: Vec::new(), numbers: HashMap::new(), edges: Vec::new() };
        spots.add_origins();
        let mut bytes = transitions.bytes;
        while let Some(&(spot, _)) = spots.all.get(spots.edges.len()) {
            let number = spots.edges.len() as u32;
            let mut edges = Vec::new();
            for (index, transition) in (0..).zip(&transitions.from[spot.state as usize]) {
                for next in after(spot, transition) {
                    edges.push(Edge {
                        transition: index,
                        to: spots.add(next, Arrival::Spot(number, index)),
                    });
                }
            }
            bytes += 100 + size_of_val(&edges[..]);
            spots.edges.push(edges);
            clock.check(bytes)?;
        }
        Ok(spots)
    }

    /// Any oldest packet can starve. Those that sources make can also circle.
    fn add_origins(&mut self) {
        let Transitions { netlist, holders, from, is_under_way, .. } = self.transitions;
        for (state, transitions) in (0..).zip(from) {
            for (index, transition) in (0..).zip(transitions) {
                for (holder, (&id, &held)) in (0..)
                    .zip(holders.iter().zip(&transition.held))
                    .filter(|(_, (_, held))| **held > 0)
                {
                    let oldest = Spot { state, holder, place: 0, is_followed: true };
                    if netlist.component(id).kind != Kind::Queue {
                        after(oldest, transition)
                            .for_each(|next| _ = self.add(next, Arrival::Made(state, index)));
                        continue;
                    }
                    let followed = if state == 0 && *is_under_way { held } else { 0 };
                    (0..followed).for_each(|place| {
                        _ = self.add(Spot { place, ..oldest }, Arrival::State(state))
                    });
                    self.add(Spot { is_followed: false, ..oldest }, Arrival::State(state));
                }
            }
        }
    }

    fn add(&mut self, spot: Spot, origin: Arrival) -> u32 {
        *self.numbers.entry(spot).or_insert_with(|| {
            self.all.push((spot, origin));
            self.all.len() as u32 - 1
        })
    }

    fn spot(&self, number: u32) -> Spot {
        self.all[number as usize].0
    }

    fn transition(&self, spot: u32, edge: Edge) -> &'a Transition {
        &self.transitions.from[self.spot(spot).state as usize][edge.transition as usize]
    }

    /// Whether the oracle that has this `duty` is asked.
    fn chooses(&self, spot: u32, edge: Edge, duty: usize) -> bool {
        let Duty::Serve(input) = self.transitions.duties[duty] else { return false };
        let arbiter = self.transitions.netlist.link(input).target;
        self.transition(spot, edge).answers.iter().any(|answer| answer.component == arbiter)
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
        for (duty, (spot, edge)) in witnesses {
            if !round.iter().any(|&(spot, edge)| self.transition(spot, edge).grants[duty]) {
                round.extend(self.way(end(&round), spot, &is_inside));
                round.push((spot, edge));
            }
        }
        if round.is_empty() {
            round.extend(
                self.edges[entry as usize]
                    .iter()
                    .map(|&edge| (entry, edge))
                    .find(|&(spot, edge)| is_inside(spot, edge)),
            );
        }
        round.extend(self.way(end(&round), entry, &is_inside));

        let mut answers = self.stem(entry);
        let stem = answers.len();
        answers
            .extend(round.iter().map(|&(spot, edge)| self.transition(spot, edge).answers.clone()));
        Lasso { answers, stem, explanation: self.explain(&round) }
    }

    /// A shortest way between two spots of one component.
    fn way(&self, from: u32, to: u32, is_inside: impl Fn(u32, Edge) -> bool) -> Vec<(u32, Edge)> {
        let edges = |spot: u32| {
            self.edges[spot as usize]
                .iter()
                .copied()
                .filter(|&edge| is_inside(spot, edge))
                .map(|edge| (edge, edge.to))
                .collect()
        };
        shortest_way(from, to, edges)
    }

    /// The answers that lead from the start to `spot`.
    fn stem(&self, mut spot: u32) -> Vec<Vec<Answer>> {
        let from = &self.transitions.from;
        let mut backwards = Vec::new();
        let state = loop {
            match self.all[spot as usize].1 {
                Arrival::State(state) => break state,
                Arrival::Made(state, transition) => {
                    backwards.push((state, transition));
                    break state;
                }
                Arrival::Spot(earlier, transition) => {
                    backwards.push((self.spot(earlier).state, transition));
                    spot = earlier;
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
        let first = self.spot(round[0].0).holder;
        if round
            .iter()
            .any(|&(spot, edge)| self.transition(spot, edge).pops[self.spot(spot).holder as usize])
        {
            let mut seen = HashSet::new();
            let visited = round
                .iter()
                .map(|&(spot, _)| self.spot(spot).holder)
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

/// Where the packet of `spot`, and what is made of it, is after `transition`.
fn after(spot: Spot, transition: &Transition) -> impl Iterator<Item = Spot> {
    let pops = move |holder: u32| u32::from(transition.pops[holder as usize]);
    let stays = spot.place.checked_sub(pops(spot.holder)).map(|place| (spot.holder, place));
    let flows = transition
        .flows
        .iter()
        .filter(move |&&(from, _)| spot.is_followed && spot.place == 0 && from == spot.holder);
    let moves = flows.map(move |&(_, to)| (to, transition.held[to as usize] - pops(to)));
    stays.into_iter().chain(moves).map(move |(holder, place)| Spot {
        state: transition.to,
        holder,
        place,
        ..spot
    })
}
