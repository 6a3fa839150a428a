//! The limit equations, as far as all components share them.
//!
//! If a packet can never leave, it is still there in the *limit* of any run: once only those things
//! happen that happen again and again. Each rule holds in the limit of a run in which the oracles
//! answer at random and the host never stalls. So if no limit has a stuck packet, no state has.
//!
//! The rules assume of the [`tables`](super::tables) that whatever happens has a move, and never that
//! a move happens. The one exception is a source in a random run, whose moves are all real answers.

use super::{
    formula::{FALSE, Formula, Lit},
    moment::Moment,
    problem::{Problem, Runs},
};
use crate::{
    analyse::tables::net::{Mark, Move, Place, Readiness, equal_range},
    netlist::{ChannelId, Component, ComponentId, Kind},
};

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
        formula: &mut Formula,
    ) -> Self {
        let net = &problem.net;
        let persistence = problem.persistence;
        let [flows, stays] =
            [(); 2].map(|()| Vec::from_iter(net.channels.iter().map(|_| formula.fresh())));
        let hangs = Vec::from_iter(
            problem
                .is_sequel
                .iter()
                .map(|&is_sequel| if is_sequel { formula.fresh() } else { FALSE }),
        );
        let mut offers = vec![FALSE; flows.len()];
        let mut fates = Vec::new();
        for channel in problem.tables.netlist.all_channels() {
            let own = |lits: &[Lit]| {
                Vec::from_iter(net.on(channel).iter().map(|&place| lits[place as usize]))
            };
            let moves = formula.any(own(&flows));
            let stuck = formula.any(own(&stays));
            let refuses = formula.fresh();
            // What always offers and never fires is never ready, and what is never ready never fires.
            formula.rule([stuck], [refuses]);
            formula.rule([refuses], [!moves]);
            if persistence.is_steady(channel) {
                // A blocked packet is not replaced.
                formula.at_most_one(&own(&stays));
            }
            for place in net.on(channel).iter().map(|&place| place as usize) {
                // On a steady channel, an offer either fires or stays.
                let certain = [stays[place], flows[place]];
                offers[place] = if persistence.is_steady(channel) {
                    formula.any(certain)
                } else {
                    formula.fresh()
                };
                if !persistence.is_steady(channel) {
                    certain
                        .into_iter()
                        .for_each(|literal| formula.rule([literal], [offers[place]]));
                    // A firm `trdy` that rises stays up until the next offer, which then fires.
                    formula.rule(
                        [offers[place], persistence.is_firm(channel).into()],
                        [moves, refuses],
                    );
                }
                // A worm that hangs leaves its channel idle, unless others cross between its packets.
                formula.rule([hangs[place]], [!stuck]);
                formula.rule([hangs[place], (!problem.worms.is_shared(channel)).into()], [!moves]);
            }
            fates.push(Fate { moves, stuck, refuses });
        }
        Self { problem, moment, sources, fates, flows, offers, stays, hangs }
    }

    pub fn fate(&self, channel: ChannelId) -> Fate {
        self.fates[channel.index()]
    }

    /// Adds the rules of one component.
    pub fn add(&self, id: ComponentId, formula: &mut Formula) {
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
            return self.sink(&ruled, formula);
        }
        ruled.fires = if component.kind.is_source() {
            self.source(&ruled, formula)
        } else {
            self.fires(moves, formula)
        };
        self.balance(&ruled, formula);
        self.states(&ruled, formula);
        self.contents(&ruled, formula);
        self.hanging(&ruled, formula);
        self.blocking(&ruled, formula);
    }

    /// For each move, that it happens again and again. The only move for a packet does so just if that flows.
    fn fires(&self, moves: &[Move], formula: &mut Formula) -> Vec<Lit> {
        let alike = moves.chunk_by(|a, b| a.takes[0] == b.takes[0]);
        let all =
            alike.flat_map(|alike| alike.iter().map(move |action| (action, alike.len() == 1)));
        let fires = all.map(|(action, is_alone)| match action.uses_up().first() {
            _ if !action.has_effect() => FALSE,
            Some(&place) if is_alone => self.flows[place as usize],
            _ => formula.fresh(),
        });
        fires.collect()
    }

    /// Each packet that flows is made by a move that fires, and used up by one.
    fn balance(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let mut reasons = Vec::new();
        for (action, &fires) in ruled.moves.iter().zip(&ruled.fires) {
            for &place in action.uses_up().iter().chain(&action.gives) {
                formula.rule([fires], [self.flows[place as usize]]);
                reasons.push((place, fires));
            }
            if action.mark == Mark::Keeps {
                formula.rule([fires], [self.offers[action.takes[0] as usize]]);
            }
        }
        self.explain(ruled.inputs.iter().copied(), &self.flows, &mut reasons, formula);
        self.explain(ruled.component.outputs(), &self.flows, &mut reasons, formula);
    }

    /// For each class on `channels`: if its literal in `facts` holds, so does one of its `reasons`.
    pub fn explain(
        &self,
        channels: impl Iterator<Item = ChannelId>,
        facts: &[Lit],
        reasons: &mut [(Place, Lit)],
        formula: &mut Formula,
    ) {
        reasons.sort_by_key(|&(place, _)| place);
        for &place in channels.flat_map(|channel| self.problem.net.on(channel)) {
            let own = equal_range(reasons, place, |&(place, _)| place).iter();
            formula.rule([facts[place as usize]], own.map(|&(_, reason)| reason));
        }
    }

    /// A state is left again and again if it is entered again and again.
    fn states(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        if ruled.at.len() == 1 {
            return;
        }
        let moves = || ruled.moves.iter().zip(ruled.fires.iter().copied());
        let mut leaving = vec![Vec::new(); ruled.at.len()];
        let mut entering = leaving.clone();
        for (action, fires) in moves().filter(|(action, _)| action.from != action.to) {
            leaving[action.from as usize].push(fires);
            entering[action.to as usize].push(fires);
        }
        let is_left = Vec::from_iter(leaving.into_iter().map(|moves| formula.any(moves)));
        let changes = formula.any(is_left.iter().copied());
        for ((&leaves, entering), &at) in is_left.iter().zip(entering).zip(ruled.at) {
            let enters = formula.any(entering);
            formula.rule([leaves], [enters]);
            formula.rule([enters], [leaves]);
            // The moment lies in the limit, so its state is one of those that recur.
            formula.rule([at, changes], [leaves]);
        }
        for (action, fires) in moves() {
            formula.rule([fires, changes], [is_left[action.from as usize]]);
            formula.rule([fires, !changes], [ruled.at[action.from as usize]]);
        }
    }

    /// What a queue or source holds leaves in the end, unless its head never does.
    fn contents(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let Some(contents) = self.moment.contents.get(&ruled.id) else { return };
        let stuck = self.fate(ruled.component.output()).stuck;
        // The moment lies so late that each stuck packet is at its head already.
        formula.rule([stuck], [contents.holds_any]);
        for (holds, places) in &contents.groups {
            for &place in places {
                formula.rule([self.stays[place as usize]], [*holds]);
                formula.rule(
                    [self.stays[place as usize]],
                    [self.moment.may_be_oldest[place as usize]],
                );
            }
            formula.rule(
                [*holds],
                places.iter().map(|&place| self.flows[place as usize]).chain([stuck]),
            );
        }
        if ruled.component.kind == Kind::Queue {
            let refuses = self.fate(ruled.inputs[0]).refuses;
            // Only a full queue refuses, and one that is full and stuck stays full.
            formula.rule([refuses], [contents.is_full]);
            formula.rule([contents.is_full, stuck], [refuses]);
        }
    }

    /// A source that is not stuck is asked again and again, and gives each answer of those states.
    fn source(&self, ruled: &Ruled<'_>, formula: &mut Formula) -> Vec<Lit> {
        let output = ruled.component.output();
        let stuck = self.fate(output).stuck;
        let asked = Vec::from_iter(ruled.at.iter().map(|_| formula.fresh()));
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
        formula.rule(
            [ruled.moves.iter().any(is_lasting).into()],
            asked.iter().copied().chain([stuck]),
        );
        asked.iter().for_each(|&asked| formula.rule([asked], [!stuck]));
        if self.problem.runs == Runs::Fair {
            return fair_answers(ruled, &asked, formula);
        }
        let fires = ruled.moves.iter().map(|action| {
            let happens =
                is_lasting(action) && (is_silence(action) || !is_silent[action.from as usize]);
            let fires = if happens { asked[action.from as usize] } else { FALSE };
            formula.rule([fires], [asked[action.to as usize]]);
            fires
        });
        fires.collect()
    }

    /// A sink that can always become ready does so again and again, and is ready until it takes a packet.
    fn sink(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let Fate { moves, refuses, .. } = self.fate(ruled.inputs[0]);
        match self.problem.tables.readiness[ruled.id.index()] {
            Readiness::Always => formula.rule([], [!refuses]),
            Readiness::Once => formula.rule([], [!moves]),
            Readiness::Never => formula.rule([], [refuses]),
            Readiness::Unknown => {}
        }
    }

    /// `later` is the limit of a run that branches off from this one, so it does nothing new.
    pub fn bound(&self, later: &Self, formula: &mut Formula) {
        for (fate, later) in self.fates.iter().zip(&later.fates) {
            formula.rule([fate.stuck], [later.stuck]);
            formula.rule([fate.refuses], [later.refuses]);
        }
        for place in 0..self.flows.len() {
            formula.rule([later.flows[place]], [self.flows[place]]);
            formula.rule([later.offers[place]], [self.offers[place]]);
        }
    }
}

/// In a fair run a source may keep to some of its answers. But it gives one in each state in which it
/// is `asked` again and again, and if it can offer there, it offers somewhere.
fn fair_answers(source: &Ruled<'_>, asked: &[Lit], formula: &mut Formula) -> Vec<Lit> {
    let fires = Vec::from_iter(
        source
            .moves
            .iter()
            .map(|action| if action.mark == Mark::Plain { formula.fresh() } else { FALSE }),
    );
    let lasting =
        || source.moves.iter().zip(fires.iter().copied()).filter(|&(_, fires)| fires != FALSE);
    let offers = formula
        .any(lasting().filter(|(action, _)| !action.gives.is_empty()).map(|(_, fires)| fires));
    let mut answers = vec![Vec::new(); asked.len()];
    for (action, fires) in lasting() {
        formula.rule([fires], [asked[action.from as usize]]);
        formula.rule([fires], [asked[action.to as usize]]);
        formula.rule([asked[action.from as usize], (!action.gives.is_empty()).into()], [offers]);
        answers[action.from as usize].push(fires);
    }
    asked.iter().zip(answers).for_each(|(&asked, answers)| formula.rule([asked], answers));
    fires
}
