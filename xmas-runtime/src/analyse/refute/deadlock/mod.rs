//! Finds the packets that are stuck for ever in the present state.
//!
//! [`facts`] derives everything that may still happen. A packet whose leaving cannot be derived is
//! stuck, and the missing premises, followed in turn, are its wait-for [`chain`].

mod chain;
mod facts;
mod intents;
mod logic;
mod notes;
mod report;

pub(crate) use self::facts::{Feeds, Future, Futures};
pub use self::report::{Deadlock, Reason, Wait};
use self::{chain::Scene, intents::Intents, logic::Derivation};
use crate::{
    engine::{Host, Snapshot, View},
    netlist::ComponentId,
};

fn stuck_under(now: View<'_>, logic: &Derivation) -> Vec<ComponentId> {
    let stuck = now.netlist().all_components().filter(|&(id, component)| {
        component.must_drain() && now.held(id) > 0 && !logic.holds(facts::fires(component.output()))
    });
    stuck.map(|(id, _)| id).collect()
}

/// One possible coming cycle. A source of which something is assumed stays silent in it, since what its
/// closure makes may be what the assumption rules out.
fn look_ahead(now: View<'_>, host: Host<'_>) -> Snapshot {
    if now.oracles().menus.is_empty() || now.oracles().script.is_some() {
        return now.ahead(host);
    }
    let mut scripted = now.snapshot();
    scripted.oracles_mut().script = Some(Box::default());
    scripted.view().ahead(host)
}

/// The queues and sources whose heads are stuck, in order.
pub(crate) fn stuck(now: View<'_>, host: Host<'_>) -> Vec<ComponentId> {
    let mut ahead = look_ahead(now, host);
    let intents = Intents::of(&mut ahead);
    stuck_under(now, &facts::derive(now, ahead.view(), &intents, None))
}

/// `futures`, from a search, rules out more than can be derived.
pub(crate) fn find(now: View<'_>, host: Host<'_>, futures: Option<&Futures>) -> Option<Deadlock> {
    find_among(now, host, futures, |_| true)
}

/// The same, if the head of `holder` is stuck. The chain begins there.
#[cfg(feature = "stats")]
pub(crate) fn find_at(
    now: View<'_>,
    host: Host<'_>,
    futures: &Futures,
    holder: ComponentId,
) -> Option<Deadlock> {
    find_among(now, host, Some(futures), |&id| id == holder)
}

fn find_among(
    now: View<'_>,
    host: Host<'_>,
    futures: Option<&Futures>,
    is_asked_about: impl Fn(&ComponentId) -> bool,
) -> Option<Deadlock> {
    let mut ahead = look_ahead(now, host);
    let intents = &Intents::of(&mut ahead);
    let logic = facts::derive(now, ahead.view(), intents, futures);
    let scene = Scene { now, ahead: ahead.view(), intents, logic: &logic, futures };
    let mut stuck = stuck_under(now, &logic);
    stuck.retain(is_asked_about);
    Some(Deadlock::new(&scene, &stuck, &scene.chain(&stuck)?))
}
