//! Settles the properties of a search one by one: by a proof on the tables, or by a random run.

use super::{Prover, abstraction::Abstraction};
use crate::{
    Trace,
    analyse::{
        facts::{
            Runs,
            routes::{self, Suspicion},
        },
        protocol::{self, Conclusion},
        question::{
            budget::Budget,
            limit::Limit,
            properties::{Claim, Property},
        },
        refute::{standing::Standing, states::DEADLOCKED},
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
        budget: &mut Budget<'_>,
    ) -> Attempt {
        let mut has_a_race = false;
        if let Some(obstacle) = property.obstacle(self.subject.start) {
            return Attempt { standing: Standing::Unsettled(obstacle), has_a_race };
        }
        // After a deadlock, all that is left to tell is whether packets also circle.
        if let (Some(trace), Some(tables)) =
            (deadlock.filter(|_| property.is_productivity()), self.tables())
            && routes::longest_route(tables).is_ok()
        {
            return Attempt {
                standing: property.broken(DEADLOCKED.into(), trace.clone()),
                has_a_race,
            };
        }
        let proof = guarded(|| self.prove(property, &mut has_a_race, budget));
        let suspicion = match proof {
            Ok(Ok(how)) => {
                return Attempt { standing: self.checked(property, how, budget), has_a_race };
            }
            Ok(Err(suspicion)) => suspicion,
            Err(limit) => Suspicion::of(format!("its proof has ended, since {limit}")),
        };
        let tables = self.tables();
        let found = guarded(|| match tables {
            _ if !property.is_productivity() => {
                self.subject.hunt_fault(property, tables, &suspicion.places, budget)
            }
            Some(tables) => self.subject.hunt_loop(tables, &suspicion.places, budget),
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
        budget: &mut Budget<'_>,
    ) -> Standing {
        let Some(Abstraction { tables, numbers, .. }) = &mut self.abstraction else {
            unreachable!("a proof needs them")
        };
        match guarded(|| self.subject.check_property(property, tables, numbers, budget)) {
            Ok(()) => Standing::Proved(how),
            Err(limit) => Standing::Unsettled(limit.to_string()),
        }
    }

    /// How it is proved, or else what stands in the way.
    fn prove(
        &mut self,
        property: &mut Property<'_>,
        has_a_race: &mut bool,
        budget: &mut Budget<'_>,
    ) -> Result<Result<String, Suspicion>, Limit> {
        let Some(abstraction) = &mut self.abstraction else {
            return Ok(Err(Suspicion::of("there are no tables, and no run has broken it")));
        };
        let Abstraction { tables, numbers, .. } = abstraction;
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
            Claim::Always(always) => match protocol::search(always, tables, numbers, budget)? {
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
            Claim::Productive => abstraction.productivity(budget)?,
        })
    }
}

impl Abstraction<'_> {
    /// How productivity is proved, or else what stands in the way.
    fn productivity(
        &mut self,
        budget: &mut Budget<'_>,
    ) -> Result<Result<String, Suspicion>, Limit> {
        let suspicion = match routes::longest_route(&self.tables) {
            Err(circle) => circle,
            Ok(queues) => match self.starvation(budget)? {
                Some(suspicion) => suspicion,
                None => {
                    let unit = if queues == 1 { "queue" } else { "queues" };
                    return Ok(Ok(format!(
                        "by the limit equations; the longest route passes {queues} {unit} at most"
                    )));
                }
            },
        };
        if self.look_into_machines(budget)? {
            self.productivity(budget)
        } else {
            Ok(Err(suspicion))
        }
    }

    fn starvation(&mut self, budget: &mut Budget<'_>) -> Result<Option<Suspicion>, Limit> {
        let facts = self.facts(Runs::Fair, budget)?;
        let mut solve = |is_exact: bool| self.problem(&facts, Runs::Fair, is_exact).solve(budget);
        let candidate = if solve(false)?.is_err() { solve(true)?.err() } else { None };
        Ok(candidate.map(|candidate| Suspicion {
            sentence: format!(
                "the limit equations allow a fair run in which {}, and no random run is one; an arbiter by priority or a machine may favour another input",
                listing(candidate.lines.into_iter(), "and")
            ),
            places: candidate.stuck,
        }))
    }
}
