//! Looks for a deadlock by random runs, some of them biased towards a candidate.

use super::{
    Subject,
    shorten::shorten,
    stimuli::Stimuli,
    walk::{Answers, Walk},
};
use crate::{
    Deadlock, Search, Trace,
    analyse::{
        question::{budget::Budget, limit::Limit},
        refute::{
            deadlock::Futures,
            states::{self, Task},
        },
        tables::net::{Place, Tables},
    },
    engine::{View, oracle::Script},
    netlist::ComponentId,
};

const RUNS: u64 = 32;
/// Each run is looked at after 8 cycles, and whenever it has doubled, up to one of these lengths.
const LENGTHS: [usize; 4] = [128, 128, 256, 2_048];
/// The last hunt has a further long run for each component, up to so many cycles of one component.
const LAST_EFFORT: usize = 150_000_000;
/// How many jams are searched in the first runs and in the further ones, and how many transitions of each.
const MOST_SEARCHES: u32 = 6;
const MOST_TRANSITIONS: u64 = 4_000;
/// Such a search gets one part in so many of the memory, since the tables and the run are kept meanwhile.
const MEMORY_PARTS: usize = 4;
/// A backlog beyond this mostly grows for ever, and makes each of that search's states dear.
const MOST_BACKLOG: usize = 32;

impl<'a> Subject<'a> {
    /// `wanted` are the packets that a candidate has stuck.
    pub fn hunt_deadlock(
        self,
        tables: Option<&Tables>,
        wanted: &[Place],
        is_the_last: bool,
        budget: &mut Budget<'_>,
    ) -> Result<Option<(Deadlock, Trace)>, Limit> {
        let mut stimuli = Stimuli { start: self.start, tables, wanted, random: is_the_last.into() };
        let futures = tables.and_then(Tables::futures);
        let mut searches = 0;
        let components = self.start.netlist().components.len().max(1);
        let further =
            if is_the_last { components.min(LAST_EFFORT / LENGTHS[3] / components) } else { 0 };
        for number in 0..RUNS + further as u64 {
            if number == RUNS {
                searches = 0;
            }
            let mut walk = Walk::new(self.start, self.ports, stimuli.script(number));
            let length = LENGTHS[number.min(RUNS - 1) as usize * LENGTHS.len() / RUNS as usize];
            let mut is_jammed = false;
            while walk.answers.len() < length {
                is_jammed = match double(
                    &mut walk,
                    tables.map_or(0, |tables| tables.bytes),
                    budget,
                    |_| (),
                ) {
                    Err(Limit::Questions(_)) => return Ok(None),
                    result => result?,
                };
                if let Some(deadlock) = is_jammed.then(|| walk.deadlock(futures.as_ref())).flatten()
                {
                    return Ok(Some(self.tell(walk, deadlock, futures.as_ref(), budget)));
                }
            }
            if is_jammed && searches < MOST_SEARCHES {
                searches += 1;
                if let Some(found) = self.search(&walk, futures.as_ref(), budget) {
                    return Ok(Some(self.shorten_by_search(walk, found, futures.as_ref(), budget)));
                }
            }
        }
        Ok(None)
    }

    /// Runs all of `answers`, as far as they fit.
    pub fn replay(self, answers: &Answers) -> Option<Walk<'a>> {
        let mut walk = Walk::new(self.start, self.ports, Script::default());
        for cycle in answers {
            walk.guide(cycle);
            walk.cycle(|_| ()).ok()?;
        }
        Some(walk)
    }

    /// The report and a short trace, for a `walk` that ends in a `deadlock`.
    fn tell(
        self,
        walk: Walk<'a>,
        mut deadlock: Deadlock,
        futures: Option<&Futures>,
        budget: &mut Budget<'_>,
    ) -> (Deadlock, Trace) {
        if let Some(better) =
            (!deadlock.is_explained()).then(|| self.search(&walk, futures, budget)).flatten()
        {
            return self.shorten_by_search(walk, better, futures, budget);
        }
        let walk = shorten(walk, budget, |answers| {
            let walk = self.replay(answers)?;
            deadlock = walk
                .deadlock(futures)
                .filter(|found| found.is_explained() || !deadlock.is_explained())?;
            Some(walk)
        });
        (deadlock, walk.into_trace())
    }

    /// The same for a deadlock that only a search from the end of `walk` has `found`. A search is
    /// dear, so this only tries ever longer beginnings of the walk.
    fn shorten_by_search(
        self,
        walk: Walk<'a>,
        found: (Deadlock, Trace),
        futures: Option<&Futures>,
        budget: &Budget<'_>,
    ) -> (Deadlock, Trace) {
        let lengths = std::iter::successors(Some(4), |length| Some(2 * length));
        let mut beginnings = lengths.take_while(|&length| length < walk.answers.len());
        let shorter = beginnings.find_map(|length| {
            let beginning = self.replay(&walk.answers[..length].to_vec())?;
            let found = self
                .search(&beginning, futures, budget)
                .filter(|(deadlock, _)| deadlock.is_explained() || !found.0.is_explained())?;
            Some((beginning, found))
        });
        let (walk, (deadlock, rest)) = shorter.unwrap_or((walk, found));
        (deadlock, walk.into_trace().then(rest))
    }

    /// A small search from the end of `walk`. Its trace begins there.
    fn search(
        self,
        walk: &Walk<'_>,
        futures: Option<&Futures>,
        budget: &Budget<'_>,
    ) -> Option<(Deadlock, Trace)> {
        let view = walk.view();
        let mut sources = view.netlist().all_components().filter(|(_, it)| it.options.backlog);
        if sources.any(|(id, _)| view.held(id) > MOST_BACKLOG) {
            return None;
        }
        let time = budget.max_time.checked_sub(budget.progress().elapsed)?;
        let memory = budget.max_memory / MEMORY_PARTS;
        let mut search = Search::new().max_time(time).max_memory(memory);
        let feeds = futures.and_then(|futures| futures.feeds.clone());
        let task = Task { properties: &mut [], feeds, max_transitions: MOST_TRANSITIONS };
        states::explore(view, walk.host(), self.codecs, task, &mut Budget::new(&mut search))
            .deadlock
    }
}

/// Runs as many cycles again, which `look` sees, and returns whether some packet has not moved in all of them.
pub fn double(
    walk: &mut Walk<'_>,
    other_bytes: usize,
    budget: &mut Budget<'_>,
    mut look: impl FnMut(View<'_>),
) -> Result<bool, Limit> {
    let netlist = walk.view().netlist();
    let holders = netlist
        .all_components()
        .filter(|(id, holder)| holder.must_drain() && walk.view().held(*id) > 0);
    let mut waiting: Vec<ComponentId> = holders.map(|(id, _)| id).collect();
    for _ in 0..walk.answers.len().max(8) {
        walk.cycle(|view| {
            waiting.retain(|&id| !view.fires(netlist.component(id).output()));
            look(view);
        })?;
        budget.check(walk.bytes + other_bytes)?;
    }
    Ok(!waiting.is_empty())
}
