//! A program that has the runtime only as a re-export.

use parts::simulator::{Network, xmas_network};

xmas_network! {
    use parts::Stamper;

    network Net {
        input rx: u8;
        output tx: String;
        rx -> function(|packet| packet + 10) -> Stamper::<u8>(0) -> tx;
    }
}

fn main() {
    let (mut net, mut single) = (Net::new(), parts::Single::new(&[5], false));
    net.ports.rx.extend([1, 2]);
    single.run(100);
    let outcome = net.run_to_end(100);
    let [own, theirs] =
        [net.ports.tx, single.ports.tx].map(|mut tx| tx.drain().collect::<Vec<_>>());
    println!("{outcome:?} {own:?} {theirs:?}");
}
