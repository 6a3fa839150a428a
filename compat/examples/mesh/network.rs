//! An XY-routed mesh under uniform random traffic.

use std::cmp::Ordering;

use xmas_runtime::xmas_network;

/// A packet is just its destination.
#[derive(Clone, Copy, Debug)]
pub struct Packet {
    pub x: u8,
    pub y: u8,
}

xmas_network! {
    pub const SIDE: usize = 8;

    const LOCAL: usize = 0;
    const EAST: usize = 1;
    const WEST: usize = 2;
    const NORTH: usize = 3;
    const SOUTH: usize = 4;

    /// Five input queues in front of a crossbar.
    block Router(x: u8, y: u8) {
        input rx[5]: Packet;
        output tx[5]: Packet;

        for side in 0..5 {
            buffer[side] = queue(4);
            route[side] = switch(5, |packet| next_hop(packet, x, y));
            arbiter[side] = merge(5);

            rx[side] -> buffer[side] -> route[side];
            for from in 0..5 {
                route[from].o[side] -> arbiter[side].i[from];
            }
            arbiter[side] -> tx[side];
        }
    }

    /// Closes a side of a router that has no neighbour.
    block Edge {
        input rx: Packet;
        output tx: Packet;

        rx -> sink();
        source(|_| None) -> tx;
    }

    /// Each node offers `load` packets a cycle, to any node.
    pub network Mesh(load: f64) {
        for x in 0..SIDE {
            for y in 0..SIDE {
                router[x][y] = Router(x as u8, y as u8);
                inject[x][y] = source::<Packet>(|oracle| {
                    let side = SIDE as u8;
                    oracle.chance(load).then(|| Packet { x: oracle.below(side), y: oracle.below(side) })
                });
                eject[x][y] = sink(state: u64 = 0, take = |count, _| *count += 1);

                inject[x][y] -> router[x][y].rx[LOCAL];
                router[x][y].tx[LOCAL] -> eject[x][y];

                if x + 1 < SIDE {
                    router[x][y].tx[EAST] -> router[x + 1][y].rx[WEST];
                    router[x + 1][y].tx[WEST] -> router[x][y].rx[EAST];
                } else {
                    router[x][y].tx[EAST] -> Edge() -> router[x][y].rx[EAST];
                    router[0][y].tx[WEST] -> Edge() -> router[0][y].rx[WEST];
                }
                if y + 1 < SIDE {
                    router[x][y].tx[NORTH] -> router[x][y + 1].rx[SOUTH];
                    router[x][y + 1].tx[SOUTH] -> router[x][y].rx[NORTH];
                } else {
                    router[x][y].tx[NORTH] -> Edge() -> router[x][y].rx[NORTH];
                    router[x][0].tx[SOUTH] -> Edge() -> router[x][0].rx[SOUTH];
                }
            }
        }
    }
}

/// First along x, then along y.
fn next_hop(packet: &Packet, x: u8, y: u8) -> usize {
    let toward = |there: u8, here: u8, up: usize, down: usize| match there.cmp(&here) {
        Ordering::Greater => Some(up),
        Ordering::Less => Some(down),
        Ordering::Equal => None,
    };
    toward(packet.x, x, EAST, WEST).or(toward(packet.y, y, NORTH, SOUTH)).unwrap_or(LOCAL)
}
