//! The library's mesh, with a port for each virtual channel of each node and a payload of 64 bits.

use xmas_runtime::{
    Opaque, Search,
    fabrics::{Flit, Order},
    xmas_network,
};

pub type Word = Opaque<u64>;

xmas_network! {
    use xmas_runtime::fabrics::Mesh;

    pub const NODES: usize = 16;

    pub network Noc {
        input rx[NODES][2]: Flit<Word>;
        output tx[NODES][2]: Flit<Word>;

        mesh = Mesh::<Word, 4, 4, 2, 4>(Order::Xy, 2);
        for n in 0..NODES {
            for vc in 0..2 {
                rx[n][vc] -> mesh.rx[n][vc];
                mesh.tx[n][vc] -> tx[n][vc];
            }
        }
    }
}

/// Each port may offer packets for any of so many `nodes`. One payload stands for all.
pub fn any_packets(nodes: usize) -> Search<'static> {
    Search::new()
        .offers_worms("rx*", (0..nodes).map(|target| Flit::worm(target, [Word::new(0); 2])))
}
