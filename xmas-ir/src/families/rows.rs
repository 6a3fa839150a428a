//! Where the members keep their state and their wiring.
//!
//! Families that are wired one to one share a *table*. It has a *row* of words for each member's
//! number, so all that an offer touches on its way through them lies together. The statistics have
//! rows of *counters* in the same order.

use super::{Families, Family, FamilyId, Form, Stage, Task};
use crate::{
    description::{Component, Description},
    primitive::{Kind, Policy},
    sets::DisjointSets,
};

/// The words of a holder's state.
pub mod holder {
    pub const HELD: u32 = 0;
    /// The handles of its oldest and its newest packet. Each packet knows the next.
    pub const HEAD: u32 = 1;
    pub const TAIL: u32 = 2;
    /// The flag that says that its offer is taken.
    pub const TAKEN: u32 = 3;
    /// Of a queue.
    pub const CAPACITY: u32 = 4;
    pub const LATENCY: u32 = 5;
    /// Of a source: the epoch in which its oldest packet is first offered.
    pub const BEGAN: u32 = 4;
}

/// The words of the state of a sink. A machine without outputs keeps its packet in the same place.
pub mod sink {
    pub const READY: u32 = 1;
    pub const PACKET: u32 = 0;
}

/// The words of the state of a merge, machine or balancing `adaptive`, as far as it needs them.
pub mod arbiter {
    /// The best offer so far, and its flag.
    pub const PACKET: u32 = 0;
    pub const FLAG: u32 = 1;
    /// The rank of that offer. Where all offers are kept, the epoch of the last.
    pub const BEST: u32 = 2;
    /// In round robin the way to try first, and otherwise a blocked winner.
    pub const FAVOURITE: u32 = 3;
    /// The way in the middle of a worm.
    pub const LOCKED: u32 = 4;
    /// The epoch in which a blocked winner is the favourite.
    pub const GRANTED: u32 = 5;
    /// How much of its weight the favourite has used. The weights follow.
    pub const USED: u32 = 6;
    pub const WEIGHTS: u32 = 7;
}

/// The words of the state of a switch, filter, `adaptive`, join or fork.
pub mod passage {
    /// The output that the packet takes, or the leg of a fork that answers.
    pub const WAY: u32 = 0;
    /// The flag that says that its own offer is taken.
    pub const TAKEN: u32 = 1;
}

/// The words of an offer that waits at an input.
pub mod slot {
    pub const EPOCH: u32 = 0;
    pub const PACKET: u32 = 1;
    pub const FLAG: u32 = 2;
    pub const WORDS: u32 = 3;
}

/// The counters of an output. Those of a holder's occupancy follow its one output's.
pub mod counter {
    /// Its offers. For some forms it only counts how those differ from the input's.
    pub const OFFERS: u32 = 0;
    pub const TRANSFERS: u32 = 1;
    pub const PER_OUTPUT: u32 = 2;
    /// It has held `LAST` packets from the cycle `SINCE` on. Before that they add up to `SUM`.
    pub const LAST: u32 = 2;
    pub const SINCE: u32 = 3;
    pub const SUM: u32 = 4;
    pub const PEAK: u32 = 5;
    pub const PER_HOLDER: u32 = 6;
}

/// The rows of some families.
#[derive(Clone, Copy, Debug, Default)]
pub struct Table {
    /// How many rows it has, the address of the first, and the length of each.
    pub rows: u32,
    pub base: u32,
    pub stride: u32,
    /// The same for its counters.
    pub counter_base: u32,
    pub counter_stride: u32,
}

/// Where the parts of one family begin in a row. A part that it lacks has no words.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets {
    /// The number of the component, and then `values` words for each of its closures.
    pub site: u32,
    pub values: u32,
    pub state: u32,
    /// A [`slot`] for each input.
    pub slots: u32,
    /// For each output, the handle for the packet that it makes. A machine has the epochs in which
    /// it has sent after those.
    pub results: u32,
    /// A link for each output.
    pub links: u32,
    /// The address of the list for each of its tasks, if they have levels: first that of the one
    /// task that decides or tells, and then one for each output.
    pub lists: u32,
    pub counters: u32,
}

/// The lists that a family may have. Each has a *header* of two words: where its entries begin, and
/// where they end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum List {
    /// The holders with a packet, and those among them that offer it in this cycle.
    Holding,
    Offering,
    /// The sources without a packet, and the sinks that are not ready.
    Asking,
    /// The ends that take a packet in this cycle.
    Arrived,
    /// The machines that take a step in this cycle.
    Stepped,
    /// The tasks of whole members, and those for one output. If they have levels, the entries of the
    /// stage's first step are the headers of all its steps, level by level.
    Whole,
    ByWay,
}

impl List {
    pub const COUNT: u32 = Self::ByWay as u32 + 1;

    /// The lists of a family that can have each of its members.
    pub fn of_members(form: Form) -> &'static [Self] {
        match form {
            Form::Holder => &[Self::Holding, Self::Offering, Self::Asking],
            Form::Passive => &[Self::Asking],
            Form::Sink => &[Self::Asking, Self::Arrived],
            Form::Machine => &[Self::Stepped, Self::Arrived],
            _ => &[],
        }
    }

    #[inline]
    pub fn of(task: Task) -> Self {
        match task {
            Task::Decide | Task::Tell => Self::Whole,
            Task::Retry | Task::Leg => Self::ByWay,
        }
    }
}

/// All that the code for a family has to know. The macro emits it as a constant.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub table: Table,
    pub offsets: Offsets,
    /// The address of its first [`List`]'s header.
    pub headers: u32,
    /// Whether the tasks of its whole members have levels, and those for one output.
    pub has_levels: [bool; 2],
    pub outputs: u32,
    /// How many ways its arbiter picks among.
    pub choices: u32,
    pub is_source: bool,
    pub is_passive: bool,
    pub is_delayed: bool,
    pub has_backlog: bool,
    pub is_round_robin: bool,
    pub asks_the_oracle: bool,
    pub locks: bool,
    pub is_weighted: bool,
}

impl Families {
    pub fn profile(&self, network: &Description, id: FamilyId) -> Profile {
        let family = self.family(id);
        let sample = family.sample(network);
        let has_levels = |list: List| {
            let stages = self.stages.iter().filter(|stage| stage.has_levels);
            let mut steps = stages.flat_map(|stage| &stage.steps);
            steps.any(|step| step.family == id && List::of(step.task) == list)
        };
        Profile {
            table: family.table,
            offsets: family.offsets,
            headers: self.words + 2 * List::COUNT * id.0,
            has_levels: [List::Whole, List::ByWay].map(has_levels),
            outputs: sample.outputs.len() as u32,
            choices: sample.choices() as u32,
            is_source: sample.kind.is_source(),
            is_passive: family.form == Form::Passive,
            is_delayed: sample.options.delayed,
            has_backlog: sample.options.backlog,
            is_round_robin: sample.kind.policy() == Some(Policy::RoundRobin),
            asks_the_oracle: sample.kind.policy() == Some(Policy::Oracle),
            locks: matches!(sample.kind, Kind::Merge { locks: true, .. }),
            is_weighted: sample.options.weighted,
        }
    }
}

/// The tasks of a member that are for one output.
pub fn tasks_by_way(form: Form) -> Option<Task> {
    match form {
        Form::Adaptive => Some(Task::Retry),
        Form::SteppedFork => Some(Task::Leg),
        _ => None,
    }
}

/// Whether its members make packets of their own.
pub fn has_results(form: Form, component: &Component) -> bool {
    matches!(form, Form::Function | Form::Machine | Form::Fork { .. } | Form::SteppedFork)
        || component.kind == Kind::Join { combines: true }
}

fn state_words(form: Form, component: &Component) -> u32 {
    let inputs = component.inputs.len() as u32;
    match form {
        Form::Holder | Form::Passive => holder::LATENCY + u32::from(component.options.delayed),
        Form::Sink => sink::READY + 1,
        Form::Switch | Form::Filter => passage::WAY + 1,
        Form::Adaptive | Form::Join | Form::SteppedFork => passage::TAKEN + 1,
        Form::Merge if component.options.weighted => arbiter::WEIGHTS + inputs,
        Form::Merge if component.kind.policy() == Some(Policy::RoundRobin) => arbiter::GRANTED,
        Form::Merge | Form::OracleMerge => arbiter::USED,
        Form::Machine | Form::Balancer => arbiter::LOCKED,
        Form::Silent | Form::Function | Form::JoinWith { .. } | Form::Fork { .. } => 0,
    }
}

fn counters(form: Form, component: &Component) -> u32 {
    match form {
        Form::Holder | Form::Passive => counter::PER_HOLDER,
        Form::Silent | Form::Function => 0,
        _ => counter::PER_OUTPUT * component.outputs.len() as u32,
    }
}

/// How many of the values of its closures any member needs.
fn values(network: &Description, family: &Family) -> u32 {
    let mut count = 0;
    for &member in &family.members {
        for closure in network.component(member).closures.clone() {
            let values = &network.closures[closure as usize].values;
            while count < values.len() && values[count..] != [0; 3][count..] {
                count += 1;
            }
        }
    }
    count as u32
}

/// Adds the parts of `family` to the rows of `table`.
fn add(network: &Description, family: &Family, has_levels: bool, table: &mut Table) -> Offsets {
    let form = family.form;
    let sample = family.sample(network);
    let inputs = sample.inputs.len() as u32;
    let outputs = sample.outputs.len() as u32;
    let values = values(network, family);
    let mut take = |is_needed: bool, words: u32| {
        let offset = table.stride;
        table.stride += if is_needed { words } else { 0 };
        offset
    };
    let has_a_site = !sample.closures.is_empty() || form == Form::OracleMerge;
    let has_slots = matches!(
        form,
        Form::Adaptive
            | Form::Balancer
            | Form::Machine
            | Form::OracleMerge
            | Form::Join
            | Form::SteppedFork
    );
    let has_links = family.exits.iter().any(|exit| !exit.is_aligned);
    let offsets = Offsets {
        site: take(has_a_site, 1 + values * sample.closures.len() as u32),
        values,
        state: take(true, state_words(form, sample)),
        slots: take(has_slots, slot::WORDS * inputs),
        results: take(has_results(form, sample), outputs << u32::from(form == Form::Machine)),
        links: take(has_links, outputs),
        lists: take(has_levels, 1 + tasks_by_way(form).map_or(0, |_| outputs)),
        counters: table.counter_stride,
    };
    table.counter_stride += counters(form, sample);
    offsets
}

/// Gives each family its table and its offsets. Returns how many words and counters there are,
/// unless they are too many to address.
pub(super) fn place(
    network: &Description,
    families: &mut [Family],
    stages: &[Stage],
) -> Option<[u32; 2]> {
    let mut sets = DisjointSets::new(families.len());
    for (number, family) in families.iter().enumerate() {
        for exit in family.exits.iter().filter(|exit| exit.is_aligned) {
            sets.unite(number, exit.inlets[0].family.index());
        }
    }
    let levelled = stages.iter().filter(|stage| stage.has_levels).flat_map(|stage| &stage.steps);
    let levelled = Vec::from_iter(levelled.map(|step| step.family));

    let mut tables = vec![Table::default(); families.len()];
    for (id, family) in (0..).map(FamilyId).zip(&mut *families) {
        let table = &mut tables[sets.first(id.index())];
        family.offsets = add(network, family, levelled.contains(&id), table);
    }
    // Word 0 is a flag that nobody reads.
    let mut words = 1_u32;
    let mut counters = 0_u32;
    for (table, family) in tables.iter_mut().zip(&*families) {
        let rows = family.members.len() as u32;
        table.rows = rows;
        table.base = words;
        table.counter_base = counters;
        words = words.checked_add(table.stride.checked_mul(rows)?)?;
        counters = counters.checked_add(table.counter_stride.checked_mul(rows)?)?;
    }
    for (number, family) in families.iter_mut().enumerate() {
        family.table = tables[sets.first(number)];
    }
    // The lists come after the rows, and are shorter.
    (words < 1 << 28).then_some([words, counters])
}

/// A stage with more levels than this is left to the banks.
pub const MOST_LEVELS: u32 = 1_024;

/// A power of two of words that holds all rows and lists. Any member's number within its table's own
/// power of two leads to a row there, so a mask can stand for the check of an index.
pub(super) fn room(network: &Description, families: &[Family], stages: &[Stage], rows: u32) -> u32 {
    let own_lists = families.iter().map(|family| {
        let lists = List::of_members(family.form).len() as u32;
        2 * List::COUNT + lists * (family.table.rows + 1) + 1
    });
    let task_lists = stages.iter().flat_map(|stage| {
        stage.steps.iter().map(|step| {
            let family = &families[step.family.index()];
            let tasks = family.table.rows * step.task.most_for(family.sample(network));
            tasks + if stage.has_levels { 3 * (MOST_LEVELS + 1) } else { 1 }
        })
    });
    let tables = families.iter().map(|family| family.table);
    let reach = tables.map(|table| table.base + table.rows.next_power_of_two() * table.stride);
    reach.fold(rows + own_lists.chain(task_lists).sum::<u32>(), u32::max).next_power_of_two()
}
