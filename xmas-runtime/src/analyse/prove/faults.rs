//! Looks by random runs for a cycle that breaks a property, and for a fair loop in which a packet
//! never reaches an end.

use hashbrown::HashMap;

use super::{
    Subject,
    shorten::shorten,
    tables::{Place, Readiness, Tables},
    walk::{Answers, Moods, Walk},
};
use crate::{
    Trace,
    analyse::verify::{
        Limit, Sameness,
        clock::Clock,
        fairness,
        packer::Packer,
        properties::Property,
        transitions::{Duty, Transitions},
    },
    engine::oracle::Script,
};

/// The lengths of the runs. Each is tried in each of four moods.
const LENGTHS: [usize; 6] = [64, 256, 1_024, 4_096, 4_096, 4_096];
/// The runs stop after so many cycles of one component, if the first eight have not taken more.
const BUDGET: usize = 150_000_000;

/// A looping run is random for one of these numbers of cycles. Then each source offers once in a period.
const OPENINGS: [usize; 4] = [0, 1, 4, 16];
const PERIODS: [usize; 4] = [1, 2, 16, 64];
const LOOPING_RUNS: usize = 64;
const LONGEST_LASSO: usize = 512;

impl<'a> Subject<'a> {
    /// What breaks `property`, and a trace. `wanted` are packets that the sources should like to make.
    pub fn hunt_fault(
        self,
        property: &mut Property<'_>,
        tables: Option<&Tables>,
        wanted: &[Place],
        clock: &mut Clock<'_, '_>,
    ) -> Result<Option<(String, Trace)>, Limit> {
        let mut moods = Moods { start: self.start, tables, wanted, random: 0 };
        let mut work = 0;
        for (number, length) in (0..).zip(LENGTHS.into_iter().flat_map(|length| [length; 4])) {
            work += length * self.start.netlist().components.len();
            if number >= 8 && work > BUDGET {
                break;
            }
            let mut walk = Walk::new(self.start, self.ports, moods.script(number));
            while walk.answers.len() < length {
                if let Some(mut explanation) = walk.cycle(|view| property.fault(view))? {
                    let walk = shorten(walk, clock, |answers| {
                        let (walk, fault) = self.replay_to_a_fault(answers, property)?;
                        explanation = fault;
                        Some(walk)
                    });
                    return Ok(Some((explanation, walk.into_trace().before_its_last_cycle())));
                }
                clock.check(walk.bytes)?;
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
            if let Some(fault) = walk.cycle(|view| property.fault(view)).ok()? {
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
        clock: &mut Clock<'_, '_>,
    ) -> Result<Option<(String, Trace)>, Limit> {
        let mut moods = Moods { start: self.start, tables: Some(tables), wanted, random: 0 };
        for number in 0..LOOPING_RUNS {
            let opening = OPENINGS[number % 4];
            let period = PERIODS[number / 4 % 4];
            let Some(transitions) =
                self.run_into_a_loop(&mut moods, number, [opening, period], clock)?
            else {
                continue;
            };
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
            if let Some(lasso) = fairness::find(&transitions, is_possible, clock)?.lasso {
                return Ok(Some(lasso.tell(self.start, self.start.cycle())));
            }
        }
        Ok(None)
    }

    fn run_into_a_loop(
        self,
        moods: &mut Moods<'_>,
        number: usize,
        [opening, period]: [usize; 2],
        clock: &mut Clock<'_, '_>,
    ) -> Result<Option<Transitions>, Limit> {
        let mut packer = Packer::new(self.start, self.ports, (self.codecs)(Sameness::ByText));
        let mut transitions = Transitions::new(self.start);
        let mut walk = Walk::new(self.start, self.ports, moods.script(2));
        let [offering, resting] = moods.habits(number >= LOOPING_RUNS / 2);
        let mut seen = HashMap::new();
        for cycle in 0..LONGEST_LASSO {
            let phase = cycle.checked_sub(opening).map(|since| since % period);
            if let Some(phase) = phase {
                walk.set_script(if phase == 0 { offering.clone() } else { resting.clone() });
            }
            if phase == Some(0) {
                let mut state = Vec::new();
                packer.save(walk.view(), walk.host().taken, &mut state);
                if let Some(earlier) = seen.insert(state, cycle as u32) {
                    transitions.from.pop();
                    transitions.from[cycle - 1][0].to = earlier;
                    return Ok(Some(transitions));
                }
            }
            let mut transition = walk.cycle(|view| transitions.observe(view))?;
            transition.to = cycle as u32 + 1;
            transition.answers = walk.answers[cycle].clone();
            transitions.add(cycle as u32, transition);
            clock.check(transitions.bytes)?;
        }
        Ok(None)
    }
}
