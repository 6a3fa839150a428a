//! Items, statements, generics, parameters and paths.

use std::sync::atomic::{AtomicUsize, Ordering};

use xmas_runtime::{Network, xmas_network};

use crate::drained;

fn paths(net: &impl Network) -> Vec<String> {
    let mut paths: Vec<_> = net.evaluate().channels().map(|channel| channel.path()).collect();
    paths.sort();
    paths
}

#[test]
fn the_order_of_items_and_statements_changes_nothing() {
    xmas_network! {
        const DEPTH: usize = 2 * HALF;
        const HALF: usize = 1;
        block Noise { output tx: u8; source::<u8>(|oracle| Some(oracle.below(200))) -> tx; }
        network Forward {
            output tx: u8;
            arbiter = merge(policy = oracle);
            Noise() -> arbiter.a;
            Noise() -> queue(DEPTH) -> arbiter.b;
            arbiter -> tx;
        }
    }
    xmas_network! {
        network Backward {
            arbiter -> tx;
            Noise() -> queue(2) -> arbiter.b;
            Noise() -> arbiter.a;
            arbiter = merge(policy = oracle);
            output tx: u8;
        }
        block Noise { source::<u8>(|oracle| Some(oracle.below(200))) -> tx; output tx: u8; }
    }
    let (mut forward, mut backward) = (Forward::new(), Backward::new());
    forward.run(100);
    backward.run(100);
    assert_eq!(drained(&mut forward.ports.tx), drained(&mut backward.ports.tx));
    assert_eq!(paths(&forward), paths(&backward));
    assert_eq!(DEPTH, 2);
}

#[test]
fn unnamed_components_take_their_paths_from_a_neighbour() {
    xmas_network! {
        block Pass { input rx: u8; output tx: u8; rx -> queue(1) -> tx; }
        network Unnamed {
            split = fork();
            source::<u8>(|_| None) -> queue(1) -> split;
            split.a -> queue(1) -> queue(1) -> sink();
            split.b -> Pass() -> sink();
        }
    }
    let expected = [
        "split.a",
        "split.a.queue",
        "split.a.queue_2",
        "split.b",
        "split.b.Pass.rx.queue",
        "split.from_queue",
        "split.from_source",
    ];
    assert_eq!(paths(&Unnamed::new()), expected);
    let wires = Unnamed::new().evaluate();
    for (alias, path) in [
        ("split.o[1]", "split.b"),
        ("split.b.Pass.rx", "split.b"),
        ("split.a.queue.o", "split.a.queue"),
    ] {
        assert_eq!(wires.channel(alias).unwrap().path(), path);
    }
}

#[test]
fn chains_without_any_name_get_distinct_paths() {
    xmas_network! {
        network Nameless {
            source::<u8>(|_| None) -> sink();
            source::<u8>(|_| None) -> sink();
            for _ in 0..2 { source::<u8>(|_| Some(1)) -> queue(1) -> sink(); }
        }
    }
    let mut paths = paths(&Nameless::new());
    paths.dedup();
    assert_eq!(paths.len(), 6, "{paths:?}");
}

#[test]
fn a_wrong_path_or_type_suggests_the_right_one() {
    let net = crate::mesh::Mesh::new(0.1);
    let errors = [
        net.occupancy("router[3][1].bufer[0]").unwrap_err(),
        net.occupancy("router[3][1].route[0]").unwrap_err(),
        net.state::<u64>("eject[8][7]").unwrap_err(),
        net.state::<u32>("eject[0][0]").unwrap_err(),
        net.evaluate().channel("router[3][1].route[0]").unwrap_err(),
    ];
    assert_eq!(
        errors.map(|error| error.to_string()),
        [
            "`Mesh` has no queue `router[3][1].bufer[0]`; did you mean `router[3][1].buffer[0]`?",
            "switch `router[3][1].route[0]` is not a queue; did you mean `router[3][1].buffer[0]`?",
            "`Mesh` has no component with state `eject[8][7]`; did you mean `eject[0][7]`?",
            "the state of `eject[0][0]` is a `u64`, not a `u32`",
            "`Mesh` has no channel `router[3][1].route[0]`; did you mean `router[3][1].route[0].o[0]`?",
        ]
    );
}

#[test]
fn the_macros_integers_follow_rust() {
    xmas_network! {
        const BITS: u32 = 37_u32.ilog2();
        const LOW: i8 = -128;
        network Numbers {
            output tx: (i64, i8, u8, usize, bool, isize);
            let quotient = -7_i64 / 2 * 10 + -7 % 4;
            let wrapped = 300 as u8 | !0xf0;
            let size = (1 << BITS) + 2_usize.pow(3).min(5) + 7_usize.div_ceil(2);
            let lazy = size > 100 && 1 / (size - 41) > 0 || !false;
            for n in -2..=-2 {
                let n = if lazy { n * 2 } else { 0 };
                if n == if lazy { -4 } else { 0 } {
                    source(|_| Some((quotient, LOW, wrapped, size, lazy, n))) -> tx;
                }
            }
            for _ in 3..1 { never = fork(); }
        }
    }
    let mut net = Numbers::new();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some((-33, -128, 47, 41, true, -4)));
}

#[test]
fn a_block_can_contain_smaller_ones_of_itself() {
    xmas_network! {
        block Tree<T, const LEAVES: usize> {
            input rx[LEAVES]: T;
            output tx: T;
            if LEAVES == 1 {
                rx[0] -> tx;
            } else {
                let half = LEAVES / 2;
                left = Tree::<T, half>();
                right = Tree::<T, { LEAVES - half }>();
                root = merge();
                for n in 0..LEAVES {
                    if n < half { rx[n] -> left.rx[n]; } else { rx[n] -> right.rx[n - half]; }
                }
                left.tx -> root.a -> queue(2) -> tx;
                right.tx -> root.b;
            }
        }
        network Gather {
            input rx[11]: Vec<usize>;
            output tx: Vec<usize>;
            tree = Tree::<Vec<usize>, 11>();
            for n in 0..11 { rx[n] -> tree.rx[n]; }
            tree -> tx;
        }
    }
    let mut net = Gather::new();
    net.ports.rx.iter_mut().enumerate().for_each(|(n, port)| port.push(vec![n]));
    net.run_to_end(100);
    let mut arrived = drained(&mut net.ports.tx).concat();
    arrived.sort();
    assert_eq!(arrived, Vec::from_iter(0..11));
}

#[test]
fn generics_reach_closures_as_types_constants_and_values() {
    xmas_network! {
        const TAG: u8 = 99;
        block Fill<T: Default + Copy, const N: usize, const TAG: u8> {
            output tx: ([T; N], u8, String);
            source(|_| Some(([T::default(); N], TAG, format!("{N}")))) -> tx;
        }
        network Filled {
            output bytes[2]: ([u8; 2], u8, String);
            output flags: ([bool; 1], u8, String);
            for n in 0..2 { Fill::<u8, 2, { n as u8 }>() -> bytes[n]; }
            Fill::<bool, 1, TAG>() -> flags;
        }
    }
    let mut net = Filled::new();
    net.step();
    assert_eq!(net.ports.bytes[1].pop(), Some(([0, 0], 1, "2".into())));
    assert_eq!(net.ports.flags.pop(), Some(([false], 99, "1".into())));
}

#[test]
fn a_referenced_parameter_is_copied_once() {
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    struct Table(Vec<u8>);
    impl Clone for Table {
        fn clone(&self) -> Self {
            COPIES.fetch_add(1, Ordering::Relaxed);
            Self(self.0.clone())
        }
    }
    xmas_network! {
        block Lookup(table: &Table, name: &str, row: &[u8], n: usize) {
            output tx: String;
            source(|_| Some(format!("{name}{}{row:?}", table.0[n]))) -> tx;
        }
        network Lookups(table: &Table, name: &String) {
            output tx[3]: String;
            for n in 0..3 { Lookup(table, name, &table.0[n..], n) -> tx[n]; }
        }
    }
    let mut net = Lookups::new(&Table(vec![4, 5, 6]), &"t".into());
    net.run(2);
    assert_eq!(net.ports.tx[1].pop().unwrap(), "t5[5, 6]");
    assert_eq!(COPIES.load(Ordering::Relaxed), 1);
}

#[test]
fn arguments_and_initial_states_are_evaluated_once_in_new() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn next() -> usize {
        CALLS.fetch_add(1, Ordering::Relaxed)
    }
    xmas_network! {
        block Node(id: usize) { src = source::<usize>(state: usize = id + 10 * next(), |_, _| Some(id)); src -> sink(); }
        network Nodes { node = Node(next() + 5); }
    }
    let mut net = Nodes::new();
    net.run(3);
    assert_eq!((net.state::<usize>("node.src"), CALLS.load(Ordering::Relaxed)), (Ok(&15), 2));
}

#[test]
fn types_flow_through_aliases_loops_and_from_downstream() {
    type Word = u32;
    const OUTSIDE: usize = 3;
    fn double(word: &Word) -> Word {
        word * 2
    }
    xmas_network! {
        network Flow {
            output tx: core::primitive::u32;
            stage[0] = queue::<Word>(OUTSIDE);
            for n in 1..3 { stage[n] = queue(OUTSIDE + n); stage[n - 1] -> function(double) -> stage[n]; }
            source(|_| Some(1)) -> stage[0];
            stage[2] -> tx;
            ring = queue(2, initial = [0.5]);
            ring -> function(|x: &f64| x + 1.0) -> ring;
        }
    }
    let mut net = Flow::new();
    net.run(4);
    assert_eq!(net.ports.tx.pop(), Some(4));
    net.ports.tx.stall();
    net.run(20);
    assert_eq!([0, 1, 2].map(|n| net.occupancy(&format!("stage[{n}]")).unwrap()), [3, 4, 5]);
    assert_eq!(net.evaluate().channel("ring").unwrap().data(), Some(24.5));
}

#[test]
fn a_clone_runs_on_alone_and_on_another_thread() {
    let mut net = crate::red_blue::RedBlue::new(0.7, 0.5);
    net.run(50);
    let mut clone = net.clone();
    let there = std::thread::spawn(move || {
        clone.run(500);
        *clone.state::<u64>("reds").unwrap()
    });
    assert_eq!(net.cycle(), 50);
    net.run(500);
    assert_eq!(net.state::<u64>("reds"), Ok(&there.join().unwrap()));
}

#[test]
fn an_empty_network_runs() {
    xmas_network! { network Empty {} }
    let mut net = Empty::new();
    net.run(3);
    assert_eq!((net.cycle(), net.verify().states(), net.deadlock()), (3, 1, None));
}

#[test]
fn rows_of_functions_keep_each_instances_values_and_closures() {
    xmas_network! {
        block Row<const ADDS: bool>(base: usize) {
            output tx: usize;
            for n in 0..5 {
                if ADDS || n == 2 { step[n] = function(|sum| sum * 10 + base + n * n % 3); } else { step[n] = function(|sum| sum * 2); }
                if n > 0 { step[n - 1] -> step[n]; }
            }
            source(|_| Some(1)) -> step[0];
            step[4] -> tx;
        }
        network Rows {
            output tx[70]: usize;
            for n in 0..70 { Row::<{ n % 9 != 4 }>(n % 7) -> tx[n]; }
        }
    }
    let mut net = Rows::new();
    net.run(2);
    for (n, port) in net.ports.tx.iter_mut().enumerate() {
        let expected = if n % 9 != 4 { 101_101 + n % 7 * 11_111 } else { (41 + n % 7) * 4 };
        assert_eq!(drained(port), [expected; 2], "row {n}");
    }
}
