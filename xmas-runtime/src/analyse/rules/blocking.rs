//! The limit equations of each primitive: why its inputs can be stuck, and its worms can hang.
//!
//! The comment on each rule says why it holds in the [`limit`](super::limit). "Always" and "never" mean
//! from some cycle on.

use super::{
    formula::{FALSE, Formula, Lit, TRUE},
    limit::{Fate, LimitRules, Ruled},
};
use crate::{
    analyse::{
        graphs::components,
        tables::net::{Mark, Move, Place},
    },
    netlist::{ChannelId, Component, Kind, Policy},
};

impl LimitRules<'_> {
    fn is_steady(&self, channel: ChannelId) -> bool {
        self.problem.persistence.is_steady(channel)
    }

    /// Whether all of `channels` are sure to be ready together at some time, if each is again and again.
    fn are_ready_together(&self, channels: impl Iterator<Item = ChannelId>) -> bool {
        channels.filter(|&channel| !self.problem.persistence.is_firm(channel)).count() <= 1
    }

    fn refuses(&self, place: Place) -> Lit {
        self.fate(self.problem.net.channel(place)).refuses
    }

    pub fn blocking(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let Some(&input) = ruled.inputs.first() else { return };
        let kind = ruled.component.kind;
        let inlet = self.fate(input);
        let outlet = || self.fate(ruled.component.output());
        match kind {
            // A queue that is always full always offers, and has passed nothing on.
            Kind::Queue => return formula.rule([inlet.refuses], [outlet().stuck]),
            Kind::Function => {
                // Both channels have one handshake.
                formula.rule([inlet.refuses], [outlet().refuses]);
                formula.rule([outlet().refuses], [inlet.refuses]);
                self.cases(ruled, TRUE, formula, |action| {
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
                self.cases(ruled, TRUE, formula, |action| self.obstacles(action))
            }
            Kind::Switch | Kind::Filter | Kind::Adaptive { .. } => {
                // A packet that stays is offered on its output, and not taken there. Where another
                // may take its place for a while, it is only offered again and again.
                let facts = if self.is_steady(input) { &self.stays } else { &self.offers };
                self.cases(ruled, TRUE, formula, |action| vec![facts[action.gives[0] as usize]]);
                self.first_choices(ruled, formula);
            }
        }
        if !matches!(kind, Kind::Function | Kind::Fork | Kind::Join { .. }) {
            // These are ready only when they take a packet.
            ruled
                .inputs
                .iter()
                .map(|&channel| self.fate(channel))
                .for_each(|inlet| formula.rule([!inlet.moves], [inlet.refuses]));
        }
        if kind.is_machine() || kind.balances() {
            // These offer only when their packet is taken.
            return ruled
                .component
                .outputs()
                .for_each(|output| formula.rule([], [!self.fate(output).stuck]));
        }
        self.origins(ruled, &self.offers, formula);
        if self.passes_stays(ruled.component) {
            self.origins(ruled, &self.stays, formula);
        }
    }

    /// Whether a packet only stays on an output of `component` if one that it is made of stays on an input.
    fn passes_stays(&self, component: &Component) -> bool {
        match component.kind {
            Kind::Merge { .. } => self
                .problem
                .tables
                .netlist
                .inputs(component)
                .iter()
                .all(|&channel| self.is_steady(channel)),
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
            netlist.all_components().filter(|(_, component)| self.passes_stays(component))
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
                formula.rule(
                    [self.stays[place as usize], (own.len() > 1).into()],
                    [self.fate(root).stuck],
                );
            }
        }
    }

    /// An `adaptive` by priority offers each packet on the first output that it permits, whatever the
    /// others do. Without a state that is one output for one packet, and its table has it.
    fn first_choices(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        if ruled.at.len() > 1 || !matches!(ruled.component.kind, Kind::Adaptive { .. }) {
            return;
        }
        let by_class = ruled.moves.chunk_by(|a, b| a.takes == b.takes);
        for ways in by_class.filter(|ways| self.problem.is_about_single_packets(&ways[0])) {
            let given = ways.iter().flat_map(|way| &way.gives);
            if let Some(&first) = given.min_by_key(|&&place| self.problem.net.channel(place)) {
                formula
                    .rule([self.offers[ways[0].takes[0] as usize]], [self.offers[first as usize]]);
            }
        }
    }

    /// What holds of a packet on an output holds of some packets that it is made from.
    fn origins(&self, ruled: &Ruled<'_>, facts: &[Lit], formula: &mut Formula) {
        for which in 0..if matches!(ruled.component.kind, Kind::Join { .. }) { 2 } else { 1 } {
            let reasons = ruled.moves.iter().flat_map(|action| {
                action.gives.iter().map(move |&given| (given, facts[action.takes[which] as usize]))
            });
            self.explain(ruled.component.outputs(), facts, &mut Vec::from_iter(reasons), formula);
        }
    }

    /// If `premise` holds and the packets of a move stay, in its state, then so does one of the
    /// `consequences` of a move for them. A move that panics is known never to be tried.
    fn cases(
        &self,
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
            formula.rule(stay.chain([premise, ruled.at[moves[0].from as usize]]), either);
        }
    }

    fn fork(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let inlet = self.fate(ruled.inputs[0]);
        let legs = Vec::from_iter(ruled.component.outputs());
        let refuses = Vec::from_iter(legs.iter().map(|&channel| self.fate(channel).refuses));
        // The input is ready just when all legs are.
        refuses.iter().for_each(|&leg| formula.rule([leg], [inlet.refuses]));
        formula.rule(
            [inlet.refuses, self.are_ready_together(legs.iter().copied()).into()],
            refuses.clone(),
        );
        let loose = Vec::from_iter(
            legs.iter().filter(|&&channel| !self.problem.persistence.is_firm(channel)),
        );
        for ((port, &leg), [earlier, later]) in
            legs.iter().enumerate().zip(formula.others(&refuses))
        {
            let stuck = self.fate(leg).stuck;
            // A leg only offers while the others are ready.
            [earlier, later].into_iter().for_each(|other| formula.rule([stuck], [!other]));
            // Firm legs that become ready stay so. Then this one always offers, and never fires.
            formula.rule(
                [inlet.stuck, loose.iter().all(|&&channel| channel == leg).into()],
                [stuck, earlier, later],
            );
            self.cases(ruled, stuck, formula, |action| {
                vec![self.stays[action.gives[port] as usize]]
            });
        }
    }

    fn join(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let &[a, b] = ruled.inputs else { unreachable!("a join has two inputs") };
        let outlet = self.fate(ruled.component.output());
        for (own, other) in [(a, b), (b, a)] {
            let refuses = self.fate(own).refuses;
            let partner = self.fate(other);
            // An input is ready just when the output is and the partner offers.
            formula.rule([refuses, partner.stuck], [outlet.refuses]);
            formula.rule([outlet.refuses], [refuses]);
            // So the partner offers again and again, and a steady offer stays or fires.
            formula.rule([!refuses, self.is_steady(other).into()], [partner.stuck, partner.moves]);
        }
        // The output offers when both inputs do, and fires with them.
        formula.rule([self.fate(a).stuck, self.fate(b).stuck], [outlet.stuck]);
        // If both change their offers, two packets that each come again and again may never meet.
        let do_meet = self.is_steady(a) || self.is_steady(b);
        self.cases(ruled, do_meet.into(), formula, |action| {
            vec![self.stays[action.gives[0] as usize]]
        });
    }

    /// Whether an input of a merge may be locked by a worm of which nothing is known.
    pub fn is_doubtful(&self, ruled: &Ruled<'_>, input: ChannelId) -> bool {
        matches!(ruled.component.kind, Kind::Merge { locks: true, .. })
            && !self.problem.worms.are_whole(input)
    }

    fn merge(&self, ruled: &Ruled<'_>, policy: Policy, formula: &mut Formula) {
        let outlet = self.fate(ruled.component.output());
        let net = &self.problem.net;
        // For each input: it lets go of the merge again and again; it is locked to it, and idle.
        let mut yields = Vec::new();
        let mut holds = Vec::new();
        for &input in ruled.inputs {
            let Fate { moves, stuck, .. } = self.fate(input);
            if self.is_doubtful(ruled, input) {
                let own = ruled
                    .moves
                    .iter()
                    .zip(&ruled.fires)
                    .filter(|(action, _)| net.channel(action.takes[0]) == input);
                yields.push(formula.any(
                    own.filter(|(action, _)| action.mark == Mark::Plain).map(|(_, &fires)| fires),
                ));
                holds.push(formula.all([!stuck, !moves]));
            } else {
                let locks = matches!(ruled.component.kind, Kind::Merge { locks: true, .. });
                yields.push(moves);
                holds.push(formula.any(
                    net.on(input).iter().filter(|_| locks).map(|&place| self.hangs[place as usize]),
                ));
            }
        }
        let is_fair = policy != Policy::Priority
            && !ruled.inputs.iter().any(|&channel| self.is_doubtful(ruled, channel));
        let yields = formula.others(&yields);
        let holds = formula.others(&holds);
        for ((&input, [earlier, later]), holders) in ruled.inputs.iter().zip(yields).zip(holds) {
            let stuck = self.fate(input).stuck;
            // If a later input let go again and again, this one would win after it under any policy.
            // The same goes for an earlier one, unless that has priority.
            formula.rule([stuck], [!later]);
            formula.rule([stuck, (policy != Policy::Priority).into()], [!earlier]);
            // An input that always asks finds the output stuck, or taken by a favourite, or locked.
            formula.rule(
                [stuck],
                [outlet.stuck, if is_fair { FALSE } else { outlet.moves }]
                    .into_iter()
                    .chain(holders),
            );
        }
    }

    /// While it takes steps, any input may starve. If it takes none, no input is enabled.
    fn machine(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let halted = !formula.any(ruled.fires.iter().copied());
        self.cases(ruled, halted, formula, |action| self.obstacles(action));
    }

    /// Why a move that only needs its outputs to be ready is never made.
    fn obstacles(&self, action: &Move) -> Vec<Lit> {
        let net = &self.problem.net;
        let outputs = action.gives.iter().map(|&place| net.channel(place));
        // An offer that changes may miss each moment at which the outputs are ready.
        let is_certain = outputs.clone().all(|channel| self.problem.persistence.is_firm(channel))
            || self.is_steady(net.channel(action.takes[0])) && self.are_ready_together(outputs);
        action
            .gives
            .iter()
            .map(|&place| self.refuses(place))
            .chain([(!is_certain).into()])
            .collect()
    }

    /// A sequel that never comes has been held up further upstream, or here. Sources make them all.
    pub fn hanging(&self, ruled: &Ruled<'_>, formula: &mut Formula) {
        let net = &self.problem.net;
        let mut reasons = Vec::new();
        let lets_go = |input: ChannelId| {
            let mut own = ruled.moves.iter().filter(|action| {
                action.mark == Mark::Plain && net.channel(action.takes[0]) == input
            });
            self.is_doubtful(ruled, input)
                || own.any(|action| self.problem.is_open[action.takes[0] as usize])
        };
        // Whether a sequel can be stuck on an input although the worm's output is idle.
        let waits_here = ruled.inputs.iter().map(|&input| match ruled.component.kind {
            Kind::Queue | Kind::Function | Kind::Machine { .. } => false,
            Kind::Merge { locks: true, .. } => lets_go(input),
            Kind::Switch | Kind::Filter | Kind::Adaptive { policy: Policy::Priority } => {
                self.problem.worms.is_shared(input) || !self.is_steady(input)
            }
            Kind::Fork
            | Kind::Join { .. }
            | Kind::Merge { locks: false, .. }
            | Kind::Adaptive { .. } => true,
            Kind::Source | Kind::Input | Kind::Sink { .. } | Kind::Output | Kind::Bin => {
                unreachable!("it passes no packet on")
            }
        });
        let waits_here = Vec::from_iter(waits_here);
        for action in ruled.moves.iter().filter(|action| !action.takes.is_empty()) {
            let taken = action.takes[0] as usize;
            let input = net.channel(action.takes[0]);
            let waits = waits_here[self.problem.tables.netlist.link(input).target_port as usize];
            for &given in action.gives.iter().filter(|&&place| self.hangs[place as usize] != FALSE)
            {
                if ruled.component.kind.is_machine() {
                    reasons.push((given, self.refuses(given)));
                } else if self.hangs[taken] != FALSE {
                    reasons.push((given, self.hangs[taken]));
                    reasons.extend(waits.then_some((given, self.fate(input).stuck)));
                }
            }
        }
        self.explain(ruled.component.outputs(), &self.hangs, &mut reasons, formula);
    }
}
