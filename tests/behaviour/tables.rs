//! Tables, and the macro's expressions against rustc's.

use xmas_runtime::{Network, Outcome, xmas_network};

xmas_network! {
    /// Each link: a node and its output, a node and its input, and a depth. Port 0 is the node's own.
    const LINKS: [([(usize, usize); 2], usize); 5] = [
        ([(0, 1), (1, 1)], 2), ([(0, 2), (2, 1)], 1), ([(1, 1), (2, 2)], 3), ([(1, 2), (3, 1)], 2), ([(2, 1), (3, 2)], 2),
    ];
    /// The inputs and outputs of each node.
    const PORTS: &[[usize; 2]] = &[[1, 3], [2, 3], [3, 2], [3, 1]];
    const NEXT: [[usize; 4]; 4] = [[0, 1, 2, 1], [0, 0, 1, 2], [0, 0, 0, 1], [0; 4]];

    network EdgeList {
        input rx[PORTS.len()]: usize;
        output tx[PORTS.len()]: usize;

        for (n, &[inputs, outputs]) in PORTS.iter().enumerate() {
            let next = NEXT[n];
            gather[n] = merge(inputs);
            steer[n] = switch(outputs, |target| next[*target]);
            rx[n] -> gather[n].i[0] -> steer[n].o[0] -> tx[n];
        }
        for (k, ([(from, output), (to, input)], depth)) in LINKS.into_iter().enumerate() {
            link[k] = queue(depth);
            steer[from].o[output] -> link[k] -> gather[to].i[input];
        }
    }
}

#[test]
fn a_network_is_built_from_an_edge_list() {
    let mut net = EdgeList::new();
    (0..4).for_each(|from| net.ports.rx[from].extend(from..4));
    assert_eq!(net.run_to_end(100), Outcome::Drained);
    for node in 0..4 {
        assert_eq!(crate::drained(&mut net.ports.tx[node]), vec![node; node + 1]);
    }
    assert!(net.set_capacity("link[2]", 3).is_ok() && net.set_capacity("link[1]", 2).is_err());
}

/// Declares the same constants for each of the networks in which the macro evaluates something.
macro_rules! with_tables {
    ($($items:tt)*) => {
        xmas_network! {
            const GRID: [[u8; 3]; 2] = [[1, 2, 3], [40, 50, 250]];
            const PAIRS: &[(i32, bool)] = &[(-7, true), (9, false), (0, true)];
            $($items)*
        }
        let _ = (GRID, PAIRS);
    };
}

/// The macro evaluates a `let`, and a closure gets its value.
macro_rules! expressions_agree {
    ($($expression:expr;)*) => {$({
        with_tables! {
            network Value {
                output tx: String;
                let value = $expression;
                source::<String>(|_| Some(format!("{:?}", value))) -> tx;
            }
        }
        let mut net = Value::new();
        net.step();
        assert_eq!(net.ports.tx.pop(), Some(format!("{:?}", $expression)), "{}", stringify!($expression));
    })*};
}

/// Each of these loops has two steps.
macro_rules! loops_agree {
    ($($pattern:pat in $sequence:expr => $item:expr;)*) => {$({
        with_tables! {
            network Items {
                output tx[2]: String;
                for (place, $pattern) in $sequence.enumerate() {
                    let item = $item;
                    source::<String>(|_| Some(format!("{:?}", item))) -> tx[place];
                }
            }
        }
        let mut net = Items::new();
        net.step();
        let seen: Vec<_> = net.ports.tx.iter_mut().filter_map(|port| port.pop()).collect();
        assert_eq!(seen, Vec::from_iter($sequence.map(|$pattern| format!("{:?}", $item))));
    })*};
}

#[test]
#[allow(clippy::all)]
fn expressions_mean_what_they_do_in_rust() {
    expressions_agree! {
        GRID[1][2] as i8;
        (GRID.len(), GRID[0].len(), PAIRS.len(), PAIRS[1].1);
        PAIRS[0].0 / 2 + PAIRS[0].0 % 4 * PAIRS[0].0.rem_euclid(4);
        PAIRS[0].0.abs_diff(PAIRS[1].0) + 1;
        (GRID[1][0].count_ones(), GRID[1][0].leading_zeros(), GRID[1][0].trailing_zeros());
        (GRID[1][2].reverse_bits(), GRID[1][2].rotate_left(3), GRID[0][2].next_power_of_two());
        (PAIRS[0].0 >> 1, PAIRS[0].0 as u16, !GRID[0][0], GRID[1][2] << 1);
        [GRID[0]; 2];
        GRID[0] == [1, 2, 3] && (1, true) != (2u8, false);
        match PAIRS[0] { (0, _) => 1u8, (n, true) if n < -9 => 2, (-8..=-1 | 5, true) => 3, _ => 4 };
        match GRID[1] { [first, .., 0] => first, [_, middle @ 1..100, _] => middle, [.., last] => last };
    }
}

#[test]
#[allow(clippy::all)]
fn loops_mean_what_they_do_in_rust() {
    loops_agree! {
        (k, &(n, flag)) in PAIRS.iter().enumerate().rev().step_by(2) => (k, n, flag);
        [a, _, c] in GRID.into_iter().rev() => c - a;
        n in (1..=8u8).step_by(4).rev() => n;
        (k, n) in (-3..4i32).rev().enumerate().step_by(5) => (k, n);
    }
}
