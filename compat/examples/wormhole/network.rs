//! A wormhole mesh with two virtual channels and credit-based links.

use std::cmp::Ordering::{Equal, Greater, Less};

use xmas_runtime::xmas_network;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flit {
    /// Only the head of a packet knows the node that it goes to.
    pub destination: Option<usize>,
    pub is_tail: bool,
    pub vc: usize,
    /// The packet's number, and this flit's place in it.
    pub payload: (usize, usize),
}

xmas_network! {
    pub const SIDE: usize = 4;
    pub const VCS: usize = 2;
    const CREDITS: usize = 4;

    const LOCAL: usize = 0;
    const EAST: usize = 1;
    const WEST: usize = 2;
    const NORTH: usize = 3;
    const SOUTH: usize = 4;

    /// One wire for all virtual channels. A flit is only sent when its buffer has room, so a
    /// blocked worm never holds up the wire.
    block Link {
        input rx[VCS]: Flit;
        output tx[VCS]: Flit;

        share = merge(VCS);
        sort = switch(VCS, |flit| flit.vc);
        share -> queue(2) -> sort;

        for vc in 0..VCS {
            credits[vc] = queue(CREDITS, initial = [(); CREDITS], patient = true);
            spend[vc] = join();
            leave[vc] = fork();

            rx[vc] -> spend[vc].a -> share.i[vc];
            sort.o[vc] -> queue(CREDITS) -> leave[vc];
            leave[vc].a -> function(|_| -> () {}) -> credits[vc] -> spend[vc].b;
            leave[vc].b -> tx[vc];
        }
    }

    /// A crossbar for each virtual channel. A worm follows its head, and owns each output until
    /// its tail has passed.
    block Router(node: usize) {
        input rx[5][VCS]: Flit;
        output tx[5][VCS]: Flit;

        for vc in 0..VCS {
            for side in 0..5 {
                route[side][vc] = switch(
                    state: usize = LOCAL,
                    5,
                    |way, flit| next_hop(flit, node).unwrap_or(*way),
                    update = |way, flit| *way = next_hop(flit, node).unwrap_or(*way),
                );
                claim[side][vc] = merge(5, last = |flit| flit.is_tail);

                rx[side][vc] -> route[side][vc];
                for from in 0..5 {
                    route[from][vc].o[side] -> claim[side][vc].i[from];
                }
                claim[side][vc] -> tx[side][vc];
            }
        }
    }

    pub network Wormhole {
        input inject[SIDE * SIDE][VCS]: Flit;
        output eject[SIDE * SIDE][VCS]: Flit;

        for n in 0..SIDE * SIDE {
            router[n] = Router(n);
            for vc in 0..VCS {
                inject[n][vc] -> router[n].rx[LOCAL][vc];
                router[n].tx[LOCAL][vc] -> eject[n][vc];
            }

            for side in EAST..=SOUTH {
                let stride = if side <= WEST { 1 } else { SIDE };
                let is_rising = side == EAST || side == NORTH;
                if n / stride % SIDE == if is_rising { SIDE - 1 } else { 0 } {
                    for vc in 0..VCS {
                        router[n].tx[side][vc] -> sink();
                        source(|_| None) -> router[n].rx[side][vc];
                    }
                } else {
                    let next = if is_rising { n + stride } else { n - stride };
                    let facing = if is_rising { side + 1 } else { side - 1 };
                    link[n][side] = Link();
                    for vc in 0..VCS {
                        router[n].tx[side][vc] -> link[n][side].rx[vc];
                        link[n][side].tx[vc] -> router[next].rx[facing][vc];
                    }
                }
            }
        }
    }
}

/// The side by which a head flit leaves `node`: first along x, then along y.
fn next_hop(flit: &Flit, node: usize) -> Option<usize> {
    let to = flit.destination?;
    Some(match ((to % SIDE).cmp(&(node % SIDE)), (to / SIDE).cmp(&(node / SIDE))) {
        (Greater, _) => EAST,
        (Less, _) => WEST,
        (Equal, Greater) => NORTH,
        (Equal, Less) => SOUTH,
        (Equal, Equal) => LOCAL,
    })
}

/// The flits of the packet with this `number`.
pub fn worm(number: usize, to: usize, vc: usize, length: usize) -> impl Iterator<Item = Flit> {
    (0..length).map(move |place| Flit {
        destination: (place == 0).then_some(to),
        is_tail: place + 1 == length,
        vc,
        payload: (number, place),
    })
}
