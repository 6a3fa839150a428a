//! Tries the properties on the states and transitions of a search.

use super::{DEADLOCKED, Verifier};
use crate::{
    Deadlock, Trace,
    analyse::{
        question::{limit::Limit, properties::Property},
        refute::standing::Standing,
        tables::gate,
    },
    engine::oracle::Answer,
};

const READS_THE_CYCLE: &str = "it reads the cycle, which is no part of a state";

/// What a search has seen of a property so far.
#[derive(Clone)]
pub enum Judgement {
    Holds,
    /// The first state in which it fails, the answers under which it does, and how.
    Fails {
        state: u32,
        answers: Vec<Answer>,
        explanation: String,
    },
    /// It has read something that equal states differ in.
    Beyond(&'static str),
}

/// How a property fails, if it does, or why the search cannot tell.
type Fault = Result<Option<String>, &'static str>;

fn ask(
    property: &mut Property<'_>,
    fault: impl FnOnce(&mut Property<'_>) -> Option<String>,
) -> Fault {
    let fault = gate::observe(|| fault(property));
    fault.map_err(|_| "it looks inside an `Opaque`, whose values the search takes for one")
}

impl Verifier<'_, '_, '_> {
    /// For each property, its fault in the state that has just been loaded.
    pub fn judge_between_cycles(&mut self) -> Vec<Fault> {
        let view = self.explorer.view();
        let properties = self.task.properties.iter_mut();
        properties.map(|property| ask(property, |it| it.fault_between_cycles(view))).collect()
    }

    /// Judges the cycle that has begun in `state`, and the faults `between` it and the one before.
    pub fn judge(&mut self, state: u32, between: Vec<Fault>) {
        let view = self.explorer.view();
        let mut between = between.into_iter();
        for (property, judgement) in self.task.properties.iter_mut().zip(&mut self.judgements) {
            let earlier = between.next().unwrap_or(Ok(None));
            if !matches!(judgement, Judgement::Holds) {
                continue;
            }
            let fault = match ask(property, |property| property.fault(view)) {
                Ok(None) => earlier,
                found => found,
            };
            match fault {
                // Only the first state has its cycle.
                _ if state > 0 && property.reads.get_mut().cycle => {
                    *judgement = Judgement::Beyond(READS_THE_CYCLE)
                }
                Ok(None) => {}
                Ok(Some(explanation)) => {
                    let answers = self.explorer.answers().to_vec();
                    *judgement = Judgement::Fails { state, answers, explanation };
                }
                Err(why) => *judgement = Judgement::Beyond(why),
            }
        }
    }

    /// Why the property with this `number` may fail although no state has shown that.
    fn doubt(&self, number: usize) -> Option<String> {
        if let Judgement::Beyond(why) = self.judgements[number] {
            return Some(why.into());
        }
        let view = self.explorer.view();
        let property = &self.task.properties[number];
        let reads = property.reads.borrow();
        if reads.cycle {
            return Some(READS_THE_CYCLE.into());
        }
        let sink = self.explorer.peeking_sinks.iter().find(|sink| reads.states.contains(sink));
        let path = sink.map(|&sink| view.netlist().path(sink));
        path.map(|path| format!("it reads the state of `{path}`, which looks inside an `Opaque`"))
            .or_else(|| property.obstacle(view))
    }

    /// How the property with this `number` stands after the search.
    pub fn standing(
        &mut self,
        number: usize,
        fault: Option<(String, Trace)>,
        limit: Option<&Limit>,
        deadlock: Option<&(Deadlock, Trace)>,
    ) -> Standing {
        let is_productivity = self.task.properties[number].is_productivity();
        let doubt = self.doubt(number).filter(|_| fault.is_none());
        if let Some(why) = doubt {
            return Standing::Unsettled(why);
        }
        let fault = match (fault, limit, deadlock) {
            (Some(fault), ..) => Some(fault),
            (_, _, Some((_, trace))) if is_productivity => Some((DEADLOCKED.into(), trace.clone())),
            (_, Some(limit), _) => return Standing::Unsettled(limit.to_string()),
            _ if is_productivity => match self.unproductive_loop() {
                Ok(found) => found,
                Err(why) => return Standing::Unsettled(why),
            },
            _ => None,
        };
        match fault {
            Some((explanation, trace)) => self.task.properties[number].broken(explanation, trace),
            None => Standing::Proved(format!("in all {} states", self.graph.len())),
        }
    }
}
