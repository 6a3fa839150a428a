//! What is worked out once for each type of network: the wiring, the levels, and room for the lists.

use xmas_ir::families::{
    Families, Family, FamilyId, Form, List, PORT_BITS, Profile, Readiness, Stage, Step, Task,
    rows::{self, arbiter, holder, passage, slot},
    steps::Levels,
};

use super::{Work, arbiters::NONE};
use crate::{
    engine::handles::room_for,
    netlist::{ComponentId, Description, Kind},
};

#[derive(Debug)]
pub(in crate::engine) struct ListPlan {
    pub(super) families: Families,
    profiles: Vec<Profile>,
    /// What the first words of a new network are, but for the handles of its `results`.
    pub(super) words: Box<[u32]>,
    pub(super) results: Vec<ResultPlace>,
    /// For each pool, how many tickets its queues with a latency may need at the start.
    pub(super) stamped: Vec<usize>,
    /// The families of holders that are on lists, and those of the output ports.
    pub(super) holders: Vec<FamilyId>,
    pub(super) output_ports: Vec<FamilyId>,
    /// The families in which packets arrive, each with their pool.
    #[cfg(feature = "stats")]
    pub(super) ends: Vec<(FamilyId, u32)>,
    /// For each family, what an offer from there may meet.
    pub(super) work: Vec<Work>,
    /// How many loops a cycle has, and how many sources are on lists.
    pub(super) overhead: u64,
}

/// A word that holds the handle for a packet that a component makes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ResultPlace {
    pub pool: u32,
    pub address: u32,
}

/// The address of a word in a member's row.
fn address(family: &Family, member: u32, offset: u32) -> u32 {
    family.table.base + member * family.table.stride + offset
}

impl ListPlan {
    /// There is none if some stage has too many levels.
    pub fn new(network: &Description) -> Option<Self> {
        let families = Families::new(network, usize::MAX).expect("the macro has found them");
        let profiles = Vec::from_iter(families.each().map(|(id, _)| families.profile(network, id)));
        let headers = 2 * List::COUNT as usize * profiles.len();
        let mut writer = WordWriter {
            network,
            families: &families,
            profiles: &profiles,
            words: vec![0; families.words as usize + headers],
            results: Vec::new(),
        };
        for (id, family) in families.each() {
            (0..).zip(&family.members).for_each(|(member, &id)| writer.row(family, member, id));
            writer.lists(id, family);
        }
        let mut levels = Levels::new(network, &families);
        let loops = families
            .stages
            .iter()
            .map(|stage| writer.stage(stage, &mut levels))
            .sum::<Option<u32>>()?;
        let WordWriter { words, results, .. } = writer;

        let mut stamped = vec![0; network.pools as usize];
        for (id, queue) in network.all_components().filter(|(_, queue)| queue.options.delayed) {
            stamped[network.pool_of(id) as usize] += room_for(queue) as usize;
        }
        let select = |fits: &dyn Fn(&Family) -> bool| {
            families.each().filter(|(_, family)| fits(family)).map(|(id, _)| id).collect()
        };
        let sources = families.all.iter().filter(|family| {
            family.form == Form::Holder && family.sample(network).kind == Kind::Source
        });
        let sources = sources.map(|family| family.table.rows).sum::<u32>();
        Some(Self {
            holders: select(&|family| family.form == Form::Holder),
            output_ports: select(&|family| family.sample(network).kind == Kind::Output),
            #[cfg(feature = "stats")]
            ends: ends(network, &families),
            words: words.into(),
            results,
            stamped,
            work: Work::of_families(network, &families),
            overhead: u64::from(loops + sources) + profiles.len() as u64,
            profiles,
            families,
        })
    }

    #[inline]
    pub(super) fn profile(&self, family: FamilyId) -> &Profile {
        &self.profiles[family.index()]
    }

    /// The address of one word of a member's state.
    #[inline]
    pub(super) fn state_address(&self, family: FamilyId, member: u32, field: u32) -> usize {
        let Profile { table, offsets, .. } = self.profile(family);
        (table.base + member * table.stride + offsets.state + field) as usize
    }

    /// The addresses of all words that hold an epoch.
    pub(super) fn epoch_addresses(&self, network: &Description) -> impl Iterator<Item = u32> {
        self.families.all.iter().flat_map(|family| {
            let sample = family.sample(network);
            let offsets = family.offsets;
            let fields: &[u32] = match family.form {
                Form::Holder | Form::Passive if sample.kind.is_source() => {
                    &[holder::TAKEN, holder::BEGAN]
                }
                Form::Holder | Form::Passive => &[holder::TAKEN],
                Form::Adaptive | Form::Join | Form::SteppedFork => &[passage::TAKEN],
                Form::Machine | Form::Balancer => &[arbiter::BEST],
                Form::OracleMerge => &[arbiter::BEST, arbiter::GRANTED],
                Form::Merge if offsets.slots - offsets.state > arbiter::GRANTED => {
                    &[arbiter::GRANTED]
                }
                _ => &[],
            };
            let slots =
                (offsets.slots + slot::EPOCH..offsets.results).step_by(slot::WORDS as usize);
            let sent = offsets.results + sample.outputs.len() as u32..offsets.links;
            let all =
                fields.iter().map(move |field| offsets.state + field).chain(slots).chain(sent);
            let members = 0..family.members.len() as u32;
            all.flat_map(move |offset| {
                members.clone().map(move |member| address(family, member, offset))
            })
        })
    }
}

#[cfg(feature = "stats")]
fn ends(network: &Description, families: &Families) -> Vec<(FamilyId, u32)> {
    let samples = families.each().map(|(id, family)| (id, family.sample(network)));
    let ends = samples.filter(|(_, sample)| sample.is_an_end());
    ends.map(|(id, end)| (id, network.link(network.inputs(end)[0]).pool)).collect()
}

struct WordWriter<'a> {
    network: &'a Description,
    families: &'a Families,
    profiles: &'a [Profile],
    words: Vec<u32>,
    results: Vec<ResultPlace>,
}

impl WordWriter<'_> {
    fn row(&mut self, family: &Family, member: u32, id: ComponentId) {
        let network = self.network;
        let component = network.component(id);
        let offsets = family.offsets;
        let mut set =
            |offset: u32, value: u32| self.words[address(family, member, offset) as usize] = value;
        if offsets.state > offsets.site {
            set(offsets.site, id.0);
        }
        let values = component.closures.clone().flat_map(|closure| {
            &network.closures[closure as usize].values[..offsets.values as usize]
        });
        (offsets.site + 1..).zip(values).for_each(|(offset, &value)| set(offset, value));

        match family.form {
            Form::Holder if component.options.delayed => set(offsets.state + holder::LATENCY, 1),
            Form::Merge => set(offsets.state + arbiter::BEST, NONE),
            Form::SteppedFork => {
                let answers = |leg: crate::netlist::ChannelId| {
                    self.families.readiness[leg.index()] == Readiness::Answering
                };
                let lead = component.outputs().position(answers);
                set(offsets.state + passage::WAY, lead.map_or(NONE, |leg| leg as u32));
            }
            _ => {}
        }
        for (way, output) in (0..).zip(component.outputs()) {
            let link = network.link(output);
            if offsets.lists > offsets.links {
                let seat = self.families.seats[link.target.index()];
                let mut inlets = family.exit(way as usize).inlets.iter();
                let inlet =
                    inlets.find(|inlet| inlet.family == seat.family).expect("each target has one");
                let port = inlet.first + link.target_port - inlet.ports.start;
                set(offsets.links + way, seat.member << PORT_BITS | port);
            }
            if rows::has_results(family.form, component) {
                let address = address(family, member, offsets.results + way);
                self.results.push(ResultPlace { pool: link.pool, address });
            }
        }
    }

    /// Gives the list with this `header` room for so many `entries`, and one to spare.
    fn make_room(&mut self, header: u32, entries: usize) {
        let start = self.words.len();
        self.words[header as usize..][..2].fill(start as u32);
        self.words.resize(start + entries + 1, 0);
    }

    fn header(&self, family: FamilyId, list: List) -> u32 {
        self.profiles[family.index()].headers + 2 * list as u32
    }

    fn lists(&mut self, id: FamilyId, family: &Family) {
        let members = family.members.len();
        let lists = List::of_members(family.form);
        lists.iter().for_each(|&list| self.make_room(self.header(id, list), members));
        // An `adaptive` with one output has no step, but still needs the place to spare.
        self.make_room(self.header(id, List::ByWay), 0);
    }

    /// Makes the lists of a stage's steps. Returns how many those are.
    fn stage(&mut self, stage: &Stage, levels: &mut Levels<'_>) -> Option<u32> {
        let families = self.families;
        if !stage.has_levels {
            for step in &stage.steps {
                let family = families.family(step.family);
                let ways = step.task.most_for(family.sample(self.network)) as usize;
                self.make_room(
                    self.header(step.family, List::of(step.task)),
                    family.members.len() * ways,
                );
            }
            return Some(stage.steps.len() as u32);
        }
        let tasks = stage.steps.iter().map(|step| {
            let mut tasks = Vec::new();
            for (member, &id) in (0..).zip(&families.family(step.family).members) {
                tasks.extend(levels.of(id, step.task).map(|(way, level)| LevelledTask {
                    member,
                    way,
                    level,
                }));
            }
            tasks
        });
        let tasks = Vec::from_iter(tasks);
        let count = tasks.iter().flatten().map(|task| task.level + 1).max().unwrap_or(0);
        if count > rows::MOST_LEVELS {
            return None;
        }
        // One more level is never run. The last output of an `adaptive` leads there.
        let first = self.words.len() as u32;
        let stride = 2 * stage.steps.len() as u32;
        self.words.resize((first + stride * (count + 1)) as usize, 0);
        let header = self.header(stage.steps[0].family, List::of(stage.steps[0].task)) as usize;
        self.words[header..][..2].copy_from_slice(&[first, first + stride * count]);
        for ((first, &step), tasks) in (first..).step_by(2).zip(&stage.steps).zip(&tasks) {
            let headers = Vec::from_iter((0..=count).map(|level| first + stride * level));
            self.levels(step, &headers, tasks);
        }
        Some(count * stage.steps.len() as u32)
    }

    /// Makes one step's list for each level, and tells each of its `tasks` which is its own.
    fn levels(&mut self, step: Step, headers: &[u32], tasks: &[LevelledTask]) {
        let family = self.families.family(step.family);
        let mut sizes = vec![0; headers.len()];
        tasks.iter().for_each(|task| sizes[task.level as usize] += 1);
        headers.iter().zip(sizes).for_each(|(&header, size)| self.make_room(header, size));

        let lists = family.offsets.lists + u32::from(List::of(step.task) == List::ByWay);
        let mut assign = |&LevelledTask { member, way, level }: &LevelledTask| {
            self.words[address(family, member, lists + way) as usize] = headers[level as usize];
        };
        tasks.iter().for_each(&mut assign);
        if step.task == Task::Retry {
            let way = family.sample(self.network).outputs.len() as u32 - 1;
            let level = headers.len() as u32 - 1;
            (0..family.table.rows).for_each(|member| assign(&LevelledTask { member, way, level }));
        }
    }
}

struct LevelledTask {
    member: u32,
    way: u32,
    level: u32,
}
