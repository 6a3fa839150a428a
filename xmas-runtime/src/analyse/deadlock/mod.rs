//! Finds the packets that are stuck for ever in the present state.
//!
//! [`facts`] derives everything that may still happen. A packet whose leaving cannot be derived is
//! stuck, and the missing premises, followed in turn, are its wait-for chain.

mod facts;
mod logic;
mod report;

use std::collections::HashMap;

pub(crate) use self::facts::Futures;
pub use self::report::{Deadlock, Reason, Wait};
use crate::{engine::View, engine::ports::Ports, netlist::ComponentId};

/// `futures`, from a complete search, rules out more than can be derived.
pub(crate) fn find(
    now: View<'_>,
    ports: &dyn Ports,
    futures: Option<&Futures>,
) -> Option<Deadlock> {
    let (netlist, ahead) = (now.netlist(), now.ahead(ports));
    let logic = facts::derive(now, ahead.view(), futures);
    let is_stuck = |id: ComponentId| {
        let it = netlist.component(id);
        it.kind.holds_packets()
            && !it.options.patient
            && now.held(id) > 0
            && !logic.holds(facts::fires(it.output()))
    };
    let stuck: Vec<_> =
        netlist.all_components().map(|(id, _)| id).filter(|&id| is_stuck(id)).collect();

    let (mut chain, mut places) = (Vec::new(), HashMap::new());
    let mut next = Some(*stuck.first()?);
    while let Some(id) = next.filter(|id| !places.contains_key(id)) {
        places.insert(id, chain.len());
        let resource = netlist.component(id);
        let awaited =
            if now.held(id) > 0 { resource.output() } else { netlist.inputs(resource)[0] };
        let cause = logic.explain(facts::fires(awaited));
        next = cause.resource();
        chain.push((id, cause));
    }
    // Those that merely queue up behind a ring say nothing about its cause.
    let ring = next.map(|id| places[&id]);
    let skipped =
        ring.filter(|&start| chain[start..].iter().any(|&(id, _)| is_stuck(id))).unwrap_or(0);
    Some(Deadlock::new(now, &stuck, &chain[skipped..], ring.map(|start| start - skipped)))
}
