//! The result of a search.

use std::fmt;

use super::{
    question::{assumptions::Assumptions, limit::Limit, search::Progress},
    refute::{
        standing::{Ruling, Standing, Violation},
        states::{Exhausted, Searched},
        trace::Trace,
    },
};
use crate::{Deadlock, error::debug_as_display};

/// How much of a candidate is printed.
const MOST_LINES: usize = 8;

/// What [`verify`](crate::Network::verify) or a proof found. It prints in full.
#[derive(Clone)]
pub struct Verdict {
    effort: Progress,
    finding: Finding,
    limit: Option<Limit>,
    /// For each property, and the broken ones once more.
    rulings: Vec<Ruling>,
    violations: Vec<Violation>,
    varied: Vec<(String, usize)>,
    /// Two packets that it took for the same, though they print differently.
    pub(crate) lookalikes: Option<[String; 2]>,
    pub(crate) assumptions: Assumptions,
    /// What a proof could not rule out, and what would help.
    pub(crate) candidate: Vec<String>,
    pub(crate) advice: Vec<String>,
}

/// What is known of deadlocks. Only a finished search or a confirmed proof has the evidence for none.
#[derive(Clone)]
pub(crate) enum Finding {
    Exhausted(Exhausted),
    #[cfg(feature = "prove")]
    Proved(crate::Proof),
    Deadlock(Box<(Deadlock, Trace)>),
    Unknown,
}

impl Verdict {
    pub(crate) fn new(
        finding: Finding,
        limit: Option<Limit>,
        rulings: Vec<Ruling>,
        effort: Progress,
    ) -> Self {
        let violations = rulings.iter().filter_map(|ruling| match &ruling.standing {
            Standing::Broken(violation) => Some(violation.clone()),
            Standing::Proved(_) | Standing::Unsettled(_) => None,
        });
        Self {
            effort,
            finding,
            limit,
            violations: violations.collect(),
            rulings,
            varied: Vec::new(),
            lookalikes: None,
            assumptions: Assumptions::default(),
            candidate: Vec::new(),
            advice: Vec::new(),
        }
    }

    /// What a search has found. Its finding only counts where no `earlier` one does.
    pub(crate) fn of_a_search(searched: Searched, earlier: Finding, rulings: Vec<Ruling>) -> Self {
        let finding = match (searched.deadlock, earlier) {
            (Some(deadlock), _) => Finding::Deadlock(deadlock.into()),
            (None, Finding::Unknown) => {
                searched.exhausted.map_or(Finding::Unknown, Finding::Exhausted)
            }
            (None, earlier) => earlier,
        };
        let mut verdict = Self::new(finding, searched.limit, rulings, searched.effort);
        verdict.varied = searched.varied;
        verdict.lookalikes = searched.lookalikes;
        verdict.assumptions.sentences.extend(searched.doubt);
        verdict
    }

    /// Puts the user's `assumptions` before those that it has.
    pub(crate) fn assuming(mut self, mut assumptions: Assumptions) -> Self {
        for sentence in self.assumptions.sentences {
            if !assumptions.sentences.contains(&sentence) {
                assumptions.sentences.push(sentence);
            }
        }
        self.assumptions = assumptions;
        self
    }

    fn counterexample(&self) -> Option<&(Deadlock, Trace)> {
        if let Finding::Deadlock(found) = &self.finding { Some(found) } else { None }
    }

    /// Whether a complete search or a proof found no deadlock, and every property is proved.
    pub fn is_live(&self) -> bool {
        (matches!(self.finding, Finding::Exhausted(_)) || self.has_a_proof())
            && self.limit.is_none()
            && self.proved().count() == self.rulings.len()
    }

    /// The names of the properties that are proved, in the order in which they were asked.
    pub fn proved(&self) -> impl Iterator<Item = &str> {
        let proved =
            self.rulings.iter().filter(|ruling| matches!(ruling.standing, Standing::Proved(_)));
        proved.map(|ruling| ruling.name.as_str())
    }

    /// The names of those that are neither proved nor among the [`violations`](Self::violations).
    pub fn unsettled(&self) -> impl Iterator<Item = &str> {
        let unsettled =
            self.rulings.iter().filter(|ruling| matches!(ruling.standing, Standing::Unsettled(_)));
        unsettled.map(|ruling| ruling.name.as_str())
    }

    fn has_a_proof(&self) -> bool {
        #[cfg(feature = "prove")]
        return self.proof().is_some();
        #[cfg(not(feature = "prove"))]
        false
    }

    /// Whether the search found a deadlock.
    pub fn is_deadlock(&self) -> bool {
        self.counterexample().is_some()
    }

    /// Panics with the verdict, unless it [`is_live`](Self::is_live).
    #[track_caller]
    pub fn assert_live(&self) {
        assert!(self.is_live(), "{self}");
    }

    /// The report on the state at the end of the [`trace`](Self::trace).
    pub fn deadlock(&self) -> Option<&Deadlock> {
        self.counterexample().map(|(deadlock, _)| deadlock)
    }

    /// A way into the deadlock. From `verify` it is a shortest one, unless a
    /// [`limit`](Self::limit) was met.
    pub fn trace(&self) -> Option<&Trace> {
        self.counterexample().map(|(_, trace)| trace)
    }

    /// The invariants and other properties that do not hold.
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// What ended the search early. A deadlock or violation found until then is still certain.
    pub fn limit(&self) -> Option<&Limit> {
        self.limit.as_ref()
    }

    /// If the states were too many, the paths of the components that differ most among them.
    pub fn most_varied(&self) -> impl ExactSizeIterator<Item = &str> {
        self.varied.iter().map(|(path, _)| path.as_str())
    }

    /// What the [`Search`](crate::Search) said to assume, and what could not be settled, a sentence for each.
    pub fn assumptions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.assumptions.sentences.iter().map(String::as_str)
    }

    /// The proof that there is no deadlock, unless that took a search of all states.
    #[cfg(feature = "prove")]
    pub fn proof(&self) -> Option<&crate::Proof> {
        if let Finding::Proved(proof) = &self.finding { Some(proof) } else { None }
    }

    /// If a proof has ended as unknown, the state that it could neither rule out nor reach: a
    /// sentence for each packet that would be stuck.
    #[cfg(feature = "prove")]
    pub fn candidate(&self) -> impl ExactSizeIterator<Item = &str> {
        self.candidate.iter().map(String::as_str)
    }

    /// The number of distinct states found.
    pub fn states(&self) -> usize {
        self.effort.states
    }

    /// The states, memory and time that the search took.
    pub fn effort(&self) -> Progress {
        self.effort
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let states = self.states();
        match (self.counterexample(), &self.limit) {
            (Some((deadlock, trace)), _) => write!(f, "{deadlock}\n{trace}")?,
            #[cfg(feature = "prove")]
            (None, _) if self.has_a_proof() => {
                let finding = if self.is_live() { "live" } else { "no deadlock" };
                self.proof().iter().try_for_each(|proof| write!(f, "{finding}: {proof}"))?
            }
            (None, Some(limit)) if states == 0 => write!(f, "unknown: {limit}")?,
            (None, Some(limit)) => write!(f, "unknown after {states} states: {limit}")?,
            (None, None) if self.is_live() => write!(f, "live in all {states} states")?,
            (None, None) => write!(f, "no deadlock in {states} states, but:")?,
        }
        // The first line of a search speaks for its invariants too.
        let is_told = |ruling: &&Ruling| {
            ruling.is_an_invariant
                && states > 0
                && !self.has_a_proof()
                && !matches!(ruling.standing, Standing::Broken(_))
        };
        self.rulings
            .iter()
            .filter(|ruling| !is_told(ruling))
            .try_for_each(|ruling| write!(f, "\n{ruling}"))?;
        if !self.varied.is_empty() {
            let varied = self
                .varied
                .iter()
                .map(|(path, count)| format!("`{path}` (at least {count} values)"));
            write!(f, "\nthe states differ most in {}", Vec::from_iter(varied).join(", "))?;
            write!(
                f,
                "\nhelp: bound a counter, shorten a queue, or let fewer different packets in"
            )?;
        }
        if !self.candidate.is_empty() {
            let is_reached = matches!(self.limit, Some(Limit::Panic(_)));
            write!(
                f,
                "\nno proof rules this out{}:",
                if is_reached { "" } else { ", and no run has reached it" }
            )?;
            self.candidate.iter().take(MOST_LINES).try_for_each(|line| write!(f, "\n  {line}"))?;
            if let Some(more @ 1..) = self.candidate.len().checked_sub(MOST_LINES) {
                write!(f, "\n  and {more} more")?;
            }
        }
        self.assumptions.unheeded.iter().try_for_each(|text| write!(f, "\nnote: {text}"))?;
        self.advice.iter().try_for_each(|text| write!(f, "\nhelp: {text}"))?;
        self.assumptions
            .sentences
            .iter()
            .try_for_each(|text| write!(f, "\nassuming that {text}"))?;
        if self.assumptions.may_fall_silent && self.is_live() {
            write!(
                f,
                "\nassuming that those sources may also fall silent, which ends any starvation by them"
            )?;
        }
        match &self.lookalikes {
            Some([a, b]) => {
                write!(f, "\nassuming that no closure tells {a} from {b}, as their `Eq` does not")
            }
            None => Ok(()),
        }
    }
}

debug_as_display!(Verdict);
