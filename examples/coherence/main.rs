//! Two cache protocols. The first has a deadlock if its requests and responses share a queue. The
//! second has four caches on the library's mesh, and is proved to have one writer under any timing.

mod mesi;
mod msi;

use mesi::{Chip, Flaw};
use msi::{OneQueue, TwoQueues};
use xmas_runtime::{Network, Search};

fn main() {
    println!("With one queue: {}\n", OneQueue::new().verify());

    let search = Search::new().invariant("at most one writer", msi::has_one_writer);
    let verdict = TwoQueues::new().verify_with(search);
    verdict.assert_live();
    println!("With two: {verdict}, and there is never more than one writer\n");

    let search = || Search::new().always("one writer", "cache[*]", mesi::has_one_writer);
    let verdict = Chip::new(None).prove_with(search());
    verdict.assert_live();
    println!("Four caches on a mesh: {verdict}\n");

    let verdict = Chip::new(Some(Flaw::Hasty)).prove_with(search());
    println!("With homes that do not wait for the acknowledgement: {verdict}");
}
