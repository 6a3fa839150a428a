//! Meshes, tori and rings. Node `n` is in column `n % W` and row `n / W`.

use std::hint::select_unpredictable;

use super::{Exit, Flit};

/// The dimension that a packet crosses first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Along its row, and then along its column.
    Xy,
    /// Along its column, and then along its row.
    Yx,
}

crate::xmas_network! {
    use super::{Endpoint, Router};

    const LOCAL: usize = 0;
    const EAST: usize = 1;
    const WEST: usize = 2;
    const NORTH: usize = 3;
    const SOUTH: usize = 4;

    /// `Grid::<T, W, H>(hop, route)` is a mesh of [`Router`](super::Router)s with a routing
    /// function of your own, or with `WRAPS` a torus.
    ///
    /// `route([x, y], target, port, lane)` is asked at the router in column `x` and row `y`. Port 0
    /// is the node's, 1 leads to `x + 1`, 2 to `x - 1`, 3 to `y + 1` and 4 to `y - 1`. A packet that
    /// is sent over the edge panics.
    pub block Grid<
        T,
        const W: usize,
        const H: usize,
        const VCS: usize = 2,
        const DEPTH: usize = 8,
        const LANES: usize = 1,
        const ADAPTIVE: bool = false,
        const WRAPS: bool = false,
    >(hop: usize, route: impl Fn([usize; 2], usize, usize, usize) -> Exit) {
        input rx[W * H][VCS]: Flit<T>;
        output tx[W * H][VCS]: Flit<T>;

        let ports = if H > 1 { 5 } else { 3 };
        for n in 0..W * H {
            let x = n % W;
            let y = n / W;
            router[n] = Router::<T, { ports }, VCS, DEPTH, LANES, ADAPTIVE>(hop, |target, port, lane| route([x, y], target, port, lane));
            end[n] = Endpoint::<T, VCS, DEPTH, LANES, ADAPTIVE>(W * H);
            for vc in 0..VCS { rx[n][vc] -> end[n].rx[vc]; end[n].tx[vc] -> tx[n][vc]; }

            for vc in 0..VCS * LANES {
                end[n].up[vc] -> router[n].rx[LOCAL][vc];
                router[n].tx[LOCAL][vc] -> end[n].down[vc];
                for port in EAST..ports {
                    let (next, facing, is_at_edge) = match port {
                        1 => (y * W + (x + 1) % W, WEST, x + 1 == W),
                        2 => (y * W + (x + W - 1) % W, EAST, x == 0),
                        3 => ((y + 1) % H * W + x, SOUTH, y + 1 == H),
                        _ => ((y + H - 1) % H * W + x, NORTH, y == 0),
                    };
                    if is_at_edge && !WRAPS {
                        router[n].tx[port][vc] -> sink(take = |flit: Flit<T>| {
                            panic!("the route to node {} leaves the mesh at node {n}", flit.target())
                        });
                        source(|_| None) -> router[n].rx[port][vc];
                    } else {
                        router[n].tx[port][vc] -> router[next].rx[facing][vc];
                    }
                }
            }
        }
    }

    /// `Mesh::<T, W, H>(order, hop)` is a mesh that routes one dimension after the other, with `hop`
    /// cycles for each hop.
    pub block Mesh<T, const W: usize, const H: usize, const VCS: usize = 2, const DEPTH: usize = 8>(order: Order, hop: usize) {
        input rx[W * H][VCS]: Flit<T>;
        output tx[W * H][VCS]: Flit<T>;

        grid = Grid::<T, W, H, VCS, DEPTH>(hop, |here, target, _, _| Exit::port(port_in_order(here, place::<W>(target), order)));
        for n in 0..W * H {
            for vc in 0..VCS { rx[n][vc] -> grid.rx[n][vc]; grid.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `WestFirstMesh::<T, W, H>(hop)` is a mesh with the west-first turn model: a packet first goes
    /// as far west as it must, and then takes any shortest way that is free. Packets may overtake.
    pub block WestFirstMesh<T, const W: usize, const H: usize, const VCS: usize = 2, const DEPTH: usize = 8>(hop: usize) {
        input rx[W * H][VCS]: Flit<T>;
        output tx[W * H][VCS]: Flit<T>;

        grid = Grid::<T, W, H, VCS, DEPTH, 1, true>(hop, |here, target, _, _| west_first(here, place::<W>(target)));
        for n in 0..W * H {
            for vc in 0..VCS { rx[n][vc] -> grid.rx[n][vc]; grid.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `Torus::<T, W, H>(hop)` is a torus that routes the shorter way round, first in its row. Each
    /// virtual channel has a second lane, for the packets that have crossed a ring's dateline.
    pub block Torus<T, const W: usize, const H: usize, const VCS: usize = 2, const DEPTH: usize = 8>(hop: usize) {
        input rx[W * H][VCS]: Flit<T>;
        output tx[W * H][VCS]: Flit<T>;

        grid = Grid::<T, W, H, VCS, DEPTH, 2, false, true>(hop, |here, target, port, lane| {
            round(here, place::<W>(target), [W, H], port, lane)
        });
        for n in 0..W * H {
            for vc in 0..VCS { rx[n][vc] -> grid.rx[n][vc]; grid.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `Ring::<T, N>(hop)` is a [`Torus`] of one row.
    pub block Ring<T, const N: usize, const VCS: usize = 2, const DEPTH: usize = 8>(hop: usize) {
        input rx[N][VCS]: Flit<T>;
        output tx[N][VCS]: Flit<T>;

        grid = Grid::<T, N, 1, VCS, DEPTH, 2, false, true>(hop, |here, target, port, lane| {
            round(here, [target, 0], [N, 1], port, lane)
        });
        for n in 0..N {
            for vc in 0..VCS { rx[n][vc] -> grid.rx[n][vc]; grid.tx[n][vc] -> tx[n][vc]; }
        }
    }
}

#[inline]
fn place<const W: usize>(node: usize) -> [usize; 2] {
    [node % W, node / W]
}

/// The port that leads from `here` towards `there` in one dimension, or [`LOCAL`].
#[inline]
fn toward(here: [usize; 2], there: [usize; 2], dimension: usize) -> usize {
    let here = here[dimension];
    let there = there[dimension];
    select_unpredictable(here == there, LOCAL, EAST + 2 * dimension + usize::from(there < here))
}

/// Targets are random, so a branch here would be mispredicted again and again.
#[inline]
pub(super) fn port_in_order(here: [usize; 2], there: [usize; 2], order: Order) -> usize {
    let [x, y] = [toward(here, there, 0), toward(here, there, 1)];
    let (first, second) = if order == Order::Xy { (x, y) } else { (y, x) };
    select_unpredictable(first == LOCAL, second, first)
}

#[inline]
fn west_first(here: [usize; 2], there: [usize; 2]) -> Exit {
    match [toward(here, there, 0), toward(here, there, 1)] {
        [LOCAL, only] | [only @ WEST, _] | [only, LOCAL] => Exit::port(only),
        [x, y] => Exit::port(x).or_port(y),
    }
}

/// The dateline of a ring is on the links between its last node and its first.
#[inline]
fn round(here: [usize; 2], there: [usize; 2], sides: [usize; 2], port: usize, lane: usize) -> Exit {
    let Some(dimension) = (0..2).find(|&dimension| here[dimension] != there[dimension]) else {
        return Exit::port(LOCAL);
    };
    let here = here[dimension];
    let side = sides[dimension];
    let ahead = (there[dimension] + side - here) % side;
    // Halfway round, every other node goes each way.
    let goes_back = 2 * ahead + here % 2 > side;
    let crosses = here == if goes_back { 0 } else { side - 1 };
    let has_crossed = lane == 1 && port.div_ceil(2) == dimension + 1;
    Exit::port(EAST + 2 * dimension + usize::from(goes_back)).lane((crosses || has_crossed).into())
}
