//! A fabric of one router.

use super::Flit;

crate::xmas_network! {
    /// `SingleRouter::<T, NODES, VCS, FAVOURED>()` is a crossbar with the ports of a fabric. A flit takes one
    /// cycle, and a packet owns its output until its last flit has passed. No channel can block another.
    ///
    /// The nodes take turns at each output, but for the node `FAVOURED`, if there is one: that goes first.
    pub block SingleRouter<T, const NODES: usize, const VCS: usize = 2, const FAVOURED: usize = { usize::MAX }> {
        input rx[NODES][VCS]: Flit<T>;
        output tx[NODES][VCS]: Flit<T>;

        for n in 0..NODES {
            for vc in 0..VCS {
                buffer[n][vc] = queue(2);
                steer[n][vc] = switch(NODES, |flit: &Flit<T>| flit.target());
                claim[n][vc] = merge(if FAVOURED < NODES { NODES - 1 } else { NODES }, last = |flit: &Flit<T>| flit.is_last());
                rx[n][vc] -> buffer[n][vc] -> steer[n][vc];
                for from in 0..NODES {
                    if from != FAVOURED {
                        steer[from][vc].o[n] -> claim[n][vc].i[if from > FAVOURED { from - 1 } else { from }];
                    }
                }
                if FAVOURED < NODES {
                    favour[n][vc] = merge(policy = priority, last = |flit: &Flit<T>| flit.is_last());
                    steer[FAVOURED][vc].o[n] -> favour[n][vc].a -> tx[n][vc];
                    claim[n][vc] -> favour[n][vc].b;
                } else {
                    claim[n][vc] -> tx[n][vc];
                }
            }
        }
    }
}
