//! One run of a copy of the network, with the answers that its oracles have given.

use super::tables::{Place, Tables};
use crate::{
    Deadlock, Trace,
    analyse::{
        deadlock::{self, Futures},
        verify::Limit,
    },
    engine::{
        Host, Snapshot, View,
        oracle::{Answer, Leaning, Refusal, Script, split_mix},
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
}

impl<'a> Walk<'a> {
    pub fn new(start: View<'_>, ports: &'a dyn Ports, script: Script) -> Self {
        let mut network = start.snapshot();
        network.oracles_mut().script = Some(script.into());
        let fed = Host::of(ports).fed(start.netlist());
        Self { network, ports, fed, first_cycle: start.cycle(), answers: Vec::new(), bytes: 0 }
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

    /// Has the next cycle follow `answers` as far as they fit.
    pub fn guide(&mut self, answers: &[Answer]) {
        self.script().guide(answers);
    }

    /// Runs a cycle, and has `look` see its signals.
    pub fn cycle<R>(&mut self, look: impl FnOnce(View<'_>) -> R) -> Result<R, Limit> {
        self.network.evaluate(self.ports, &mut self.fed);
        let seen = look(self.network.view());
        self.network.update();
        if let Some(refusal @ Refusal::AsksWithoutEnd(_)) = self.script().refusal.take() {
            return Err(Limit::of(refusal, self.view().netlist()));
        }
        let answers = self.script().take_answers();
        self.bytes += 2 * size_of_val(answers.as_slice());
        self.answers.push(answers);
        Ok(seen)
    }

    pub fn deadlock(&self, futures: Option<&Futures>) -> Option<Deadlock> {
        let mut copy = self.view().snapshot();
        copy.oracles_mut().script = None;
        deadlock::find(copy.view(), self.host(), futures)
    }

    /// The trace of all its cycles.
    pub fn into_trace(self) -> Trace {
        Trace {
            netlist: self.view().netlist(),
            menus: self.view().oracles().menus.clone(),
            first_cycle: self.first_cycle,
            cycles: self.answers.len() as u64,
            steps: self.answers,
        }
    }
}

/// Makes the scripts of random runs. They take turns: heavy traffic, with slow sinks, with
/// favourite packets, and anything.
pub struct Moods<'a> {
    pub start: View<'a>,
    pub tables: Option<&'a Tables>,
    /// The packets that the sources should like to make.
    pub wanted: &'a [Place],
    pub random: u64,
}

impl Moods<'_> {
    pub fn script(&mut self, run: u64) -> Script {
        let netlist = self.start.netlist();
        let key = |tables: &Tables, place: Place| {
            (netlist.link(tables.net.channel(place)).pool, tables.packets[place as usize])
        };
        let wanted = self
            .tables
            .iter()
            .flat_map(|tables| self.wanted.iter().map(|&place| key(tables, place)));
        let wanted = hashbrown::HashSet::<_>::from_iter(wanted);
        let random = &mut self.random;
        let leanings = netlist.components.iter().map(|component| {
            let mut below = |count: usize| split_mix(random) as usize % count;
            let eagerness = match (run % 4, component.kind.is_sink()) {
                (3, _) => [1, 4, 8, 15][below(4)],
                (_, false) => 15,
                (0, true) => 8,
                (_, true) => 2,
            };
            let recipe = self.tables.filter(|_| component.kind.is_source()).and_then(|tables| {
                let mut own = tables.net.on(component.output()).to_vec();
                own.retain(|&place| run % 8 == 6 || wanted.contains(&key(tables, place)));
                tables.recipes.get(own.get(below(own.len().max(1)))?).cloned()
            });
            let favourite = recipe.unwrap_or_else(|| (0..4).map(|_| split_mix(random)).collect());
            Leaning { eagerness, loyalty: [0, 0, 15, 8][run as usize % 4], favourite }
        });
        let leanings = leanings.collect();
        Script::leaning(leanings, split_mix(random))
    }
}
