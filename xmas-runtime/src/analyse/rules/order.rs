//! The order of the packets in the legs of a fork.
//!
//! Queues, functions without a state and further forks neither lose a packet nor let one overtake.
//! So a row of such queues behind a fork, if it is empty at the start, always holds just the latest
//! packets that have passed the fork: the first queue the youngest, the next those before them. All
//! legs share that *history*, which ties what one holds to what the others hold.
//!
//! Of the tables this assumes that each packet has a place, and a move in each function.

use hashbrown::HashMap;

use super::{
    formula::{FALSE, Formula, Lit, Number},
    moment::Moment,
    problem::Problem,
};
use crate::{
    analyse::tables::net::{Place, equal_range},
    netlist::{ChannelId, ComponentId, Kind},
};

/// A leg is followed for so many slots, and a history has so many variables.
const MOST_SLOTS: u64 = 48;
const MOST_VARIABLES: usize = 2_048;

/// A queue in a leg.
struct Stage {
    queue: ComponentId,
    /// The number of the stage before it, unless it is the first of its leg.
    behind: Option<usize>,
    /// The slots of its leg, up to its own last one.
    slots: u64,
    /// For each packet at the fork, what it is in this queue. `None` if it never gets so far.
    becomes: Vec<Option<Place>>,
}

/// For each age, from the youngest, and each packet at the fork: that this was the packet.
type History = Vec<Vec<Lit>>;

impl Moment {
    /// Adds what follows from the order behind each fork. Each class must be one packet.
    pub fn add_orders(&mut self, problem: &Problem<'_>, formula: &mut Formula) {
        let netlist = problem.tables.netlist;
        for (_, fork) in netlist.all_of(Kind::Fork) {
            let input = netlist.inputs(fork)[0];
            let packets = problem.net.on(input).len();
            let stages = self.stages(problem, input);
            let slots = stages.iter().map(|stage| stage.slots).max().unwrap_or(0);
            let legs = stages.iter().filter(|stage| stage.behind.is_none()).count();
            if packets > 1 && legs > 1 && packets * slots as usize <= MOST_VARIABLES {
                let history = Vec::from_iter((0..slots).map(|_| formula.one_of(packets)));
                self.add_stages(problem, &stages, &history, formula);
            }
        }
    }

    /// The queues in the legs of the fork with this `input`, each after the one that it is behind.
    fn stages(&self, problem: &Problem<'_>, input: ChannelId) -> Vec<Stage> {
        let Problem { tables, net, start, .. } = problem;
        let mut stages = Vec::<Stage>::new();
        let packets = Vec::from_iter(net.on(input).iter().copied().map(Some));
        let mut open = vec![(input, None, packets)];
        while let Some((channel, behind, packets)) = open.pop() {
            let id = tables.netlist.link(channel).target;
            let target = tables.netlist.component(id);
            let beyond = |port: usize| {
                let given = |place: Place| {
                    let moves = equal_range(net.of(id), place, |action| action.takes[0]);
                    moves.first()?.gives.get(port).copied()
                };
                Vec::from_iter(packets.iter().map(|place: &Option<Place>| place.and_then(given)))
            };
            if matches!(target.kind, Kind::Fork | Kind::Function) && tables.states[id.index()] == 1
            {
                let outputs = target.outputs().enumerate();
                open.extend(outputs.map(|(port, output)| (output, behind, beyond(port))));
            } else if target.kind == Kind::Queue
                && start.held(id) == 0
                && self.contents.contains_key(&id)
            {
                let before = behind.map_or(0, |stage: usize| stages[stage].slots);
                let slots = before + start.capacity(id) as u64;
                if slots <= MOST_SLOTS {
                    open.push((target.output(), Some(stages.len()), beyond(0)));
                    stages.push(Stage { queue: id, behind, slots, becomes: beyond(0) });
                }
            }
        }
        stages
    }

    fn add_stages(
        &mut self,
        problem: &Problem<'_>,
        stages: &[Stage],
        history: &History,
        formula: &mut Formula,
    ) {
        // For each stage, how many packets its leg holds up to its end.
        let mut depths = Vec::<Number>::new();
        for stage in stages {
            let contents = &self.contents[&stage.queue];
            let before = stage.behind.map(|earlier| depths[earlier].clone()).unwrap_or_default();
            let own = formula.sum(&contents.counts);
            let depth = formula.add(&before, &own);

            let mut members = vec![Vec::new(); contents.groups.len()];
            let mut oldest = HashMap::<Place, Vec<Lit>>::new();
            for (age, packets) in (1..=stage.slots).zip(history) {
                let has_reached = !formula.at_least(&before, age);
                let has_not_left = formula.at_least(&depth, age);
                let is_here = formula.all([has_reached, has_not_left]);
                let is_oldest = !formula.at_least(&depth, age + 1);
                let held = || {
                    stage
                        .becomes
                        .iter()
                        .zip(packets)
                        .filter_map(|(place, &was)| Some(((*place)?, was)))
                };
                for ((_, places), members) in contents.groups.iter().zip(&mut members) {
                    let is_member = formula.any(
                        held().filter(|(place, _)| places.contains(place)).map(|(_, was)| was),
                    );
                    members.push(vec![formula.all([is_here, is_member])]);
                }
                for (place, was) in held() {
                    oldest.entry(place).or_default().push(formula.all([is_here, is_oldest, was]));
                }
            }
            for (count, members) in contents.counts.iter().zip(members) {
                let counted = formula.sum(&members);
                formula.equate(count, &counted);
            }
            for &place in problem.net.on(problem.tables.netlist.component(stage.queue).output()) {
                let is_oldest = oldest.remove(&place).map_or(FALSE, |ages| formula.any(ages));
                let known = &mut self.may_be_oldest[place as usize];
                *known = formula.all([*known, is_oldest]);
            }
            depths.push(depth);
        }
    }
}
