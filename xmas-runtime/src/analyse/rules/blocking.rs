//! The [rules](super::list) of each primitive: why its inputs can be stuck.

use super::{
    formula::{Formula, Lit, TRUE},
    limit::{LimitRules, Ruled},
    list::{Condition, Rule},
};
use crate::{
    analyse::{
        graphs::components,
        tables::net::{Mark, Move, Place},
    },
    netlist::{ChannelId, Component, ComponentId, Kind},
};

impl LimitRules<'_> {
    pub fn is_steady(&self, channel: ChannelId) -> bool {
        self.problem.persistence.is_steady(channel)
    }

    /// Whether all of `channels` are sure to be ready together at some time, if each is again and again.
    fn are_ready_together(&self, channels: impl Iterator<Item = ChannelId>) -> bool {
        channels.filter(|&channel| !self.problem.persistence.is_firm(channel)).count() <= 1
    }

    pub fn refuses(&self, place: Place) -> Lit {
        self.channel(self.problem.net.channel(place)).refuses
    }

    pub fn meets(&self, condition: Condition, ruled: &Ruled<'_>, is_met: bool) -> bool {
        self.problem.meets(condition, ruled.id, is_met)
    }

    pub fn blocking(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let Some(&input) = ruled.inputs.first() else { return };
        let kind = ruled.component.kind;
        let inlet = self.channel(input);
        let outlet = || self.channel(ruled.component.output());
        match kind {
            Kind::Queue => return formula.by(Rule::QueueBlocks, [inlet.refuses], [outlet().stuck]),
            Kind::Function => {
                formula.by(Rule::FunctionBlocks, [inlet.refuses], [outlet().refuses]);
                formula.by(Rule::FunctionBlocks, [outlet().refuses], [inlet.refuses]);
                self.cases(Rule::FunctionBlocks, ruled, TRUE, formula, |action| {
                    vec![self.stays[action.gives[0] as usize]]
                });
            }
            Kind::Fork => self.fork(ruled, formula),
            Kind::Join { .. } => self.join(ruled, formula),
            Kind::Merge { policy, .. } => self.merge(ruled, policy, formula),
            Kind::Machine { .. } => self.machine(ruled, formula),
            Kind::Source | Kind::Input | Kind::Sink { .. } | Kind::Output | Kind::Bin => {
                unreachable!("it passes no packet on")
            }
            // It would take any permitted output that was ready.
            Kind::Adaptive { .. } if kind.balances() => {
                self.cases(Rule::ChooserBlocks, ruled, TRUE, formula, |action| {
                    self.obstacles(ruled, action)
                })
            }
            Kind::Switch | Kind::Filter | Kind::Adaptive { .. } => {
                // A packet that stays is offered on its output, and not taken there. Where another
                // may take its place for a while, it is only offered again and again.
                let is_steady =
                    self.meets(Condition::SwitchInputIsSteady, ruled, self.is_steady(input));
                let facts = if is_steady { &self.stays } else { &self.offers };
                self.cases(Rule::SwitchBlocks, ruled, TRUE, formula, |action| {
                    vec![facts[action.gives[0] as usize]]
                });
                self.first_choices(ruled, formula);
            }
        }
        // These offer only when their packet is taken, so what they offer has no origin that waits.
        if kind.is_machine() || kind.balances() {
            return;
        }
        self.origins(ruled, &self.offers, formula);
        if self.passes_stays(ruled.id, ruled.component) {
            self.origins(ruled, &self.stays, formula);
        }
    }

    /// Whether a packet only stays on an output of `component` if one that it is made of stays on an input.
    fn passes_stays(&self, id: ComponentId, component: &Component) -> bool {
        match component.kind {
            Kind::Merge { .. } => {
                let inputs = self.problem.tables.netlist.inputs(component);
                let are_steady = inputs.iter().all(|&channel| self.is_steady(channel));
                self.problem.meets(Condition::MergeInputsAreSteady, id, are_steady)
            }
            Kind::Adaptive { .. } => component.outputs.len() == 1 && !component.kind.balances(),
            Kind::Function | Kind::Fork | Kind::Join { .. } | Kind::Switch | Kind::Filter => true,
            Kind::Source
            | Kind::Input
            | Kind::Queue
            | Kind::Sink { .. }
            | Kind::Output
            | Kind::Bin
            | Kind::Machine { .. } => false,
        }
    }

    /// If all ways by which a packet can stay on a channel begin on one other channel, then that is stuck.
    /// This follows from [`origins`](Self::origins), but only by a case for each way through a crossbar.
    pub fn shortcuts(&self, formula: &mut Formula) {
        let netlist = self.problem.tables.netlist;
        let net = &self.problem.net;
        let mut origins = vec![Vec::new(); net.channels.len()];
        for (id, _) in
            netlist.all_components().filter(|&(id, component)| self.passes_stays(id, component))
        {
            for action in net.of(id) {
                action
                    .gives
                    .iter()
                    .for_each(|&given| origins[given as usize].push(action.takes[0]));
            }
        }
        let mut roots = net.channels.clone();
        let places = Vec::from_iter(0..origins.len() as Place);
        // Each comes after all that it is made of.
        for place in components(&places, |place| origins[place as usize].iter().copied()).concat() {
            let own = &origins[place as usize];
            let mut theirs = own.iter().map(|&origin| roots[origin as usize]);
            if let Some(root) = theirs.next().filter(|&first| theirs.all(|other| other == first)) {
                roots[place as usize] = root;
                formula.by(
                    Rule::Origins,
                    [self.stays[place as usize], (own.len() > 1).into()],
                    [self.channel(root).stuck],
                );
            }
        }
    }

    /// An `adaptive` by priority offers each packet on the first output that it permits, whatever the
    /// others do. Without a state that is one output for one packet, and its table has it.
    fn first_choices(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        if !matches!(ruled.component.kind, Kind::Adaptive { .. })
            || !self.meets(Condition::ChoiceIsCertain, ruled, ruled.at.len() == 1)
        {
            return;
        }
        let by_class = ruled.moves.chunk_by(|a, b| a.takes == b.takes);
        for ways in by_class.filter(|ways| self.problem.is_about_single_packets(&ways[0])) {
            let given = ways.iter().flat_map(|way| &way.gives);
            if let Some(&first) = given.min_by_key(|&&place| self.problem.net.channel(place)) {
                formula.by(
                    Rule::FirstChoice,
                    [self.offers[ways[0].takes[0] as usize]],
                    [self.offers[first as usize]],
                );
            }
        }
    }

    /// What holds of a packet on an output holds of some packets that it is made from.
    fn origins(&self, ruled: &Ruled<'_>, facts: &[Lit], formula: &mut Formula) {
        for which in 0..if matches!(ruled.component.kind, Kind::Join { .. }) { 2 } else { 1 } {
            let reasons = ruled.moves.iter().flat_map(|action| {
                action.gives.iter().map(move |&given| (given, facts[action.takes[which] as usize]))
            });
            self.explain(
                Rule::Origins,
                ruled.component.outputs(),
                facts,
                &mut Vec::from_iter(reasons),
                formula,
            );
        }
    }

    /// If `premise` holds and the packets of a move stay, in its state, then so does one of the
    /// `consequences` of a move for them. A move that panics is known never to be tried.
    fn cases(
        &self,
        rule: Rule,
        ruled: &Ruled<'_>,
        premise: Lit,
        formula: &mut Formula,
        consequences: impl Fn(&Move) -> Vec<Lit>,
    ) {
        // Where a class is one packet, its moves are the ways that an `adaptive` has all at once.
        let is_alike = |a: &Move, b: &Move| {
            (&a.takes, a.from) == (&b.takes, b.from) && !self.problem.is_about_single_packets(a)
        };
        for moves in ruled.moves.chunk_by(is_alike) {
            let stay = moves[0].takes.iter().map(|&place| self.stays[place as usize]);
            let either = moves.iter().flat_map(|action| match action.mark {
                Mark::Waits => vec![TRUE],
                Mark::Panics | Mark::Never => Vec::new(),
                _ => consequences(action),
            });
            formula.by(rule, stay.chain([premise, ruled.at[moves[0].from as usize]]), either);
        }
    }

    fn fork(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let inlet = self.channel(ruled.inputs[0]);
        let legs = Vec::from_iter(ruled.component.outputs());
        let refuses = Vec::from_iter(legs.iter().map(|&channel| self.channel(channel).refuses));
        // The input is ready just when all legs are.
        refuses.iter().for_each(|&leg| formula.by(Rule::ForkBlocks, [leg], [inlet.refuses]));
        let are_together = self.are_ready_together(legs.iter().copied());
        let are_together = self.meets(Condition::LegsAreReadyTogether, ruled, are_together);
        formula.by(Rule::ForkBlocks, [inlet.refuses, are_together.into()], refuses.clone());
        let loose = Vec::from_iter(
            legs.iter().filter(|&&channel| !self.problem.persistence.is_firm(channel)),
        );
        for ((port, &leg), [earlier, later]) in
            legs.iter().enumerate().zip(formula.others(&refuses))
        {
            let stuck = self.channel(leg).stuck;
            // A leg only offers while the others are ready.
            [earlier, later]
                .into_iter()
                .for_each(|other| formula.by(Rule::LegOffers, [stuck], [!other]));
            // Firm legs that become ready stay so. Then this one always offers, and never fires.
            let are_firm = loose.iter().all(|&&channel| channel == leg);
            let are_firm = self.meets(Condition::OtherLegsAreFirm, ruled, are_firm);
            formula.by(Rule::LegOffers, [inlet.stuck, are_firm.into()], [stuck, earlier, later]);
            self.cases(Rule::LegOffers, ruled, stuck, formula, |action| {
                vec![self.stays[action.gives[port] as usize]]
            });
        }
    }

    fn join(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let &[a, b] = ruled.inputs else { unreachable!("a join has two inputs") };
        let outlet = self.channel(ruled.component.output());
        for (own, other) in [(a, b), (b, a)] {
            let refuses = self.channel(own).refuses;
            let partner = self.channel(other);
            // An input is ready just when the output is and the partner offers.
            formula.by(Rule::JoinBlocks, [refuses, partner.stuck], [outlet.refuses]);
            formula.by(Rule::JoinBlocks, [outlet.refuses], [refuses]);
            let offered = self.problem.net.on(other).iter();
            let offers = offered.map(|&place| self.offers[place as usize]);
            formula.by(Rule::JoinBlocks, [!refuses], offers);
        }
        // The output offers when both inputs do, and fires with them.
        formula.by(
            Rule::JoinBlocks,
            [self.channel(a).stuck, self.channel(b).stuck],
            [outlet.stuck],
        );
        self.cases(Rule::JoinBlocks, ruled, TRUE, formula, |action| {
            vec![self.stays[action.gives[0] as usize]]
        });
    }

    /// While it takes steps, any input may starve. If it takes none, no input is enabled.
    fn machine(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let halted = !formula.any(ruled.fires.iter().copied());
        let halted =
            if self.meets(Condition::MachineHalts, ruled, halted == TRUE) { TRUE } else { halted };
        self.cases(Rule::ChooserBlocks, ruled, halted, formula, |action| {
            self.obstacles(ruled, action)
        });
    }

    /// Why a move that only needs its outputs to be ready is never made.
    fn obstacles(&self, ruled: &Ruled<'_>, action: &Move) -> Vec<Lit> {
        let net = &self.problem.net;
        let outputs = action.gives.iter().map(|&place| net.channel(place));
        // An offer that changes may miss each moment at which the outputs are ready.
        let is_certain = outputs.clone().all(|channel| self.problem.persistence.is_firm(channel))
            || self.is_steady(net.channel(action.takes[0])) && self.are_ready_together(outputs);
        let is_certain = self.meets(Condition::OutputsAreCertain, ruled, is_certain);
        action
            .gives
            .iter()
            .map(|&place| self.refuses(place))
            .chain([(!is_certain).into()])
            .collect()
    }
}
