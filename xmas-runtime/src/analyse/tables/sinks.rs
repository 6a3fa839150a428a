//! Finds out when the sinks can be ready, and on which packets their closures panic.

use hashbrown::{HashMap, HashSet};

use super::{
    gate::{self, Hazard},
    net::{Mark, Move, Place, Readiness},
    runner::Runner,
    tabulate::Tabulator,
};
use crate::{
    analyse::question::{assumptions::untried_sinks, limit::Limit},
    error::{LONGEST_PACKET, shortened},
    netlist::{ComponentId, Kind, Role},
};

/// A sink's state often counts without bound. Its closures are called so often at most, while a
/// proof depends on it, and otherwise so often.
const MOST_CALLS: usize = 20_000;
const USUAL_CALLS: usize = 500;

/// The number of a sink's state, and whether it is ready.
type Stand = (u32, bool);

/// What a sink's closures do in the states that it can reach.
#[derive(Default)]
struct Survey {
    /// For each stand, those that lead to it by an answer of `ready`.
    before: HashMap<Stand, Vec<Stand>>,
    open: Vec<Stand>,
    /// The stands that a yes leads to.
    willing: Vec<Stand>,
    calls: usize,
    /// The packets that it takes in some state, and those on which it panics in some.
    taken: HashSet<Place>,
    fatal: Vec<Place>,
    ready_panics: bool,
    /// A call of that closure does not stand for all that are like it.
    is_ready_unsure: bool,
    is_take_unsure: bool,
}

impl Survey {
    fn reach(&mut self, stand: Stand) -> &mut Vec<Stand> {
        self.open.extend((!self.before.contains_key(&stand)).then_some(stand));
        self.before.entry(stand).or_default()
    }

    /// The packets on which it has only panicked.
    fn never_taken(&self) -> impl Iterator<Item = Place> {
        self.fatal.iter().copied().filter(|place| !self.taken.contains(place))
    }

    /// It is `Always` ready if each of its states can lead to a yes, which the random answers of a
    /// run then give again and again. The survey has begun at `first`, and must be complete.
    fn readiness(mut self, first: Stand) -> Readiness {
        let (_, is_ready_now) = first;
        if self.willing.is_empty() {
            return match (is_ready_now, self.before.len()) {
                (false, _) => Readiness::Never,
                (true, 1) => Readiness::Always,
                (true, _) => Readiness::Once,
            };
        }
        self.willing.extend(is_ready_now.then_some(first));
        while let Some(stand) = self.willing.pop() {
            self.willing.extend(self.before.remove(&stand).into_iter().flatten());
        }
        if self.before.is_empty() { Readiness::Always } else { Readiness::Unknown }
    }
}

impl Tabulator<'_, '_> {
    pub fn examine_sinks(&mut self) -> Result<(), Limit> {
        let netlist = self.netlist;
        let fair = HashSet::<_>::from_iter(self.material.fair_sinks);
        let mut untried = Vec::new();
        for (id, sink) in netlist.all_components() {
            let is_gated = sink.kind == Kind::Sink { gated: true };
            let is_fair = fair.contains(&id);
            // To assume that a sink goes on becoming ready is to assume that it never panics.
            if (is_gated || netlist.closure(sink, Role::Take).is_some())
                && !self.examine_sink(id, is_gated && !is_fair)?
                && !is_fair
            {
                untried.push(id);
            }
        }
        self.tables.doubts.extend(untried_sinks(netlist, &untried));
        Ok(())
    }

    /// Returns whether the tables and their doubts cover every panic of the sink `id`.
    fn examine_sink(&mut self, id: ComponentId, needs_readiness: bool) -> Result<bool, Limit> {
        let sink = self.netlist.component(id);
        let input = self.netlist.inputs(sink)[0];
        let is_gated = sink.kind == Kind::Sink { gated: true };
        let has_a_state = sink.state.is_some();
        let first = (self.runner.state(id), !is_gated || self.runner.network.view().trdy(input));
        let mut survey = self.survey(id, first, needs_readiness)?;
        if !has_a_state && survey.is_ready_unsure {
            self.try_takes(id, first.0, &mut survey);
            survey.open.clear();
        }
        self.runner.set_state(id, first.0);

        let is_complete = survey.open.is_empty();
        let knows_its_states =
            !has_a_state || is_complete && !survey.is_ready_unsure && !survey.is_take_unsure;
        let path = self.netlist.path(id);
        let certain = Vec::from_iter(survey.never_taken().filter(|_| knows_its_states));
        if let Some(&place) = survey.fatal.iter().find(|place| !certain.contains(place)) {
            let packet = self.text(place);
            let doubt =
                format!("`{path}` never gets {packet} in a state in which that makes it panic");
            self.tables.doubts.push(doubt);
        }
        for place in certain {
            self.tables.net.moves[id.index()].push(Move::none(place, 0, Mark::Panics));
        }
        if survey.ready_panics {
            let doubt =
                format!("`{path}` is never asked whether it is ready when that makes it panic");
            self.tables.doubts.push(doubt);
        }
        let is_ready_covered = !needs_readiness || knows_its_states && !survey.is_ready_unsure;
        let takes_nothing = self.netlist.closure(sink, Role::Take).is_none()
            || self.tables.net.on(input).is_empty();
        let is_take_covered = takes_nothing || knows_its_states && !survey.is_take_unsure;
        if needs_readiness {
            let is_known = is_ready_covered && !survey.ready_panics;
            self.tables.readiness[id.index()] =
                if is_known { survey.readiness(first) } else { Readiness::Unknown };
        }
        Ok(is_ready_covered && is_take_covered)
    }

    fn text(&mut self, place: Place) -> String {
        let channel = self.tables.net.channel(place);
        self.runner.put(channel, self.tables.packets[place as usize]);
        let slot = self.runner.slot(channel);
        let packet = self.runner.network.view().packet(slot).map(|packet| format!("{packet:?}"));
        shortened(&packet.unwrap_or_default(), LONGEST_PACKET)
    }

    fn survey(
        &mut self,
        id: ComponentId,
        first: Stand,
        needs_readiness: bool,
    ) -> Result<Survey, Limit> {
        let mut survey = Survey::default();
        survey.reach(first);
        while survey.calls < MOST_CALLS
            && (survey.calls < USUAL_CALLS
                || needs_readiness
                || survey.never_taken().next().is_some())
            && let Some((state, is_ready)) = survey.open.pop()
        {
            if is_ready {
                self.try_takes(id, state, &mut survey);
            } else {
                self.try_answers(id, state, &mut survey)?;
            }
            self.check()?;
        }
        Ok(survey)
    }

    fn try_takes(&mut self, id: ComponentId, state: u32, survey: &mut Survey) {
        let sink = self.netlist.component(id);
        let input = self.netlist.inputs(sink)[0];
        let stays_ready = sink.kind == Kind::Sink { gated: false };
        let takes = self.netlist.closure(sink, Role::Take).is_some();
        for &place in self.tables.net.on(input).iter().take(if takes { usize::MAX } else { 1 }) {
            self.runner.set_state(id, state);
            let handle = self.runner.put(input, self.tables.packets[place as usize]);
            let take = |runner: &mut Runner| runner.network.take(id, handle);
            survey.calls += usize::from(sink.state.is_some());
            match gate::try_closures(&mut self.runner, id, take) {
                Ok(()) => {}
                Err(Hazard::Panics) => {
                    survey.fatal.extend((!survey.fatal.contains(&place)).then_some(place));
                    continue;
                }
                // It may do that, but what follows from this call need not follow from the next.
                Err(Hazard::LooksInside | Hazard::Refused(_)) => survey.is_take_unsure = true,
            }
            survey.taken.insert(place);
            survey.reach((self.runner.state(id), stays_ready));
        }
    }

    fn try_answers(
        &mut self,
        id: ComponentId,
        state: u32,
        survey: &mut Survey,
    ) -> Result<(), Limit> {
        loop {
            self.runner.set_state(id, state);
            let ask = |runner: &mut Runner| runner.network.becomes_ready(id);
            match gate::try_closures(&mut self.runner, id, ask) {
                Ok(says_yes) => {
                    let next = (self.runner.state(id), says_yes);
                    survey.reach(next).push((state, false));
                    survey.willing.extend(says_yes.then_some(next));
                }
                Err(Hazard::Panics) => survey.ready_panics = true,
                Err(Hazard::LooksInside | Hazard::Refused(_)) => survey.is_ready_unsure = true,
            }
            survey.calls += 1;
            let has_more = self.runner.script().advance();
            survey.is_ready_unsure |= has_more && survey.calls >= MOST_CALLS;
            if !has_more || survey.is_ready_unsure {
                *self.runner.script() = Default::default();
                return Ok(());
            }
            self.check()?;
        }
    }
}
