//! The steps of the evaluation, and their order.
//!
//! `needs` says what each component has to wait for. Between families that gives the *stages*.
//! Families can wait for each other in a circle where their members do not: an `adaptive` offers to
//! a second merge only when the first has refused. Such a stage is repeated, and [`Levels`] says in
//! which round each member's task is due.

use std::{collections::HashMap, hash::RandomState};

use smallvec::{SmallVec, smallvec};

use super::{Families, Family, FamilyId, Form, Readiness, rows::tasks_by_way};
use crate::{
    description::{ChannelId, Component, ComponentId, Description},
    tarjan,
};

/// What a member does when its turn on a list comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Task {
    /// A fork offers on one leg, if the others are ready.
    Leg,
    /// An arbiter has all its offers, and picks one.
    Decide,
    /// A join or fork tells its inputs whether their offers are taken.
    Tell,
    /// An `adaptive` learns whether one output has taken its offer, and else tries the next.
    Retry,
}

impl Task {
    /// How many of them `component` can have in a cycle.
    pub fn most_for(self, component: &Component) -> u32 {
        match self {
            Self::Decide | Self::Tell => 1,
            Self::Leg | Self::Retry => component.outputs.len() as u32,
        }
    }
}

/// One loop of the evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub family: FamilyId,
    pub task: Task,
}

/// Steps that need only each other and the earlier stages.
#[derive(Debug)]
pub struct Stage {
    pub steps: Vec<Step>,
    /// They do need each other, so they run once for each level.
    pub has_levels: bool,
}

/// Something that becomes known about one component in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Event {
    /// Whether an input is offered a packet, its `trdy`, and whether that offer is taken.
    InputOffer(u32),
    InputReady(u32),
    InputTaken(u32),
    /// The same for an output.
    OutputOffer(u32),
    OutputReady(u32),
    OutputTaken(u32),
    /// With its output, if it is for one.
    Done(Task, u32),
}

type Events = SmallVec<[Event; 8]>;

/// The tasks that a member has.
fn tasks(form: Form, component: &Component) -> impl Iterator<Item = (Task, u32)> + use<> {
    let whole = match form {
        Form::Merge | Form::OracleMerge | Form::Machine | Form::Balancer => Some(Task::Decide),
        Form::Join | Form::SteppedFork => Some(Task::Tell),
        _ => None,
    };
    // After its last output an `adaptive` has nothing left to try.
    let ways = (component.outputs.len() as u32).saturating_sub((form == Form::Adaptive).into());
    let by_way =
        tasks_by_way(form).into_iter().flat_map(move |task| (0..ways).map(move |way| (task, way)));
    whole.map(|task| (task, 0)).into_iter().chain(by_way)
}

/// What `event` has to wait for within its own component. `leg` says that for one leg of a fork.
fn needs(form: Form, component: &Component, event: Event, leg: impl Fn(u32) -> Events) -> Events {
    use Event::{Done, InputOffer, InputReady, InputTaken, OutputOffer, OutputReady, OutputTaken};
    let outputs = 0..component.outputs.len() as u32;
    let offers = || (0..component.inputs.len() as u32).map(InputOffer);
    let all_ready = || outputs.clone().map(OutputReady);
    let decides = matches!(form, Form::Merge | Form::OracleMerge | Form::Machine | Form::Balancer);
    match (event, form) {
        (OutputOffer(_), Form::Holder) if component.options.bypass => smallvec![InputOffer(0)],
        (OutputOffer(_), Form::Holder | Form::Passive | Form::Silent) => Events::new(),
        (OutputOffer(_), _) if decides => smallvec![Done(Task::Decide, 0)],
        (OutputOffer(way @ 1..), Form::Adaptive) => smallvec![Done(Task::Retry, way - 1)],
        (OutputOffer(way), Form::SteppedFork) => smallvec![Done(Task::Leg, way)],
        (OutputOffer(_), _) => offers().collect(),

        (InputReady(port), Form::Join) => smallvec![InputOffer(1 - port), OutputReady(0)],
        (
            InputReady(_),
            Form::Function | Form::JoinWith { .. } | Form::Fork { .. } | Form::SteppedFork,
        ) => all_ready().collect(),
        (InputReady(_), _) => Events::new(),

        (InputTaken(_), Form::Holder | Form::Passive | Form::Sink | Form::Fork { lead: None }) => {
            offers().collect()
        }
        (InputTaken(_), Form::Fork { lead: Some(lead) }) => smallvec![OutputTaken(lead)],
        (InputTaken(_), Form::Machine | Form::Balancer) => smallvec![Done(Task::Decide, 0)],
        (InputTaken(_), Form::Join | Form::SteppedFork) => smallvec![Done(Task::Tell, 0)],
        (InputTaken(_), _) => outputs.map(OutputTaken).collect(),

        (Done(Task::Decide, _), Form::Merge | Form::OracleMerge) => offers().collect(),
        (Done(Task::Decide, _), _) => offers().chain(all_ready()).collect(),
        (Done(Task::Retry, way), _) | (Done(Task::Tell, way), Form::Join) => {
            smallvec![OutputTaken(way)]
        }
        (Done(Task::Tell, _), _) => offers().chain(outputs.flat_map(leg)).collect(),
        (Done(Task::Leg, way), _) => {
            offers().chain(outputs.filter(|&other| other != way).flat_map(leg)).collect()
        }

        (InputOffer(_) | OutputReady(_) | OutputTaken(_), _) => {
            unreachable!("it waits for a neighbour")
        }
    }
}

/// The events of all families, and what each waits for.
#[derive(Default)]
struct EventGraph {
    numbers: HashMap<(FamilyId, Event), u32>,
    nodes: Vec<(FamilyId, Event)>,
    waits: Vec<Vec<u32>>,
}

impl EventGraph {
    /// Outputs that share an exit count as one, and so do all inputs but a join's.
    fn node(&mut self, families: &[Family], id: FamilyId, event: Event) -> u32 {
        let form = families[id.index()].form;
        let port = |port| if matches!(form, Form::Join | Form::JoinWith { .. }) { port } else { 0 };
        let way = |way| if form.shares_an_exit() { 0 } else { way };
        let event = match event {
            Event::InputOffer(number) => Event::InputOffer(port(number)),
            Event::InputReady(number) => Event::InputReady(port(number)),
            Event::InputTaken(number) => Event::InputTaken(port(number)),
            Event::OutputOffer(number) => Event::OutputOffer(way(number)),
            Event::OutputReady(number) => Event::OutputReady(way(number)),
            Event::OutputTaken(number) => Event::OutputTaken(way(number)),
            Event::Done(task, _) => Event::Done(task, 0),
        };
        *self.numbers.entry((id, event)).or_insert_with(|| {
            self.nodes.push((id, event));
            self.waits.push(Vec::new());
            self.nodes.len() as u32 - 1
        })
    }

    fn add(&mut self, families: &[Family], waiting: (FamilyId, Event), awaited: (FamilyId, Event)) {
        let waiting = self.node(families, waiting.0, waiting.1);
        let awaited = self.node(families, awaited.0, awaited.1);
        self.waits[waiting as usize].push(awaited);
    }

    fn add_family(&mut self, network: &Description, families: &[Family], id: FamilyId) {
        let family = &families[id.index()];
        let sample = family.sample(network);
        // Beyond the first two, the ports of a shared exit or of an arbiter add nothing.
        let ports = 0..sample.inputs.len().min(2) as u32;
        let most_ways = if family.form.shares_an_exit() { 2 } else { usize::MAX };
        let ways = 0..sample.outputs.len().min(most_ways) as u32;
        let own_tasks = tasks(family.form, sample).filter(|&(_, way)| way < 2);
        let events = ports
            .flat_map(|port| [Event::InputReady(port), Event::InputTaken(port)])
            .chain(ways.map(Event::OutputOffer))
            .chain(own_tasks.map(|(task, way)| Event::Done(task, way)));
        let any_leg = |leg| smallvec![Event::OutputReady(leg), Event::OutputTaken(leg)];
        for event in events {
            for need in needs(family.form, sample, event, any_leg) {
                self.add(families, (id, event), (id, need));
            }
        }
        for (way, exit) in (0..).zip(&family.exits) {
            for inlet in &exit.inlets {
                for port in inlet.ports.clone().take(2) {
                    let next = inlet.family;
                    self.add(
                        families,
                        (next, Event::InputOffer(port)),
                        (id, Event::OutputOffer(way)),
                    );
                    self.add(
                        families,
                        (id, Event::OutputReady(way)),
                        (next, Event::InputReady(port)),
                    );
                    self.add(
                        families,
                        (id, Event::OutputTaken(way)),
                        (next, Event::InputTaken(port)),
                    );
                }
            }
        }
    }
}

/// All steps, in topological order. The holders' own offers come before them.
pub(super) fn stages(network: &Description, families: &[Family]) -> Vec<Stage> {
    let mut graph = EventGraph::default();
    for id in (0..families.len() as u32).map(FamilyId) {
        graph.add_family(network, families, id);
    }
    let all = Vec::from_iter(0..graph.nodes.len() as u32);
    let circles = tarjan::components::<RandomState, _>(&all, |node| {
        graph.waits[node as usize].iter().copied()
    });
    let stage = |circle: Vec<u32>| {
        let step = |&node: &u32| match graph.nodes[node as usize] {
            (family, Event::Done(task, _)) => Some(Step { family, task }),
            _ => None,
        };
        let mut steps = Vec::from_iter(circle.iter().filter_map(step));
        steps.sort_by_key(|step| (step.task, step.family));
        (!steps.is_empty()).then_some(Stage { steps, has_levels: circle.len() > 1 })
    };
    circles.into_iter().filter_map(stage).collect()
}

/// When in the evaluation something is known. The holders' offers are stage 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Time {
    stage: u16,
    level: u32,
    position: u16,
}

/// Finds the levels of the members' tasks.
#[derive(Debug)]
pub struct Levels<'a> {
    network: &'a Description,
    families: &'a Families,
    /// The time of each step, at level 0.
    steps: HashMap<Step, Time>,
    /// For each channel: of its offer, its `trdy`, its transfer, and the tasks of its two ends.
    times: Vec<[Option<Time>; 5]>,
}

impl<'a> Levels<'a> {
    pub fn new(network: &'a Description, families: &'a Families) -> Self {
        let steps = (1..).zip(&families.stages).flat_map(|(stage, Stage { steps, .. })| {
            (0..)
                .zip(steps)
                .map(move |(position, &step)| (step, Time { stage, level: 0, position }))
        });
        let times = vec![[None; 5]; network.channels.len()];
        Self { network, families, steps: steps.collect(), times }
    }

    /// For each task of this sort that a component has: its output, or else 0, and its level.
    pub fn of(&mut self, id: ComponentId, task: Task) -> impl Iterator<Item = (u32, u32)> {
        let all = tasks(self.form(id), self.network.component(id));
        let ways = all.filter(move |&(other, _)| other == task).map(|(_, way)| way);
        ways.map(move |way| (way, self.time(id, Event::Done(task, way)).level))
    }

    fn form(&self, id: ComponentId) -> Form {
        self.families.family(self.families.seats[id.index()].family).form
    }

    /// The same event, as the component sees it that makes it known.
    fn at_its_origin(&self, id: ComponentId, event: Event) -> (ComponentId, Event) {
        let network = self.network;
        let component = network.component(id);
        let output = |way: u32| network.link(component.nth_output(way as usize));
        match event {
            Event::InputOffer(port) => {
                let input = network.inputs(component)[port as usize];
                let way = input.0 - network.initiator(input).outputs.start;
                (network.link(input).initiator, Event::OutputOffer(way))
            }
            Event::OutputReady(way) => {
                (output(way).target, Event::InputReady(output(way).target_port))
            }
            Event::OutputTaken(way) => {
                (output(way).target, Event::InputTaken(output(way).target_port))
            }
            _ => (id, event),
        }
    }

    fn known(&mut self, (id, event): (ComponentId, Event)) -> &mut Option<Time> {
        let component = self.network.component(id);
        let input = |port: u32| self.network.inputs(component)[port as usize];
        let output = |way: u32| component.nth_output(way as usize);
        let (channel, place): (ChannelId, usize) = match event {
            Event::OutputOffer(way) => (output(way), 0),
            Event::InputReady(port) => (input(port), 1),
            Event::InputTaken(port) => (input(port), 2),
            Event::Done(Task::Leg | Task::Retry, way) => (output(way), 3),
            Event::Done(..) => (input(0), 4),
            _ => unreachable!("it is a neighbour's"),
        };
        &mut self.times[channel.index()][place]
    }

    /// The macro has refused combinatorial cycles, so this search ends.
    fn time(&mut self, id: ComponentId, event: Event) -> Time {
        let mut open = vec![(id, event)];
        while let Some(&(id, event)) = open.last() {
            if self.known((id, event)).is_some() {
                open.pop();
                continue;
            }
            let component = self.network.component(id);
            let readiness = &self.families.readiness;
            let leg = |leg: u32| match readiness[component.nth_output(leg as usize).index()] {
                Readiness::Answering => smallvec![Event::OutputTaken(leg)],
                _ => smallvec![Event::OutputReady(leg)],
            };
            let mut latest = Time::default();
            let before = open.len();
            for need in needs(self.form(id), component, event, leg) {
                let need = self.at_its_origin(id, need);
                match *self.known(need) {
                    Some(time) => latest = latest.max(time),
                    None => open.push(need),
                }
            }
            if open.len() == before {
                *self.known((id, event)) = Some(self.after(latest, id, event));
            }
            assert!(open.len() <= 16 * self.times.len() + 16, "the events wait in a circle");
        }
        self.known((id, event)).expect("the search has ended")
    }

    /// When `event` can happen, if the last that it needs is known at `latest`.
    fn after(&self, latest: Time, id: ComponentId, event: Event) -> Time {
        let Event::Done(task, _) = event else { return latest };
        let first = self.steps[&Step { family: self.families.seats[id.index()].family, task }];
        if latest.stage < first.stage {
            return first;
        }
        Time { level: latest.level + u32::from(latest.position >= first.position), ..first }
    }
}
