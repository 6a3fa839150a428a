//! The result of a search.

use std::fmt;

use super::Progress;
use crate::{
    Deadlock,
    engine::oracle::Oracles,
    engine::oracle::{Answer, Question, Refusal, Script},
    error::debug_as_display,
    netlist::Netlist,
};

/// What [`verify`](crate::Network::verify) found. It prints in full.
#[derive(Clone)]
pub struct Verdict {
    pub(super) effort: Progress,
    pub(super) limit: Option<Limit>,
    pub(super) deadlock: Option<(Deadlock, Trace)>,
    pub(super) violations: Vec<Violation>,
    pub(super) varied: Vec<(String, usize)>,
    /// Two packets that it took for the same, though they print differently.
    pub(super) lookalikes: Option<[String; 2]>,
}

/// What ended a search before it was complete.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Search::max_states`](crate::Search::max_states).
    States,
    /// [`Search::max_memory`](crate::Search::max_memory).
    Memory,
    /// [`Search::max_time`](crate::Search::max_time).
    Time,
    /// The closure of the component with this path reads the cycle, from its oracle or an event.
    ReadsCycle(String),
    /// The component with this path goes on asking its oracle within one cycle, as a loop that
    /// waits for a certain answer does.
    Questions(String),
}

impl Limit {
    pub(crate) fn of(refusal: Refusal, netlist: &Netlist) -> Self {
        match refusal {
            Refusal::ReadsCycle(id) => Self::ReadsCycle(netlist.path(id)),
            Refusal::AsksWithoutEnd(id) => Self::Questions(netlist.path(id)),
        }
    }
}

impl Verdict {
    /// Whether a complete search found no deadlock, and no violation of an invariant.
    pub fn is_live(&self) -> bool {
        self.limit.is_none() && self.deadlock.is_none() && self.violations.is_empty()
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

    /// A way into the deadlock. It is a shortest one, unless a [`limit`](Self::limit) was met.
    pub fn trace(&self) -> Option<&Trace> {
        self.deadlock.as_ref().map(|(_, trace)| trace)
    }

    /// The invariants that do not hold.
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
            (None, Some(limit)) => write!(f, "unknown after {states} states: {limit}")?,
            (None, None) if self.is_live() => write!(f, "live in all {states} states")?,
            (None, None) => write!(f, "no deadlock in {states} states, but:")?,
        }
        self.violations.iter().try_for_each(|violation| write!(f, "\n{violation}"))?;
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
        match &self.lookalikes {
            Some([a, b]) => {
                write!(f, "\nassuming that no closure tells {a} from {b}, as their `Eq` does not")
            }
            None => Ok(()),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States => write!(f, "the limit on states ended the search"),
            Self::Memory => write!(f, "the limit on memory ended the search"),
            Self::Time => write!(f, "the limit on time ended the search"),
            Self::ReadsCycle(path) => {
                write!(
                    f,
                    "`{path}` reads `oracle.cycle()`, so no two cycles are alike; count in its state instead"
                )
            }
            Self::Questions(path) => {
                write!(
                    f,
                    "`{path}` asks its oracle without end; choose with one `below` or `pick` instead of a loop"
                )
            }
        }
    }
}

/// An invariant that does not hold.
#[derive(Clone, Debug)]
pub struct Violation {
    pub(super) invariant: String,
    pub(super) trace: Trace,
}

impl Violation {
    /// The invariant's name.
    pub fn invariant(&self) -> &str {
        &self.invariant
    }

    /// A shortest way to it. After the trace's cycles, [`evaluate`](crate::Network::evaluate)
    /// shows the wires that break the invariant.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { invariant, trace } = self;
        write!(
            f,
            "invariant `{invariant}` fails in cycle {}\n{trace}",
            trace.first_cycle + trace.cycles
        )
    }
}

/// The oracle answers that lead from the verified state to a counterexample.
/// [`follow`](crate::Network::follow) replays them.
#[derive(Clone)]
pub struct Trace {
    pub(super) netlist: &'static Netlist,
    pub(super) first_cycle: u64,
    pub(super) cycles: u64,
    /// The answers of each cycle, and for a violation, those of the cycle after them.
    pub(super) steps: Vec<Vec<Answer>>,
}

impl Trace {
    /// How many cycles it takes.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    #[track_caller]
    pub(crate) fn load(&self, netlist: &Netlist, oracles: &mut Oracles) {
        let (name, first_cycle) = (self.netlist.name(), self.first_cycle);
        assert!(
            std::ptr::eq(self.netlist, netlist) && first_cycle == oracles.cycle,
            "the trace begins in cycle {first_cycle} of `{name}`, but this is cycle {} of `{}`",
            oracles.cycle,
            netlist.name()
        );
        let script = Script::replay(self.steps.concat(), first_cycle + self.steps.len() as u64);
        oracles.script = (!self.steps.is_empty()).then(|| Box::new(script));
    }
}

/// Lists what each cycle's oracles say, but not those that only say no.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "reached in {} cycle{}", self.cycles, if self.cycles == 1 { "" } else { "s" })?;
        let is_no = |it: &Answer| {
            matches!(it.question, Question::Chance | Question::Stall) && it.value == 0
        };
        for (cycle, answers) in (self.first_cycle..).zip(&self.steps) {
            let by_component = answers.chunk_by(|a, b| a.component == b.component);
            for (index, answers) in
                by_component.filter(|answers| !answers.iter().all(is_no)).enumerate()
            {
                let start = if index == 0 { format!("\n  cycle {cycle}:") } else { ",".into() };
                write!(f, "{start} `{}`", self.netlist.path(answers[0].component))?;
                for &Answer { question, value, .. } in answers {
                    match question {
                        Question::Chance => {
                            write!(f, " {}", if value == 1 { "yes" } else { "no" })?
                        }
                        Question::Below => write!(f, " {value}")?,
                        Question::Pick => write!(f, " [{value}]")?,
                        Question::Stall => write!(f, " stalls")?,
                    }
                }
            }
        }
        Ok(())
    }
}

debug_as_display!(Verdict, Trace);
