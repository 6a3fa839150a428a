//! State in functions and switches.

use xmas_runtime::{Network, xmas_network};

use crate::drained;

#[test]
fn an_update_runs_once_when_the_packet_passes() {
    xmas_network! {
        network Numbered {
            input rx: char;
            output tx: (u32, char);
            number = function(state: u32 = 0, |next, letter| -> (u32, char) { (*next, *letter) }, update = |next, _| *next += 1);
            rx -> number -> tx;
        }
    }
    let mut net = Numbered::new();
    net.ports.rx.extend("ab".chars());
    net.ports.tx.stall();
    net.run(5);
    assert_eq!(net.state::<u32>("number"), Ok(&0));
    net.ports.tx.resume();
    net.run(5);
    assert_eq!(drained(&mut net.ports.tx), [(0, 'a'), (1, 'b')]);
    assert_eq!(net.state::<u32>("number"), Ok(&2));
}

#[test]
fn a_switch_can_be_a_state_machine() {
    xmas_network! {
        network Quotes {
            input rx: char;
            output inside: char;
            output outside: char;
            route = switch(state: bool = false, |open, c| *open || *c == '"', update = |open, c| *open ^= *c == '"');
            rx -> route.a -> queue(1) -> inside;
            route.b -> outside;
        }
    }
    let mut net = Quotes::new();
    net.ports.rx.extend("a\"bc\"d".chars());
    net.run_to_end(50);
    assert_eq!(
        [net.ports.inside, net.ports.outside].map(|mut port| String::from_iter(port.drain())),
        ["\"bc\"", "ad"]
    );
}
