//! What a way to run cycles has to provide.

use super::{
    Model, Operands,
    banks::Banks,
    lists::Lists,
    oracle::Oracles,
    site::{Frame, Reply},
    store::AnyPool,
    straight::Straight,
};
use crate::netlist::{ChannelId, ComponentId, Role};

/// The most packets that may wait in all open-loop sources of a network.
pub const MOST_WAITING: usize = 10_000_000;

/// What one merge, machine or balancing `adaptive` carries from a cycle to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Turn {
    /// The way that wins next if it asks, whatever the others do.
    pub favourite: Option<usize>,
    /// The way in the middle of a worm.
    pub locked: Option<usize>,
    /// How much of its weight the favourite has used.
    pub used: u32,
}

/// The states of a network's resources and arbiters, and what the host can do to them. A *holder* is
/// a queue, a source or an input port.
pub(super) trait Holdings {
    fn held(&self, holder: ComponentId) -> usize;
    /// The packet that has `nth` before it, of which the last is `previous`.
    fn nth(&self, holder: ComponentId, nth: usize, previous: u32) -> u32;
    /// Whether a holder only counts its packets, which are all alike.
    fn only_counts(&self, holder: ComponentId) -> bool;
    fn capacity(&self, queue: ComponentId) -> usize;
    /// For the last packets of a queue, which it may not offer yet, the cycles from which it may.
    fn dues(&self, queue: ComponentId, now: u64) -> Vec<u64>;
    fn turn(&self, arbiter: ComponentId) -> Turn;
    /// The `trdy` of a queue or sink.
    fn is_ready(&self, resource: ComponentId) -> bool;

    /// Has an empty source or input port begin an offer, and returns the place for its packet.
    fn begin_offer(&mut self, source: ComponentId, pool: u32, model: &mut dyn Model) -> u32;
    /// For an output port, or a sink with a `ready` closure.
    fn set_ready(&mut self, sink: ComponentId, is_ready: bool);
    fn set_capacity(&mut self, queue: ComponentId, capacity: usize);
    /// Makes every closure run again. Results may be reused while a channel is blocked, which is
    /// only right as long as no resource withdraws its `trdy`.
    fn forget_results(&mut self, model: &mut dyn Model);
    /// Visits the output ports that take a packet, between the two halves of the update.
    fn each_delivery(&mut self, visit: impl FnMut(ComponentId, u32));
}

/// A way to run cycles that knows every signal, and that an analysis can put into any state.
pub(super) trait Core: Holdings {
    // The cycle.

    /// Runs whole cycles that nothing watches, and moves the clock on between them.
    fn run(&mut self, cycles: u64, frame: &mut Frame, model: &mut dyn Model);
    /// Asks the oracles, and computes the signals that the update needs.
    fn evaluate(&mut self, frame: &mut Frame, model: &mut dyn Model);
    /// Computes all other signals, for those who watch.
    fn complete_signals(&mut self, frame: &mut Frame, model: &mut dyn Model);
    /// Runs the update, at least until it has no more use for what output ports take.
    fn begin_update(&mut self, frame: &mut Frame, model: &mut dyn Model);
    fn end_update(&mut self, frame: &mut Frame, model: &mut dyn Model);

    // The signals, between an evaluation and its update.

    fn irdy(&self, channel: ChannelId) -> bool;
    /// Into a queue or sink it has a value at any time.
    fn trdy(&self, channel: ChannelId) -> bool;
    #[inline]
    fn fires(&self, channel: ChannelId) -> bool {
        self.irdy(channel) && self.trdy(channel)
    }
    /// The packet on a channel that offers one.
    fn data(&self, channel: ChannelId) -> u32;
    fn anything_fires(&self) -> bool;
    /// The input that wins a merge or a machine.
    fn winner(&self, arbiter: ComponentId) -> Option<usize>;

    // Changes from outside the cycle.

    /// Adds a place at the back, and returns it. The packet is offered from the cycle `due`, or at
    /// once. If it has to wait in an open-loop source, it counts as made `now`.
    fn push<'p>(
        &mut self,
        holder: ComponentId,
        due: Option<u64>,
        now: u64,
        pool: impl FnOnce() -> &'p mut dyn AnyPool,
    ) -> u32;
    /// Adds so many packets to a holder that only counts them.
    #[inline]
    fn push_tokens(&mut self, holder: ComponentId, count: usize, now: u64) {
        for _ in 0..count {
            self.push(holder, None, now, || unreachable!("a token takes no handle"));
        }
    }
    /// Takes a packet out of a queue of `()` that has no latency.
    #[cfg(feature = "fabrics")]
    fn remove_token(&mut self, queue: ComponentId);
    /// While a script plays a source, its closure does not run.
    fn set_scripted(&mut self, source: ComponentId, is_scripted: bool);
    /// Empties every holder.
    fn clear(&mut self, model: &mut dyn Model);
    fn set_latency(&mut self, queue: ComponentId, latency: u64);
    fn set_weights(&mut self, merge: ComponentId, weights: &[u32]);
    fn set_turn(&mut self, arbiter: ComponentId, turn: Turn);

    // Single closures.

    /// Has a source without a packet run its closure, and returns whether it holds one now.
    fn ask(&mut self, source: ComponentId, frame: &mut Frame, model: &mut dyn Model) -> bool;
    /// Runs a component's closure, if it has one with this role.
    fn call(
        &mut self,
        request: Consultation,
        frame: &mut Frame,
        model: &mut dyn Model,
    ) -> Option<Reply>;
    /// A handle that nothing else uses.
    #[cfg(feature = "prove")]
    fn spare(&mut self, pool: u32, model: &mut dyn Model) -> u32;
}

/// One call of a closure from outside the cycle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Consultation {
    pub component: ComponentId,
    pub role: Role,
    pub handles: Operands,
    /// The output that it is asked or told about, or a machine's input.
    pub way: usize,
}

#[derive(Clone, Debug)]
pub(super) enum AnyCore {
    Straight(Straight),
    Banks(Banks),
    Lists(Box<Lists>),
}

/// `with_core!(&engine.core, core => core.irdy(channel))` compiles its body for each [`Core`].
macro_rules! with_core {
    ($any:expr, $core:ident => $body:expr) => {
        match $any {
            $crate::engine::seam::AnyCore::Straight($core) => $body,
            $crate::engine::seam::AnyCore::Banks($core) => $body,
            $crate::engine::seam::AnyCore::Lists(_) => unreachable!("the banks take over for this"),
        }
    };
}

/// The same for the lists too, which only have [`Holdings`].
macro_rules! with_holdings {
    ($any:expr, $core:ident => $body:expr) => {
        match $any {
            $crate::engine::seam::AnyCore::Straight($core) => $body,
            $crate::engine::seam::AnyCore::Banks($core) => $body,
            $crate::engine::seam::AnyCore::Lists($core) => $body,
        }
    };
}
pub(super) use {with_core, with_holdings};

/// Ends a run in which too many packets wait, `most` of them in the source `fullest`.
#[cold]
pub(super) fn saturated(oracles: &Oracles, fullest: ComponentId, most: usize) -> ! {
    panic!(
        "`{}` is saturated: in cycle {} more than 10,000,000 packets wait in its open-loop \
         sources, {most} of them in `{}`. Lower the load, or run fewer cycles",
        oracles.netlist.name(),
        oracles.cycle,
        oracles.netlist.path(fullest)
    );
}
