//! Mixes, permutations, hot spots and matrices of traffic, and the shards of a sweep.

use xmas_runtime::{
    Network, Sweep,
    fabrics::{Flit, Traffic},
    xmas_network,
};

use crate::{panic_of, provable::uniform};

const CYCLES: u64 = 100_000;

xmas_network! {
    use xmas_runtime::fabrics::Injector;

    network Senders(traffic: &Traffic) {
        output tx[4]: Flit;
        for n in 0..4 { Injector::<(), 1>(n, traffic, |_, _| ()) -> tx[n]; }
    }
}

fn sent(traffic: &Traffic) -> Vec<Vec<Flit>> {
    let mut net = Senders::new(traffic);
    net.run(CYCLES);
    net.ports.tx.iter_mut().map(|port| port.drain().collect()).collect()
}

#[track_caller]
fn assert_rates(traffic: &Traffic, wanted: [[f64; 4]; 4]) {
    for (flits, wanted) in sent(&traffic.clone().length(1)).iter().zip(wanted) {
        let rates = [0, 1, 2, 3].map(|target| {
            flits.iter().filter(|flit| flit.target() == target).count() as f64 / CYCLES as f64
        });
        assert!(
            rates.iter().zip(wanted).all(|(rate, wanted)| (rate - wanted).abs() <= 0.06 * wanted),
            "{rates:?}, not {wanted:?}"
        );
    }
}

#[test]
fn a_mix_has_its_lengths_and_keeps_the_load() {
    let flits = sent(&uniform(4).length_mix([(1, 3.0), (4, 0.0), (9, 1.0)]).load(0.3)).concat();
    let lengths = Vec::from_iter(flits.split_inclusive(Flit::is_last).map(<[_]>::len));
    let share =
        |length| lengths.iter().filter(|&&own| own == length).count() as f64 / lengths.len() as f64;
    assert!((share(1) - 0.75).abs() < 0.01 && (share(9) - 0.25).abs() < 0.01);
    assert!((flits.len() as f64 / (4 * CYCLES) as f64 - 0.3).abs() < 0.01);
    assert!(panic_of(|| uniform(4).length_mix([(0, 1.0)])).contains("cannot have the lengths"));
}

#[test]
fn a_permutation_gives_each_node_one_sender_and_differs_by_seed() {
    let targets = |seed| {
        Vec::from_iter(sent(&Traffic::permutation(4, seed)).iter().map(|flits| flits[0].target()))
    };
    let all = [0, 1, 2, 3].map(targets);
    assert!(
        all.iter().all(|targets| (0..4).all(|node| targets.contains(&node)))
            && all.iter().any(|other| *other != all[0])
    );
}

#[test]
fn hot_spots_and_a_matrix_give_their_rates() {
    assert_rates(
        &Traffic::hot_spots(4, [(1, 0.2), (3, 0.4)]).unwrap().load(0.5),
        [[0.05, 0.15, 0.05, 0.25]; 4],
    );
    let rates = [[0.0, 0.1, 0.2, 0.3], [0.0; 4], [0.4, 0.0, 0.0, 0.0], [0.05; 4]];
    let matrix = Traffic::matrix(&rates).unwrap();
    assert_rates(&matrix, rates);
    assert_rates(&matrix.load(0.45), rates.map(|row| row.map(|rate| 1.5 * rate)));

    assert!(
        Traffic::hot_spots(4, [(4, 0.1)]).is_err()
            && Traffic::hot_spots(4, [(0, 0.6), (1, 0.6)]).is_err()
    );
    assert!(
        Traffic::matrix(&[[0.5, 0.6], [0.0, 0.0]]).unwrap_err().to_string().starts_with("row 0")
    );
    assert!(
        Traffic::matrix(&[[0.1, 0.1]]).is_err()
            && Traffic::matrix(&[[f64::NAN]]).is_err()
            && Traffic::matrix(&[[0.0]]).is_err()
    );
}

#[test]
fn the_shards_rows_together_are_those_of_the_whole() {
    let sweep = || Sweep::new([0.5, 0.1, 0.3, 0.2, 0.4]).seeds(0..2);
    let rows = |sweep| {
        let mut csv = Vec::new();
        uniform(4).latency_curve(sweep, 100, 500, Senders::new).write_full_csv(&mut csv).unwrap();
        Vec::from_iter(String::from_utf8(csv).unwrap().lines().skip(1).map(String::from))
    };
    for count in [3, 7] {
        let mut together =
            Vec::from_iter((0..count).flat_map(|index| rows(sweep().shard(index, count))));
        together.sort();
        assert_eq!(together, rows(sweep()));
    }
    assert!(panic_of(|| sweep().shard(3, 3)).contains("no shard 3 of 3"));
    assert!(
        panic_of(|| rows(sweep().shard(0, 2).find_saturation(0.1)))
            .contains("cannot find the saturation")
    );
}
