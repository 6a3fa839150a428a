//! Settles a question by a search of all states.

use super::{
    question::budget::Clock,
    refute::states::explore,
    tables::codec::{Codecs, Sameness},
};
use crate::{
    Search, Verdict,
    engine::{Host, View, ports::Ports},
};

#[track_caller]
pub(crate) fn verify(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    mut search: Search<'_>,
) -> Verdict {
    let (start, assumptions) = search.assume(view);

    for property in &mut search.properties {
        property.resolve(view);
    }
    let mut verdict = explore(start.view(), Host::of(ports), codecs, &mut Clock::new(&mut search));
    verdict.assumptions = assumptions;
    verdict
}
