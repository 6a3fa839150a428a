//! What has to be known before a channel's `trdy` is.

use crate::{
    description::{ChannelId, Component, Description},
    primitive::Kind,
};

/// An offer's way through combinatorial components is a chain of calls, which must fit on the stack.
const LONGEST_WAY: u32 = 200;

/// What a `trdy` depends on. Each is harder than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Readiness {
    /// On the state. An offer there tells no other signal anything, so it can wait for the update.
    Plain,
    /// On the state.
    Standing,
    /// On the offers at the other inputs of joins.
    Late,
    /// On the channel's own offer. Without one it is low.
    Answering,
}

/// The input of a join that comes straight from a `patient` queue or source of the same instance.
/// That holder is *passive*: the join looks at it only when its other input offers.
pub fn passive_port(network: &Description, join: &Component) -> Option<u32> {
    if !matches!(join.kind, Kind::Join { .. }) {
        return None;
    }
    let is_passive = |&port: &u32| {
        let holder = network.initiator(network.inputs(join)[port as usize]);
        let options = holder.options;
        let is_plain = !(options.delayed || options.bypass || options.backlog || options.trivial);
        matches!(holder.kind, Kind::Queue | Kind::Source)
            && options.patient
            && is_plain
            && holder.scope == join.scope
    };
    [1, 0].into_iter().find(is_passive)
}

/// What is known about the inputs of a component.
#[derive(Clone, Copy)]
struct Known {
    readiness: Readiness,
    /// How many components an offer may cross from there.
    way: u32,
}

/// For each channel, unless an offer's way is too long.
pub fn of_channels(network: &Description) -> Option<Vec<Readiness>> {
    let mut known = vec![None; network.components.len()];
    let mut all = Vec::with_capacity(network.channels.len());
    for channel in network.all_channels() {
        all.push(visit(network, channel, 0, &mut known)?.readiness);
    }
    Some(all)
}

fn visit(
    network: &Description,
    channel: ChannelId,
    depth: u32,
    known: &mut [Option<Known>],
) -> Option<Known> {
    let id = network.link(channel).target;
    if let Some(known) = known[id.index()] {
        return Some(known);
    }
    let target = network.component(id);
    let mut behind = Known { readiness: Readiness::Plain, way: 0 };
    if target.options.bypass || !target.kind.is_resource() {
        for output in target.outputs() {
            let next =
                (depth < LONGEST_WAY).then(|| visit(network, output, depth + 1, known))??;
            behind.readiness = behind.readiness.max(next.readiness);
            behind.way = behind.way.max(next.way + 1);
        }
    }
    let readiness = match target.kind {
        Kind::Queue if target.options.bypass => Readiness::Standing,
        Kind::Queue | Kind::Sink { .. } | Kind::Output | Kind::Bin => Readiness::Plain,
        Kind::Function => behind.readiness,
        Kind::Join { .. } if passive_port(network, target).is_some() => behind.readiness,
        Kind::Join { .. } => behind.readiness.max(Readiness::Late),
        Kind::Fork => behind.readiness.max(Readiness::Standing),
        Kind::Switch
        | Kind::Filter
        | Kind::Adaptive { .. }
        | Kind::Machine { .. }
        | Kind::Merge { .. } => Readiness::Answering,
        Kind::Source | Kind::Input => unreachable!("it has no input"),
    };
    known[id.index()] = (behind.way <= LONGEST_WAY).then_some(Known { readiness, ..behind });
    known[id.index()]
}
