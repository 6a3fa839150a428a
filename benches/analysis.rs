//! What statistics, sweeps and the deadlock analyses cost.
//!
//! Usage: `cargo bench --bench analysis [-- proofs properties verification statistics features sweeps]`.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/support/heap.rs"]
mod heap;
#[path = "../examples/mesh/network.rs"]
mod mesh;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../examples/coherence/mesi.rs"]
mod mesi;
#[path = "../tests/support/provable.rs"]
mod provable;
mod support;
#[path = "../examples/two_agents/network.rs"]
mod two_agents;

use std::time::Duration;

use mesh::Mesh;
use support::{
    LOADS, alternate, build, run, run_chosen,
    scratch::{Scratch, output, yardstick},
    seconds,
};
use xmas_runtime::{
    Network, Opaque, Search, Statistics, Sweep, Verifiable,
    fabrics::{Flit, Order, Traffic},
    xmas_network,
};

xmas_network! {
    use two_agents::Fabric;

    network TwoAgents { fabric = Fabric::<2, 3, true>(); }
    network Deeper { fabric = Fabric::<7, 8, true>(); }
}

fn prove(name: &str, is_live: bool, net: impl Network + Verifiable) {
    heap::reset_peak();
    let verdict = net.prove_with(Search::new().max_states(0));
    assert_eq!(
        (verdict.is_live(), verdict.is_deadlock()),
        (is_live, !is_live),
        "{name}: {verdict}"
    );
    let time = verdict.effort().elapsed().as_secs_f64();
    let bytes = heap::peak() as f64;
    println!(
        "prove {name}: {} in {time:.2} s and {:.0} MB",
        if is_live { "live" } else { "a deadlock" },
        bytes / 1e6
    );
}

macro_rules! proofs {
    ($($name:literal, $is_live:literal: $block:ident::<$($generic:literal),*>($($argument:expr)?);)*) => {
        fn proofs() {$({
            xmas_network! {
                use provable::{Library, Plain, Protocol};
                use two_agents::Fabric;
                network Net { subject = $block::<$($generic),*>($($argument)?); }
            }
            prove($name, $is_live, Net::new());
        })*}
    };
}

proofs! {
    "an 8×8 mesh", true: Plain::<8, 0, false>();
    "a 16×16 mesh", true: Plain::<16, 0, false>();
    "an 8×8 mesh with credit links", true: Plain::<8, 4, false>();
    "the library's 8×8 mesh", true: Library::<8, 0>(&provable::uniform(64));
    "the library's 4×4 torus", true: Library::<4, 1>(&provable::uniform(16));
    "the library's 8×8 torus", true: Library::<8, 1>(&provable::uniform(64));
    "the library's 8×8 west-first mesh", true: Library::<8, 2>(&provable::uniform(64));
    "two agents with 64 credits", true: Fabric::<64, 64, true>();
    "requests and responses on two 4×4 meshes", true: Protocol::<4, 2>();
    "requests and responses on one 4×4 mesh", false: Protocol::<4, 1>();
    "a 6×6 torus without datelines", false: Plain::<6, 0, true>();
}

type Word = Opaque<u64>;

xmas_network! {
    use xmas_runtime::fabrics::{FatTree, Injector, Mesh, Torus};

    /// `KIND` 0 to 2 are a mesh, a torus and a fat tree.
    block Carrier<const KIND: usize>(traffic: &Traffic) {
        if KIND == 0 {
            fabric = Mesh::<Word, 8, 8>(Order::Xy, 4);
        } else if KIND == 1 {
            fabric = Torus::<Word, 8, 8>(4);
        } else {
            fabric = FatTree::<Word, 4, 3>(4);
        }
        for n in 0..64 {
            node[n] = Injector::<Word>(n, traffic, |target, flit| Opaque::new((target << flit) as u64));
            for vc in 0..2 {
                eject[n][vc] = sink();
                node[n].tx[vc] -> fabric.rx[n][vc];
                fabric.tx[n][vc] -> eject[n][vc];
            }
        }
    }

    network WordMesh { noc = Carrier::<0>(&provable::uniform(64)); }
    network WordTorus { noc = Carrier::<1>(&provable::uniform(64)); }
    network WordTree { noc = Carrier::<2>(&provable::uniform(64)); }
}

fn settle(name: &str, net: impl Network + Verifiable, search: Search<'_>) {
    let verdict = net.prove_with(search.max_states(0));
    assert_eq!(verdict.unsettled().count(), 0, "{name}: {verdict}");
    println!("{name}, in {:.1} s:", verdict.effort().elapsed().as_secs_f64());
    verdict.to_string().lines().skip(1).take(2).for_each(|line| println!("  {line}"));
}

fn properties() {
    let is_right = |at: &[usize], flit: &Flit<Word>| flit.target() == at[0];
    let delivery = || Search::new().productive().arrives("noc.eject[*][*]", is_right);
    settle("the 8×8 mesh", WordMesh::new(), delivery());
    settle("the 8×8 torus", WordTorus::new(), delivery());
    settle("the fat tree", WordTree::new(), delivery());

    let one_writer = || Search::new().always("one writer", "cache[*]", mesi::has_one_writer);
    settle("four caches", mesi::Chip::new(None), one_writer());
    settle("four caches with a race", mesi::Chip::new(Some(mesi::Flaw::Hasty)), one_writer());
}

fn verification() {
    heap::reset_peak();
    let search = || Search::new().max_time(Duration::MAX);
    let verdict = TwoAgents::new().verify_with(search());
    verdict.assert_live();
    let states = verdict.states() as f64;
    let time = verdict.effort().elapsed().as_secs_f64();
    let counted = verdict.effort().bytes() as f64 / states;
    let peak = heap::peak() as f64 / states;
    println!("verify two agents: {states} states in {time:.1} s, {:.0} a second", states / time);
    println!(
        "  {peak:.0} bytes a state at the allocator's peak, {counted:.0} by the search's own count"
    );

    let verdict = Deeper::new().verify_with(search().max_states(5_000_000));
    println!(
        "verify deeper agents: {} states in {:.0} MB at the allocator's peak",
        verdict.states(),
        heap::peak() as f64 / 1e6
    );
}

fn statistics() {
    let mut plain = Mesh::new(0.2);
    let mut watched = Mesh::new(0.2);
    let mut statistics = Statistics::new(&watched);
    watched.watch(20_000, &mut statistics);
    let [.., ratio] = alternate(
        21,
        || seconds(|| watched.watch(20_000, &mut statistics)),
        || seconds(|| plain.run(20_000)),
    );
    println!("full statistics on the example's busy mesh: {ratio:.2}× the time");

    let [.., ratio] = alternate(
        21,
        || seconds(|| assert!(watched.deadlock().is_none())),
        || seconds(|| plain.run(1_000)),
    );
    println!("one `deadlock()` on the busy mesh: the time of {:.0} cycles", ratio * 1e3);
}

/// The yardstick's closures are cheaper than the example's, so statistics weigh more.
fn statistics_on_the_yardstick() {
    let scratch = Scratch::new("statistics", "[features]\ndefault = [\"xmas-runtime/stats\"]\n");
    let watch = "let mut all = xmas_runtime::Statistics::new(&net); net.watch(cycles, &mut all);";
    let watched = yardstick(8).replace("net.run(cycles);", watch);
    assert!(watched.contains(watch));
    build(&scratch, "plain", &yardstick(8));
    build(&scratch, "watched", &watched);
    for (load, threshold) in LOADS {
        let arguments = [threshold, 300_000].map(|number| number.to_string());
        let time = |name| run(scratch.binary("release", name).args(&arguments)).ns_per_cycle;
        let [.., ratio] = alternate(11, || time("watched"), || time("plain"));
        println!("full statistics on the yardstick's {load} mesh: {ratio:.2}× the time");
    }
}

/// The same program, with the runtime's features all off and all on.
fn unused_features() {
    let scratch = Scratch::new(
        "features",
        "[features]\nall = [\"xmas-runtime/plot\", \"xmas-runtime/serde\", \"xmas-runtime/vcd\"]\n",
    );
    build(&scratch, "lean", &yardstick(8));
    scratch.write("src/bin/full.rs", &yardstick(8));
    output(&mut scratch.cargo("build --release --features all --bin full"));
    let time = |name| run(scratch.binary("release", name).args(["51", "50000"])).ns_per_cycle;
    println!(
        "every feature on, and nothing watching: {:.2}× the time",
        alternate(41, || time("full"), || time("lean"))[2]
    );
}

fn sweeps() {
    let sweep = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        seconds(|| {
            drop(pool.install(|| {
                Sweep::new([0.1, 0.2, 0.3, 0.4])
                    .seeds(0..6)
                    .run(|&load, seed| Mesh::new(load).with_seed(seed).run(10_000))
            }))
        })
    };
    let cores = rayon::current_num_threads();
    println!(
        "a sweep on {cores} threads: {:.2}× as fast as on one",
        alternate(9, || sweep(1), || sweep(cores))[2]
    );
}

fn main() {
    run_chosen(&[
        ("proofs", proofs),
        ("properties", properties),
        ("verification", verification),
        ("statistics", statistics),
        ("statistics", statistics_on_the_yardstick),
        ("features", unused_features),
        ("sweeps", sweeps),
    ]);
}
