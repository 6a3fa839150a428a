//! What a run allocates.

#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "support/heap.rs"]
mod heap;
#[allow(dead_code, reason = "shared with the examples")]
#[path = "../examples/mesh/network.rs"]
mod mesh;

use xmas_runtime::{Network, Statistics, Waveform, xmas_network};

xmas_network! {
    use xmas_runtime::blocks::{CreditCounter, Delay};

    network Everything {
        input rx: u8;
        counter = CreditCounter::<4>();
        spend = join(|packet, _| *packet);
        arbiter = merge(policy = oracle, last = |packet| packet % 2 == 0);
        either = adaptive(2, |_, _| true);
        split = fork();

        source::<u8>(|oracle| Some(oracle.below(9))) -> arbiter.a -> spend.a -> queue(4, latency = 3) -> split;
        rx -> arbiter.b;
        counter -> queue(4, patient = true) -> spend.b;
        split.a -> function(state: u8 = 0, |_, _| -> () {}, update = |last, packet| *last = *packet) -> counter;
        split.b -> queue(1) -> filter(|packet| *packet > 0) -> either.a -> Delay::<u8>(0.5) -> sink();
        either.b -> machine(1, 1, state: u8 = 0, |&n, _, &packet| xmas_runtime::Step::to(packet).send(0, n))
            -> queue(1, bypass = true) -> merge(1, weights = [2]) -> sink(ready = |oracle| oracle.chance(0.5));
    }
}

#[test]
fn a_cycle_allocates_nothing() {
    let (mut mesh, mut everything) = (mesh::Mesh::new(0.5), Everything::new());
    everything.ports.rx.extend([0; 100]);
    let before = heap::allocations();
    mesh.run(500);
    (0..2_000).for_each(|_| everything.step());
    assert_eq!(heap::allocations(), before);
    assert_eq!(everything.ports.rx.pending(), 0);
    assert!(before > 0, "the allocator counts");
}

#[test]
fn nor_do_the_lists_or_a_change_of_engine() {
    let mut mesh = mesh::Mesh::new(0.2);
    let before = heap::allocations();
    for round in 0..20 {
        xmas_runtime::__private::force_lists(&mut mesh, Some(round % 2 == 0));
        mesh.run(50);
    }
    assert_eq!(heap::allocations(), before);
    assert_eq!(xmas_runtime::__private::cycles_on_lists(&mesh), Some(500));
}

#[test]
fn probes_do_not_grow_with_the_number_of_cycles() {
    let mut net = Everything::new();
    let (mut statistics, mut waveform) = (Statistics::new(&net), Waveform::new(std::io::sink()));
    let mut bytes_after = |cycles| {
        net.watch(cycles, &mut statistics);
        net.watch(cycles, &mut waveform);
        heap::bytes()
    };
    assert_eq!(bytes_after(2_000), bytes_after(20_000));
    assert!(statistics.report().latency().packets() > 5_000);
}
