//! Asks the solver whether a packet can be stuck, with packets told apart coarsely or exactly.

use hashbrown::HashSet;

use super::{
    formula::Formula,
    limit::{self, Offering},
    moment::Moment,
};
use crate::{
    analyse::{
        facts::{
            invariants::Invariants, persistence::Persistence, refine::refine, weights::Weights,
            worms::Worms,
        },
        question::{budget::Clock, limit::Limit},
        tables::net::{Mark, Move, Net, Place, Readiness, Tables},
    },
    engine::View,
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, Kind},
};

/// The runs that a proof is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Runs {
    /// Those in which the oracles answer at random. A packet that is stuck in all futures is in these.
    Random,
    /// All that are fair. A packet that starves is stuck in one of these.
    Fair,
}

/// What follows from the tables.
pub struct Knowledge {
    runs: Runs,
    weights: Weights,
    pub invariants: Invariants,
    persistence: Persistence,
    worms: Worms,
}

pub struct Problem<'a> {
    pub start: View<'a>,
    pub tables: &'a Tables,
    pub invariants: &'a Invariants,
    pub persistence: &'a Persistence,
    pub worms: &'a Worms,
    /// Each packet is a class of its own. Otherwise a class is all that weigh the same.
    pub is_exact: bool,
    pub runs: Runs,
    /// The tables over classes, and the class of each place.
    pub net: Net,
    pub classes: Vec<Place>,
    /// For each class, what holds of some packet in it.
    pub is_open: Vec<bool>,
    pub is_sequel: Vec<bool>,
    /// For each class, one of its packets, and how many it has.
    samples: Vec<Place>,
    sizes: Vec<u32>,
}

/// What the equations cannot rule out.
#[derive(Default)]
pub struct Candidate {
    pub stuck: Vec<Place>,
    pub lines: Vec<String>,
    pub advice: Vec<String>,
}

impl Knowledge {
    pub fn of(
        start: View<'_>,
        tables: &mut Tables,
        runs: Runs,
        clock: &mut Clock<'_, '_>,
    ) -> Result<Self, Limit> {
        let persistence = Persistence::of(tables.netlist, runs);
        let mut worms = Worms::follow(tables, &[], &persistence, runs, start, clock)?;
        // What is taken out for random runs is out for all, since those reach every state.
        if runs == Runs::Random && refine(tables, &worms, &persistence, clock)? {
            worms = Worms::follow(tables, &[], &persistence, runs, start, clock)?;
        }
        let weights = Weights::solve(tables, clock)?;
        Ok(Self {
            runs,
            invariants: Invariants::new(tables, &weights),
            weights,
            persistence,
            worms,
        })
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        start: View<'a>,
        tables: &'a Tables,
        knowledge: &'a Knowledge,
        is_exact: bool,
    ) -> Self {
        let Knowledge { runs, weights, invariants, persistence, worms } = knowledge;
        let panicking =
            tables.net.moves.iter().flatten().filter(|action| action.mark == Mark::Panics);
        let panics = HashSet::<_>::from_iter(panicking.flat_map(|action| &action.takes));
        let key = |place: Place| {
            (
                is_exact.then_some(place),
                weights.of_place(place),
                worms.is_open[place as usize],
                panics.contains(&place),
            )
        };
        let (net, classes) = tables.net.quotient(key);
        let none = vec![false; net.channels.len()];
        let mut is_open = none.clone();
        let mut is_sequel = none;
        let mut samples = vec![0; net.channels.len()];
        let mut sizes = vec![0; net.channels.len()];
        for place in tables.net.places.iter().flatten().map(|&place| place as usize) {
            let class = classes[place] as usize;
            is_open[class] |= worms.is_open[place];
            is_sequel[class] |= worms.is_sequel[place];
            samples[class] = place as Place;
            sizes[class] += 1;
        }
        Self {
            start,
            tables,
            invariants,
            persistence,
            worms,
            is_exact,
            runs: *runs,
            net,
            classes,
            is_open,
            is_sequel,
            samples,
            sizes,
        }
    }

    /// Whether `action` takes classes of one packet each. Then it is just what happens to those, and
    /// not one of the things that may.
    pub fn is_about_single_packets(&self, action: &Move) -> bool {
        action.takes.iter().all(|&class| self.sizes[class as usize] == 1)
    }

    pub fn begins_worms(&self, channel: ChannelId) -> bool {
        self.net.on(channel).iter().any(|&place| self.is_open[place as usize])
    }

    fn text(&self, class: Place) -> String {
        shortened(self.tables.text(self.samples[class as usize]), LONGEST_PACKET)
    }

    /// `None` is a proof.
    pub fn solve(&self, clock: &mut Clock<'_, '_>) -> Result<Option<Candidate>, Limit> {
        match self.panic(clock)? {
            None => self.deadlock(clock),
            found => Ok(found),
        }
    }

    /// The limit equations leave out the moves that panic, so the invariants must exclude those.
    fn panic(&self, clock: &mut Clock<'_, '_>) -> Result<Option<Candidate>, Limit> {
        if self.net.moves.iter().flatten().all(|action| action.mark != Mark::Panics) {
            return Ok(None);
        }
        let mut formula = Formula::new();
        let panics = Moment::new(self, &mut formula).panics(self, &mut formula);
        formula.rule([], panics.iter().map(|&(meets, _, _)| meets));
        let Some(solution) = formula.solve(&[], clock, self.tables.bytes)? else { return Ok(None) };
        let lines = panics.iter().filter(|&&(meets, _, _)| solution.holds(meets)).take(1).map(
            |&(_, id, action)| {
                let state = self.tables.state_texts[id.index()].get(action.from as usize);
                let state = state.map(|text| format!(" when it is {text}")).unwrap_or_default();
                let packets = Vec::from_iter(
                    action.takes.iter().map(|&place| format!(" on {}", self.text(place))),
                );
                format!(
                    "a closure of `{}` panics{}{state}",
                    self.tables.netlist.path(id),
                    packets.join(" and")
                )
            },
        );
        let advice = vec!["if that cannot happen, let the closure give any answer there".into()];
        Ok(Some(Candidate { stuck: Vec::new(), lines: lines.collect(), advice }))
    }

    fn deadlock(&self, clock: &mut Clock<'_, '_>) -> Result<Option<Candidate>, Limit> {
        let netlist = self.tables.netlist;
        let mut formula = Formula::new();
        let moment = Moment::new(self, &mut formula);
        let mut limit = |sources: Offering, formula: &mut Formula| {
            let limit = limit::LimitRules::new(self, &moment, sources, formula);
            for (id, _) in netlist.all_components() {
                limit.add(id, formula);
                clock.check(self.tables.bytes + formula.bytes())?;
            }
            limit.shortcuts(formula);
            Ok(limit)
        };
        let random = limit(Offering::Random, &mut formula)?;
        // A backlog that grows for ever never returns to the states in which the sources fell silent.
        if self.is_exact
            && self.runs == Runs::Random
            && netlist.components.iter().all(|component| !component.options.backlog)
        {
            let silent = limit(Offering::Silent, &mut formula)?;
            random.bound(&silent, &mut formula);
        }
        let holders = netlist.all_components().filter(|(_, component)| component.must_drain());
        formula
            .rule([], holders.clone().map(|(_, component)| random.fate(component.output()).stuck));
        // A worm hangs for a reason upstream, and a packet stays for a reason downstream.
        let order = self.net.downstream_first();
        let hangs = order.iter().rev().map(|&place| random.hangs[place as usize]);
        let probes =
            Vec::from_iter(hangs.chain(order.iter().map(|&place| random.stays[place as usize])));
        let Some(solution) = formula.solve(&probes, clock, self.tables.bytes)? else {
            return Ok(None);
        };

        let mut candidate = Candidate::default();
        for (id, holder) in holders {
            for &class in self
                .net
                .on(holder.output())
                .iter()
                .filter(|&&place| solution.holds(random.stays[place as usize]))
            {
                candidate.stuck.push(self.samples[class as usize]);
                candidate.lines.push(format!(
                    "{} never leaves `{}`",
                    self.text(class),
                    netlist.path(id)
                ));
            }
        }
        let is_stuck = |channel: ChannelId| solution.holds(random.fate(channel).stuck);
        let blocked = netlist.all_components().filter(|(_, component)| {
            netlist.inputs(component).iter().any(|&channel| is_stuck(channel))
        });
        let advice = blocked.filter_map(|(id, component)| match component.kind {
            _ if self.tables.readiness[id.index()] == Readiness::Unknown => {
                Some(format!("if `{0}` can always become ready, say so: `Search::new().fair_sinks(\"{0}\")`", netlist.path(id)))
            }
            Kind::Merge { locks: true, .. } if netlist.inputs(component).iter().any(|&channel| !self.worms.are_whole(channel)) => Some(format!(
                "the worms at `{}` are not known to be whole; prove a network in which none is under way, and see `Search::offers_worms`",
                netlist.path(id)
            )),
            _ => None,
        });
        candidate.advice = advice.take(2).collect();
        Ok(Some(candidate))
    }
}
