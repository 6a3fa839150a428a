//! Nodes that only send and receive [`Traffic`].

use super::{Flit, Traffic};
use crate::Step;

/// A packet that waits in a terminal to be cut into flits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Waiting {
    #[cfg_attr(feature = "verilog", bits(16))]
    target: u32,
    #[cfg_attr(feature = "verilog", bits(16))]
    flits: usize,
}

impl Waiting {
    /// A packet of so many `flits`, or of one if that is 0, for the node `target`.
    #[inline]
    pub fn new(target: usize, flits: usize) -> Self {
        Self { target: target.try_into().unwrap_or(u32::MAX), flits }
    }

    /// Sends its next `flit(target, is_last, number)`. The state is the output, which moves on with each packet, and
    /// the flits so far.
    #[inline]
    pub(super) fn cut<T>(
        &self,
        (vc, sent): (usize, usize),
        vcs: usize,
        flit: impl Fn(usize, bool, usize) -> Flit<T>,
    ) -> Step<(usize, usize), Flit<T>> {
        let target = self.target as usize;
        let is_last = sent + 1 >= self.flits;
        let step =
            if is_last { Step::to(((vc + 1) % vcs, 0)) } else { Step::to((vc, sent + 1)).keep() };
        step.send(vc, flit(target, is_last, sent))
    }
}

#[inline]
pub(super) fn check_arrival<T>(flit: &Flit<T>, node: usize) {
    assert!(flit.target() == node, "a flit for node {} has arrived at node {node}", flit.target());
}

crate::xmas_network! {
    /// `Injector::<T, VCS>(node, traffic, payload)` sends a node's share of `traffic`, a flit in each
    /// cycle, and each packet on the next of `tx[vc]`. It is open-loop: packets wait in its source
    /// `packets` without bound. Flit `n` of a packet carries `payload(target, n)`.
    pub block Injector<T, const VCS: usize = 2>(node: usize, traffic: &Traffic, payload: impl Fn(usize, usize) -> T) {
        output tx[VCS]: Flit<T>;

        packets = source::<Waiting>(
            state: bool = false,
            |is_on, oracle| {
                let [target, flits] = traffic.next(node, is_on, oracle)?;
                Some(Waiting::new(target, flits))
            },
            backlog = true,
        );
        cut = machine(1, VCS, state: (usize, usize) = (node % VCS, 0), |&state, _, packet| -> Step<(usize, usize), Flit<T>> {
            packet.cut(state, VCS, |target, is_last, nth| Flit::part(target, is_last, payload(target, nth)))
        });

        packets -> cut;
        for vc in 0..VCS {
            flits[vc] = queue(2);
            cut.o[vc] -> flits[vc] -> tx[vc];
        }
    }

    /// `Terminal::<VCS>(node, traffic)` is an [`Injector`] of flits with no payload on `tx[vc]`, and
    /// takes whatever arrives on `rx[vc]` at once. It panics on a flit for another node.
    pub block Terminal<const VCS: usize = 2>(node: usize, traffic: &Traffic) {
        input rx[VCS]: Flit;
        output tx[VCS]: Flit;

        inject = Injector::<(), VCS>(node, traffic, |_, _| ());
        for vc in 0..VCS {
            eject[vc] = sink(take = |flit: Flit| check_arrival(&flit, node));
            inject.tx[vc] -> tx[vc];
            rx[vc] -> eject[vc];
        }
    }

    /// `Player::<VCS>(node)` is a [`Terminal`] that sends the packets on its port `packets`, such as
    /// those of a [`Replay`](super::Replay).
    pub block Player<const VCS: usize = 2>(node: usize) {
        input packets: Waiting;
        input rx[VCS]: Flit;
        output tx[VCS]: Flit;

        cut = machine(1, VCS, state: (usize, usize) = (node % VCS, 0), |&state, _, packet| -> Step<(usize, usize), Flit> {
            packet.cut(state, VCS, |target, is_last, _| Flit::part(target, is_last, ()))
        });
        packets -> cut;
        for vc in 0..VCS {
            flits[vc] = queue(2);
            eject[vc] = sink(take = |flit: Flit| check_arrival(&flit, node));
            cut.o[vc] -> flits[vc] -> tx[vc];
            rx[vc] -> eject[vc];
        }
    }
}
