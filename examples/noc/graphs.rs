//! The topologies whose routers allocate a virtual channel at each hop.

use xmas_runtime::{
    fabrics::{Routing, Traffic, Waiting},
    xmas_network,
};

benches! {
    VcMeshBench VcMeshPlayed, 2: VcMesh::<8, 8>(routing: Routing, hop: usize);
    CubeBench CubePlayed, 2: Cube::<4, 3, false>(hop: usize);
    VcTorusBench VcTorusPlayed, 2: Cube::<8, 2, true>(hop: usize);
    ConcentratedBench ConcentratedPlayed, 2: ConcentratedMesh::<4, 4, 4>(hop: usize);
    FlattenedBench FlattenedPlayed, 2: FlattenedButterfly::<4, 2, 4>(hop: usize);
    DragonflyBench DragonflyPlayed, 2: Dragonfly::<8, 4, 2, 2>(hop: usize, global_hop: usize);
    VcFatTreeBench VcFatTreePlayed, 2: VcFatTree::<4, 3>(hop: usize);
}
