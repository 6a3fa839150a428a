//! Each topology of the plain router with 64 nodes. Every link has two buffers of eight flits.

use xmas_runtime::{
    fabrics::{Order, Traffic},
    xmas_network,
};

macro_rules! benches {
    ($($bench:ident, $vcs:literal: $fabric:ident::<$($size:literal),*>($($name:ident: $ty:ty),*);)*) => {$(
        xmas_network! {
            use xmas_runtime::fabrics::{Terminal, $fabric};

            pub network $bench(traffic: &Traffic, $($name: $ty),*) {
                fabric = $fabric::<(), $($size,)* $vcs>($($name),*);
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
    MeshBench, 2: Mesh::<8, 8>(order: Order, hop: usize);
    WestFirstBench, 2: WestFirstMesh::<8, 8>(hop: usize);
    TorusBench, 1: Torus::<8, 8>(hop: usize);
    RingBench, 1: Ring::<64>(hop: usize);
    ButterflyBench, 2: Butterfly::<4, 3>(hop: usize);
    FatTreeBench, 2: FatTree::<4, 3>(hop: usize);
}
