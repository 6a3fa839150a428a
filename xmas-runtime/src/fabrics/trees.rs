//! Fabrics of several stages. Both read a node's number as digits in base `K`.

use super::{Exit, Flit};

crate::xmas_network! {
    use super::{Endpoint, Router};

    /// `Butterfly::<T, K, STAGES>(hop)` connects `K.pow(STAGES)` nodes by routers of `K` ports. Each
    /// stage sets one digit of a packet's place to that of its target, the highest first.
    pub block Butterfly<T, const K: usize, const STAGES: usize, const VCS: usize = 2, const DEPTH: usize = 8>(hop: usize) {
        input rx[K.pow(STAGES as u32)][VCS]: Flit<T>;
        output tx[K.pow(STAGES as u32)][VCS]: Flit<T>;

        let nodes = K.pow(STAGES as u32);
        for n in 0..nodes {
            end[n] = Endpoint::<T, VCS, DEPTH>(nodes);
            for vc in 0..VCS { rx[n][vc] -> end[n].rx[vc]; end[n].tx[vc] -> tx[n][vc]; }
        }
        for stage in 0..STAGES {
            let unit = K.pow((STAGES - 1 - stage) as u32);
            for k in 0..nodes / K {
                router[stage][k] = Router::<T, K, VCS, DEPTH>(hop, |target, _, _| Exit::port(target / unit % K));
            }
            for n in 0..nodes {
                // A place is a router, numbered by its other digits, and a port there.
                let k = n / unit / K * unit + n % unit;
                let port = n / unit % K;
                for vc in 0..VCS {
                    if stage == 0 {
                        end[n].up[vc] -> router[stage][k].rx[port][vc];
                    }
                    if stage + 1 < STAGES {
                        let next = unit / K;
                        router[stage][k].tx[port][vc] -> router[stage + 1][n / unit * next + n % next].rx[n / next % K][vc];
                    } else {
                        router[stage][k].tx[port][vc] -> end[n].down[vc];
                    }
                }
            }
        }
    }

    /// `FatTree::<T, K, LEVELS>(hop)` connects `K.pow(LEVELS)` nodes by routers with `K` ports down
    /// and `K` up. A packet climbs until its target is below it, by the ports that the target's
    /// digits name, and so all packets for one node come down one way.
    pub block FatTree<T, const K: usize, const LEVELS: usize, const VCS: usize = 2, const DEPTH: usize = 8>(hop: usize) {
        input rx[K.pow(LEVELS as u32)][VCS]: Flit<T>;
        output tx[K.pow(LEVELS as u32)][VCS]: Flit<T>;

        let nodes = K.pow(LEVELS as u32);
        for n in 0..nodes {
            end[n] = Endpoint::<T, VCS, DEPTH>(nodes);
            for vc in 0..VCS {
                rx[n][vc] -> end[n].rx[vc];
                end[n].tx[vc] -> tx[n][vc];
                end[n].up[vc] -> router[0][n / K].rx[n % K][vc];
                router[0][n / K].tx[n % K][vc] -> end[n].down[vc];
            }
        }
        for level in 0..LEVELS {
            let unit = K.pow(level as u32);
            let ups = if level + 1 < LEVELS { K } else { 0 };
            for k in 0..nodes / K {
                let subtree = k / unit;
                let digit = k / unit % K;
                router[level][k] = Router::<T, { K + ups }, VCS, DEPTH>(hop, |target, _, _| {
                    let is_below = target / unit / K == subtree;
                    Exit::port(target / unit % K + if is_below { 0 } else { K })
                });
                for up in 0..ups {
                    let parent = k - digit * unit + up * unit;
                    for vc in 0..VCS {
                        router[level][k].tx[K + up][vc] -> router[level + 1][parent].rx[digit][vc];
                        router[level + 1][parent].tx[digit][vc] -> router[level][k].rx[K + up][vc];
                    }
                }
            }
        }
    }
}
