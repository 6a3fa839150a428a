//! Four managers and four subordinates around one interconnect: to simulate, to prove and to export.

use xmas_runtime::{
    fabrics::{
        AddressMap,
        axi::{ReadBeat, Request, Workload, WriteBeat, WriteResponse},
    },
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::axi::{AnyManager, AnySubordinate, Interconnect, Memory, Tester};

    /// With `IS_REAL` it has testers and memories, and otherwise whatever AXI allows.
    block System<const IS_REAL: bool>(map: &AddressMap, workloads: &[Workload], lengths: &[usize]) {
        bus = Interconnect::<8, 4, 4>();
        for n in 0..4 {
            if IS_REAL {
                manager[n] = Tester::<8>(&workloads[n]);
                subordinate[n] = Memory::<8>(2 + 6 * n, 1.0);
            } else {
                manager[n] = AnyManager::<8>(map, lengths);
                subordinate[n] = AnySubordinate::<8>(lengths);
            }
            manager[n].aw -> bus.aw[n]; manager[n].w -> bus.w[n]; bus.b[n] -> manager[n].b;
            manager[n].ar -> bus.ar[n]; bus.r[n] -> manager[n].r;
            bus.sub_aw[n] -> subordinate[n].aw; bus.sub_w[n] -> subordinate[n].w; subordinate[n].b -> bus.sub_b[n];
            bus.sub_ar[n] -> subordinate[n].ar; subordinate[n].r -> bus.sub_r[n];
        }
    }
    pub network Simulated(map: &AddressMap, workloads: &[Workload]) { soc = System::<true>(map, workloads, &[]); }
    pub network Proved(map: &AddressMap, lengths: &[usize]) { soc = System::<false>(map, &[], lengths); }

    pub network Core {
        input aw[4]: Request; input w[4]: WriteBeat<8>; output b[4]: WriteResponse;
        input ar[4]: Request; output r[4]: ReadBeat<8>;
        output sub_aw[4]: Request; output sub_w[4]: WriteBeat<8>; input sub_b[4]: WriteResponse;
        output sub_ar[4]: Request; input sub_r[4]: ReadBeat<8>;
        bus = Interconnect::<8, 4, 4>();
        for n in 0..4 {
            aw[n] -> bus.aw[n]; w[n] -> bus.w[n]; bus.b[n] -> b[n]; ar[n] -> bus.ar[n]; bus.r[n] -> r[n];
            bus.sub_aw[n] -> sub_aw[n]; bus.sub_w[n] -> sub_w[n]; sub_b[n] -> bus.sub_b[n];
            bus.sub_ar[n] -> sub_ar[n]; sub_r[n] -> bus.sub_r[n];
        }
    }
}

/// Subordinate `k` has the 1 MiB from `k << 28`.
pub fn address_map() -> AddressMap {
    AddressMap::new((0..4).map(|k| k << 28..=(k << 28) + 0xf_ffff)).expect("they are apart")
}
