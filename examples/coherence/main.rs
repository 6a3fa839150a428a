//! Finds the deadlock of a cache protocol whose requests and responses share a queue, and verifies
//! the protocol with a queue for each.

mod network;

use network::{OneQueue, TwoQueues, has_one_writer};
use xmas_runtime::{Network, Search};

fn main() {
    println!("With one queue: {}\n", OneQueue::new().verify());

    let search = Search::new().invariant("at most one writer", has_one_writer);
    let verdict = TwoQueues::new().verify_with(search);
    verdict.assert_live();
    println!("With two: {verdict}, and there is never more than one writer");
}
