//! What the library and the language must not drop, misplace or change in silence.

use xmas_runtime::{
    Diagram, Network, Outcome,
    fabrics::{Exit, Flit, Order, Pattern, Traffic, set_link_depth},
    xmas_network,
};

#[test]
fn cfg_removes_elements_arms_arguments_and_statements() {
    const fn sum(first: usize, second: usize) -> usize {
        first + second
    }
    xmas_network! {
        const DEPTHS: &[usize] = &[1, #[cfg(any())] 7, #[cfg(all())] 2];
        const LANES: usize = match 1 { #[cfg(any())] 1 => { 1 } #[cfg(any())] 1 | 2 => 2, _ => 3 };
        const NESTED: usize = { let size = 4; #[cfg(any())] let size = 5; size };

        network Rows(#[cfg(any())] unused: u8) {
            let (a, b) = (LANES, #[cfg_attr(all(), cfg(any()))] 9, NESTED);
            for (k, depth) in DEPTHS.iter().enumerate() {
                q[k] = queue(*depth, #[cfg(any())] capacity = 1);
                source::<()>(|_| Some(())) -> q[k] -> sink(ready = |_| false);
            }
            for k in [2, #[cfg(any())] 3] {
                q[k] = queue(a + b, capacity = sum(a, #[cfg(any())] 100, b));
                source::<()>(|_| Some(())) -> q[k] -> sink(ready = |_| false);
            }
        }
    }
    let mut net = Rows::new();
    net.run(20);
    let held = Vec::from_iter((0..5).filter_map(|k| net.occupancy(&format!("q[{k}]")).ok()));
    assert_eq!((held, LANES, NESTED), (vec![1, 2, 7], 3, 4));
}

#[test]
fn a_packet_that_is_ejected_in_another_lane_arrives() {
    xmas_network! {
        use xmas_runtime::fabrics::Grid;
        network Pair {
            input rx[2]: Flit;
            output tx[2]: Flit;
            grid = Grid::<(), 2, 1, 1, 8, 2>(1, |[x, _], target, _, _| Exit::port((x != target).into()).lane(1));
            for n in 0..2 { rx[n] -> grid.rx[n][0]; grid.tx[n][0] -> tx[n]; }
        }
    }
    let mut net = Pair::new();
    net.ports.rx[0].extend(Flit::worm(1, [(); 3]));
    assert_eq!((net.run_to_end(100), net.ports.tx[1].len()), (Outcome::Drained, 3));
}

#[test]
#[should_panic = "a flit for node 3 has arrived at node 1"]
fn a_terminal_refuses_a_flit_for_another_node() {
    xmas_network! {
        use xmas_runtime::fabrics::Terminal;
        network Wrong(traffic: &Traffic) {
            node = Terminal::<1>(1, traffic);
            source::<Flit>(|_| Some(Flit::new(3, ()))) -> node.rx[0];
            node.tx[0] -> sink();
        }
    }
    Wrong::new(&Traffic::new(Pattern::Uniform, [4]).unwrap()).run(2);
}

#[test]
fn a_bucket_of_one_passes_its_whole_rate_and_saves_up_for_one() {
    xmas_network! {
        use xmas_runtime::blocks::TokenBucket;
        network Shaped(packets: u32, cycles: u32) {
            input rx: ();
            output tx: ();
            rx -> TokenBucket::<(), 1>(packets, cycles) -> tx;
        }
    }
    for (packets, cycles) in [(1, 10), (1, 2), (3, 5), (2, 3), (1, 1)] {
        let mut net = Shaped::new(packets, cycles);
        net.run(300);
        net.ports.rx.extend([(); 400]);
        net.run(300);
        let rate = 300 * packets / cycles;
        assert!((rate..=rate + 1).contains(&(net.ports.tx.len() as u32)), "{packets} in {cycles}");
    }
}

xmas_network! {
    use xmas_runtime::fabrics::Mesh;
    block Row<const W: usize> {
        input rx[2]: Flit;
        output tx[2]: Flit;
        mesh = Mesh::<(), W, 1, 2, 8>(Order::Xy, 1);
        for vc in 0..2 {
            rx[vc] -> mesh.rx[0][vc];
            mesh.tx[W - 1][vc] -> tx[vc];
            for n in 1..W { source(|_| None) -> mesh.rx[n][vc]; mesh.tx[n - 1][vc] -> sink(); }
        }
    }
    network Short { input rx[2]: Flit; output tx[2]: Flit; row = Row::<2>(); for vc in 0..2 { rx[vc] -> row.rx[vc]; row.tx[vc] -> tx[vc]; } }
    network Long { input rx[2]: Flit; output tx[2]: Flit; row = Row::<8>(); for vc in 0..2 { rx[vc] -> row.rx[vc]; row.tx[vc] -> tx[vc]; } }
}

macro_rules! stall_one_channel {
    ($net:expr, $nodes:literal) => {{
        let mut net = $net;
        net.ports.tx[0].stall();
        net.ports.rx.iter_mut().for_each(|rx| rx.extend([Flit::new($nodes - 1, ()); 100]));
        // Each router on the way has a buffer, and so has the end.
        for depth in [2, 5] {
            set_link_depth(&mut net, "*", depth).unwrap();
            net.run(1_000);
            assert_eq!(net.ports.tx[1].len(), 100);
            assert_eq!(100 - 1 - net.ports.rx[0].pending(), depth * ($nodes + 1));
        }
        let error = set_link_depth(&mut net, "*", 4).unwrap_err().to_string();
        assert!(error.ends_with("must be from 5 to 8 now, not 4"), "{error}");
        assert!(set_link_depth(&mut net, "nowhere.*", 8).is_err());
    }};
}

#[test]
fn shallower_links_keep_their_channels_independent() {
    stall_one_channel!(Short::new(), 2);
    stall_one_channel!(Long::new(), 8);
}

#[test]
fn a_hot_spot_parses_as_it_prints_and_gets_its_share_and_some_of_the_rest() {
    xmas_network! {
        use xmas_runtime::fabrics::Injector;
        network One(traffic: &Traffic) { output tx: Flit; Injector::<(), 1>(0, traffic, |_, _| ()) -> tx; }
    }
    let pattern = Pattern::HotSpot { node: 5, share: 0.2 };
    assert_eq!(pattern.to_string().parse(), Ok(pattern));
    assert!("hotspot:5".parse::<Pattern>().is_err());

    let mut net = One::new(&Traffic::new(pattern, [4, 4]).unwrap().length(1).load(1.0));
    net.run(20_000);
    let share = net.ports.tx.drain().filter(|flit| flit.target() == 5).count() as f64 / 2e4;
    assert!((share - (0.2 + 0.8 / 16.0)).abs() < 0.01, "{share}");
}

#[test]
fn weights_hold_behind_queues_of_two() {
    xmas_network! {
        network Shared {
            arbiter = merge(3, weights = [2, 1, 1]);
            count = sink(state: [u32; 3] = [0; 3], ready = |_, oracle| oracle.chance(0.1), take = |count, k: usize| count[k] += 1);
            for k in 0..3 { source::<usize>(|_| Some(k)) -> queue(2) -> arbiter.i[k]; }
            arbiter -> count;
        }
    }
    let mut net = Shared::new();
    net.run(10_000);
    let [first, second, third] = *net.state::<[u32; 3]>("count").unwrap();
    assert!(first.abs_diff(second + third) <= 2);
}

#[test]
fn a_title_holds_nothing_that_xml_cannot_spell() {
    let dot = Diagram::new(&Short::new()).title("a\u{ffff}b\u{1fffe}c").to_string();
    assert!(dot.contains("a b c"));
}

#[test]
#[should_panic = "a link has at most 256 virtual channels and lanes, not 257"]
fn too_many_virtual_channels_are_refused_when_the_network_is_made() {
    xmas_network! {
        use xmas_runtime::fabrics::Link;
        network Wide {
            link = Link::<(), 257, 1>(1);
            for vc in 0..257 { source(|_| None) -> link.rx[vc]; link.tx[vc] -> sink(); }
        }
    }
    let _ = Wide::new();
}
