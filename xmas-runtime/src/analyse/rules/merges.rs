//! The [rules](super::list) of a merge: why an input can ask for ever.

use super::{
    formula::{FALSE, Formula},
    limit::{ChannelLimit, LimitRules, Ruled},
    list::{Condition, Rule},
};
use crate::{
    analyse::tables::net::Mark,
    netlist::{ChannelId, Kind, Policy},
};

impl LimitRules<'_> {
    /// Whether an input of a merge may be locked by a worm of which nothing is known.
    pub fn is_doubtful(&self, ruled: &Ruled<'_>, input: ChannelId) -> bool {
        matches!(ruled.component.kind, Kind::Merge { locks: true, .. })
            && !self.meets(Condition::WormsAreWhole, ruled, self.problem.worms.are_whole(input))
    }

    pub fn merge(&self, ruled: &Ruled<'_>, policy: Policy, formula: &mut Formula) {
        let outlet = self.channel(ruled.component.output());
        let net = &self.problem.net;
        // For each input: it lets go of the merge again and again; it is locked to it, and idle.
        let mut yields = Vec::new();
        let mut holds = Vec::new();
        for &input in ruled.inputs {
            let ChannelLimit { moves, stuck, .. } = self.channel(input);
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
        let locks = matches!(ruled.component.kind, Kind::Merge { locks: true, .. });
        let do_end =
            self.meets(Condition::WormsEnd, ruled, !locks || self.has_an_endless_worm == FALSE);
        let is_endless = if do_end { FALSE } else { self.has_an_endless_worm };
        let takes_turns = self.meets(Condition::NoPriority, ruled, policy != Policy::Priority);
        let is_fair =
            takes_turns && !ruled.inputs.iter().any(|&channel| self.is_doubtful(ruled, channel));
        let yields = formula.others(&yields);
        let holds = formula.others(&holds);
        for ((&input, [earlier, later]), holders) in ruled.inputs.iter().zip(yields).zip(holds) {
            let stuck = self.channel(input).stuck;
            // If a later input let go again and again, this one would win after it under any policy.
            // The same goes for an earlier one, unless that has priority.
            formula.by(Rule::MergeTakesTurns, [stuck], [!later, is_endless]);
            formula.by(Rule::MergeTakesTurns, [stuck, takes_turns.into()], [!earlier, is_endless]);
            let has_a_favourite = if is_fair { is_endless } else { outlet.moves };
            formula.by(
                Rule::MergeBlocks,
                [stuck],
                [outlet.stuck, has_a_favourite].into_iter().chain(holders),
            );
        }
    }
}
