//! Asks the solver whether a packet can be stuck, with packets told apart coarsely or exactly.

use std::cell::RefCell;

use hashbrown::HashSet;

use super::{
    formula::Formula,
    limit::{self, Offering},
    list::{Condition, Rulebook},
    moment::Moment,
};
use crate::{
    analyse::{
        facts::{
            Facts, Runs, invariants::Invariants, persistence::EventualPersistence, worms::Worms,
        },
        question::{budget::Budget, limit::Limit},
        tables::net::{Mark, Move, Net, Place, Readiness, Tables},
    },
    engine::View,
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, ComponentId, Kind},
};

/// A candidate names so many rules that have not applied.
const MOST_UNAPPLIED: usize = 3;

pub struct Problem<'a> {
    pub start: View<'a>,
    pub tables: &'a Tables,
    pub invariants: &'a Invariants,
    pub persistence: EventualPersistence,
    pub rulebook: Rulebook,
    /// Where a rule has not applied, and why.
    unmet: RefCell<Vec<(ComponentId, Condition)>>,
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

/// The limit equations have no solution. Only the solver makes this.
pub struct Unsolvable(());

impl<'a> Problem<'a> {
    pub fn new(
        start: View<'a>,
        tables: &'a Tables,
        Facts { weights, invariants, worms }: &'a Facts,
        runs: Runs,
        rulebook: Rulebook,
        is_exact: bool,
    ) -> Self {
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
            persistence: EventualPersistence::of(tables.netlist, runs),
            rulebook,
            unmet: RefCell::default(),
            worms,
            is_exact,
            runs,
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

    /// Whether a rule may count on `condition` at the component `id`.
    pub fn meets(&self, condition: Condition, id: ComponentId, is_met: bool) -> bool {
        let mut unmet = self.unmet.borrow_mut();
        if !is_met && unmet.last() != Some(&(id, condition)) {
            unmet.push((id, condition));
        }
        is_met || self.rulebook.waives(condition)
    }

    pub fn solve(&self, budget: &mut Budget<'_>) -> Result<Result<Unsolvable, Candidate>, Limit> {
        let candidate = match self.panic(budget)? {
            None => self.deadlock(budget)?,
            found => found,
        };
        Ok(candidate.map_or(Ok(Unsolvable(())), Err))
    }

    /// The limit equations leave out the moves that panic, so the invariants must exclude those.
    fn panic(&self, budget: &mut Budget<'_>) -> Result<Option<Candidate>, Limit> {
        if self.net.moves.iter().flatten().all(|action| action.mark != Mark::Panics) {
            return Ok(None);
        }
        let mut formula = Formula::new(self.rulebook);
        let panics = Moment::new(self, &mut formula).panics(self, &mut formula);
        formula.imply([], panics.iter().map(|&(meets, _, _)| meets));
        let Some(solution) = formula.solve(&[], budget, self.tables.bytes)? else {
            return Ok(None);
        };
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

    fn deadlock(&self, budget: &mut Budget<'_>) -> Result<Option<Candidate>, Limit> {
        let netlist = self.tables.netlist;
        let mut formula = Formula::new(self.rulebook);
        let moment = Moment::new(self, &mut formula);
        let mut limit = |sources: Offering, formula: &mut Formula| {
            let limit = limit::LimitRules::new(self, &moment, sources, formula);
            for (id, _) in netlist.all_components() {
                limit.add(id, formula);
                budget.check(self.tables.bytes + formula.bytes())?;
            }
            limit.shortcuts(formula);
            Ok(limit)
        };
        let random = limit(Offering::Random, &mut formula)?;
        // A backlog that grows for ever never returns to the states in which the sources fell silent.
        if self.is_exact
            && self.runs == Runs::Random
            && netlist
                .all_components()
                .all(|(id, source)| self.meets(Condition::NoBacklog, id, !source.options.backlog))
        {
            let silent = limit(Offering::Silent, &mut formula)?;
            random.bound(&silent, &mut formula);
        }
        let holders = netlist.all_components().filter(|(_, component)| component.must_drain());
        formula.imply(
            [],
            holders.clone().map(|(_, component)| random.channel(component.output()).stuck),
        );
        // A worm hangs for a reason upstream, and a packet stays for a reason downstream.
        let order = self.net.downstream_first();
        let hangs = order.iter().rev().map(|&place| random.hangs[place as usize]);
        let probes =
            Vec::from_iter(hangs.chain(order.iter().map(|&place| random.stays[place as usize])));
        let Some(solution) = formula.solve(&probes, budget, self.tables.bytes)? else {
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
        let is_stuck = |channel: ChannelId| solution.holds(random.channel(channel).stuck);
        let blocked = netlist.all_components().filter(|(_, component)| {
            netlist.inputs(component).iter().any(|&channel| is_stuck(channel))
        });
        let blocked = Vec::from_iter(blocked);
        let advice = blocked.iter().filter_map(|&(id, component)| match component.kind {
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
        if candidate.advice.is_empty() {
            candidate.advice = self.unapplied_rules(blocked.iter().map(|&(id, _)| id).collect());
        }
        Ok(Some(candidate))
    }

    /// The first rules that have not applied at some of the `blocked` components.
    fn unapplied_rules(&self, blocked: HashSet<ComponentId>) -> Vec<String> {
        let mut unmet = self.unmet.borrow().clone();
        unmet.retain(|(id, _)| blocked.contains(id));
        unmet.sort_by_key(|&(id, condition)| (std::cmp::Reverse(condition as u8), id));
        unmet.dedup_by_key(|(_, condition)| *condition);
        let sentence = |&(id, condition): &(ComponentId, Condition)| {
            let (rule, otherwise) = condition.unmet();
            let path = self.tables.netlist.path(id);
            format!("the rule `{rule:?}` does not apply at `{path}`, since {otherwise}")
        };
        unmet.iter().take(MOST_UNAPPLIED).map(sentence).collect()
    }
}
