//! The example of van Gastel and Schmaltz, cycle for cycle the network of `red_blue.sv`. Odd packets
//! are blue, and their sink is ready half of the time.
//!
//! Usage: `red_blue THRESHOLD CYCLES`. Prints delivered packets, checksum and ns per cycle.

use std::{env, error::Error, time::Instant};

use xmas_runtime::{Network, xmas_network};

#[derive(Clone, Debug, Default)]
struct Tally {
    random: u32,
    count: u64,
    hash: u32,
}

xmas_network! {
    /// The source offers `threshold` / 256 packets a cycle.
    network RedBlue(threshold: u32) {
        by_colour = switch(|packet| packet % 2 == 0);
        red = sink(state: Tally = Tally::default(), take = |tally, packet| tally.record(packet));
        blue = sink(
            state: Tally = Tally { random: 5, ..Tally::default() },
            ready = |tally, _| draw(&mut tally.random) & 255 < 128,
            take = |tally, packet| tally.record(packet),
        );

        source::<u32>(state: u32 = 77, |random, _| (draw(random) & 255 < threshold).then_some(*random >> 8))
            -> queue(2) -> by_colour;
        by_colour.a -> queue(2) -> red;
        by_colour.b -> queue(2) -> blue;
    }
}

/// Draws from xorshift32 and not from the oracle, so that the RTL can do the same.
fn draw(random: &mut u32) -> u32 {
    *random ^= *random << 13;
    *random ^= *random >> 17;
    *random ^= *random << 5;
    *random
}

impl Tally {
    fn record(&mut self, packet: u32) {
        self.count += 1;
        self.hash = self.hash.wrapping_mul(31).wrapping_add(packet);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |n| env::args().nth(n).ok_or("usage: red_blue THRESHOLD CYCLES");
    let mut net = RedBlue::new(argument(1)?.parse()?);
    let cycles: u64 = argument(2)?.parse()?;

    let start = Instant::now();
    net.run(cycles);
    let ns_per_cycle = start.elapsed().as_nanos() as f64 / cycles as f64;

    let red = net.state::<Tally>("red")?;
    let blue = net.state::<Tally>("blue")?;
    let checksum = red.hash.wrapping_mul(31).wrapping_add(blue.hash);
    println!("{} {checksum:08x} {ns_per_cycle:.1}", red.count + blue.count);
    Ok(())
}
