//! Looks by random runs for a cycle that breaks a property, and for a fair loop in which a packet
//! never reaches an end.

use hashbrown::HashMap;

use super::{
    Subject,
    shorten::shorten,
    stimuli::Stimuli,
    walk::{Answers, Walk},
};
use crate::{
    Trace,
    analyse::{
        question::{budget::Budget, limit::Limit, properties::Property},
        refute::states::{
            fairness,
            packer::Packer,
            transitions::{Duty, Transitions},
        },
        tables::{
            codec::Sameness,
            net::{Place, Readiness, Tables},
        },
    },
    engine::oracle::Script,
};

/// The lengths of the runs. Each is tried in each of four kinds.
const LENGTHS: [usize; 6] = [64, 256, 1_024, 4_096, 4_096, 4_096];
/// The runs stop after so many cycles of one component, if the first eight have not taken more.
const BUDGET: usize = 150_000_000;

/// A looping run is random for one of these numbers of cycles. Then each source offers once in a period.
const OPENINGS: [usize; 4] = [0, 1, 4, 16];
const PERIODS: [usize; 4] = [1, 2, 12, 48];
const LOOPING_RUNS: usize = 64;
/// A run is given so many periods to come back to a state.
const MOST_PERIODS: usize = 64;

impl<'a> Subject<'a> {
    /// What breaks `property`, and a trace. `wanted` are packets that the sources should like to make.
    pub fn hunt_fault(
        self,
        property: &mut Property<'_>,
        tables: Option<&Tables>,
        wanted: &[Place],
        budget: &mut Budget<'_>,
    ) -> Result<Option<(String, Trace)>, Limit> {
        let wanted = &tables.map(|tables| tables.with_origins(wanted)).unwrap_or_default();
        let mut stimuli = Stimuli { start: self.start, tables, wanted, random: 0 };
        let mut work = 0;
        for (number, length) in (0..).zip(LENGTHS.into_iter().flat_map(|length| [length; 4])) {
            work += length * self.start.netlist().components.len();
            if number >= 8 && work > BUDGET {
                break;
            }
            let mut walk = Walk::new(self.start, self.ports, stimuli.script(number));
            while walk.answers.len() < length {
                if let Some(mut explanation) = walk.fault_in_a_cycle(property)? {
                    let walk = shorten(walk, budget, |answers| {
                        let (walk, fault) = self.replay_to_a_fault(answers, property)?;
                        explanation = fault;
                        Some(walk)
                    });
                    return Ok(Some((explanation, walk.into_trace().before_its_last_cycle())));
                }
                budget.check(walk.bytes)?;
            }
        }
        Ok(None)
    }

    fn replay_to_a_fault(
        self,
        answers: &Answers,
        property: &mut Property<'_>,
    ) -> Option<(Walk<'a>, String)> {
        let mut walk = Walk::new(self.start, self.ports, Script::default());
        for cycle in answers {
            walk.guide(cycle);
            if let Some(fault) = walk.fault_in_a_cycle(property).ok()? {
                return Some((walk, fault));
            }
        }
        None
    }

    /// Oracles that keep to one answer make a network periodic, and its loop may be a fair one.
    pub fn hunt_loop(
        self,
        tables: &Tables,
        wanted: &[Place],
        budget: &mut Budget<'_>,
    ) -> Result<Option<(String, Trace)>, Limit> {
        let wanted = &tables.with_origins(wanted);
        let mut stimuli = Stimuli { start: self.start, tables: Some(tables), wanted, random: 0 };
        let mut work = 0;
        for number in 0..LOOPING_RUNS {
            let opening = OPENINGS[number / 4 % 4];
            let period = PERIODS[number % 4];
            let (walk, loops_from) =
                self.run_into_a_loop(&mut stimuli, number, [opening, period], budget)?;
            work += walk.answers.len() * self.start.netlist().components.len();
            if work > BUDGET {
                break;
            }
            let Some(loops_from) = loops_from else { continue };
            let transitions = self.observe(&walk.answers, loops_from, budget)?;
            // Whatever the tables do not rule out is owed, so the loop is fair in any case.
            let is_possible = |duty: usize, _| match transitions.duties[duty] {
                Duty::Offer(channel) => tables
                    .net
                    .pending_and_others(tables.netlist.link(channel).initiator)
                    .1
                    .iter()
                    .any(|action| !action.gives.is_empty()),
                Duty::Accept(channel) => {
                    tables.readiness[tables.netlist.link(channel).target.index()]
                        != Readiness::Never
                }
                Duty::Serve(_) => true,
            };
            if let Some(lasso) = fairness::find(&transitions, is_possible, budget)?.lasso {
                return Ok(Some(lasso.tell(self.start, self.start.cycle())));
            }
        }
        Ok(None)
    }

    /// A run, and the cycle whose state it has come back to, if any.
    fn run_into_a_loop(
        self,
        stimuli: &mut Stimuli<'_>,
        number: usize,
        [opening, period]: [usize; 2],
        budget: &mut Budget<'_>,
    ) -> Result<(Walk<'a>, Option<usize>), Limit> {
        let mut packer = Packer::new(self.start, self.ports, (self.codecs)(Sameness::ByText));
        let mut walk = Walk::new(self.start, self.ports, stimuli.script(2));
        let [offering, resting] = stimuli.habits(number / 16 % 2 == 1);
        let mut seen = HashMap::new();
        for cycle in 0..opening + MOST_PERIODS * period {
            match cycle.checked_sub(opening).map(|since| since % period) {
                Some(0) => {
                    if std::mem::take(&mut walk.has_read_the_cycle) {
                        seen.clear();
                    }
                    let mut state = Vec::new();
                    packer.save(walk.view(), walk.host().taken, &mut state);
                    if let Some(earlier) = seen.insert(state, cycle) {
                        return Ok((walk, Some(earlier)));
                    }
                    walk.set_script(offering.clone());
                }
                Some(1) => walk.set_script(resting.clone()),
                _ => {}
            }
            walk.cycle(|_| ())?;
            budget.check(walk.bytes)?;
        }
        Ok((walk, None))
    }

    /// The graph of the one run with these `answers`, whose end is the cycle `loops_from` again.
    fn observe(
        self,
        answers: &Answers,
        loops_from: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Transitions, Limit> {
        let mut transitions = Transitions::new(self.start);
        let mut walk = Walk::new(self.start, self.ports, Script::default());
        for (cycle, own) in answers.iter().enumerate() {
            walk.guide(own);
            let mut transition = walk.cycle(|view| transitions.observe(view))?;
            transition.to = if cycle + 1 < answers.len() { cycle + 1 } else { loops_from } as u32;
            transition.answers = own.clone();
            transitions.add(cycle as u32, transition);
            budget.check(transitions.bytes)?;
        }
        Ok(transitions)
    }
}
