//! One run of a copy of the network, with the answers that its oracles have given.

use crate::{
    Deadlock, Trace,
    analyse::{
        question::limit::Limit,
        refute::deadlock::{self, Futures},
        tables::net::{Place, Tables},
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

    pub fn set_script(&mut self, script: Script) {
        *self.script() = script;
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
        Trace::new(self.network.view(), self.first_cycle, self.answers)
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

/// The packets among which a source has its favourite.
#[derive(Clone, Copy, PartialEq)]
enum Taste {
    Any,
    Wanted,
    Others,
}

impl Moods<'_> {
    pub fn script(&mut self, run: u64) -> Script {
        let favourites = self.favourites(if run % 8 == 6 { Taste::Any } else { Taste::Wanted });
        let leanings =
            self.start.netlist().components.iter().zip(favourites).map(|(component, favourite)| {
                let eagerness = match (run % 4, component.kind.is_sink()) {
                    (3, _) => [1, 4, 8, 15][split_mix(&mut self.random) as usize % 4],
                    (_, false) => 15,
                    (0, true) => 8,
                    (_, true) => 2,
                };
                Leaning { eagerness, loyalty: [0, 0, 15, 8][run as usize % 4], favourite }
            });
        let leanings = leanings.collect();
        Script::leaning(leanings, split_mix(&mut self.random))
    }

    /// Two scripts that leave nothing to chance. In both the sinks are ready. In the first each
    /// source offers its favourite, and in the second it declines where it can.
    pub fn habits(&mut self, likes_the_wanted: bool) -> [Script; 2] {
        let favourites =
            self.favourites(if likes_the_wanted { Taste::Wanted } else { Taste::Others });
        [true, false].map(|offers| {
            let leanings = self.start.netlist().components.iter().zip(&favourites).map(
                |(component, favourite)| {
                    let rests = component.kind.is_source() && !offers;
                    let favourite =
                        if rests { vec![0; favourite.len()] } else { favourite.clone() };
                    Leaning { eagerness: if rests { 0 } else { 16 }, loyalty: 16, favourite }
                },
            );
            Script::leaning(leanings.collect(), 0)
        })
    }

    /// For each component, its favourite answers. A source's make one of its packets.
    fn favourites(&mut self, taste: Taste) -> Vec<Vec<u64>> {
        let netlist = self.start.netlist();
        let key = |tables: &Tables, place: Place| {
            (netlist.link(tables.net.channel(place)).pool, tables.packets[place as usize])
        };
        let wanted = self
            .tables
            .iter()
            .flat_map(|tables| self.wanted.iter().map(|&place| key(tables, place)));
        let wanted = hashbrown::HashSet::<_>::from_iter(wanted);
        let favourites = netlist.components.iter().map(|component| {
            let recipe = self.tables.filter(|_| component.kind.is_source()).and_then(|tables| {
                let mut own = tables.net.on(component.output()).to_vec();
                own.retain(|&place| {
                    taste == Taste::Any
                        || wanted.contains(&key(tables, place)) == (taste == Taste::Wanted)
                });
                let chosen = own.get(split_mix(&mut self.random) as usize % own.len().max(1))?;
                tables.recipes.get(chosen).cloned()
            });
            recipe.unwrap_or_else(|| (0..4).map(|_| split_mix(&mut self.random)).collect())
        });
        favourites.collect()
    }
}
