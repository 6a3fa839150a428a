//! A fabric from an edge list.

use xmas_runtime::{
    fabrics::{Flit, Traffic, UpDown},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Endpoint, Router, Terminal};

    /// Each link joins two `(router, port)`s. A ring of six, a chord, and a seventh on a stalk.
    pub const LINKS: [[(usize, usize); 2]; 8] = [
        [(0, 1), (1, 1)], [(1, 2), (2, 1)], [(2, 2), (3, 1)], [(3, 2), (4, 1)],
        [(4, 2), (5, 1)], [(5, 2), (0, 2)], [(1, 3), (4, 3)], [(3, 3), (6, 1)],
    ];
    /// The ports of each router. Port 0 is its node's.
    const PORTS: [usize; 7] = [3, 4, 3, 4, 4, 3, 2];
    pub const NODES: usize = PORTS.len();

    pub block Irregular<T>(routes: &UpDown) {
        input rx[NODES][2]: Flit<T>;
        output tx[NODES][2]: Flit<T>;

        for (n, ports) in PORTS.into_iter().enumerate() {
            router[n] = Router::<T, { ports }>(4, |target, port, _| routes.exit(n, target, port));
            end[n] = Endpoint::<T>(NODES);
            for vc in 0..2 {
                rx[n][vc] -> end[n].rx[vc];
                end[n].tx[vc] -> tx[n][vc];
                end[n].up[vc] -> router[n].rx[0][vc];
                router[n].tx[0][vc] -> end[n].down[vc];
            }
        }
        for [(a, port_a), (b, port_b)] in LINKS {
            for vc in 0..2 {
                router[a].tx[port_a][vc] -> router[b].rx[port_b][vc];
                router[b].tx[port_b][vc] -> router[a].rx[port_a][vc];
            }
        }
    }

    pub network Bench(routes: &UpDown, traffic: &Traffic) {
        fabric = Irregular::<()>(routes);
        for n in 0..NODES {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 {
                node[n].tx[vc] -> fabric.rx[n][vc];
                fabric.tx[n][vc] -> node[n].rx[vc];
            }
        }
    }
}
