//! The limit equations, as far as all components share them.
//!
//! If a packet can never leave, it is still there in the *limit* of any run: once only those things
//! happen that happen again and again. Each rule holds in the limit of a run in which the oracles
//! answer at random and the host never stalls. So if no limit has a stuck packet, no state has.

use super::{
    Problem,
    formula::{FALSE, Formula, Lit},
    moment::Moment,
    problem::Runs,
    tables::{Mark, Move, Place, Readiness, equal_range},
};
use crate::netlist::{ChannelId, Component, ComponentId, Kind};

/// How the sources behave in a run.
#[derive(Clone, Copy, PartialEq)]
pub enum Offering {
    Random,
    /// Those that can fall silent do, which ends all starvation by them.
    Silent,
}

/// What a channel does in the limit.
#[derive(Clone, Copy)]
pub struct Fate {
    /// It fires again and again.
    pub moves: Lit,
    /// It always offers, and never fires.
    pub stuck: Lit,
    /// It is never ready.
    pub refuses: Lit,
}

pub struct LimitRules<'a> {
    pub problem: &'a Problem<'a>,
    pub moment: &'a Moment,
    pub sources: Offering,
    pub fates: Vec<Fate>,
    /// For each class of packets: it crosses its channel again and again; it is offered again and
    /// again; the same, while the channel is stuck.
    pub flows: Vec<Lit>,
    pub offers: Vec<Lit>,
    pub stays: Vec<Lit>,
    /// A packet has crossed, but its sequel of this class never does, and the channel is not stuck.
    pub hangs: Vec<Lit>,
}

/// One component, with its moves and that each of them happens again and again.
pub struct Ruled<'a> {
    pub id: ComponentId,
    pub component: &'a Component,
    pub inputs: &'a [ChannelId],
    pub moves: &'a [Move],
    pub fires: Vec<Lit>,
    /// That it is in each state.
    pub at: &'a [Lit],
}

impl<'a> LimitRules<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        moment: &'a Moment,
        sources: Offering,
        f: &mut Formula,
    ) -> Self {
        let net = &problem.net;
        let persistence = problem.persistence;
        let [flows, stays] =
            [(); 2].map(|()| Vec::from_iter(net.channels.iter().map(|_| f.fresh())));
        let hangs = Vec::from_iter(
            problem.is_sequel.iter().map(|&is_sequel| if is_sequel { f.fresh() } else { FALSE }),
        );
        let mut offers = vec![FALSE; flows.len()];
        let mut fates = Vec::new();
        for channel in problem.tables.netlist.all_channels() {
            let own = |lits: &[Lit]| {
                Vec::from_iter(net.on(channel).iter().map(|&place| lits[place as usize]))
            };
            let moves = f.any(own(&flows));
            let stuck = f.any(own(&stays));
            let refuses = f.fresh();
            f.rule([stuck], [refuses]);
            f.rule([refuses], [!moves]);
            if persistence.is_steady(channel) {
                f.at_most_one(&own(&stays));
            }
            for place in net.on(channel).iter().map(|&place| place as usize) {
                let certain = [stays[place], flows[place]];
                offers[place] =
                    if persistence.is_steady(channel) { f.any(certain) } else { f.fresh() };
                if !persistence.is_steady(channel) {
                    certain.into_iter().for_each(|literal| f.rule([literal], [offers[place]]));
                    f.rule([offers[place], persistence.is_firm(channel).into()], [moves, refuses]);
                }
                f.rule([hangs[place]], [!stuck]);
                f.rule([hangs[place], (!problem.worms.is_shared(channel)).into()], [!moves]);
            }
            fates.push(Fate { moves, stuck, refuses });
        }
        Self { problem, moment, sources, fates, flows, offers, stays, hangs }
    }

    pub fn fate(&self, channel: ChannelId) -> Fate {
        self.fates[channel.index()]
    }

    /// Adds the rules of one component.
    pub fn add(&self, id: ComponentId, f: &mut Formula) {
        let netlist = self.problem.tables.netlist;
        let moves = self.problem.net.of(id);
        let component = netlist.component(id);
        let at = &self.moment.at[id.index()];
        let mut ruled = Ruled {
            id,
            component,
            inputs: netlist.inputs(component),
            moves,
            fires: Vec::new(),
            at,
        };
        if component.kind.is_sink() {
            return self.sink(&ruled, f);
        }
        ruled.fires =
            if component.kind.is_source() { self.source(&ruled, f) } else { self.fires(moves, f) };
        self.balance(&ruled, f);
        self.states(&ruled, f);
        self.contents(&ruled, f);
        self.hanging(&ruled, f);
        self.blocking(&ruled, f);
    }

    fn fires(&self, moves: &[Move], f: &mut Formula) -> Vec<Lit> {
        let alike = moves.chunk_by(|a, b| a.takes[0] == b.takes[0]);
        let all =
            alike.flat_map(|alike| alike.iter().map(move |action| (action, alike.len() == 1)));
        let fires = all.map(|(action, is_alone)| match action.uses_up().first() {
            _ if !action.has_effect() => FALSE,
            Some(&place) if is_alone => self.flows[place as usize],
            _ => f.fresh(),
        });
        fires.collect()
    }

    /// Each packet that flows is made by a move that fires, and used up by one.
    fn balance(&self, ruled: &Ruled<'_>, f: &mut Formula) {
        let mut reasons = Vec::new();
        for (action, &fires) in ruled.moves.iter().zip(&ruled.fires) {
            for &place in action.uses_up().iter().chain(&action.gives) {
                f.rule([fires], [self.flows[place as usize]]);
                reasons.push((place, fires));
            }
            if action.mark == Mark::Keeps {
                f.rule([fires], [self.offers[action.takes[0] as usize]]);
            }
        }
        self.explain(ruled.inputs.iter().copied(), &self.flows, &mut reasons, f);
        self.explain(ruled.component.outputs(), &self.flows, &mut reasons, f);
    }

    /// For each class on `channels`: if its literal in `facts` holds, so does one of its `reasons`.
    pub fn explain(
        &self,
        channels: impl Iterator<Item = ChannelId>,
        facts: &[Lit],
        reasons: &mut [(Place, Lit)],
        f: &mut Formula,
    ) {
        reasons.sort_by_key(|&(place, _)| place);
        for &place in channels.flat_map(|channel| self.problem.net.on(channel)) {
            let own = equal_range(reasons, place, |&(place, _)| place).iter();
            f.rule([facts[place as usize]], own.map(|&(_, reason)| reason));
        }
    }

    /// A state is left again and again if it is entered again and again.
    fn states(&self, ruled: &Ruled<'_>, f: &mut Formula) {
        if ruled.at.len() == 1 {
            return;
        }
        let moves = || ruled.moves.iter().zip(ruled.fires.iter().copied());
        let mut ways = vec![[Vec::new(), Vec::new()]; ruled.at.len()];
        for (other, fires) in moves().filter(|(action, _)| action.from != action.to) {
            ways[other.from as usize][0].push(fires);
            ways[other.to as usize][1].push(fires);
        }
        let ways = Vec::from_iter(ways.into_iter().map(|both| both.map(|reasons| f.any(reasons))));
        let changes = f.any(ways.iter().map(|[leaves, _]| *leaves));
        for (&[leaves, enters], &at) in ways.iter().zip(ruled.at) {
            f.rule([leaves], [enters]);
            f.rule([enters], [leaves]);
            f.rule([at, changes], [leaves]);
        }
        for (action, fires) in moves() {
            f.rule([fires, changes], [ways[action.from as usize][0]]);
            f.rule([fires, !changes], [ruled.at[action.from as usize]]);
        }
    }

    /// What a queue or source holds leaves in the end, unless its head never does.
    fn contents(&self, ruled: &Ruled<'_>, f: &mut Formula) {
        let Some(contents) = self.moment.contents.get(&ruled.id) else { return };
        let stuck = self.fate(ruled.component.output()).stuck;
        f.rule([stuck], [contents.holds_any]);
        for (holds, places) in &contents.groups {
            for &place in places {
                f.rule([self.stays[place as usize]], [*holds]);
                f.rule([self.stays[place as usize]], [self.moment.may_be_oldest[place as usize]]);
            }
            f.rule([*holds], places.iter().map(|&place| self.flows[place as usize]).chain([stuck]));
        }
        if ruled.component.kind == Kind::Queue {
            let refuses = self.fate(ruled.inputs[0]).refuses;
            f.rule([refuses], [contents.is_full]);
            f.rule([contents.is_full, stuck], [refuses]);
        }
    }

    /// A source that is not stuck is asked again and again, and gives each answer of those states.
    fn source(&self, ruled: &Ruled<'_>, f: &mut Formula) -> Vec<Lit> {
        let output = ruled.component.output();
        let stuck = self.fate(output).stuck;
        let asked = Vec::from_iter(ruled.at.iter().map(|_| f.fresh()));
        let is_lasting = |action: &Move| action.mark == Mark::Plain;
        let is_silence = |action: &Move| {
            is_lasting(action) && action.gives.is_empty() && action.from == action.to
        };
        let mut is_silent = vec![false; asked.len()];
        if self.sources == Offering::Silent && !self.problem.begins_worms(output) {
            ruled
                .moves
                .iter()
                .filter(|action| is_silence(action))
                .for_each(|action| is_silent[action.from as usize] = true);
        }
        f.rule([ruled.moves.iter().any(is_lasting).into()], asked.iter().copied().chain([stuck]));
        asked.iter().for_each(|&asked| f.rule([asked], [!stuck]));
        if self.problem.runs == Runs::Fair {
            return fair_answers(ruled, &asked, f);
        }
        let fires = ruled.moves.iter().map(|action| {
            let happens =
                is_lasting(action) && (is_silence(action) || !is_silent[action.from as usize]);
            let fires = if happens { asked[action.from as usize] } else { FALSE };
            f.rule([fires], [asked[action.to as usize]]);
            fires
        });
        fires.collect()
    }

    fn sink(&self, ruled: &Ruled<'_>, f: &mut Formula) {
        let Fate { moves, refuses, .. } = self.fate(ruled.inputs[0]);
        match self.problem.tables.readiness[ruled.id.index()] {
            Readiness::Always => f.rule([], [!refuses]),
            Readiness::Once => f.rule([], [!moves]),
            Readiness::Never => f.rule([], [refuses]),
            Readiness::Unknown => {}
        }
    }

    /// `later` is the limit of a run that branches off from this one, so it does nothing new.
    pub fn bound(&self, later: &Self, f: &mut Formula) {
        for (fate, later) in self.fates.iter().zip(&later.fates) {
            f.rule([fate.stuck], [later.stuck]);
            f.rule([fate.refuses], [later.refuses]);
        }
        for place in 0..self.flows.len() {
            f.rule([later.flows[place]], [self.flows[place]]);
            f.rule([later.offers[place]], [self.offers[place]]);
        }
    }
}

/// In a fair run a source may keep to some of its answers. But it gives one in each state in which it
/// is `asked` again and again, and if it can offer there, it offers somewhere.
fn fair_answers(source: &Ruled<'_>, asked: &[Lit], f: &mut Formula) -> Vec<Lit> {
    let fires = Vec::from_iter(
        source
            .moves
            .iter()
            .map(|action| if action.mark == Mark::Plain { f.fresh() } else { FALSE }),
    );
    let lasting =
        || source.moves.iter().zip(fires.iter().copied()).filter(|&(_, fires)| fires != FALSE);
    let offers =
        f.any(lasting().filter(|(action, _)| !action.gives.is_empty()).map(|(_, fires)| fires));
    let mut answers = vec![Vec::new(); asked.len()];
    for (action, fires) in lasting() {
        f.rule([fires], [asked[action.from as usize]]);
        f.rule([fires], [asked[action.to as usize]]);
        f.rule([asked[action.from as usize], (!action.gives.is_empty()).into()], [offers]);
        answers[action.from as usize].push(fires);
    }
    asked.iter().zip(answers).for_each(|(&asked, answers)| f.rule([asked], answers));
    fires
}
