//! Proves that no packet can be stuck, without visiting the states.
//!
//! 1. The closures become finite [tables](super::tables), from which [facts](super::facts) follow.
//! 2. The [rules](super::rules) describe a network with a stuck packet. No solution is a proof, once
//!    random runs have confirmed what it rests on.
//! 3. A solution is only a candidate. So random runs try to reach a deadlock, and the
//!    [`abstraction`] is made finer.
//! 4. If that fails too, all states are searched.
//!
//! Each further property has a proof of its own on the same tables, which [`settle`] lists.
//!
//! The method follows Chatterjee and Kishinevsky (CAV 2010), Gotmanov, Chatterjee and Kishinevsky
//! (VMCAI 2011), and Verbeek and others (DATE 2016).

mod abstraction;
mod advice;
mod settle;

use self::{abstraction::Abstraction, advice::advice, settle::Attempt};
use super::{
    facts::{Runs, collectors::tabulate},
    proof::Proof,
    question::{budget::Budget, limit::Limit, properties::Property, search::Inquiry},
    refute::{
        deadlock,
        runs::Subject,
        standing::Standing,
        states::{self, Task},
    },
    rules::{list::Rulebook, problem::Candidate},
    tables::{
        codec::{Codecs, Sameness},
        gate::guarded,
        net::Tables,
        tabulate::Material,
    },
    verdict::Finding,
};
use crate::{
    Deadlock, Error, Search, Verdict,
    engine::{Host, View, ports::Ports},
};

struct Prover<'a> {
    subject: Subject<'a>,
    candidate: Candidate,
    abstraction: Option<Abstraction<'a>>,
    /// The limit equations have no solution, which also shows that no closure panics.
    is_live: bool,
}

#[track_caller]
pub(crate) fn prove(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    mut search: Search<'_>,
) -> Verdict {
    let (start, mut assumptions) = search.assume(view, Inquiry::Prove);
    let start = start.view();
    let fair_sinks = &search.sinks_assumed_fair(view.netlist());
    assumptions.sentences.extend(search.assume_fair_sinks(view.netlist()));
    let mut properties = search.take_properties(view);
    let rulebook = Rulebook::without(search.omitted.as_deref());
    let budget = &mut Budget::new(&mut search);
    let subject = Subject { start, ports, codecs };
    let mut prover =
        Prover { subject, candidate: Candidate::default(), abstraction: None, is_live: false };

    let material = Material { start, ports, codecs, fair_sinks, untabled: None };
    let finding = guarded(|| prover.find(material, rulebook, budget));
    let trace = if let Ok(Finding::Deadlock(found)) = &finding { Some(&found.1) } else { None };
    let attempts = Vec::from_iter(
        properties.iter_mut().map(|property| prover.settle(property, trace, budget)),
    );
    let rests_on_tables = prover.is_live
        || attempts.iter().any(|attempt| matches!(attempt.standing, Standing::Proved(_)));
    let mut verdict = prover.conclude(finding, properties, attempts, budget);

    let tables = prover.tables();
    let has_panicked = matches!(verdict.limit(), Some(Limit::Panic(_)));
    if let Some(tables) = tables.filter(|_| !verdict.is_deadlock() || rests_on_tables) {
        verdict.lookalikes = tables
            .lookalikes
            .clone()
            .filter(|_| rests_on_tables || verdict.is_live())
            .or(verdict.lookalikes);
        if rests_on_tables || has_panicked {
            assumptions.sentences.extend_from_slice(&tables.doubts);
        }
    }
    if let Some(limit) = verdict.limit().filter(|_| !verdict.is_deadlock()) {
        let own = prover.candidate.advice.iter().filter(|_| !has_panicked).cloned();
        verdict.advice = own.chain(advice(start, tables, limit)).collect();
        verdict.candidate = prover.candidate.lines;
    }
    verdict.assuming(assumptions)
}

#[track_caller]
pub(crate) fn stuck(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    mut search: Search<'_>,
) -> Result<Option<Deadlock>, Error> {
    let (start, assumptions) = search.assume(view, Inquiry::Deadlock);
    let start = start.view();
    let fair_sinks = &search.sinks_assumed_fair(view.netlist());
    let material = Material { start, ports, codecs, fair_sinks, untabled: None };
    let (tables, _) = tabulate(material, &mut Budget::new(&mut search)).map_err(|limit| {
        let help = advice(view, None, &limit).map(|advice| format!("\nhelp: {advice}"));
        Error::new(format!("{limit}{}", help.unwrap_or_default()))
    })?;
    let found = deadlock::find(start, Host::of(ports), tables.futures().as_ref());
    Ok(found.map(|deadlock| deadlock.noting(assumptions.unheeded)))
}

impl<'a> Prover<'a> {
    fn tables(&self) -> Option<&Tables> {
        self.abstraction.as_ref().map(|abstraction| &abstraction.tables)
    }

    /// What the steps before the search come to.
    fn find(
        &mut self,
        material: Material<'_>,
        rulebook: Rulebook,
        budget: &mut Budget<'_>,
    ) -> Result<Finding, Limit> {
        let subject = self.subject;
        let abstraction = match tabulate(material, budget) {
            Ok(tables) => {
                self.abstraction.insert(Abstraction::new(subject.start, tables, rulebook))
            }
            Err(limit) => {
                let found = subject.hunt_deadlock(None, &[], false, budget).ok().flatten();
                return found.map(|found| Finding::Deadlock(found.into())).ok_or(limit);
            }
        };
        let mut facts = abstraction.facts(Runs::Random, budget)?;
        let mut is_exact = false;
        loop {
            self.candidate = match abstraction
                .problem(&facts, Runs::Random, is_exact)
                .solve(budget)?
            {
                Err(candidate) => candidate,
                Ok(unsolvable) => {
                    self.candidate = Candidate::default();
                    let Abstraction { tables, numbers, .. } = abstraction;
                    let confirmed =
                        subject.check(unsolvable, tables, numbers, &facts.invariants, budget)?;
                    self.is_live = true;
                    return Ok(Finding::Proved(Proof::new(confirmed, tables, &facts.invariants)));
                }
            };
            if is_exact && abstraction.look_into_machines(budget)? {
                facts = abstraction.facts(Runs::Random, budget)?;
                is_exact = false;
                continue;
            }
            let tables = Some(&abstraction.tables);
            if let Some(found) =
                subject.hunt_deadlock(tables, &self.candidate.stuck, is_exact, budget)?
            {
                return Ok(Finding::Deadlock(found.into()));
            }
            if std::mem::replace(&mut is_exact, true) {
                return Ok(Finding::Unknown);
            }
        }
    }

    /// Searches all states for what is still open, if that is allowed and can help.
    fn conclude(
        &self,
        finding: Result<Finding, Limit>,
        properties: Vec<Property<'_>>,
        attempts: Vec<Attempt>,
        budget: &mut Budget<'_>,
    ) -> Verdict {
        let is_open = |attempt: &Attempt| matches!(attempt.standing, Standing::Unsettled(_));
        let standings = properties.iter().zip(&attempts);
        let mut rulings = Vec::from_iter(
            standings.map(|(property, attempt)| property.ruling(attempt.standing.clone())),
        );
        let needs_a_search = match &finding {
            Ok(Finding::Proved(_) | Finding::Exhausted(_)) => attempts.iter().any(is_open),
            Ok(Finding::Unknown) | Err(Limit::Memory) => true,
            Ok(Finding::Deadlock(_)) | Err(_) => false,
        };
        let limit = finding.as_ref().err().cloned();
        let finding = finding.unwrap_or(Finding::Unknown);
        if !needs_a_search || budget.max_states == 0 {
            let limit = limit.or(needs_a_search.then_some(Limit::States));
            return Verdict::new(finding, limit, rulings, budget.progress());
        }

        let open = properties.into_iter().zip(&attempts).filter(|(_, attempt)| is_open(attempt));
        let mut open = Vec::from_iter(open.map(|(property, _)| property));
        let futures = self.tables().filter(|_| !self.is_live).and_then(Tables::futures);
        let task =
            Task { feeds: futures.and_then(|futures| futures.feeds), ..Task::new(&mut open) };
        let Subject { start, ports, codecs } = self.subject;
        let mut searched = match guarded(|| {
            Ok(states::explore(start, Host::of(ports), codecs, task, budget))
        }) {
            Ok(searched) => searched,
            Err(panic) => return Verdict::new(finding, Some(panic), rulings, budget.progress()),
        };
        let open = rulings.iter_mut().zip(&attempts).filter(|(_, attempt)| is_open(attempt));
        for ((ruling, attempt), standing) in open.zip(searched.standings.drain(..)) {
            ruling.standing = attempt.after_a_search(standing);
        }
        // The search only stood in for the proof, so it is memory that the user has to add.
        if limit.is_some() && matches!(searched.limit, Some(Limit::States | Limit::Time)) {
            searched.limit = limit;
        }
        Verdict::of_a_search(searched, finding, rulings)
    }
}
