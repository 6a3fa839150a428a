//! Many sources with one closure, which are asked together while none of them is blocked.

use std::fmt::Debug;

use xmas_runtime::{Network, xmas_network};

const SOURCES: usize = 75;
const CYCLES: u64 = 200;

fn draw(random: &mut u32) -> Option<u32> {
    *random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    (*random >> 30 == 0).then_some(*random)
}

xmas_network! {
    /// The first five have another closure, so the others begin in the middle of a bank.
    block Row<T>(pack: fn(u32) -> T, stalls: bool) {
        for n in 0..75 {
            if n < 5 {
                src[n] = source::<T>(state: u32 = n as u32, |random, _| draw(random).map(pack));
            } else {
                src[n] = source::<T>(state: u32 = n as u32, |random, _| draw(random).map(pack));
            }
            seen[n] = sink(
                state: Vec<T> = Vec::new(),
                ready = |_, oracle| !stalls || oracle.cycle() % 50 > 15,
                take = |seen, packet| seen.push(packet),
            );
            src[n] -> queue(4) -> seen[n];
        }
    }

    network Words(stalls: bool) { row = Row::<u32>(|n| n, stalls); }
    network Padded(stalls: bool) { row = Row::<(u8, u64)>(|n| (n as u8, n.into()), stalls); }
    network Large(stalls: bool) { row = Row::<[u32; 16]>(|n| [n; 16], stalls); }
    network Owned(stalls: bool) { row = Row::<String>(|n| n.to_string(), stalls); }
    network Units(stalls: bool) { row = Row::<()>(|_| (), stalls); }
}

fn check<N: Network, T: PartialEq + Debug + 'static>(new: fn(bool) -> N, pack: fn(u32) -> T) {
    for stalls in [false, true] {
        let mut net = new(stalls);
        net.run(CYCLES);
        for n in 0..SOURCES {
            let seen = net.state::<Vec<T>>(&format!("row.seen[{n}]")).unwrap();
            let now = *net.state::<u32>(&format!("row.src[{n}]")).unwrap();
            let (mut random, mut made, mut asked) = (n as u32, Vec::new(), 0);
            while random != now && asked <= CYCLES {
                made.extend(draw(&mut random).map(pack));
                asked += 1;
            }
            assert!((CYCLES / 2..=CYCLES).contains(&asked), "source {n} was asked {asked} times");
            // The source and the queue hold the rest.
            assert!(made.starts_with(seen) && made.len() <= seen.len() + 5, "{made:?} {seen:?}");
        }
    }
}

#[test]
fn each_source_of_a_row_sends_what_it_would_alone() {
    check(Words::new, |n| n);
    check(Padded::new, |n| (n as u8, u64::from(n)));
    check(Large::new, |n| [n; 16]);
    check(Owned::new, |n| n.to_string());
    check(Units::new, |_| ());
}

#[test]
fn captured_integers_keep_their_values_however_far_apart() {
    xmas_network! {
        network Captures {
            output tx[6]: [i64; 4];
            for n in 0..6 {
                let falling = 3 - n as i64;
                let follows = falling - 100;
                let high = (1_i64 << 40) + n as i64 * n as i64;
                let wide = (n as i64) << 35;
                source::<[i64; 4]>(|_| Some([falling, follows, 0, 0]))
                    -> function(|p| [p[0], p[1], high, 0])
                    -> function(|p| [p[0], p[1], p[2], wide])
                    -> tx[n];
            }
        }
    }
    let mut net = Captures::new();
    net.run(1);
    for (n, port) in (0..).zip(&mut net.ports.tx) {
        assert!(port.drain().eq([[3 - n, -97 - n, (1 << 40) + n * n, n << 35]]));
    }
}
