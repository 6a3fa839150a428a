//! Overloads a torus, first without its dateline and then with it.

mod network;

use network::Torus;
use xmas_runtime::Network;

fn main() {
    for (title, dateline) in [("without the dateline", false), ("with the dateline", true)] {
        let mut net = Torus::new(1.0, dateline);
        match net.run_checked(20_000, 100) {
            Ok(()) => println!("{title}: no deadlock in {} cycles", net.cycle()),
            Err(deadlock) => println!("{title}: {deadlock}\n"),
        }
    }
}
