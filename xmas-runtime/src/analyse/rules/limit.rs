//! The limit equations, as far as all components share them.
//!
//! If a packet can never leave, it is still there in the *limit* of any run: once only those things
//! happen that happen again and again. Each rule holds in the limit of a run in which the oracles
//! answer at random and the host never stalls. So if no limit has a stuck packet, no state has.
//!
//! The rules assume of the [`tables`](crate::analyse::tables) that whatever happens has a move, and never that
//! a move happens. The one exception is a source in a random run, whose moves are all real answers.

use super::{
    formula::{FALSE, Formula, Lit},
    list::{Condition, Rule},
    moment::Moment,
    problem::Problem,
};
use crate::{
    analyse::{
        facts::Runs,
        tables::net::{Mark, Move, Place, Readiness, equal_range},
    },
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
pub struct ChannelLimit {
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
    pub channels: Vec<ChannelLimit>,
    /// For each class of packets: it crosses its channel again and again; it is offered again and
    /// again; the same, while the channel is stuck, and it is the one on offer at the moment.
    pub flows: Vec<Lit>,
    pub offers: Vec<Lit>,
    pub stays: Vec<Lit>,
    /// A packet has crossed, but its sequel of this class never does, and the channel is not stuck.
    pub hangs: Vec<Lit>,
    /// Some machine sends open packets again and again, and never ends their worm.
    pub has_an_endless_worm: Lit,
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
        let persistence = &problem.persistence;
        let [flows, stays] =
            [(); 2].map(|()| Vec::from_iter(net.channels.iter().map(|_| formula.fresh())));
        let hangs = Vec::from_iter(
            problem
                .is_sequel
                .iter()
                .map(|&is_sequel| if is_sequel { formula.fresh() } else { FALSE }),
        );
        let mut offers = vec![FALSE; flows.len()];
        let mut channels = Vec::new();
        for channel in problem.tables.netlist.all_channels() {
            let own = |lits: &[Lit]| {
                Vec::from_iter(net.on(channel).iter().map(|&place| lits[place as usize]))
            };
            let moves = formula.any(own(&flows));
            let stuck = formula.any(own(&stays));
            let refuses = formula.fresh();
            formula.by(Rule::Handshake, [stuck], [refuses]);
            formula.by(Rule::Handshake, [refuses], [!moves]);
            let target = problem.tables.netlist.link(channel).target;
            let meets = |condition, is_met| problem.meets(condition, target, is_met);
            let is_steady = problem.rulebook.has(Rule::SteadyOffer)
                && meets(Condition::OfferIsSteady, persistence.is_steady(channel));
            if is_steady {
                formula.at_most_one(&own(&stays));
            }
            let is_firm = !is_steady && meets(Condition::ReadyIsFirm, persistence.is_firm(channel));
            let is_alone = meets(Condition::WormIsAlone, !problem.worms.is_shared(channel));
            for place in net.on(channel).iter().map(|&place| place as usize) {
                let certain = [stays[place], flows[place]];
                offers[place] = if is_steady { formula.any(certain) } else { formula.fresh() };
                if !is_steady {
                    certain
                        .into_iter()
                        .for_each(|literal| formula.imply([literal], [offers[place]]));
                    formula.by(Rule::FirmReady, [offers[place], is_firm.into()], [moves, refuses]);
                }
                formula.by(Rule::WormHangs, [hangs[place]], [!stuck]);
                formula.by(Rule::WormHangs, [hangs[place], is_alone.into()], [!moves]);
            }
            channels.push(ChannelLimit { moves, stuck, refuses });
        }
        let mut endless = Vec::new();
        for &output in problem.worms.pauses.keys() {
            let tails = net.on(output).iter().filter(|&&place| !problem.is_open[place as usize]);
            let ends = formula.any(tails.map(|&place| flows[place as usize]));
            endless.push(formula.all([channels[output.index()].moves, !ends]));
        }
        let has_an_endless_worm = formula.any(endless);
        Self {
            problem,
            moment,
            sources,
            channels,
            flows,
            offers,
            stays,
            hangs,
            has_an_endless_worm,
        }
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelLimit {
        self.channels[channel.index()]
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
        self.kept_packets(&ruled, formula);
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
                formula.by(Rule::Balance, [fires], [self.flows[place as usize]]);
                reasons.push((place, fires));
            }
            if action.mark == Mark::Keeps {
                formula.by(Rule::Balance, [fires], [self.offers[action.takes[0] as usize]]);
            }
        }
        self.explain(
            Rule::Balance,
            ruled.inputs.iter().copied(),
            &self.flows,
            &mut reasons,
            formula,
        );
        self.explain(Rule::Balance, ruled.component.outputs(), &self.flows, &mut reasons, formula);
    }

    /// For each class on `channels`: if its literal in `facts` holds, so does one of its `reasons`.
    pub fn explain(
        &self,
        rule: Rule,
        channels: impl Iterator<Item = ChannelId>,
        facts: &[Lit],
        reasons: &mut [(Place, Lit)],
        formula: &mut Formula,
    ) {
        reasons.sort_by_key(|&(place, _)| place);
        for &place in channels.flat_map(|channel| self.problem.net.on(channel)) {
            let own = equal_range(reasons, place, |&(place, _)| place).iter();
            formula.by(rule, [facts[place as usize]], own.map(|&(_, reason)| reason));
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
            formula.by(Rule::StatesRecur, [leaves], [enters]);
            formula.by(Rule::StatesRecur, [enters], [leaves]);
            // The moment lies in the limit, so its state is one of those that recur.
            formula.by(Rule::StatesRecur, [at, changes], [leaves]);
        }
        for (action, fires) in moves() {
            formula.by(Rule::StatesRecur, [fires, changes], [is_left[action.from as usize]]);
            formula.by(Rule::StatesRecur, [fires, !changes], [ruled.at[action.from as usize]]);
        }
    }

    /// A machine that keeps a packet at the moment is offered that in the limit.
    fn kept_packets(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        for (state, &at) in (0..).zip(ruled.at) {
            for &place in self.problem.tables.kept_in(ruled.id, state) {
                let class = self.problem.classes[place as usize];
                formula.by(Rule::KeptPacket, [at], [self.offers[class as usize]]);
            }
        }
    }

    /// What a queue or source holds leaves in the end, unless its head never does.
    fn contents(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let Some(contents) = self.moment.contents.get(&ruled.id) else { return };
        let stuck = self.channel(ruled.component.output()).stuck;
        // The moment lies so late that each stuck packet is at its head already.
        formula.by(Rule::Contents, [stuck], [contents.holds_any]);
        for (holds, places) in &contents.groups {
            for &place in places {
                formula.by(Rule::Contents, [self.stays[place as usize]], [*holds]);
                formula.by(
                    Rule::Contents,
                    [self.stays[place as usize]],
                    [self.moment.may_be_oldest[place as usize]],
                );
            }
            formula.by(
                Rule::Contents,
                [*holds],
                places.iter().map(|&place| self.flows[place as usize]).chain([stuck]),
            );
        }
        if ruled.component.kind == Kind::Queue {
            let refuses = self.channel(ruled.inputs[0]).refuses;
            formula.by(Rule::FullQueue, [refuses], [contents.is_full]);
            formula.by(Rule::FullQueue, [contents.is_full, stuck], [refuses]);
        }
    }

    /// A source that is not stuck is asked again and again, and gives each answer of those states.
    fn source(&self, ruled: &Ruled<'_>, formula: &mut Formula) -> Vec<Lit> {
        let output = ruled.component.output();
        let stuck = self.channel(output).stuck;
        let asked = Vec::from_iter(ruled.at.iter().map(|_| formula.fresh()));
        let is_lasting = |action: &Move| action.mark == Mark::Plain;
        let is_silence = |action: &Move| {
            is_lasting(action) && action.gives.is_empty() && action.from == action.to
        };
        let mut is_silent = vec![false; asked.len()];
        if self.sources == Offering::Silent
            && self.problem.meets(
                Condition::SourceEndsWorms,
                ruled.id,
                !self.problem.begins_worms(output),
            )
        {
            ruled
                .moves
                .iter()
                .filter(|action| is_silence(action))
                .for_each(|action| is_silent[action.from as usize] = true);
        }
        formula.by(
            Rule::SourceAnswers,
            [ruled.moves.iter().any(is_lasting).into()],
            asked.iter().copied().chain([stuck]),
        );
        asked.iter().for_each(|&asked| formula.by(Rule::SourceAnswers, [asked], [!stuck]));
        if self.problem.runs == Runs::Fair {
            return fair_answers(ruled, &asked, formula);
        }
        let fires = ruled.moves.iter().map(|action| {
            let happens =
                is_lasting(action) && (is_silence(action) || !is_silent[action.from as usize]);
            let fires = if happens { asked[action.from as usize] } else { FALSE };
            formula.by(Rule::SourceAnswers, [fires], [asked[action.to as usize]]);
            fires
        });
        fires.collect()
    }

    /// A sink that can always become ready does so again and again, and is ready until it takes a packet.
    fn sink(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let ChannelLimit { moves, refuses, .. } = self.channel(ruled.inputs[0]);
        match self.problem.tables.readiness[ruled.id.index()] {
            Readiness::Always => formula.by(Rule::SinkReadiness, [], [!refuses]),
            Readiness::Once => formula.by(Rule::SinkReadiness, [], [!moves]),
            Readiness::Never => formula.by(Rule::SinkReadiness, [], [refuses]),
            Readiness::Unknown => {}
        }
    }

    /// `later` is the limit of a run that branches off from this one, so it does nothing new.
    pub fn bound(&self, later: &Self, formula: &mut Formula) {
        for (channel, later) in self.channels.iter().zip(&later.channels) {
            formula.by(Rule::Silence, [channel.stuck], [later.stuck]);
            formula.by(Rule::Silence, [channel.refuses], [later.refuses]);
        }
        for place in 0..self.flows.len() {
            formula.by(Rule::Silence, [later.flows[place]], [self.flows[place]]);
            formula.by(Rule::Silence, [later.offers[place]], [self.offers[place]]);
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
        formula.by(Rule::SourceAnswers, [fires], [asked[action.from as usize]]);
        formula.by(Rule::SourceAnswers, [fires], [asked[action.to as usize]]);
        formula.by(
            Rule::SourceAnswers,
            [asked[action.from as usize], (!action.gives.is_empty()).into()],
            [offers],
        );
        answers[action.from as usize].push(fires);
    }
    asked
        .iter()
        .zip(answers)
        .for_each(|(&asked, answers)| formula.by(Rule::SourceAnswers, [asked], answers));
    fires
}
