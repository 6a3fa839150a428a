//! AXI's interfaces, on a crossbar and on other fabrics.

use xmas_runtime::{
    Network, Statistics,
    fabrics::{
        AddressMap, Order,
        axi::{
            self, Burst, BurstKind, Payload, ReadBeat, Request, Status, Workload, WriteBeat,
            WriteResponse,
        },
    },
    xmas_network,
};

use crate::{drained, panic_of};

xmas_network! {
    use xmas_runtime::fabrics::{Mesh, WestFirstMesh};
    use xmas_runtime::fabrics::axi::{AnyManager, AnySubordinate, Interconnect, ManagerInterface, Memory, SubordinateInterface, Tester};

    /// Memory 0 is the slower.
    network Driven {
        input aw: Request; input w: WriteBeat<4>; output b: WriteResponse; input ar: Request; output r: ReadBeat<4>;
        bus = Interconnect::<4, 1, 2>();
        aw -> bus.aw[0]; w -> bus.w[0]; bus.b[0] -> b; ar -> bus.ar[0]; bus.r[0] -> r;
        for k in 0..2 {
            memory[k] = Memory::<4>(30 - 29 * k, 1.0);
            bus.sub_aw[k] -> memory[k].aw; bus.sub_w[k] -> memory[k].w; memory[k].b -> bus.sub_b[k];
            bus.sub_ar[k] -> memory[k].ar; memory[k].r -> bus.sub_r[k];
        }
    }

    /// Manager 1 is favoured.
    network Shared(workloads: &[Workload]) {
        bus = Interconnect::<4, 2, 1, 4, 1>();
        memory = Memory::<4>(2, 1.0);
        bus.sub_aw[0] -> memory.aw; bus.sub_w[0] -> memory.w; memory.b -> bus.sub_b[0];
        bus.sub_ar[0] -> memory.ar; memory.r -> bus.sub_r[0];
        for n in 0..2 {
            manager[n] = Tester::<4>(&workloads[n]);
            manager[n].aw -> bus.aw[n]; manager[n].w -> bus.w[n]; bus.b[n] -> manager[n].b;
            manager[n].ar -> bus.ar[n]; bus.r[n] -> manager[n].r;
        }
    }

    /// Managers at the nodes 0 and 1, and memories at 2 and 3.
    block OnAMesh<const IS_ADAPTIVE: bool>(workload: &Workload) {
        if IS_ADAPTIVE { mesh = WestFirstMesh::<Payload<4>, 2, 2>(2); } else { mesh = Mesh::<Payload<4>, 2, 2>(Order::Xy, 2); }
        for n in 0..2 {
            manager[n] = Tester::<4>(workload);
            near[n] = ManagerInterface::<4>(n, |region| 2 + region);
            manager[n].aw -> near[n].aw; manager[n].w -> near[n].w; near[n].b -> manager[n].b;
            manager[n].ar -> near[n].ar; near[n].r -> manager[n].r;
            near[n].requests -> mesh.rx[n][0]; mesh.tx[n][1] -> near[n].responses;
            _ -> mesh.rx[n][1]; mesh.tx[n][0] -> _;

            memory[n] = Memory::<4>(3, 0.8);
            far[n] = SubordinateInterface::<4>();
            far[n].aw -> memory[n].aw; far[n].w -> memory[n].w; memory[n].b -> far[n].b;
            far[n].ar -> memory[n].ar; memory[n].r -> far[n].r;
            mesh.tx[2 + n][0] -> far[n].requests; far[n].responses -> mesh.rx[2 + n][1];
            _ -> mesh.rx[2 + n][0]; mesh.tx[2 + n][1] -> _;
        }
    }
    network InOrder(workload: &Workload) { soc = OnAMesh::<false>(workload); }
    network Reordering(workload: &Workload) { soc = OnAMesh::<true>(workload); }

    /// Requests and responses wait in one queue, or in one each.
    block Pair<const IS_ONE_CLASS: bool>(map: &AddressMap) {
        manager = AnyManager::<4>(map, &[1, 4]);
        near = ManagerInterface::<4>(0, |_| 1);
        far = SubordinateInterface::<4>();
        memory = AnySubordinate::<4>(&[1, 4]);
        manager.aw -> near.aw; manager.w -> near.w; near.b -> manager.b; manager.ar -> near.ar; near.r -> manager.r;
        far.aw -> memory.aw; far.w -> memory.w; memory.b -> far.b; far.ar -> memory.ar; memory.r -> far.r;
        if IS_ONE_CLASS {
            share = merge(last = |flit: &xmas_runtime::fabrics::Flit<Payload<4>>| flit.is_last());
            sort = switch(|flit: &xmas_runtime::fabrics::Flit<Payload<4>>| flit.target() == 1);
            near.requests -> share.a -> queue(2) -> sort;
            far.responses -> share.b;
            sort.a -> far.requests;
            sort.b -> near.responses;
        } else {
            near.requests -> queue(2) -> far.requests;
            far.responses -> queue(2) -> near.responses;
        }
    }
    network OneClass(map: &AddressMap) { soc = Pair::<true>(map); }
    network TwoClasses(map: &AddressMap) { soc = Pair::<false>(map); }
}

fn map(regions: u64) -> AddressMap {
    AddressMap::new((0..regions).map(|k| k << 16..=(k << 16) + 0xffff)).unwrap()
}

fn request(id: u16, address: u64, beats: usize) -> Request {
    Request::new(id, map(2).decode(address), Burst::new(beats, 4))
}

/// The transfers in a cycle, on each of `channels`.
fn rates<const N: usize>(mut net: impl Network, channels: [&str; N]) -> [f64; N] {
    let mut statistics = Statistics::new(&net);
    net.watch(4_000, &mut statistics);
    let report = statistics.report();
    channels.map(|path| report.channel(path).unwrap().transfers() as f64 / 4_000.0)
}

#[test]
fn strobed_bytes_read_back_and_one_id_keeps_its_order() {
    let mut net = Driven::new();
    net.ports.aw.extend([request(6, 0x10, 2), request(6, 0x1_0000, 1)]);
    net.ports.w.extend([
        WriteBeat::new([1, 2, 3, 4], [true; 4], false),
        WriteBeat::new([5, 6, 7, 8], [true, false, false, true], true),
        WriteBeat::new([9; 4], [true; 4], true),
    ]);
    net.run(200);
    let responses = drained(&mut net.ports.b);
    assert!(responses.iter().map(|b| (b.id(), b.status())).eq([(6, Status::Okay); 2]));

    // The odd ID passes the slow memory's answer, and the same ID does not.
    net.ports.ar.extend([request(6, 0x10, 2), request(7, 0x1_0004, 1), request(6, 0x1_0000, 1)]);
    net.run(200);
    let beats = Vec::from_iter(net.ports.r.drain().map(|r| (r.id(), r.data(), r.is_last())));
    assert_eq!(
        beats,
        [(7, [0; 4], true), (6, [1, 2, 3, 4], false), (6, [5, 0, 0, 8], true), (6, [9; 4], true)]
    );
}

#[test]
fn an_unmapped_address_gets_decerr_for_each_beat() {
    let mut net = Driven::new();
    net.ports.aw.push(request(3, 0x9_0000, 2));
    net.ports.w.extend([false, true].map(|is_last| WriteBeat::new([1; 4], [true; 4], is_last)));
    net.ports.ar.push(request(4, 0x9_0000, 256));
    net.run(1_000);
    assert!(net.ports.b.drain().map(|b| (b.id(), b.status())).eq([(3, Status::DecodeError)]));
    let beats = net.ports.r.drain().map(|r| (r.id(), r.status(), r.is_last()));
    assert!(beats.eq((1..=256).map(|nth| (4, Status::DecodeError, nth == 256))));
}

#[test]
fn each_kind_of_burst_has_its_addresses() {
    let addresses = |kind, start| {
        let request = Request::new(0, map(1).decode(start), Burst::new(4, 4).with_kind(kind));
        [0, 1, 2, 3].map(|beat| request.address_of_beat(beat))
    };
    assert_eq!(addresses(BurstKind::Fixed, 8), [8; 4]);
    assert_eq!(addresses(BurstKind::Incrementing, 9), [9, 12, 16, 20]);
    assert_eq!(addresses(BurstKind::Wrapping, 24), [24, 28, 16, 20]);
}

#[test]
fn an_overlap_is_an_error_that_names_it() {
    let error = AddressMap::new([0..=0xff, 0x200..=0x2ff, 0x80..=0x1ff]).unwrap_err();
    assert_eq!(error.to_string(), "regions 0 and 2 overlap at 0x80");
}

#[test]
fn a_manager_streams_a_beat_in_nearly_each_cycle() {
    let silent = Workload::new(&map(1), [0]).unwrap().beats(16).loads(0.0, 0.0);
    for (reads, writes, channel) in [(16.0, 0.0, "manager[0].r"), (0.0, 16.0, "manager[0].w")] {
        let net = Shared::new(&[silent.clone().loads(reads, writes), silent.clone()]);
        let [rate] = rates(net, [channel]);
        assert!(rate >= 0.9, "{channel} has {rate}");
    }
}

#[test]
fn the_favoured_manager_gets_more() {
    let eager = Workload::new(&map(1), [0]).unwrap().loads(0.0, 4.0);
    let [other, favoured] =
        rates(Shared::new(&[eager.clone(), eager]), ["manager[0].w", "manager[1].w"]);
    assert!(favoured > 2.0 * other && favoured > 0.5, "{favoured} beside {other}");
}

#[test]
fn a_mesh_carries_axi_unless_it_may_reorder() {
    let workload = Workload::new(&map(2), 0..2).unwrap().loads(0.15, 0.15);
    for rate in rates(InOrder::new(&workload), ["soc.manager[0].r", "soc.manager[1].w"]) {
        assert!((0.12..0.18).contains(&rate), "{rate}");
    }
    let refusal = panic_of(|| Reordering::new(&workload).run(1_000));
    assert!(refusal.contains("AXI needs a fabric that keeps packets in order"), "{refusal}");
}

#[test]
fn two_classes_are_proved_and_one_deadlocks() {
    let search = || axi::assumptions(&[1, 4]).max_states(0).productive();
    let verdict = TwoClasses::new(&map(1)).prove_with(search());
    assert!(verdict.is_live(), "{verdict}");
    assert!(verdict.to_string().contains("each burst has 1 or 4 beats"), "{verdict}");

    let verdict = OneClass::new(&map(1)).prove_with(search());
    assert!(verdict.is_deadlock() && verdict.trace().is_some(), "{verdict}");
}
