//! `const fn`s inside the macro, held against what rustc makes of the same text. And `_`.

use xmas_runtime::{Network, xmas_network};

use crate::panic_of;

mod parts {
    xmas_runtime::xmas_network! {
        const fn is_even(number: usize) -> bool {
            number == 0 || is_odd(number - 1)
        }

        const fn is_odd(number: usize) -> bool {
            number != 0 && is_even(number - 1)
        }

        /// Its even inputs are led to the outputs that `TO` names, and the odd ones are unused.
        pub block Shuffle<const N: usize, const TO: fn(usize) -> usize> {
            input rx[N]: u8;
            output tx[N]: u8;
            for n in 0..N {
                if is_even(n) {
                    rx[n] -> tx[TO(n)];
                } else {
                    rx[n] -> _;
                    _ -> tx[TO(n)];
                }
            }
        }
    }
}

xmas_network! {
    use parts::Shuffle;

    const LIMIT: usize = 12;
    const PRIMES: [(bool, u8); LIMIT] = sieve();

    /// For each number, whether it is prime, and how many primes divide it.
    const fn sieve() -> [(bool, u8); LIMIT] {
        let mut table = [(true, 0_u8); LIMIT];
        let mut number = 1;
        while number + 1 < LIMIT {
            number += 1;
            if table[number].1 > 0 {
                table[number].0 = false;
                continue;
            }
            let mut multiple = number;
            loop {
                table[multiple].1 += 1;
                multiple += number;
                if multiple >= LIMIT {
                    break;
                }
            }
        }
        table
    }

    const fn collatz(mut number: u64, (limit, step): (i32, i32)) -> i32 {
        assert!(number > 0, "it begins at 1");
        let mut count: i32 = 0;
        loop {
            match number {
                1 => return count,
                _ if count <= limit => return limit,
                _ if number.is_multiple_of(2) => number >>= 1,
                _ => number = 3 * number + 1,
            }
            count -= step;
        }
    }

    const fn reversed(number: usize) -> usize {
        3 - number
    }

    network Values {
        output values[LIMIT]: (bool, u8, i32);
        for n in 0..LIMIT {
            let (is_prime, factors) = sieve()[n];
            let steps = collatz(1 + n as u64, (-30, 2));
            source(|_| Some((is_prime, factors, steps))) -> values[n];
        }
    }

    network Shuffled {
        input rx[4]: u8;
        output tx[4]: u8;
        let turn = 1;
        first = Shuffle::<4, { |n| (n + 2 * turn) % 4 }>();
        second = Shuffle::<4, reversed>();
        for n in 0..4 { rx[n] -> first.rx[n]; first.tx[n] -> second.rx[n]; second.tx[n] -> tx[n]; }
    }
}

#[test]
fn the_macro_evaluates_a_function_as_rustc_does() {
    let mut net = Values::new();
    net.step();
    for (n, port) in net.ports.values.iter_mut().enumerate() {
        assert_eq!(port.pop(), Some((PRIMES[n].0, PRIMES[n].1, collatz(1 + n as u64, (-30, 2)))));
    }
    assert_eq!((PRIMES[6], PRIMES[7], collatz(6, (-30, 2))), ((false, 2), (true, 1), -16));
}

#[test]
fn a_function_or_a_closure_can_shape_an_imported_block() {
    let mut net = Shuffled::new();
    net.ports.rx[0].push(7);
    net.step();
    assert_eq!(net.ports.tx[1].pop(), Some(7));
}

#[test]
fn a_packet_at_an_unused_output_panics() {
    let mut net = Shuffled::new();
    net.ports.rx[1].push(7);
    assert_eq!(panic_of(|| net.step()), "7 has reached an output that is marked as unused");
}
