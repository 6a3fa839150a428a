//! Prints where the packet at the head of `q0` could go, and where it goes, as its queue fills up.

mod network;

use network::{Colour, Sorter};
use xmas_runtime::{Error, Network};

fn main() -> Result<(), Error> {
    let mut net = Sorter::new();
    net.ports.packets.extend([Colour::Red, Colour::Blue, Colour::Red, Colour::Red]);
    net.ports.reds.stall();

    for _ in 0..5 {
        let wires = net.evaluate();
        let head = wires.channel("q0")?;
        println!(
            "cycle {}: routing is {}; transfer is {}",
            net.cycle(),
            head.routing(),
            head.transfer()
        );
        net.step();
    }
    Ok(())
}
