//! Settles a question by a search of all states.

use super::{
    question::{budget::Budget, search::Inquiry},
    refute::states::{Task, explore},
    tables::codec::{Codecs, Sameness},
    verdict::Finding,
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
    let (start, assumptions) = search.assume(view, Inquiry::Verify);
    let mut properties = search.take_properties(view);
    let budget = &mut Budget::new(&mut search);
    let searched =
        explore(start.view(), Host::of(ports), codecs, Task::new(&mut properties), budget);
    let standings = properties.iter().zip(&searched.standings);
    let rulings = standings.map(|(property, standing)| property.ruling(standing.clone())).collect();
    Verdict::of_a_search(searched, Finding::Unknown, rulings).assuming(assumptions)
}
