//! The [rule](Rule::WormHangs) of why the rest of a worm can fail to come.

use super::{
    formula::{FALSE, Formula},
    limit::{LimitRules, Ruled},
    list::{Condition, Rule},
};
use crate::{
    analyse::tables::net::Mark,
    netlist::{ChannelId, Kind, Policy},
};

impl LimitRules<'_> {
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
        let has_worms = |input: ChannelId| {
            net.on(input).iter().any(|&place| self.hangs[place as usize] != FALSE)
        };
        let waits_here = Vec::from_iter(waits_here.zip(ruled.inputs).map(|(waits, &input)| {
            !self.meets(Condition::SequelGoesOn, ruled, !(waits && has_worms(input)))
        }));
        let pauses = Vec::from_iter(ruled.component.outputs().map(|output| {
            let states = self.problem.worms.pauses.get(&output)?;
            Some(formula.any(states.iter().map(|&state| ruled.at[state as usize])))
        }));
        for action in ruled.moves.iter().filter(|action| !action.takes.is_empty()) {
            let taken = action.takes[0] as usize;
            let input = net.channel(action.takes[0]);
            let waits = waits_here[self.problem.tables.netlist.link(input).target_port as usize];
            for &given in action.gives.iter().filter(|&&place| self.hangs[place as usize] != FALSE)
            {
                if ruled.component.kind.is_machine() {
                    let way = net.channel(given).index() - ruled.component.output().index();
                    reasons.push((given, pauses[way].unwrap_or_else(|| self.refuses(given))));
                } else if self.hangs[taken] != FALSE {
                    reasons.push((given, self.hangs[taken]));
                    reasons.extend(waits.then_some((given, self.channel(input).stuck)));
                }
            }
        }
        self.explain(
            Rule::WormHangs,
            ruled.component.outputs(),
            &self.hangs,
            &mut reasons,
            formula,
        );
    }
}
