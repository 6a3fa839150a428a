//! A way from one state to another.

use std::{fmt, sync::Arc};

use crate::{
    engine::{
        View,
        oracle::{Answer, Menu, Oracles, Question, Script},
    },
    error::debug_as_display,
    netlist::Netlist,
};

/// A trace with more answers than this only prints them if asked to.
const MOST_PRINTED: usize = 200;

/// The oracle answers that lead from the verified state to a counterexample.
/// [`follow`](crate::Network::follow) replays them.
#[derive(Clone)]
pub struct Trace {
    pub(crate) netlist: &'static Netlist,
    pub(crate) menus: Arc<[Menu]>,
    pub(crate) first_cycle: u64,
    pub(crate) cycles: u64,
    pub(crate) loops_from: Option<u64>,
    /// The answers of each cycle, and for a violation, those of the cycle after them.
    pub(crate) steps: Vec<Vec<Answer>>,
}

impl Trace {
    /// The trace from `start` with these answers in its cycles.
    pub(crate) fn new(start: View<'_>, first_cycle: u64, steps: Vec<Vec<Answer>>) -> Self {
        let menus = start.oracles().menus.clone();
        Self {
            netlist: start.netlist(),
            menus,
            first_cycle,
            cycles: steps.len() as u64,
            loops_from: None,
            steps,
        }
    }

    /// The same, whose last answers are those of the cycle that shows a fault, and so comes after it.
    pub(crate) fn before_its_last_cycle(self) -> Self {
        Self { cycles: self.cycles - 1, ..self }
    }

    /// If it ends in a loop that can go on for ever, the cycle in which that begins. After the
    /// trace the network is in the state that it had then.
    pub fn loops_from(&self) -> Option<u64> {
        self.loops_from
    }

    /// How many cycles it takes.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// This trace, and then `rest`, which begins where this ends.
    #[cfg(feature = "prove")]
    pub(crate) fn then(mut self, rest: Self) -> Self {
        self.cycles += rest.cycles;
        self.steps.extend(rest.steps);
        self
    }

    #[track_caller]
    pub(crate) fn load(&self, netlist: &Netlist, oracles: &mut Oracles) {
        let name = self.netlist.name();
        let first_cycle = self.first_cycle;
        assert!(
            std::ptr::eq(self.netlist, netlist) && first_cycle == oracles.cycle,
            "the trace begins in cycle {first_cycle} of `{name}`, but this is cycle {} of `{}`",
            oracles.cycle,
            netlist.name()
        );
        let script = Script::replay(self.steps.concat(), first_cycle + self.steps.len() as u64);
        oracles.set_menus(self.menus.clone());
        oracles.script = (!self.steps.is_empty()).then(|| Box::new(script));
    }
}

/// Lists what each cycle's oracles say, but not those that only say no.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "reached in {} cycle{}", self.cycles, if self.cycles == 1 { "" } else { "s" })?;
        if let Some(cycle) = self.loops_from {
            write!(f, ", of which those from cycle {cycle} on repeat for ever")?;
        }
        let is_no = |answer: &Answer| {
            matches!(answer.question, Question::Chance | Question::Stall | Question::Offer)
                && answer.value == 0
        };
        let count: usize = self
            .steps
            .iter()
            .map(|answers| answers.iter().filter(|answer| !is_no(answer)).count())
            .sum();
        if count > MOST_PRINTED && !f.alternate() {
            return write!(f, ", by {count} answers that `{{:#}}` on the trace prints");
        }
        for (cycle, answers) in (self.first_cycle..).zip(&self.steps) {
            let by_component = answers.chunk_by(|a, b| a.component == b.component);
            for (index, answers) in
                by_component.filter(|answers| !answers.iter().all(is_no)).enumerate()
            {
                let start = if index == 0 { format!("\n  cycle {cycle}:") } else { ",".into() };
                write!(f, "{start} `{}`", self.netlist.path(answers[0].component))?;
                for &Answer { component, question, value, .. } in answers {
                    match question {
                        Question::Chance => {
                            write!(f, " {}", if value == 1 { "yes" } else { "no" })?
                        }
                        Question::Below => write!(f, " {value}")?,
                        Question::Pick => write!(f, " [{value}]")?,
                        Question::Stall => write!(f, " stalls")?,
                        Question::Offer => {
                            let menu = self
                                .menus
                                .iter()
                                .find(|menu| menu.source == component)
                                .ok_or(fmt::Error)?;
                            write!(f, " offers {:?}", menu.items[menu.starts[value as usize - 1]])?
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

debug_as_display!(Trace);
