//! Each topology with 64 terminals. Every link has two buffers of eight flits.

use xmas_runtime::{
    fabrics::{Order, Traffic},
    xmas_network,
};

macro_rules! benches {
    ($($name:ident, $vcs:literal: $fabric:ident::<$($size:literal),*>($($order:ident)?);)*) => {$(
        xmas_network! {
            use xmas_runtime::fabrics::{Terminal, $fabric};

            pub network $name(traffic: &Traffic, $($order: Order,)? hop: usize) {
                fabric = $fabric::<(), $($size,)* $vcs>($($order,)? hop);
                for n in 0..64 {
                    node[n] = Terminal::<$vcs>(n, traffic);
                    for vc in 0..$vcs {
                        node[n].tx[vc] -> fabric.rx[n][vc];
                        fabric.tx[n][vc] -> node[n].rx[vc];
                    }
                }
            }
        }
    )*};
}

// A torus and a ring have two lanes for each of their virtual channels.
benches! {
    MeshBench, 2: Mesh::<8, 8>(order);
    WestFirstBench, 2: WestFirstMesh::<8, 8>();
    TorusBench, 1: Torus::<8, 8>();
    RingBench, 1: Ring::<64>();
    ButterflyBench, 2: Butterfly::<4, 3>();
    FatTreeBench, 2: FatTree::<4, 3>();
}
