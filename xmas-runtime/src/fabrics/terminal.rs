//! Nodes that only send and receive [`Traffic`].

use super::{Flit, Traffic};
use crate::Step;

/// A packet that waits in a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "verilog", derive(crate::Bits))]
pub struct Waiting {
    #[cfg_attr(feature = "verilog", bits(16))]
    target: u32,
    #[cfg_attr(feature = "verilog", bits(16))]
    flits: usize,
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
                Some(Waiting { target: target.try_into().unwrap_or(u32::MAX), flits })
            },
            backlog = true,
        );
        cut = machine(1, VCS, state: (usize, usize) = (node % VCS, 0), |&(vc, sent), _, packet| -> Step<(usize, usize), Flit<T>> {
            let target = packet.target as usize;
            let is_last = sent + 1 >= packet.flits;
            let step = if is_last { Step::to(((vc + 1) % VCS, 0)) } else { Step::to((vc, sent + 1)).keep() };
            step.send(vc, Flit::part(target, is_last, payload(target, sent)))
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
            eject[vc] = sink(take = |flit: Flit| {
                assert!(flit.target() == node, "a flit for node {} has arrived at node {node}", flit.target());
            });
            inject.tx[vc] -> tx[vc];
            rx[vc] -> eject[vc];
        }
    }
}
