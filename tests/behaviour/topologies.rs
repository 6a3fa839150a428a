//! The library's fabrics against theory.

use xmas_runtime::{
    Input, Network, Outcome, Output, Statistics, Sweep,
    fabrics::{Flit, Order, Pattern, Traffic, UpDown},
    xmas_network,
};

use crate::{irregular::LINKS, noc, panic_of};

/// A packet's number, and a flit's place in it.
type Payload = (usize, usize);
type Ports<'a> = (&'a mut [Box<[Input<Flit<Payload>>]>], &'a mut [Box<[Output<Flit<Payload>>]>]);

const HOP: usize = 4;

macro_rules! fabrics {
    ($($test:ident, $nodes:literal: $block:ident::<$($generic:literal),*>($($argument:expr),*), $routers:expr;)*) => {$(
        #[test]
        fn $test() {
            xmas_network! {
                use crate::irregular::Irregular;
                use xmas_runtime::fabrics::{Butterfly, FatTree, Mesh, Ring, Torus, WestFirstMesh};

                network Ported {
                    input rx[$nodes][2]: Flit<Payload>;
                    output tx[$nodes][2]: Flit<Payload>;
                    fabric = $block::<Payload, $($generic),*>($($argument),*);
                    for n in 0..$nodes {
                        for vc in 0..2 { rx[n][vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> tx[n][vc]; }
                    }
                }
            }
            fn ports(net: &mut Ported) -> Ports<'_> {
                (&mut net.ports.rx, &mut net.ports.tx)
            }
            count_hops(Ported::new(), ports, $routers);
            overload(Ported::new(), ports);
        }
    )*};
}

fn manhattan(a: usize, b: usize) -> usize {
    1 + (a % 4).abs_diff(b % 4) + (a / 4).abs_diff(b / 4)
}

fn round(a: usize, b: usize, side: usize) -> usize {
    a.abs_diff(b).min(side - a.abs_diff(b))
}

/// The shortest routes that never go up after down. Routers 2 and 4 are both above 3, so the way
/// between them leads through 1, and is no longer for it.
const IRREGULAR: [&str; 7] =
    ["0123214", "1012123", "2101232", "3210121", "2121012", "1232103", "4321230"];

fabrics! {
    xy_mesh, 12: Mesh::<4, 3>(Order::Xy, HOP), manhattan;
    yx_mesh, 12: Mesh::<4, 3, 2, 2>(Order::Yx, HOP), manhattan;
    west_first_mesh, 12: WestFirstMesh::<4, 3, 2, 2>(HOP), manhattan;
    torus, 20: Torus::<5, 4, 2, 2>(HOP), |a, b| 1 + round(a % 5, b % 5, 5) + round(a / 5, b / 5, 4);
    ring, 8: Ring::<8, 2, 2>(HOP), |a, b| 1 + round(a, b, 8);
    butterfly, 27: Butterfly::<3, 3>(HOP), |_, _| 3;
    fat_tree, 27: FatTree::<3, 3>(HOP), |a, b| [3, 9].iter().map(|unit| 2 * usize::from(a / unit != b / unit)).sum::<usize>() + 1;
    irregular, 7: Irregular::<>(&UpDown::new(&LINKS).unwrap()), |a, b| 1 + usize::from(IRREGULAR[a].as_bytes()[b] - b'0');
}

/// A lone flit takes `HOP` cycles for each router, and one to leave.
fn count_hops<N: Network>(
    mut net: N,
    ports: fn(&mut N) -> Ports,
    routers: fn(usize, usize) -> usize,
) {
    let nodes = ports(&mut net).0.len();
    for (from, to) in (0..nodes).flat_map(|from| (0..nodes).map(move |to| (from, to))) {
        let vc = (from + to) % 2;
        ports(&mut net).0[from][vc].push(Flit::new(to, (from, 0)));
        let latency = (0..200).position(|_| {
            net.step();
            ports(&mut net).1[to][vc].pop().is_some()
        });
        assert_eq!(latency, Some(HOP * routers(from, to) + 1), "from {from} to {to}");
    }
}

/// Far more than the fabric can carry, while outputs stall. Then everything must drain.
fn overload<N: Network>(mut net: N, ports: fn(&mut N) -> Ports) {
    let (nodes, mut random, mut sent) = (ports(&mut net).0.len(), 1_usize, Vec::new());
    let mut below = |limit: usize| {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (random >> 40) % limit
    };
    for number in 0..400 * nodes {
        let (from, to, vc, length) = (below(nodes), below(nodes), below(2), 1 + below(12));
        ports(&mut net).0[from][vc]
            .extend(Flit::worm(to, (0..length).map(|place| (number, place))));
        sent.push(Some((to, vc, length)));
    }
    for _ in 0..40 {
        let (node, vc) = (below(nodes), below(2));
        ports(&mut net).1[node][vc].stall();
        net.run(40);
        ports(&mut net).1[node][vc].resume();
    }
    assert_eq!(net.run_to_end(200_000), Outcome::Drained);
    for (node, vc) in (0..nodes).flat_map(|node| [(node, 0), (node, 1)]) {
        let flits: Vec<_> = ports(&mut net).1[node][vc].drain().collect();
        for packet in flits.split_inclusive(Flit::is_last) {
            let number = packet[0].payload().0;
            assert_eq!(sent[number].take(), Some((node, vc, packet.len())));
            assert!(
                packet.iter().enumerate().all(|(place, flit)| *flit.payload() == (number, place))
            );
        }
    }
    assert!(sent.iter().all(Option::is_none), "a packet is lost");
}

#[track_caller]
fn assert_bound<N: Network>(
    pattern: &str,
    sides: &[usize],
    bound: f64,
    build: impl Fn(&Traffic, usize) -> N,
) {
    let mut net = build(&Traffic::new(pattern.parse().unwrap(), sides).unwrap().load(1.0), HOP);
    let mut statistics = Statistics::new(&net);
    net.watch(500, &mut statistics);
    statistics.reset();
    net.watch(2_000, &mut statistics);
    let accepted = statistics.report().latency().packets() as f64 / 64.0 / 2_000.0;
    assert!((0.1 * bound..=bound).contains(&accepted), "{accepted} against a bound of {bound}");
}

/// Each bound is one over the number of nodes' worth of traffic on the busiest link.
#[test]
fn no_fabric_accepts_more_than_its_busiest_link_allows() {
    assert_bound("uniform", &[8, 8], 1.0 / 2.0, |it, hop| noc::MeshBench::new(it, Order::Xy, hop));
    assert_bound("bitcomp", &[8, 8], 1.0 / 4.0, |it, hop| noc::MeshBench::new(it, Order::Yx, hop));
    assert_bound("uniform", &[8, 8], 1.0 / 2.0, noc::WestFirstBench::new);
    assert_bound("tornado", &[8, 8], 1.0 / 3.0, noc::TorusBench::new);
    assert_bound("uniform", &[64], 1.0 / 8.0, noc::RingBench::new);
    assert_bound("bitrev", &[64], 1.0 / 4.0, noc::ButterflyBench::new);
    assert_bound("hotspot", &[64], 1.0 / 64.0, noc::FatTreeBench::new);
}

#[test]
fn the_mesh_has_booksims_latency() {
    for (pattern, load, latency) in [(Pattern::Uniform, 0.2, 35.8), (Pattern::Transpose, 0.1, 34.1)]
    {
        let traffic = Traffic::new(pattern, [8, 8]).unwrap();
        let curve = traffic.latency_curve(Sweep::new([load]), 500, 3_000, |it| {
            noc::MeshBench::new(it, Order::Xy, 4)
        });
        let point = &curve.points()[0];
        assert!((point.latency().unwrap() / latency - 1.0).abs() < 0.05, "{curve}");
        assert!((point.accepted().unwrap() / load - 1.0).abs() < 0.05, "{curve}");
    }
}

#[test]
fn wrong_targets_and_links_are_refused() {
    let astray = Traffic::custom(64, |_, _| 64).load(1.0);
    assert_eq!(
        panic_of(|| noc::RingBench::new(&astray, 4).run(99)),
        "a flit is for node 64, but the nodes are 0..64"
    );
    let error = |links: &[_]| UpDown::new(links).unwrap_err().to_string();
    assert_eq!(error(&[[(0, 0), (1, 1)]]), "port 0 of router 0 is its node's");
    assert_eq!(error(&[[(0, 1), (1, 1)], [(1, 1), (2, 1)]]), "port 1 of router 1 has two links");
    assert_eq!(
        error(&[[(1, 1), (2, 1)], [(1, 2), (2, 2)]]),
        "no links lead from router 0 to router 1"
    );
}
