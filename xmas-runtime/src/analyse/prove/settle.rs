//! Settles the properties of a search one by one: by a proof on the tables, or by a random run.

use super::Prover;
use crate::{
    Trace,
    analyse::{
        facts::routes::{self, Suspicion},
        protocol::{self, Conclusion},
        question::{
            budget::Clock,
            limit::Limit,
            properties::{Claim, Property},
        },
        refute::{standing::Standing, states::DEADLOCKED},
        rules::problem::{Knowledge, Problem, Runs},
        tables::gate::guarded,
    },
    error::listing,
};

/// How far the steps before the search have got with a property.
pub struct Attempt {
    pub standing: Standing,
    /// Steps of its protocol break it. A search that finds no fault only speaks of one timing.
    pub has_a_race: bool,
}

impl Attempt {
    /// How the property stands, given what a search of all states has made of it.
    pub fn after_a_search(&self, searched: Standing) -> Standing {
        let Standing::Unsettled(why) = &self.standing else { return self.standing.clone() };
        match searched {
            Standing::Proved(how) if self.has_a_race => Standing::Unsettled(format!(
                "{why}\n  with this network's timing it holds {how}, as `verify_with` reports"
            )),
            Standing::Unsettled(limit) => Standing::Unsettled(format!("{why}\n  {limit}")),
            settled => settled,
        }
    }
}

impl Suspicion {
    fn of(sentence: impl Into<String>) -> Self {
        Self { sentence: sentence.into(), places: Vec::new() }
    }
}

impl Prover<'_> {
    /// `deadlock` is the trace of one, if that has been found.
    pub fn settle(
        &mut self,
        property: &mut Property<'_>,
        deadlock: Option<&Trace>,
        clock: &mut Clock<'_, '_>,
    ) -> Attempt {
        let mut has_a_race = false;
        // After a deadlock, all that is left to tell is whether packets also circle.
        if let (Some(trace), Some((tables, _))) =
            (deadlock.filter(|_| property.is_productivity()), &self.tables)
            && routes::longest_route(self.subject.start, tables).is_ok()
        {
            return Attempt {
                standing: property.broken(DEADLOCKED.into(), trace.clone()),
                has_a_race,
            };
        }
        let proof = guarded(|| self.prove(property, &mut has_a_race, clock));
        let suspicion = match proof {
            Ok(Ok(how)) => {
                return Attempt { standing: self.checked(property, how, clock), has_a_race };
            }
            Ok(Err(suspicion)) => suspicion,
            Err(limit) => Suspicion::of(format!("its proof has ended, since {limit}")),
        };
        let tables = self.tables.as_ref().map(|(tables, _)| tables);
        let found = guarded(|| match tables {
            _ if !property.is_productivity() => {
                self.subject.hunt_fault(property, tables, &suspicion.places, clock)
            }
            Some(tables) => self.subject.hunt_loop(tables, &suspicion.places, clock),
            None => Ok(None),
        });
        let standing = match (found, deadlock) {
            (Ok(Some((explanation, trace))), _) => property.broken(explanation, trace),
            (_, Some(trace)) if property.is_productivity() => {
                let more =
                    tables.map(|_| format!(", and {}", suspicion.sentence)).unwrap_or_default();
                property.broken(format!("{DEADLOCKED}{more}"), trace.clone())
            }
            (Err(limit), _) => Standing::Unsettled(format!(
                "{}\n  the random runs have ended, since {limit}",
                suspicion.sentence
            )),
            (Ok(None), _) => Standing::Unsettled(suspicion.sentence),
        };
        Attempt { standing, has_a_race }
    }

    /// A proof counts once the tables that it rests on, and it itself, have passed the random runs.
    fn checked(
        &mut self,
        property: &mut Property<'_>,
        how: String,
        clock: &mut Clock<'_, '_>,
    ) -> Standing {
        let Some((tables, numbers)) = &mut self.tables else { unreachable!("a proof needs them") };
        match guarded(|| self.subject.check_property(property, tables, numbers, clock)) {
            Ok(()) => Standing::Proved(how),
            Err(limit) => Standing::Unsettled(limit.to_string()),
        }
    }

    /// How it is proved, or else what stands in the way.
    fn prove(
        &mut self,
        property: &mut Property<'_>,
        has_a_race: &mut bool,
        clock: &mut Clock<'_, '_>,
    ) -> Result<Result<String, Suspicion>, Limit> {
        let Some((tables, numbers)) = &mut self.tables else {
            return Ok(Err(Suspicion::of("there are no tables, and no run has broken it")));
        };
        if let Some(id) = tables.late_panic().filter(|_| !self.is_live) {
            let path = tables.netlist.path(id);
            let doubt = format!(
                "a closure of `{path}` may panic, so the tables may lack what the machine behind it does"
            );
            return Ok(Err(Suspicion::of(doubt)));
        }
        Ok(match &mut property.claim {
            Claim::Invariant(_) => Err(Suspicion::of(
                "no run has broken it, and only a search of all states proves an invariant; for states, use `Search::always`",
            )),
            Claim::Arrives(arrives) => routes::wrong_arrival(arrives, tables, numbers)
                .map_or(Ok("by the tables".into()), Err),
            Claim::Always(always) => match protocol::search(always, tables, numbers, clock)? {
                Conclusion::Holds(states) => {
                    let states = Vec::from_iter(states.iter().map(usize::to_string)).join(" × ");
                    Ok(format!("for any timing, in {states} states of its protocol"))
                }
                Conclusion::Beyond(why) => Err(Suspicion::of(why)),
                Conclusion::Steps(steps) => {
                    *has_a_race = true;
                    Err(steps)
                }
            },
            Claim::Productive => {
                let start = self.subject.start;
                let queues = match routes::longest_route(start, tables) {
                    Ok(queues) => queues,
                    Err(circle) => return Ok(Err(circle)),
                };
                let knowledge = Knowledge::of(start, tables, Runs::Fair, clock)?;
                let solve = |is_exact, clock: &mut Clock<'_, '_>| {
                    Problem::new(start, tables, &knowledge, is_exact).solve(clock)
                };
                let candidate =
                    if solve(false, clock)?.is_some() { solve(true, clock)? } else { None };
                match candidate {
                    None => Ok(format!(
                        "by the limit equations; the longest route passes {queues} queue{}",
                        if queues == 1 { "" } else { "s" }
                    )),
                    Some(candidate) => Err(Suspicion {
                        sentence: format!(
                            "the limit equations allow a fair run in which {}, and no random run is one; an arbiter by priority or a machine may favour another input",
                            listing(candidate.lines.into_iter(), "and")
                        ),
                        places: candidate.stuck,
                    }),
                }
            }
        })
    }
}
