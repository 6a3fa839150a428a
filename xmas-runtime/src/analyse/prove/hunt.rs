//! Looks for a deadlock by random runs, some of them biased towards a candidate.

use super::tables::{Place, Tables};
use crate::{
    Deadlock, Search, Trace,
    analyse::{
        deadlock,
        verify::{self, Codecs, Limit, clock::Clock},
    },
    engine::{
        Snapshot, View,
        oracle::{Answer, Leaning, Script, split_mix},
        ports::Ports,
    },
    netlist::ComponentId,
};

const RUNS: u64 = 32;
/// Each run is looked at after 8 cycles, and whenever it has doubled, up to one of these lengths.
const LENGTHS: [usize; 4] = [128, 128, 256, 2_048];
/// How many jams are searched, and how many transitions of each.
const SEARCHES: [u64; 2] = [6, 4_000];

pub struct Hunt<'a> {
    pub start: View<'a>,
    pub ports: &'a dyn Ports,
    pub codecs: fn(bool) -> Codecs,
    pub tables: Option<&'a Tables>,
    /// The packets that a candidate has stuck.
    pub wanted: &'a [Place],
    pub seed: u64,
}

struct Walk {
    network: Snapshot,
    fed: Vec<usize>,
    steps: Vec<Vec<Answer>>,
}

impl Hunt<'_> {
    pub fn run(&self, clock: &mut Clock<'_, '_>) -> Result<Option<(Deadlock, Trace)>, Limit> {
        let netlist = self.start.netlist();
        let mut random = self.seed;
        let mut searches = SEARCHES[0];
        let futures = self.tables.map(Tables::futures);
        let holders = netlist.all_components().filter(|(_, component)| component.must_drain());
        for number in 0..RUNS {
            let mut run = Walk {
                network: self.start.snapshot(),
                fed: vec![0; netlist.ports.len()],
                steps: Vec::new(),
            };
            let script =
                Script::leaning(self.leanings(number, &mut random), split_mix(&mut random));
            run.network.oracles_mut().script = Some(script.into());
            let length = LENGTHS[number as usize * LENGTHS.len() / RUNS as usize];
            let mut bytes = 0;
            let mut waiting = Vec::<ComponentId>::new();
            while run.steps.len() < length {
                waiting = holders
                    .clone()
                    .map(|(id, _)| id)
                    .filter(|&id| run.network.view().held(id) > 0)
                    .collect();
                for _ in 0..run.steps.len().max(8) {
                    run.network.evaluate(self.ports, &mut run.fed);
                    waiting.retain(|&id| !run.network.view().fires(netlist.component(id).output()));
                    run.network.update();
                    let Some(script) = &mut run.network.oracles_mut().script else { break };
                    if matches!(
                        script.refusal.take(),
                        Some(crate::engine::oracle::Refusal::AsksWithoutEnd(_))
                    ) {
                        return Ok(None);
                    }
                    run.steps.push(script.take_answers());
                    bytes += 2 * size_of_val(run.steps[run.steps.len() - 1].as_slice());
                    clock.check(bytes + self.tables.map_or(0, |tables| tables.bytes))?;
                }
                if waiting.is_empty() {
                    continue;
                }
                let mut jam = run.network.view().snapshot();
                jam.oracles_mut().script = None;
                if let Some(deadlock) = deadlock::find(jam.view(), self.ports, futures.as_ref()) {
                    let better =
                        (!deadlock.is_explained()).then(|| self.search(&run, clock)).flatten();
                    return Ok(Some(better.unwrap_or_else(|| (deadlock, self.trace(run.steps)))));
                }
            }
            if !waiting.is_empty() && searches > 0 {
                searches -= 1;
                if let Some(found) = self.search(&run, clock) {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// The runs take turns: heavy traffic, with slow sinks, with favourite packets, and anything.
    fn leanings(&self, run: u64, random: &mut u64) -> Vec<Leaning> {
        let netlist = self.start.netlist();
        let pool = |channel| netlist.link(channel).pool;
        let key = |tables: &Tables, place: Place| {
            (pool(tables.net.channel(place)), tables.packets[place as usize])
        };
        let wanted = hashbrown::HashSet::<_>::from_iter(
            self.tables
                .iter()
                .flat_map(|tables| self.wanted.iter().map(|&place| key(tables, place))),
        );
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
        leanings.collect()
    }

    fn trace(&self, steps: Vec<Vec<Answer>>) -> Trace {
        let netlist = self.start.netlist();
        let menus = self.start.oracles().menus.clone();
        Trace { netlist, menus, first_cycle: self.start.cycle(), cycles: steps.len() as u64, steps }
    }

    /// A small search from the end of `run`.
    fn search(&self, run: &Walk, clock: &Clock<'_, '_>) -> Option<(Deadlock, Trace)> {
        let time = clock.search.max_time.saturating_sub(clock.progress().elapsed);
        let mut search = Search::new().max_time(time).max_memory(clock.search.max_memory);
        search.max_transitions = SEARCHES[1];
        let verdict = verify::explore(
            run.network.view(),
            self.ports,
            &run.fed,
            self.codecs,
            &mut Clock::new(&mut search),
        );
        let (deadlock, rest) = verdict.deadlock?;
        Some((deadlock, self.trace([&run.steps[..], &rest.steps].concat())))
    }
}
