//! Topologies on a [`Graph`](super::Graph). Each is a function for its links, and a [route](super::routes).

use super::{Flit, Routing, routes};

crate::xmas_network! {
    use super::{Graph, graph::Wiring};

    /// Where `way` leads from `router`, in a dimension whose routers are `unit` apart. Even ways lead up.
    const fn along(router: usize, way: usize, unit: usize, side: usize, wraps: bool) -> (usize, usize) {
        let here = router / unit % side;
        let (there, edge) = if way.is_multiple_of(2) { ((here + 1) % side, side - 1) } else { ((here + side - 1) % side, 0) };
        if here == edge && !wraps {
            return (router, way);
        }
        (router - here * unit + there * unit, way ^ 1)
    }

    const fn mesh_link(router: usize, port: usize, [width, height]: [usize; 2], locals: usize) -> (usize, usize) {
        let way = port - locals;
        let (next, facing) = if way < 2 { along(router, way, 1, width, false) } else { along(router, way, width, height, false) };
        (next, locals + facing)
    }

    const fn cube_link(router: usize, port: usize, side: usize, wraps: bool) -> (usize, usize) {
        let (next, facing) = along(router, port - 1, side.pow((port as u32 - 1) / 2), side, wraps);
        (next, 1 + facing)
    }

    /// Each dimension has a port for each distance, from 1 to `side - 1`.
    const fn flattened_link(router: usize, port: usize, side: usize, locals: usize) -> (usize, usize) {
        let dimension = (port - locals) / (side - 1);
        let distance = 1 + (port - locals) % (side - 1);
        let unit = side.pow(dimension as u32);
        let here = router / unit % side;
        (router - here * unit + (here + distance) % side * unit, port - distance + side - distance)
    }

    /// After the local ports, as in a flattened butterfly, come the global ones. Link `k` of a group leads
    /// `k + 1` groups on.
    const fn dragonfly_link(router: usize, port: usize, [groups, routers, globals, locals]: [usize; 4]) -> (usize, usize) {
        assert!(groups <= routers * globals + 1, "a group needs a global link to each of the others");
        let first = locals + routers - 1;
        if port < first {
            return flattened_link(router, port, routers, locals);
        }
        let link = router % routers * globals + port - first;
        if link + 1 >= groups {
            return (router, port);
        }
        let back = groups - 2 - link;
        ((router / routers + link + 1) % groups * routers + back / globals, first + back % globals)
    }

    /// The first `radix` ports lead down. A link changes one digit of a router's number within its level.
    const fn tree_link(router: usize, port: usize, radix: usize, levels: usize) -> (usize, usize) {
        let count = radix.pow(levels as u32 - 1);
        let level = router / count;
        if port >= radix && level + 1 == levels {
            return (router, port);
        }
        let (next, lower) = if port < radix { (level - 1, level - 1) } else { (level + 1, level) };
        let unit = radix.pow(lower as u32);
        let digit = router % count / unit % radix;
        (next * count + router % count - digit * unit + port % radix * unit, if port < radix { radix + digit } else { digit })
    }

    /// `VcMesh::<T, W, H>(routing, hop)` is a mesh whose routers allocate a virtual channel at each hop,
    /// with `hop` cycles for each. `CLASSES` splits the channels into rows that cannot block each other.
    /// A channel loses `HANDOVER` cycles between two packets: BookSim2's loses 1.
    pub block VcMesh<T, const W: usize, const H: usize, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(routing: Routing, hop: usize) {
        input rx[W * H][VCS]: Flit<T>;
        output tx[W * H][VCS]: Flit<T>;

        graph = Wiring::<T, { W * H }, 5, { W * H }, 1, { |router, port| mesh_link(router, port, [W, H], 1) }, VCS, DEPTH, CLASSES, true, true, HANDOVER, { (5 * VCS / CLASSES).div_ceil(64) }>(
            routing.choices(W * H, VCS / CLASSES),
            routing == Routing::MinimalAdaptive,
            |_, _| hop,
            |head, _| routing.ways(head, W),
        );
        for n in 0..W * H {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `Cube::<T, K, DIMENSIONS, WRAPS>(hop)` is a mesh of `K` routers in each dimension, or with `WRAPS` a
    /// torus. It routes one dimension after the other. A torus needs two channels in each class.
    pub block Cube<T, const K: usize, const DIMENSIONS: usize, const WRAPS: bool, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(hop: usize) {
        input rx[K.pow(DIMENSIONS as u32)][VCS]: Flit<T>;
        output tx[K.pow(DIMENSIONS as u32)][VCS]: Flit<T>;

        let nodes = K.pow(DIMENSIONS as u32);
        graph = Graph::<T, { nodes }, { 1 + 2 * DIMENSIONS }, { nodes }, 1, { |router, port| cube_link(router, port, K, WRAPS) }, VCS, DEPTH, CLASSES, true, false, HANDOVER>(
            1,
            |_, _| hop,
            |head, _| routes::in_a_cube(head, K, WRAPS),
        );
        for n in 0..nodes {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `ConcentratedMesh::<T, W, H, LOCALS>(hop)` is a mesh with `LOCALS` nodes on each router, which routes
    /// along the row first.
    pub block ConcentratedMesh<T, const W: usize, const H: usize, const LOCALS: usize, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(hop: usize) {
        input rx[W * H * LOCALS][VCS]: Flit<T>;
        output tx[W * H * LOCALS][VCS]: Flit<T>;

        let nodes = W * H * LOCALS;
        graph = Graph::<T, { W * H }, { LOCALS + 4 }, { nodes }, LOCALS, { |router, port| mesh_link(router, port, [W, H], LOCALS) }, VCS, DEPTH, CLASSES, true, false, HANDOVER>(
            1,
            |_, _| hop,
            |head, _| routes::in_a_concentrated_mesh(head, W, LOCALS),
        );
        for n in 0..nodes {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `FlattenedButterfly::<T, K, DIMENSIONS, LOCALS>(hop)` links each router to all `K - 1` others in each
    /// dimension, and has `LOCALS` nodes on each. It takes one hop in each dimension, the lowest first.
    pub block FlattenedButterfly<T, const K: usize, const DIMENSIONS: usize, const LOCALS: usize, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(hop: usize) {
        input rx[K.pow(DIMENSIONS as u32) * LOCALS][VCS]: Flit<T>;
        output tx[K.pow(DIMENSIONS as u32) * LOCALS][VCS]: Flit<T>;

        let nodes = K.pow(DIMENSIONS as u32) * LOCALS;
        let ports = LOCALS + DIMENSIONS * (K - 1);
        graph = Graph::<T, { nodes / LOCALS }, { ports }, { nodes }, LOCALS, { |router, port| flattened_link(router, port, K, LOCALS) }, VCS, DEPTH, CLASSES, true, false, HANDOVER>(
            1,
            |_, _| hop,
            |head, _| routes::in_a_flattened_butterfly(head, K, LOCALS),
        );
        for n in 0..nodes {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `Dragonfly::<T, GROUPS, ROUTERS, GLOBALS, LOCALS>(hop, global_hop)` has groups of `ROUTERS` that are all
    /// linked. Each router has `LOCALS` nodes and `GLOBALS` ports for the one link between any two groups. It
    /// needs two channels in each class.
    pub block Dragonfly<T, const GROUPS: usize, const ROUTERS: usize, const GLOBALS: usize, const LOCALS: usize, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(hop: usize, global_hop: usize) {
        input rx[GROUPS * ROUTERS * LOCALS][VCS]: Flit<T>;
        output tx[GROUPS * ROUTERS * LOCALS][VCS]: Flit<T>;

        let nodes = GROUPS * ROUTERS * LOCALS;
        let shape = [GROUPS, ROUTERS, GLOBALS, LOCALS];
        let near = LOCALS + ROUTERS - 1;
        graph = Graph::<T, { nodes / LOCALS }, { near + GLOBALS }, { nodes }, LOCALS, { |router, port| dragonfly_link(router, port, shape) }, VCS, DEPTH, CLASSES, true, false, HANDOVER>(
            1,
            |_, port| if port < near { hop } else { global_hop },
            |head, _| routes::in_a_dragonfly(head, shape),
        );
        for n in 0..nodes {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }

    /// `VcFatTree::<T, K, LEVELS>(hop)` has the shape of a [`FatTree`](super::FatTree). But each packet climbs
    /// by a way that is drawn at its source, which spreads any traffic over all routers.
    pub block VcFatTree<T, const K: usize, const LEVELS: usize, const VCS: usize = 2, const DEPTH: usize = 8, const CLASSES: usize = 1, const HANDOVER: usize = 0>(hop: usize) {
        input rx[K.pow(LEVELS as u32)][VCS]: Flit<T>;
        output tx[K.pow(LEVELS as u32)][VCS]: Flit<T>;

        let nodes = K.pow(LEVELS as u32);
        graph = Graph::<T, { LEVELS * nodes / K }, { 2 * K }, { nodes }, K, { |router, port| tree_link(router, port, K, LEVELS) }, VCS, DEPTH, CLASSES, true, false, HANDOVER>(
            nodes / K,
            |_, _| hop,
            |head, _| routes::in_a_fat_tree(head, K, nodes / K),
        );
        for n in 0..nodes {
            for vc in 0..VCS { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; }
        }
    }
}
