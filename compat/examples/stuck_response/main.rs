//! Two requests fill `q1`, and the response that would free it cannot get past them.

mod network;

use network::{Message, RequestResponse};
use xmas_runtime::{Error, Network, Outcome};

fn main() -> Result<(), Error> {
    let mut net = RequestResponse::new();
    net.ports.requests.extend([Message::Request; 2]);
    net.ports.responses.push_at(2, Message::Response);

    for _ in 0..4 {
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
    match net.run_to_end(100) {
        Outcome::Deadlock(deadlock) => println!("\n{deadlock}"),
        other => println!("\n{other:?}"),
    }
    Ok(())
}
