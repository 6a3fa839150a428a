//! The result of a search.

use std::fmt;

use super::{
    question::{assumptions::Assumptions, limit::Limit, search::Progress},
    refute::{
        standing::{Ruling, Standing, Violation},
        trace::Trace,
    },
};
use crate::{Deadlock, error::debug_as_display};

/// How much of a candidate is printed.
const MOST_LINES: usize = 8;

/// What [`verify`](crate::Network::verify) or a proof found. It prints in full.
#[derive(Clone)]
pub struct Verdict {
    pub(crate) effort: Progress,
    pub(crate) limit: Option<Limit>,
    pub(crate) deadlock: Option<(Deadlock, Trace)>,
    /// For each property, and the broken ones once more.
    rulings: Vec<Ruling>,
    violations: Vec<Violation>,
    pub(crate) varied: Vec<(String, usize)>,
    /// Two packets that it took for the same, though they print differently.
    pub(crate) lookalikes: Option<[String; 2]>,
    pub(crate) assumptions: Assumptions,
    #[cfg(feature = "prove")]
    pub(crate) proof: Option<crate::Proof>,
    /// What a proof could not rule out, and what would help.
    pub(crate) candidate: Vec<String>,
    pub(crate) advice: Vec<String>,
}

impl Verdict {
    /// A live verdict.
    pub(crate) fn new(effort: Progress) -> Self {
        Self {
            effort,
            limit: None,
            deadlock: None,
            rulings: Vec::new(),
            violations: Vec::new(),
            varied: Vec::new(),
            lookalikes: None,
            assumptions: Assumptions::default(),
            #[cfg(feature = "prove")]
            proof: None,
            candidate: Vec::new(),
            advice: Vec::new(),
        }
    }

    pub(crate) fn set_rulings(&mut self, rulings: Vec<Ruling>) {
        let violation = |ruling: &Ruling| {
            if let Standing::Broken(violation) = &ruling.standing {
                Some(violation.clone())
            } else {
                None
            }
        };
        self.violations = rulings.iter().filter_map(violation).collect();
        self.rulings = rulings;
    }

    #[cfg(feature = "prove")]
    pub(crate) fn take_rulings(&mut self) -> Vec<Ruling> {
        std::mem::take(&mut self.rulings)
    }

    /// Whether a complete search or a proof found no deadlock, and every property is proved.
    pub fn is_live(&self) -> bool {
        self.limit.is_none()
            && self.deadlock.is_none()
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
        return self.proof.is_some();
        #[cfg(not(feature = "prove"))]
        false
    }

    /// Whether the search found a deadlock.
    pub fn is_deadlock(&self) -> bool {
        self.deadlock.is_some()
    }

    /// Panics with the verdict, unless it [`is_live`](Self::is_live).
    #[track_caller]
    pub fn assert_live(&self) {
        assert!(self.is_live(), "{self}");
    }

    /// The report on the state at the end of the [`trace`](Self::trace).
    pub fn deadlock(&self) -> Option<&Deadlock> {
        self.deadlock.as_ref().map(|(deadlock, _)| deadlock)
    }

    /// A way into the deadlock. From `verify` it is a shortest one, unless a
    /// [`limit`](Self::limit) was met.
    pub fn trace(&self) -> Option<&Trace> {
        self.deadlock.as_ref().map(|(_, trace)| trace)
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

    /// What the [`Search`](crate::Search) said to assume, a sentence for each.
    pub fn assumptions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.assumptions.sentences.iter().map(String::as_str)
    }

    /// The proof that there is no deadlock, unless that took a search of all states.
    #[cfg(feature = "prove")]
    pub fn proof(&self) -> Option<&crate::Proof> {
        self.proof.as_ref()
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
        match (&self.deadlock, &self.limit) {
            (Some((deadlock, trace)), _) => write!(f, "{deadlock}\n{trace}")?,
            #[cfg(feature = "prove")]
            (None, _) if self.has_a_proof() => {
                let finding = if self.is_live() { "live" } else { "no deadlock" };
                self.proof.iter().try_for_each(|proof| write!(f, "{finding}: {proof}"))?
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
