//! Drives a credit-based link through its ports.

mod network;

use network::CreditLink;
use xmas_runtime::{Error, Network};

fn main() -> Result<(), Error> {
    let mut net = CreditLink::new(2);
    net.ports
        .words
        .extend("no word is sent until there is room for it".split(' ').map(String::from));

    net.ports.received.stall();
    let outcome = net.run_to_end(100);
    let buffered = net.occupancy("receiver.buffer")?;
    let on_the_wire = net.occupancy("forward")?;
    println!(
        "stalled: {outcome:?} in cycle {}, with {buffered} words buffered and {on_the_wire} on the wire",
        net.cycle()
    );

    net.ports.received.resume();
    let outcome = net.run_to_end(100);
    let words: Vec<_> = net.ports.received.drain().collect();
    println!("resumed: {outcome:?} in cycle {}, with \"{}\"", net.cycle(), words.join(" "));
    Ok(())
}
