//! Proves that no packet can be stuck, without visiting the states.
//!
//! 1. [`tabulate`] turns the closures into finite [`tables`].
//! 2. From those come the flow [`invariants`], and which [`worms`] are whole.
//! 3. The [`limit`] equations describe a network with a stuck packet. No solution is a proof.
//! 4. A solution is only a candidate, so a [`hunt`] tries to reach a deadlock.
//! 5. If that fails too, all states are searched.
//!
//! The method follows Chatterjee and Kishinevsky (CAV 2010), Gotmanov, Chatterjee and Kishinevsky
//! (VMCAI 2011), and Verbeek and others (DATE 2016).

mod blocking;
mod effects;
mod formula;
mod hunt;
mod invariants;
mod limit;
mod moment;
mod persistence;
mod problem;
mod proof;
mod refine;
mod runner;
mod sinks;
mod tables;
mod tabulate;
mod weights;
mod worms;

pub use self::proof::Proof;
use self::{
    hunt::Hunt,
    problem::{Candidate, Knowledge, Problem},
    tables::Tables,
};
use super::{
    deadlock,
    verify::{self, Codecs, Limit, clock::Clock},
};
use crate::{
    Deadlock, Error, Search, Trace, Verdict,
    engine::{View, ports::Ports},
};

/// What the steps before the search have come to.
enum Finding {
    /// With two packets that were taken as equal, though they print differently.
    Live(Proof, Option<[String; 2]>),
    Dead(Deadlock, Trace),
    Open,
}

struct Prover<'a> {
    start: View<'a>,
    ports: &'a dyn Ports,
    codecs: fn(bool) -> Codecs,
    candidate: Candidate,
}

#[track_caller]
pub(crate) fn prove(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(bool) -> Codecs,
    mut search: Search<'_>,
) -> Verdict {
    let (start, mut assumptions) = search.assume(view);
    assumptions
        .extend(search.fair_sinks.iter().map(|text| format!("`{text}` can always become ready")));
    let start = start.view();
    let clock = &mut Clock::new(&mut search);
    let mut prover = Prover { start, ports, codecs, candidate: Candidate::default() };
    let finding = prover.find(clock);
    let mut verdict = Verdict::new(clock.progress());
    match finding {
        Ok(Finding::Dead(deadlock, trace)) => verdict.deadlock = Some((deadlock, trace)),
        Ok(Finding::Live(proof, lookalikes)) if clock.search.invariants.is_empty() => {
            verdict.proof = Some(proof);
            verdict.lookalikes = lookalikes;
        }
        Ok(_) | Err(Limit::Memory) if clock.search.max_states > 0 => {
            verdict =
                verify::explore(start, ports, &vec![0; start.netlist().ports.len()], codecs, clock);
        }
        _ => verdict.limit = Some(finding.err().unwrap_or(Limit::States)),
    }
    if let Some(limit) = verdict.limit.as_ref().filter(|_| !verdict.is_deadlock()) {
        verdict.advice = prover.candidate.advice.into_iter().chain(advice(start, limit)).collect();
        verdict.candidate = prover.candidate.lines;
    }
    Verdict { assumptions, ..verdict }
}

#[track_caller]
pub(crate) fn stuck(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(bool) -> Codecs,
    mut search: Search<'_>,
) -> Result<Option<Deadlock>, Error> {
    let start = search.assume(view).0;
    let tables = finest_tables(start.view(), ports, codecs, &mut Clock::new(&mut search)).map_err(
        |limit| {
            Error::new(format!(
                "{limit}{}",
                advice(view, &limit).map(|text| format!("\nhelp: {text}")).unwrap_or_default()
            ))
        },
    )?;
    Ok(deadlock::find(view, ports, Some(&tables.futures())))
}

/// What to do about `limit`.
fn advice(view: View<'_>, limit: &Limit) -> Option<String> {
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

/// Packets that are equal but print differently are told apart, if they are not too many.
fn finest_tables(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: fn(bool) -> Codecs,
    clock: &mut Clock<'_, '_>,
) -> Result<Tables, Limit> {
    let mut tabulate = |by_text: bool| tabulate::tabulate(start, ports, codecs(by_text), clock);
    let tables = tabulate(false)?;
    Ok(if tables.lookalikes.is_some() { tabulate(true).unwrap_or(tables) } else { tables })
}

impl Prover<'_> {
    fn hunt(
        &self,
        tables: Option<&Tables>,
        seed: u64,
        clock: &mut Clock<'_, '_>,
    ) -> Result<Finding, Limit> {
        let Self { start, ports, codecs, .. } = *self;
        let found = Hunt { start, ports, codecs, tables, wanted: &self.candidate.stuck, seed }
            .run(clock)?;
        Ok(found.map_or(Finding::Open, |(deadlock, trace)| Finding::Dead(deadlock, trace)))
    }

    fn find(&mut self, clock: &mut Clock<'_, '_>) -> Result<Finding, Limit> {
        let mut tables = match finest_tables(self.start, self.ports, self.codecs, clock) {
            Ok(tables) => tables,
            Err(limit) => {
                return self
                    .hunt(None, 0, clock)
                    .ok()
                    .filter(|finding| matches!(finding, Finding::Dead(..)))
                    .ok_or(limit);
            }
        };
        let knowledge = Knowledge::of(self.start, &mut tables, clock)?;
        for is_exact in [false, true] {
            let Some(candidate) =
                Problem::new(self.start, &tables, &knowledge, is_exact).solve(clock)?
            else {
                self.candidate = Candidate::default();
                let proof = Proof::new(&tables, &knowledge.invariants);
                return Ok(Finding::Live(proof, tables.lookalikes));
            };
            self.candidate = candidate;
            if let found @ Finding::Dead(..) = self.hunt(Some(&tables), is_exact.into(), clock)? {
                return Ok(found);
            }
        }
        Ok(Finding::Open)
    }
}
