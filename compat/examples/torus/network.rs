//! A torus of one-way rings, routed first along x and then along y.
//!
//! Each link has two queues. With the dateline, a packet changes to the second kind when it wraps
//! round, so the queues that wait for each other form a spiral and not a ring.

use xmas_runtime::xmas_network;

/// A packet is just its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Packet {
    pub x: usize,
    pub y: usize,
}

xmas_network! {
    pub const SIDE: usize = 4;

    // The sides of a node. `X + 1` and `Y + 1` are for packets that have crossed the dateline.
    const X: usize = 0;
    const Y: usize = 2;
    const LOCAL: usize = 4;

    block Node(x: usize, y: usize, load: f64, dateline: bool) {
        input rx[4]: Packet;
        output tx[4]: Packet;

        inject = source::<Packet>(|oracle| {
            oracle.chance(load).then(|| Packet { x: oracle.below(SIDE), y: oracle.below(SIDE) })
        });
        eject = sink(state: u64 = 0, take = |count, _| *count += 1);
        inject -> route[LOCAL];
        arbiter[LOCAL] -> eject;

        for side in 0..5 {
            route[side] = switch(5, |packet| {
                let (ring, here) = if packet.x != x { (X, x) } else { (Y, y) };
                let has_crossed = dateline && (here == SIDE - 1 || side == ring + 1);
                if (packet.x, packet.y) == (x, y) { LOCAL } else { ring + usize::from(has_crossed) }
            });
            arbiter[side] = merge(5);
            for from in 0..5 {
                route[from].o[side] -> arbiter[side].i[from];
            }
            if side != LOCAL {
                buffer[side] = queue(2);
                rx[side] -> buffer[side] -> route[side];
                arbiter[side] -> tx[side];
            }
        }
    }

    pub network Torus(load: f64, dateline: bool) {
        for x in 0..SIDE {
            for y in 0..SIDE {
                node[x][y] = Node(x, y, load, dateline);
                for crossed in 0..2 {
                    node[x][y].tx[X + crossed] -> node[(x + 1) % SIDE][y].rx[X + crossed];
                    node[x][y].tx[Y + crossed] -> node[x][(y + 1) % SIDE].rx[Y + crossed];
                }
            }
        }
    }
}
