//! A node that asks, answers, and waits for its answers.

use super::{Flit, Traffic, Waiting, terminal::check_arrival};
use crate::Step;

crate::xmas_network! {
    /// `Agent::<VCS, OUTSTANDING>(node, traffic, reply_flits, requests)` is a closed-loop node. It sends a
    /// node's share of `traffic` as requests, but has at most `OUTSTANDING` without their replies. It answers
    /// each request that it gets with so many flits. A flit carries the number of the node that has sent it.
    ///
    /// With `Some(requests)` it stops after so many, and then [`run_to_end`](crate::Network::run_to_end) ends
    /// in the cycle after the last reply. Requests take the lower half of the channels and replies the upper,
    /// so the fabric must keep those apart, as two `CLASSES` do. With one class it panics.
    /// The sink `done` gets each reply's last flit.
    pub block Agent<const VCS: usize = 2, const OUTSTANDING: usize = 4>(node: usize, traffic: &Traffic, reply_flits: usize, requests: Option<u64>) {
        input rx[VCS]: Flit<u16>;
        output tx[VCS]: Flit<u16>;

        let half = VCS / 2;
        packets = source::<Waiting>(state: (bool, Option<u64>) = (false, requests), |(is_on, left), oracle| {
            let [target, flits] = (*left != Some(0)).then(|| traffic.next(node, is_on, oracle))??;
            *left = left.map(|left| left - 1);
            Some(Waiting::new(target, flits))
        });
        // A token for each open request. It is not `patient`, so a lost reply is a deadlock.
        count = fork();
        outstanding = queue(OUTSTANDING);
        settle = join();
        done = sink();

        for kind in 0..2 {
            cut[kind] = machine(1, half, state: (usize, usize) = (node % half, 0), |&state, _, packet: &Waiting| -> Step<(usize, usize), Flit<u16>> {
                packet.cut(state, half, |target, is_last, _| Flit::part(target, is_last, node as u16).needing_halves_of(VCS))
            });
            gather[kind] = merge(half);
            for k in 0..half {
                cut[kind].o[k] -> queue(2) -> tx[kind * half + k];
                rx[kind * half + k] -> filter(|flit: &Flit<u16>| { check_arrival(flit, node); flit.is_last() }) -> gather[kind].i[k];
            }
        }
        packets -> count.a -> queue(2) -> cut[0];
        count.b -> function(|_: &Waiting| -> () {}) -> outstanding -> settle.b;
        gather[0] -> function(|request: &Flit<u16>| -> Waiting { Waiting::new(usize::from(*request.payload()), reply_flits) }) -> queue(2) -> cut[1];
        gather[1] -> settle.a -> done;
    }
}
