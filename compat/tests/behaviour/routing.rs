//! Routing and transfer, with the two examples of van Gastel and Schmaltz.

use xmas_runtime::{Network, Route, Target, xmas_network};

use crate::{
    sorter::{Colour, Sorter},
    stuck_response::{Message, RequestResponse},
};

fn resources<'a>(targets: impl Iterator<Item = Target<'a>>) -> Vec<String> {
    targets.map(|target| target.resource()).collect()
}

#[test]
fn a_red_packet_is_routed_to_both_queues_and_transferred_to_the_red_one() {
    let mut net = Sorter::new();
    net.ports.packets.extend([Colour::Red, Colour::Red, Colour::Red, Colour::Blue]);
    net.ports.reds.stall();
    net.step();
    let wires = net.evaluate();
    let head = wires.channel("q0").unwrap();
    assert_eq!(resources(head.routing().targets()), ["q1", "q2"]);
    assert_eq!(resources(head.transfer().targets()), ["q1"]);
    assert!(head.routing().targets().all(|target| target.packet() == Some(Colour::Red)));

    net.run(2);
    let wires = net.evaluate();
    let head = wires.channel("q0").unwrap();
    assert_eq!((net.occupancy("q1"), head.irdy(), head.trdy()), (Ok(2), true, false));
    assert_eq!(head.routing().to_string(), "any of (q1: Red, q2: Red)");
    assert_eq!(head.transfer().targets().len(), 0);
}

#[test]
fn requests_fill_the_joins_queue_and_a_response_sticks_behind_them() {
    let mut net = RequestResponse::new();
    net.ports.requests.extend([Message::Request; 2]);
    net.ports.responses.push_at(2, Message::Response);
    net.step();
    for held in 1..=2 {
        assert_eq!(
            net.evaluate().channel("q0").unwrap().transfer().to_string(),
            "q1: Request, q2: Request"
        );
        net.step();
        assert_eq!((net.occupancy("q1"), net.occupancy("q2")), (Ok(held), Ok(1)));
    }
    net.run(10);
    assert_eq!((net.ports.sunk.len(), net.ports.paired.len()), (2, 0));
    assert_eq!(["q0", "q1", "q2"].map(|queue| net.occupancy(queue).unwrap()), [1, 2, 0]);
    let wires = net.evaluate();
    let head = wires.channel("q0").unwrap();
    assert_eq!(
        (head.data(), head.transfer().to_string()),
        (Some(Message::Response), "nothing".into())
    );
}

#[test]
fn targets_carry_packets_after_functions_that_were_offered_them() {
    xmas_network! {
        network Mixed {
            input rx: u8;
            input rival: u8;
            output text: String;
            output copy: u8;
            output other: u8;
            route = switch(|n| *n < 100);
            split = fork();
            arbiter = merge();
            rx -> route.a -> split;
            split.a -> function(|n| -> String { format!("<{n}>") }) -> text;
            split.b -> copy;
            route.b -> arbiter.a -> function(|n| n + 1) -> other;
            rival -> arbiter.b;
        }
    }
    let mut net = Mixed::new();
    net.ports.rx.push(7);
    net.ports.rival.push(50);
    let wires = net.evaluate();
    let routing = wires.channel("rx").unwrap().routing();
    assert_eq!(routing.to_string(), "any of (all of (text: \"<7>\", copy: 7), other)");
    assert_eq!(
        routing.targets().map(|it| it.packet::<u8>()).collect::<Vec<_>>(),
        [None, Some(7), None]
    );
    assert_eq!(wires.channel("rival").unwrap().transfer().to_string(), "other: 51");
    let Route::AnyOf(ways) = routing.route() else { panic!("{routing}") };
    assert!(
        matches!((ways[0].route(), ways[1].route()), (Route::AllOf(legs), Route::Target(_)) if legs.len() == 2)
    );
}

#[test]
fn ways_that_part_and_meet_again_do_not_multiply() {
    xmas_network! {
        network Diamonds {
            input rx: u64;
            output tx: u64;
            for n in 0..60 {
                part[n] = switch(|bits| bits >> n & 1 == 1);
                meet[n] = merge();
                part[n].a -> meet[n].a;
                part[n].b -> meet[n].b;
                if n > 0 { meet[n - 1] -> part[n]; }
            }
            rx -> part[0];
            meet[59] -> tx;
        }
    }
    let mut net = Diamonds::new();
    net.ports.rx.push(0b1011);
    assert_eq!(net.evaluate().channel("rx").unwrap().routing().to_string(), "tx: 11");
}
