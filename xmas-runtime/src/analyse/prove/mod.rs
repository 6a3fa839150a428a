//! Proves that no packet can be stuck, without visiting the states.
//!
//! 1. [`tabulate`] turns the closures into finite [`tables`].
//! 2. From those come the flow [`invariants`], and which [`worms`] are whole.
//! 3. The [`limit`] equations describe a network with a stuck packet. No solution is a proof, once
//!    it has passed a [`check`] by random runs.
//! 4. A solution is only a candidate, so a [`hunt`] tries to reach a deadlock.
//! 5. If that fails too, all states are searched.
//!
//! The method follows Chatterjee and Kishinevsky (CAV 2010), Gotmanov, Chatterjee and Kishinevsky
//! (VMCAI 2011), and Verbeek and others (DATE 2016).

mod blocking;
mod check;
mod effects;
mod formula;
mod hunt;
mod invariants;
mod limit;
mod moment;
mod panics;
mod persistence;
mod problem;
mod proof;
mod refine;
mod runner;
mod shorten;
mod sinks;
mod tables;
mod tabulate;
mod walk;
mod weights;
mod worms;

pub use self::proof::Proof;
use self::{
    panics::guarded,
    problem::{Candidate, Knowledge, Problem},
    tables::Tables,
    tabulate::Numbers,
};
use super::{
    deadlock,
    verify::{self, Codecs, Limit, Sameness, clock::Clock},
};
use crate::{
    Deadlock, Error, Search, Trace, Verdict,
    engine::{Host, View, ports::Ports},
};

/// The network whose futures are asked about.
#[derive(Clone, Copy)]
struct Subject<'a> {
    start: View<'a>,
    ports: &'a dyn Ports,
    codecs: fn(Sameness) -> Codecs,
}

/// What the steps before the search have come to.
enum Finding {
    Live(Proof),
    Dead(Deadlock, Trace),
    Open,
}

struct Prover<'a> {
    subject: Subject<'a>,
    candidate: Candidate,
    /// What the tables leave to be assumed.
    lookalikes: Option<[String; 2]>,
    doubts: Vec<String>,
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
    let subject = Subject { start: start.view(), ports, codecs };
    let clock = &mut Clock::new(&mut search);
    let mut prover =
        Prover { subject, candidate: Candidate::default(), lookalikes: None, doubts: Vec::new() };
    let finding = guarded(|| prover.find(clock));
    let mut verdict = Verdict::new(clock.progress());
    match finding {
        Ok(Finding::Dead(deadlock, trace)) => verdict.deadlock = Some((deadlock, trace)),
        Ok(Finding::Live(proof)) if clock.search.invariants.is_empty() => {
            verdict.proof = Some(proof);
            verdict.lookalikes = prover.lookalikes;
            assumptions.sentences.extend(prover.doubts);
        }
        Ok(_) | Err(Limit::Memory) if clock.search.max_states > 0 => {
            match guarded(|| Ok(verify::explore(subject.start, Host::of(ports), codecs, clock))) {
                Ok(searched) => verdict = searched,
                Err(limit) => verdict.limit = Some(limit),
            }
        }
        _ => verdict.limit = Some(finding.err().unwrap_or(Limit::States)),
    }
    if let Some(limit) = verdict.limit.as_ref().filter(|_| !verdict.is_deadlock()) {
        let own = prover.candidate.advice.into_iter().filter(|_| !matches!(limit, Limit::Panic(_)));
        verdict.advice = own.chain(advice(subject.start, limit)).collect();
        verdict.candidate = prover.candidate.lines;
    }
    Verdict { assumptions, ..verdict }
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
    let (tables, _) = subject.finest_tables(&mut Clock::new(&mut search)).map_err(|limit| {
        let help = advice(view, &limit).map(|advice| format!("\nhelp: {advice}"));
        Error::new(format!("{limit}{}", help.unwrap_or_default()))
    })?;
    Ok(deadlock::find(view, Host::of(ports), tables.futures().as_ref()))
}

/// What to do about `limit`.
fn advice(view: View<'_>, limit: &Limit) -> Option<String> {
    if let Limit::SelfCheck(_) = limit {
        return Some("closures must depend only on their arguments, and treat equal values alike. If yours do, this is a fault of the prover".into());
    }
    let (Limit::Table(path) | Limit::ReadsCycle(path) | Limit::Questions(path)) = limit else {
        return (*limit == Limit::States).then(|| "allow more states with `Search::max_states`, or prove a smaller network of the same kind".into());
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
    /// Packets that are equal but print differently are told apart, if they are not too many.
    fn finest_tables(self, clock: &mut Clock<'_, '_>) -> Result<(Tables, Numbers), Limit> {
        let mut tabulate =
            |sameness| tabulate::tabulate(self.start, self.ports, (self.codecs)(sameness), clock);
        let (tables, numbers) = tabulate(Sameness::Checked)?;
        let finer =
            numbers.runner.codecs.lookalikes().and_then(|_| tabulate(Sameness::ByText).ok());
        Ok(finer.unwrap_or((tables, numbers)))
    }
}

impl Prover<'_> {
    fn hunt(
        &self,
        tables: Option<&Tables>,
        seed: u64,
        clock: &mut Clock<'_, '_>,
    ) -> Result<Finding, Limit> {
        let found = self.subject.hunt_deadlock(tables, &self.candidate.stuck, seed, clock)?;
        Ok(found.map_or(Finding::Open, |(deadlock, trace)| Finding::Dead(deadlock, trace)))
    }

    fn find(&mut self, clock: &mut Clock<'_, '_>) -> Result<Finding, Limit> {
        let start = self.subject.start;
        let (mut tables, mut numbers) = match self.subject.finest_tables(clock) {
            Ok(tables) => tables,
            Err(limit) => {
                let found = self.hunt(None, 0, clock).ok();
                return found.filter(|finding| matches!(finding, Finding::Dead(..))).ok_or(limit);
            }
        };
        self.lookalikes = tables.lookalikes.clone();
        self.doubts = std::mem::take(&mut tables.doubts);
        let knowledge = Knowledge::of(start, &mut tables, clock)?;
        for is_exact in [false, true] {
            let Some(candidate) =
                Problem::new(start, &tables, &knowledge, is_exact).solve(clock)?
            else {
                self.candidate = Candidate::default();
                self.subject.check(&tables, &mut numbers, &knowledge.invariants, clock)?;
                return Ok(Finding::Live(Proof::new(&tables, &knowledge.invariants)));
            };
            self.candidate = candidate;
            if let found @ Finding::Dead(..) = self.hunt(Some(&tables), is_exact.into(), clock)? {
                return Ok(found);
            }
        }
        Ok(Finding::Open)
    }
}
