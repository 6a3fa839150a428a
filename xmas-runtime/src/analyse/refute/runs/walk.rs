//! One run of a copy of the network, with the answers that its oracles have given.

use crate::{
    Deadlock, Trace,
    analyse::{
        question::{limit::Limit, properties::Property},
        refute::deadlock::{self, Futures},
        tables::gate::{self, Hazard},
    },
    engine::{
        Host, Snapshot, View,
        oracle::{Answer, Refusal, Script},
        ports::Ports,
    },
};

/// For each cycle, the answers of the oracles.
pub type Answers = Vec<Vec<Answer>>;

pub struct Walk<'a> {
    network: Snapshot,
    ports: &'a dyn Ports,
    fed: Vec<usize>,
    first_cycle: u64,
    pub answers: Answers,
    /// An estimate of the memory that those take.
    pub bytes: usize,
    /// A closure has read the cycle, so a state that has come before may now go on differently.
    pub has_read_the_cycle: bool,
}

impl<'a> Walk<'a> {
    pub fn new(start: View<'_>, ports: &'a dyn Ports, script: Script) -> Self {
        let mut network = start.snapshot();
        network.oracles_mut().script = Some(script.into());
        let fed = Host::of(ports).fed(start.netlist());
        Self {
            network,
            ports,
            fed,
            first_cycle: start.cycle(),
            answers: Vec::new(),
            bytes: 0,
            has_read_the_cycle: false,
        }
    }

    pub fn view(&self) -> View<'_> {
        self.network.view()
    }

    pub fn host(&self) -> Host<'_> {
        Host { ports: self.ports, taken: &self.fed }
    }

    fn script(&mut self) -> &mut Script {
        self.network.oracles_mut().script.get_or_insert_default()
    }

    pub fn set_script(&mut self, script: Script) {
        *self.script() = script;
    }

    /// Has the next cycle follow `answers` as far as they fit.
    pub fn guide(&mut self, answers: &[Answer]) {
        self.script().guide(answers);
    }

    /// Runs a cycle, and has `look` see its signals.
    pub fn cycle<R>(&mut self, look: impl FnOnce(View<'_>) -> R) -> Result<R, Limit> {
        let mut seen = None;
        let hazard = gate::run(&mut self.network, |network| {
            network.evaluate(self.ports, &mut self.fed);
            seen = Some(look(network.view()));
            network.update();
        });
        match hazard {
            Err(Hazard::Refused(refusal @ Refusal::AsksWithoutEnd(_))) => {
                return Err(Limit::of(refusal, self.view().netlist()));
            }
            Err(Hazard::Refused(Refusal::ReadsCycle(_))) => self.has_read_the_cycle = true,
            // The values of a run are real ones.
            Err(Hazard::LooksInside | Hazard::Panics) | Ok(()) => {}
        }
        let answers = self.script().take_answers();
        self.bytes += 2 * size_of_val(answers.as_slice());
        self.answers.push(answers);
        Ok(seen.expect("the cycle has run"))
    }

    /// Runs a cycle, and says how `property` fails before or in it.
    pub fn fault_in_a_cycle(
        &mut self,
        property: &mut Property<'_>,
    ) -> Result<Option<String>, Limit> {
        let between = property.fault_between_cycles(self.view());
        Ok(self.cycle(|view| property.fault(view))?.or(between))
    }

    pub fn deadlock(&self, futures: Option<&Futures>) -> Option<Deadlock> {
        let mut copy = self.view().snapshot();
        copy.oracles_mut().script = None;
        deadlock::find(copy.view(), self.host(), futures)
    }

    /// The trace of all its cycles.
    pub fn into_trace(self) -> Trace {
        Trace::new(self.network.view(), self.first_cycle, self.answers)
    }
}
