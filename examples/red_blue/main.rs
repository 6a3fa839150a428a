//! Shows head-of-line blocking: a slow red sink holds up the blue packets too.

mod network;

use network::RedBlue;
use xmas_runtime::{Error, Network, Statistics};

fn main() -> Result<(), Error> {
    let mut net = RedBlue::new(0.8, 0.25);
    let mut statistics = Statistics::new(&net);
    net.watch(10_000, &mut statistics);

    let reds = net.state::<u64>("reds")?;
    let blues = net.state::<u64>("blues")?;
    println!("{reds} red and {blues} blue packets arrived\n\n{}", statistics.report());
    Ok(())
}
