//! A fabric inside another simulator, which hands it whole packets.

use std::fmt;

use super::{Flit, Waiting, terminal::check_arrival};
use crate::{Error, Input, Network, Opaque, Output, Step};

/// A whole packet of a host's, with a tag by which the host knows it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Message {
    source: u16,
    target: u16,
    flits: u16,
    tag: Opaque<u64>,
}

impl Message {
    /// A packet of so many `flits`, from the node `source` to the node `target`.
    ///
    /// # Panics
    /// If one of those is above 65,535, or there is no flit.
    #[track_caller]
    pub fn new(source: usize, target: usize, flits: usize, tag: u64) -> Self {
        let [Ok(source), Ok(target), Ok(flits @ 1..)] = [source, target, flits].map(u16::try_from)
        else {
            panic!(
                "a message has from 1 to 65,535 flits and such nodes, not {flits} from {source} to {target}"
            );
        };
        Self { source, target, flits, tag: Opaque::new(tag) }
    }

    /// The node that it comes from.
    pub fn source(&self) -> usize {
        self.source.into()
    }

    /// The node that it goes to.
    pub fn target(&self) -> usize {
        self.target.into()
    }

    /// Its length.
    pub fn flits(&self) -> usize {
        self.flits.into()
    }

    /// What the host has given it.
    pub fn tag(&self) -> u64 {
        self.tag.into_inner()
    }
}

crate::xmas_network! {
    /// `Courier::<VCS>(node)` is a node for a host. It cuts each [`Message`] on `sent` into flits as a
    /// [`Player`](super::Player) does, and gives one on `received` when its last flit has arrived.
    pub block Courier<const VCS: usize = 2>(node: usize) {
        input sent: Message;
        output received: Message;
        input rx[VCS]: Flit<Message>;
        output tx[VCS]: Flit<Message>;

        cut = machine(1, VCS, state: (usize, usize) = (node % VCS, 0), |&state, _, message: &Message| -> Step<(usize, usize), Flit<Message>> {
            Waiting::new(message.target(), message.flits()).cut(state, VCS, |target, is_last, _| Flit::part(target, is_last, *message))
        });
        gather = merge(VCS);
        sent -> cut;
        for vc in 0..VCS {
            flits[vc] = queue(2);
            cut.o[vc] -> flits[vc] -> tx[vc];
            rx[vc] -> filter(|flit: &Flit<Message>| { check_arrival(flit, node); flit.is_last() }) -> gather.i[vc];
        }
        gather -> function(|flit: &Flit<Message>| -> Message { *flit.payload() }) -> received;
    }
}

/// For each node, the port to its [`Courier`] and the one from it.
pub type CourierPorts<'a> = (&'a mut [Input<Message>], &'a mut [Output<Message>]);

/// A network of [`Courier`]s, with the calls that a simulator of processors needs.
///
/// The manual's page on embedding has an example.
#[derive(Clone)]
pub struct Embedded<N> {
    network: N,
    ports: fn(&mut N) -> CourierPorts<'_>,
    nodes: usize,
    room: usize,
    /// The node whose port has last been found to have a message.
    filled: Option<usize>,
}

impl<N: Network> Embedded<N> {
    /// Each node has `room` for so many messages that wait for the one that is being sent. The
    /// `ports` must be all that the network has.
    pub fn new(mut network: N, ports: fn(&mut N) -> CourierPorts<'_>, room: usize) -> Self {
        let nodes = ports(&mut network).0.len();
        Self { network, ports, nodes, room, filled: None }
    }

    /// The network, for its cycle and for statistics.
    pub fn network(&self) -> &N {
        &self.network
    }

    /// The network, to run it: by `step`, by `run` to skip to a later cycle, or by `watch`.
    pub fn network_mut(&mut self) -> &mut N {
        &mut self.network
    }

    pub(super) fn ports(&mut self) -> CourierPorts<'_> {
        (self.ports)(&mut self.network)
    }

    /// How many nodes it has.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// Whether there is such a `node`, and it can take a message.
    pub fn has_room(&mut self, node: usize) -> bool {
        let room = self.room;
        self.ports().0.get(node).is_some_and(|port| port.pending() < room)
    }

    /// Hands `message` to its source.
    ///
    /// # Errors
    /// If one of its nodes does not exist, or its source has no room.
    pub fn push(&mut self, message: Message) -> Result<(), Error> {
        let node = message.source().max(message.target());
        if node >= self.nodes {
            return Err(Error::new(format!(
                "there is no node {node}; the nodes are 0..{}",
                self.nodes
            )));
        }
        if !self.has_room(message.source()) {
            return Err(Error::new(format!("node {} has no room", message.source())));
        }
        let cycle = self.network.cycle();
        self.ports().0[message.source()].push_at(cycle, message);
        Ok(())
    }

    /// The oldest message that has arrived at `node`.
    pub fn pop(&mut self, node: usize) -> Option<Message> {
        self.ports().1.get_mut(node)?.pop()
    }

    /// A message that has arrived at any node. It looks only at those that have one.
    pub fn pop_any(&mut self) -> Option<Message> {
        loop {
            if let Some(message) = self.filled.and_then(|node| self.pop(node)) {
                return Some(message);
            }
            self.filled = None;
            self.filled = self.network.next_output()?.indices().first().copied();
        }
    }

    /// Whether a message has been pushed and has not yet arrived.
    pub fn is_busy(&self) -> bool {
        !self.network.is_idle()
    }
}

impl<N> fmt::Debug for Embedded<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Embedded")
            .field("nodes", &self.nodes)
            .field("room", &self.room)
            .finish_non_exhaustive()
    }
}
