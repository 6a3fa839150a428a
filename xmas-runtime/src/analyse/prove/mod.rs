//! Proves that no packet can be stuck, without visiting the states.
//!
//! 1. [`tabulate`] turns the closures into finite [`tables`].
//! 2. From those come the flow [`invariants`], and which [`worms`] are whole.
//! 3. The [`limit`] equations describe a network with a stuck packet. No solution is a proof, once
//!    it has passed a [`check`] by random runs.
//! 4. A solution is only a candidate, so a [`hunt`] tries to reach a deadlock.
//! 5. If that fails too, all states are searched.
//!
//! Each further property has a proof of its own on the same tables, which [`settle`] lists.
//!
//! The method follows Chatterjee and Kishinevsky (CAV 2010), Gotmanov, Chatterjee and Kishinevsky
//! (VMCAI 2011), and Verbeek and others (DATE 2016).

mod settle;

use self::settle::Attempt;
use super::{proof::Proof, question::{budget::Clock, limit::Limit, properties::Property}, refute::{deadlock, runs::Subject, standing::Standing, states}, rules::problem::{Candidate, Knowledge, Problem, Runs}, tables::{codec::{Codecs, Sameness}, gate::guarded, net::Tables, tabulate::{Numbers, self}}};
use crate::{Deadlock, Error, Search, Trace, Verdict, engine::{Host, View, ports::Ports}};

/// What the steps before the search have come to.
enum Finding {
    Live(Proof),
    Dead(Deadlock, Trace),
    Open,
}

struct Prover<'a> {
    subject: Subject<'a>,
    candidate: Candidate,
    tables: Option<(Tables, Numbers)>,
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
    let (start, mut assumptions) = search.assume(view);
    assumptions.sentences.extend(search.assume_fair_sinks(view.netlist()));
    let mut properties = std::mem::take(&mut search.properties);
    for property in &mut properties {
        property.resolve(view);
    }
    let subject = Subject { start: start.view(), ports, codecs };
    let clock = &mut Clock::new(&mut search);
    let mut prover =
        Prover { subject, candidate: Candidate::default(), tables: None, is_live: false };

    let finding = guarded(|| prover.find(clock));
    let trace = if let Ok(Finding::Dead(_, trace)) = &finding { Some(trace) } else { None };
    let attempts =
        Vec::from_iter(properties.iter_mut().map(|property| prover.settle(property, trace, clock)));
    let rests_on_tables = matches!(finding, Ok(Finding::Live(_)))
        || attempts.iter().any(|attempt| matches!(attempt.standing, Standing::Proved(_)));
    let mut verdict = subject.conclude(finding, properties, attempts, clock);

    if let Some((tables, _)) = prover.tables.filter(|_| rests_on_tables) {
        verdict.lookalikes = tables.lookalikes.or(verdict.lookalikes);
        assumptions.sentences.extend(tables.doubts);
    }
    if let Some(limit) = verdict.limit.as_ref().filter(|_| !verdict.is_deadlock()) {
        let own = prover.candidate.advice.into_iter().filter(|_| !matches!(limit, Limit::Panic(_)));
        verdict.advice = own.chain(advice(subject.start, limit)).collect();
        verdict.candidate = prover.candidate.lines;
    }
    verdict.assumptions = assumptions;
    verdict
}

#[track_caller]
pub(crate) fn stuck(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    mut search: Search<'_>,
) -> Result<Option<Deadlock>, Error> {
    let (start, _) = search.assume(view);
    search.assume_fair_sinks(view.netlist());
    let subject = Subject { start: start.view(), ports, codecs };
    let (tables, _) = subject.tables(&mut Clock::new(&mut search)).map_err(|limit| {
        let help = advice(view, &limit).map(|advice| format!("\nhelp: {advice}"));
        Error::new(format!("{limit}{}", help.unwrap_or_default()))
    })?;
    Ok(deadlock::find(start.view(), Host::of(ports), tables.futures().as_ref()))
}

/// What to do about `limit`.
fn advice(view: View<'_>, limit: &Limit) -> Option<String> {
    if let Limit::SelfCheck(_) = limit {
        return Some("closures must depend only on their arguments, and treat equal values alike. If yours do, this is a fault of the prover".into());
    }
    let (Limit::Table(path) | Limit::ReadsCycle(path) | Limit::Questions(path)) = limit else {
        let more = match limit {
            Limit::States => "states with `Search::max_states`",
            Limit::Memory => "memory with `Search::max_memory`",
            _ => return None,
        };
        return Some(format!("allow more {more}, or prove a smaller network of the same kind"));
    };
    let netlist = view.netlist();
    if netlist.find(path, "source", |id| netlist.component(id).kind.is_source()).is_err() {
        return Some(format!(
            "bound what `{path}` counts or computes, in the network that is proved"
        ));
    }
    let mut parts = path.split('[');
    let first = parts.next().unwrap_or_default().to_owned();
    let pattern =
        parts.fold(first, |all, part| all + "[*" + part.trim_start_matches(char::is_numeric));
    Some(format!(
        "say what it may offer, with one packet for each way through the network: \
         `prove_with(Search::new().offers(\"{pattern}\", [packet, …]))`"
    ))
}

impl Subject<'_> {
    /// Searches all states for what is still open, if that is allowed and can help.
    fn conclude<'p>(
        self,
        finding: Result<Finding, Limit>,
        properties: Vec<Property<'p>>,
        attempts: Vec<Attempt>,
        clock: &mut Clock<'_, 'p>,
    ) -> Verdict {
        let is_open = |attempt: &Attempt| matches!(attempt.standing, Standing::Unsettled(_));
        let mut rulings = Vec::from_iter(
            properties
                .iter()
                .zip(&attempts)
                .map(|(property, attempt)| property.ruling(attempt.standing.clone())),
        );
        let needs_a_search = match &finding {
            Ok(Finding::Live(_)) => attempts.iter().any(is_open),
            Ok(Finding::Open) | Err(Limit::Memory) => true,
            Ok(Finding::Dead(..)) | Err(_) => false,
        };
        let mut verdict = Verdict::new(clock.progress());
        if needs_a_search && clock.search.max_states > 0 {
            let open =
                properties.into_iter().zip(&attempts).filter(|(_, attempt)| is_open(attempt));
            clock.search.properties = open.map(|(property, _)| property).collect();
            match guarded(|| {
                Ok(states::explore(self.start, Host::of(self.ports), self.codecs, clock))
            }) {
                Ok(searched) => verdict = searched,
                Err(limit) => verdict.limit = Some(limit),
            }
            let open = rulings.iter_mut().zip(&attempts).filter(|(_, attempt)| is_open(attempt));
            for ((ruling, attempt), searched) in open.zip(verdict.take_rulings()) {
                ruling.standing = attempt.after_a_search(searched.standing);
            }
        } else if needs_a_search || finding.is_err() {
            verdict.limit = Some(finding.as_ref().err().cloned().unwrap_or(Limit::States));
        }
        match finding {
            Ok(Finding::Dead(deadlock, trace)) => verdict.deadlock = Some((deadlock, trace)),
            Ok(Finding::Live(proof)) if !verdict.is_deadlock() => verdict.proof = Some(proof),
            // The search only stood in for the proof, so it is memory that the user has to add.
            Err(Limit::Memory) if matches!(verdict.limit, Some(Limit::States | Limit::Time)) => {
                verdict.limit = Some(Limit::Memory);
            }
            _ => {}
        }
        verdict.set_rulings(rulings);
        verdict
    }

    fn tables(self, clock: &mut Clock<'_, '_>) -> Result<(Tables, Numbers), Limit> {
        tabulate::tabulate(self.start, self.ports, self.codecs, None, clock)
    }
}

impl Prover<'_> {
    fn find(&mut self, clock: &mut Clock<'_, '_>) -> Result<Finding, Limit> {
        let start = self.subject.start;
        let (tables, numbers) = match self.subject.tables(clock) {
            Ok(tables) => self.tables.insert(tables),
            Err(limit) => {
                let found = self.subject.hunt_deadlock(None, &[], false, clock).ok().flatten();
                return found.map(|(deadlock, trace)| Finding::Dead(deadlock, trace)).ok_or(limit);
            }
        };
        let knowledge = Knowledge::of(start, tables, Runs::Random, clock)?;
        for is_exact in [false, true] {
            let Some(candidate) = Problem::new(start, tables, &knowledge, is_exact).solve(clock)?
            else {
                self.candidate = Candidate::default();
                self.subject.check(tables, numbers, &knowledge.invariants, clock)?;
                self.is_live = true;
                return Ok(Finding::Live(Proof::new(tables, &knowledge.invariants)));
            };
            self.candidate = candidate;
            let found =
                self.subject.hunt_deadlock(Some(tables), &self.candidate.stuck, is_exact, clock)?;
            if let Some((deadlock, trace)) = found {
                return Ok(Finding::Dead(deadlock, trace));
            }
        }
        Ok(Finding::Open)
    }
}
