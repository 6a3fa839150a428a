//! Patterns, loads and bursts.

use xmas_runtime::{
    Network,
    fabrics::{Flit, Pattern, Traffic},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::Injector;

    network Lone(node: usize, traffic: &Traffic) {
        output tx: Flit<usize>;
        Injector::<usize, 1>(node, traffic, |_, place| place) -> tx;
    }
}

/// What `node` sends in each of `cycles` cycles.
fn sent(node: usize, traffic: &Traffic, cycles: usize) -> Vec<Option<Flit<usize>>> {
    let mut net = Lone::new(node, traffic);
    let cycle = |_| {
        net.step();
        net.ports.tx.pop()
    };
    (0..cycles).map(cycle).collect()
}

#[test]
fn permutations_are_those_of_the_textbook() {
    let cases = [
        ("transpose", 0b110_001),
        ("bitcomp", 0b110_001),
        ("bitrev", 0b011_100),
        ("shuffle", 0b011_100),
        ("tornado", 0b100_001),
        ("neighbor", 0b010_111),
        ("hotspot", 0),
    ];
    let target = |name: &str, node| {
        let traffic = Traffic::new(name.parse().unwrap(), [8, 8]).unwrap().load(1.0).length(1);
        sent(node, &traffic, 2)[1].unwrap().target()
    };
    for (name, expected) in cases {
        assert_eq!(target(name, 0b001_110), expected, "{name}");
        assert_eq!(name.parse::<Pattern>().unwrap().to_string(), name);
    }
    let names = ["transpose", "bitcomp", "bitrev", "shuffle"];
    assert_eq!(
        names.map(|name| target(name, 0b100_110)),
        [0b110_100, 0b011_001, 0b011_001, 0b001_101]
    );
}

#[test]
fn a_hot_spot_gets_its_share_and_the_rest_is_uniform() {
    let traffic =
        Traffic::new(Pattern::HotSpot { node: 3, share: 0.2 }, [4]).unwrap().load(1.0).length(1);
    let flits = sent(0, &traffic, 20_000);
    for (node, share) in [0.2, 0.2, 0.2, 0.4].into_iter().enumerate() {
        let count = flits.iter().flatten().filter(|flit| flit.target() == node).count();
        assert!((count as f64 / 20_000.0 - share).abs() < 0.015, "{count} for node {node}");
    }
}

#[test]
fn bursts_keep_the_load_and_bunch_the_flits() {
    let smooth = Traffic::custom(2, |node, _| 1 - node).load(0.25).lengths(2..=6);
    let [smooth, bursty] = [smooth.clone(), smooth.bursts(20.0)].map(|traffic| {
        let flits = sent(0, &traffic, 400_000);
        let load = flits.iter().flatten().count() as f64 / flits.len() as f64;
        assert!((load - 0.25).abs() < 0.025, "{load}");
        assert!(
            flits
                .iter()
                .flatten()
                .all(|it| it.target() == 1 && (!it.is_last() || (1..6).contains(it.payload())))
        );
        flits.chunks(100).filter(|window| window.iter().all(Option::is_none)).count()
    });
    assert!(bursty > 50 * smooth.max(1), "{bursty} silent windows against {smooth}");
}

#[test]
fn a_pattern_that_does_not_fit_is_an_error() {
    let error = |pattern, sides: &[usize]| Traffic::new(pattern, sides).unwrap_err().to_string();
    assert_eq!(
        error(Pattern::Shuffle, &[3, 4]),
        "`shuffle` traffic needs a power of two of nodes, but the network has 12 nodes"
    );
    assert!(error(Pattern::Transpose, &[8, 4]).contains("a square"));
    assert!(error(Pattern::HotSpot { node: 4, share: 0.5 }, &[4]).contains("one of the nodes"));
    assert!(
        "tornadoe".parse::<Pattern>().unwrap_err().to_string().ends_with("did you mean `tornado`?")
    );
}
