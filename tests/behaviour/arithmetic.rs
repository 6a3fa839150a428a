//! The macro gives a `const fn` rustc's value.

use xmas_runtime::{Network, xmas_network};

macro_rules! scaled {
    ($factor:expr) => {
        xmas_network! {
            const fn scale(n: usize) -> usize { n * $factor }
            network Scaled { output tx: usize; let value = scale(2); source(|_| Some(value)) -> tx; }
        }
    };
}

scaled!(1 + 2);

xmas_network! {
    const CORNER: (usize, usize) = (0, 0);

    const fn root(n: usize) -> usize {
        let mut root = 0;
        let found = loop { if root * root >= n { break root; } root += 1; };
        loop { if found > 0 { break found; } }
    }

    const fn power(n: usize) -> usize {
        let dimensions = n as u32;
        let (mut done, mut nodes) = (0, 1);
        while done < dimensions { nodes *= 2; done += 1; }
        nodes
    }

    const fn shuffled(rounds: usize) -> usize {
        let mut state = 12345;
        let mut round = 0;
        while round < rounds { state ^= state << 13; state ^= state >> 17; state ^= state << 5; round += 1; }
        state as usize % 64
    }

    const fn once() -> usize { let mut table = [0; 4]; let mut i = 0; table[{ i += 1; i }] += 1; i + 10 * table[1] }

    const fn order(mut a: usize) -> usize { a += { a *= 10; 1 }; a }

    const fn depth(x: usize, y: usize) -> usize { match (x, y) { CORNER => 1, _ => 4 } }

    const fn large(a: usize, b: usize) -> usize { match (a, b) { (x, _) | (_, x) if x > 5 => x, _ => 0 } }

    const fn long(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut s = n;
        s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1;
        s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1;
        s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1;
        s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1; s += 1;
        long(n - 1) + s % 2
    }

    network Values {
        output tx: [usize; 8];
        let values = [root(5), power(5), shuffled(5), once(), order(3), depth(1, 2), large(1, 9), long(60)];
        source::<[usize; 8]>(|_| Some(values)) -> tx;
    }
}

#[test]
fn functions_have_rustcs_values() {
    let mut net = Values::new();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some([3, 32, shuffled(5), 11, 31, 4, 9, 31]));
}

#[test]
fn an_expression_from_a_macro_keeps_its_grouping() {
    let mut net = Scaled::new();
    net.step();
    assert_eq!((net.ports.tx.pop(), scale(2)), (Some(6), 6));
}
