//! The router that allocates its channels, and the topologies on it.

use std::collections::BTreeSet;

use xmas_runtime::{
    Network, Outcome, Search, Sweep, Verifiable,
    fabrics::{Exit, Flit, Head, Pattern, Routing, Traffic, UpDown, Ways},
    xmas_network,
};

use crate::{panic_of, provable::uniform};

const HOP: usize = 3;

macro_rules! terminated {
    ($routing:ident; $($name:ident, $nodes:literal, $vcs:literal: $block:ident::<$($generic:literal),*>($($argument:expr),*);)*) => {$(
        xmas_network! {
            use xmas_runtime::fabrics::{Terminal, $block};

            network $name(traffic: &Traffic, $routing: Routing) {
                fabric = $block::<(), $($generic,)* $vcs, 4>($($argument),*);
                for n in 0..$nodes {
                    node[n] = Terminal::<$vcs>(n, traffic);
                    for vc in 0..$vcs { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
                }
            }
        }
    )*};
}

terminated! {
    routing;
    Plane, 12, 2: VcMesh::<4, 3>(routing, HOP);
    Torus, 16, 2: Cube::<4, 2, true>(HOP);
    Cube3, 8, 2: Cube::<2, 3, false>(HOP);
    Concentrated, 12, 2: ConcentratedMesh::<3, 2, 2>(HOP);
    Flattened, 18, 2: FlattenedButterfly::<3, 2, 2>(HOP);
    Fly, 12, 2: Dragonfly::<4, 3, 1, 1>(HOP, HOP);
    ShortFly, 12, 1: Dragonfly::<4, 3, 1, 1>(HOP, HOP);
    Tree, 8, 2: VcFatTree::<2, 3>(HOP);
}

fn delivery() -> Search<'static> {
    Search::new()
        .max_states(0)
        .productive()
        .arrives("node[*].eject[*]", |at: &[usize], flit: &Flit| flit.target() == at[0])
}

/// A route passes the terminal's queue, a buffer into each router and a stage out of it, and a last buffer.
#[track_caller]
fn assert_productive(net: impl Network + Verifiable, routers: usize) {
    let verdict = net.prove_with(delivery());
    verdict.assert_live();
    assert!(
        verdict
            .to_string()
            .contains(&format!("the longest route passes {} queues", 2 * routers + 2)),
        "{verdict}"
    );
}

#[test]
fn each_topology_is_productive_by_shortest_routes() {
    let traffic = |nodes| uniform(nodes).length(3);
    assert_productive(Torus::new(&traffic(16), Routing::Xy), 5);
    assert_productive(Cube3::new(&traffic(8), Routing::Xy), 4);
    assert_productive(Concentrated::new(&traffic(12), Routing::Xy), 4);
    assert_productive(Flattened::new(&traffic(18), Routing::Xy), 3);
    assert_productive(Fly::new(&traffic(12), Routing::Xy), 4);
    assert_productive(Tree::new(&traffic(8), Routing::Xy), 5);
}

#[test]
fn the_oblivious_routings_of_a_mesh_are_productive() {
    for routing in [Routing::Yx, Routing::O1Turn] {
        Plane::new(&uniform(12).length(3), routing).prove_with(delivery()).assert_live();
    }
}

#[test]
fn no_routing_jams_under_any_load() {
    for routing in [Routing::Xy, Routing::Valiant, Routing::MinimalAdaptive] {
        Plane::new(&uniform(12).lengths(1..=9).load(1.0), routing)
            .run_checked(4_000, 1_000)
            .unwrap();
    }
}

#[test]
fn a_dragonfly_with_one_channel_deadlocks() {
    assert!(ShortFly::new(&uniform(12), Routing::Xy).prove_with(delivery()).is_deadlock());
}

#[test]
fn a_lone_packet_takes_a_hop_for_each_router() {
    let traffic = Traffic::custom(12, |source, _| 11 - source);
    let curve = traffic
        .latency_curve(Sweep::new([0.001]), 0, 20_000, |traffic| Plane::new(traffic, Routing::Xy));
    // The mean route from a node to the opposite one passes 13/3 routers.
    let latency = curve.points()[0].latency().unwrap();
    assert!((latency - (13.0 + 5.0 + 1.0)).abs() < 1.0, "{curve}");
}

/// All flits come by one port, and leave by two.
#[test]
fn the_channels_of_a_port_share_one_input_of_the_crossbar() {
    let mut net = Star::new();
    let mut most = 0;
    net.ports.tx[1][0].stall();
    net.ports.tx[1][1].stall();
    for target in [1, 2] {
        net.ports.rx[0][target - 1].extend(Flit::worm(target, [0; 40]));
    }
    net.run(30);
    net.ports.tx[1].iter_mut().for_each(|port| port.resume());
    net.watch(100, &mut |wires: &xmas_runtime::Wires| {
        let is_a_crossing = |path: &String| path.starts_with("graph.wiring.router[0].wire[");
        most =
            most.max(wires.transfers().map(|channel| channel.path()).filter(is_a_crossing).count());
    });
    assert_eq!((most, net.run_to_end(100)), (1, Outcome::Drained));
}

/// A head with the payload 9 goes back to its source.
fn in_the_star(head: &Head, payload: &u8) -> Ways {
    let target = if *payload == 9 { head.source() } else { head.target() };
    head.to(if head.router() == 1 { usize::from(target != 3) } else { target }, head.channels())
}

xmas_network! {
    use xmas_runtime::fabrics::{Agent, Graph, VcMesh};

    /// Router 0 has three nodes, and router 1 has one and two ports to spare.
    const fn link(router: usize, port: usize) -> (usize, usize) {
        match (router, port) {
            (0, 3) => (1, 1),
            (1, 1) => (0, 3),
            unused => unused,
        }
    }

    network Star {
        input rx[4][2]: Flit<u8>;
        output tx[4][2]: Flit<u8>;
        graph = Graph::<u8, 2, 4, 4, 3, link>(1, |router, port| if (router, port) == (0, 3) { 10 } else { 1 }, in_the_star);
        for n in 0..4 { for vc in 0..2 { rx[n][vc] -> graph.rx[n][vc]; graph.tx[n][vc] -> tx[n][vc]; } }
    }

    network Classes(traffic: &Traffic, requests: Option<u64>) {
        mesh = VcMesh::<u16, 2, 2, 4, 2, 2>(Routing::Xy, 1);
        for n in 0..4 {
            node[n] = Agent::<4, 2>(n, traffic, 3, requests);
            for vc in 0..4 { node[n].tx[vc] -> mesh.rx[n][vc]; mesh.tx[n][vc] -> node[n].rx[vc]; }
        }
    }
}

#[test]
fn a_route_sees_the_heads_source_and_payload_and_a_link_has_its_latency() {
    let mut net = Star::new();
    net.ports.rx[2][0].extend(Flit::worm(0, [9, 1, 2]));
    net.ports.rx[1][0].push(Flit::new(3, 5));
    assert_eq!((net.run_to_end(100), net.cycle()), (Outcome::Drained, 1 + 10 + 1 + 1));
    let mut arrived = |node: usize| {
        Vec::from_iter(
            net.ports.tx[node].iter_mut().flat_map(|port| port.drain()).map(Flit::into_payload),
        )
    };
    assert_eq!([arrived(2), arrived(3)], [vec![9, 1, 2], vec![5]]);
}

#[test]
fn agents_keep_their_limit_and_a_finite_workload_ends() {
    let mut net = Classes::new(&uniform(4).load(1.0), Some(20));
    let mut replies = Vec::new();
    net.clone().watch(2_000, &mut |wires: &xmas_runtime::Wires| {
        replies.extend(
            wires
                .transfers()
                .filter(|channel| channel.target().ends_with(".done"))
                .map(|_| wires.cycle()),
        );
        assert!(wires.occupancy("node[0].outstanding").unwrap() <= 2);
    });
    assert_eq!((replies.len(), net.run_to_end(2_000)), (80, Outcome::Drained));
    assert_eq!(net.cycle(), replies[79] + 1);
}

#[test]
fn two_classes_keep_requests_from_blocking_replies() {
    Classes::new(&uniform(4).length(1), None).prove_with(Search::new().max_states(0)).assert_live();
}

#[test]
fn a_routing_with_too_few_channels_is_refused() {
    terminated! { routing; Narrow, 2, 1: VcMesh::<2, 1>(routing, 1); }
    assert_eq!(
        panic_of(|| Narrow::new(&uniform(2), Routing::Valiant)),
        "`Routing::Valiant` needs two virtual channels in each class"
    );
}

#[test]
fn a_tree_that_is_climbed_at_random_has_no_bad_permutation() {
    let traffic = Traffic::new(Pattern::BitReverse, [8]).unwrap();
    let curve = traffic
        .latency_curve(Sweep::new([0.55]), 1_000, 4_000, |traffic| Tree::new(traffic, Routing::Xy));
    assert_eq!(curve.saturation(), None, "{curve}");
}

#[test]
fn up_and_down_routes_can_share_parallel_links_and_spines() {
    let used = |routes: UpDown, pairs: Vec<(usize, usize)>| {
        let port = |(from, to)| (1..64).find(|&port| routes.exit(from, to, 0) == Exit::port(port));
        BTreeSet::from_iter(pairs.into_iter().map(port)).len()
    };
    let doubled = [[(0, 1), (1, 1)], [(0, 2), (1, 2)], [(1, 3), (2, 1)], [(1, 4), (3, 1)]];
    let outward = vec![(0, 1), (0, 2), (0, 3)];
    assert_eq!(
        [UpDown::new, UpDown::spread]
            .map(|routes| used(routes(&doubled).unwrap(), outward.clone())),
        [1, 2]
    );
    let clos = Vec::from_iter(
        (0..4).flat_map(|leaf| (0..4).map(move |spine| [(leaf, 1 + spine), (4 + spine, 1 + leaf)])),
    );
    let pairs =
        (0..4).flat_map(|from| (0..4).map(move |to| (from, to))).filter(|(from, to)| from != to);
    assert_eq!(used(UpDown::spread(&clos).unwrap(), pairs.collect()), 4);
}
