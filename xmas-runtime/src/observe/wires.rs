//! The signals of one cycle.

use std::{any::Any, cell::RefCell, collections::BTreeSet, fmt};

use crate::{
    Error, Routing, Transfer,
    engine::{Snapshot, View, Watcher, store::AnyPacket},
    netlist::{ChannelId, ComponentId},
};

/// Sees every cycle of [`watch`](crate::Network::watch). Any `FnMut(&Wires)` is a probe, and `()` is
/// one that sees nothing.
///
/// ```
/// # use xmas_runtime::{Network, Wires, xmas_network};
/// # xmas_network! { network Line { src = source::<u8>(|_| Some(7)); src -> queue(1) -> sink(); } }
/// let mut log = Vec::new();
/// Line::new().watch(2, &mut |wires: &Wires| {
///     log.extend(wires.transfers().map(|channel| (wires.cycle(), channel.path())));
/// });
/// assert_eq!(log, [(0, "src".into()), (1, "src.queue".into())]);
/// ```
pub trait Probe {
    /// Called after a cycle's evaluation and before its update.
    fn observe(&mut self, wires: &Wires<'_>);

    /// The library's own probes can do without some wires and cycles.
    #[doc(hidden)]
    fn __shortcut(&mut self) -> Option<Shortcut<'_>> {
        None
    }
}

/// What has to see the cycles in place of a probe, if anything.
pub struct Shortcut<'a>(pub(crate) Option<&'a mut dyn Watcher>);

impl Probe for () {
    fn observe(&mut self, _: &Wires<'_>) {}

    fn __shortcut(&mut self) -> Option<Shortcut<'_>> {
        Some(Shortcut(None))
    }
}

impl Watcher for &mut dyn Probe {
    fn see_wires(&mut self, view: View<'_>, _: u64) {
        self.observe(&Wires::borrowed(view));
    }

    fn can_skip(&self) -> bool {
        false
    }
}

impl<F: FnMut(&Wires<'_>)> Probe for F {
    fn observe(&mut self, wires: &Wires<'_>) {
        self(wires);
    }
}

/// A network between the evaluation and the update of one cycle.
pub struct Wires<'a>(Watched<'a>);

enum Watched<'a> {
    Owned(Box<Snapshot>),
    Borrowed(View<'a>),
    Noted(View<'a>, &'a RefCell<Reads>),
}

/// What a property has read that the state of an analysis may lack.
#[derive(Default)]
pub(crate) struct Reads {
    pub cycle: bool,
    pub states: BTreeSet<ComponentId>,
}

impl<'a> Wires<'a> {
    pub(crate) fn owned(snapshot: Snapshot) -> Self {
        Self(Watched::Owned(Box::new(snapshot)))
    }

    pub(crate) fn borrowed(view: View<'a>) -> Self {
        Self(Watched::Borrowed(view))
    }

    pub(crate) fn noted(view: View<'a>, reads: &'a RefCell<Reads>) -> Self {
        Self(Watched::Noted(view, reads))
    }

    pub(crate) fn view(&self) -> View<'_> {
        match &self.0 {
            Watched::Owned(snapshot) => snapshot.view(),
            Watched::Borrowed(view) | Watched::Noted(view, _) => *view,
        }
    }

    /// The number of the cycle.
    pub fn cycle(&self) -> u64 {
        if let Watched::Noted(_, reads) = self.0 {
            reads.borrow_mut().cycle = true;
        }
        self.view().cycle()
    }

    /// The channel that starts at the port `path`: `q0`, `by_colour.a`, `route[1].o[4]`. A port of
    /// an instance names the channel through it.
    ///
    /// # Errors
    /// If there is no such port.
    pub fn channel(&self, path: &str) -> Result<Channel<'_>, Error> {
        let view = self.view();
        Ok(Channel { view, id: view.netlist().find_channel(path)? })
    }

    /// Every channel.
    pub fn channels(&self) -> impl ExactSizeIterator<Item = Channel<'_>> {
        let view = self.view();
        view.netlist().all_channels().map(move |id| Channel { view, id })
    }

    /// The channels that fire.
    pub fn transfers(&self) -> impl Iterator<Item = Channel<'_>> {
        self.channels().filter(Channel::fires)
    }

    /// How many packets the queue at `path` holds before this cycle's transfers.
    ///
    /// # Errors
    /// If no queue has that path.
    pub fn occupancy(&self, path: &str) -> Result<usize, Error> {
        self.view().occupancy(path)
    }

    /// The state of the component at `path`, after this cycle's oracles and before its transfers.
    ///
    /// # Errors
    /// If no component with a state has that path, or its state is not an `S`.
    pub fn state<S: 'static>(&self, path: &str) -> Result<&S, Error> {
        if let Watched::Noted(view, reads) = self.0 {
            let netlist = view.netlist();
            let has_a_state = |id| netlist.component(id).state.is_some();
            reads.borrow_mut().states.extend(netlist.find(path, "state", has_a_state).ok());
        }
        self.view().state(path)
    }
}

impl fmt::Debug for Wires<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.channels()).finish()
    }
}

/// One channel in one cycle.
#[derive(Clone, Copy)]
pub struct Channel<'a> {
    view: View<'a>,
    id: ChannelId,
}

impl<'a> Channel<'a> {
    /// The path of the port that it starts at.
    pub fn path(&self) -> String {
        self.view.netlist().channel_path(self.id)
    }

    /// The path of the component that it leads to.
    pub fn target(&self) -> String {
        self.view.netlist().path(self.view.netlist().link(self.id).target)
    }

    /// Whether its initiator offers a packet.
    pub fn irdy(&self) -> bool {
        self.view.irdy(self.id)
    }

    /// Whether its target is ready.
    pub fn trdy(&self) -> bool {
        self.view.trdy(self.id)
    }

    /// Whether a packet crosses it.
    pub fn fires(&self) -> bool {
        self.irdy() && self.trdy()
    }

    /// A clone of the packet on offer. `None` while `irdy` is low, or if the packet is not a `T`.
    pub fn data<T: Clone + 'static>(&self) -> Option<T> {
        cloned(self.view.data(self.id))
    }

    /// The packet on offer, to print, whatever its type.
    pub fn debug_data(&self) -> Option<&'a dyn fmt::Debug> {
        Some(self.view.data(self.id)?)
    }

    /// The resources that a packet on it could go to.
    pub fn routing(&self) -> Routing<'a> {
        Routing::of(self.view, self.id)
    }

    /// The resources that accept a packet on it now.
    pub fn transfer(&self) -> Transfer<'a> {
        Transfer::of(self.view, self.id)
    }
}

pub(crate) fn cloned<T: Clone + 'static>(packet: Option<&dyn AnyPacket>) -> Option<T> {
    (packet? as &dyn Any).downcast_ref().cloned()
}

impl fmt::Debug for Channel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut channel = f.debug_struct(&self.path());
        channel.field("irdy", &self.irdy()).field("trdy", &self.trdy());
        channel.field("data", &self.debug_data()).finish()
    }
}
