//! The router, the link into each of its ports, and the end of a fabric at a node.

use super::Flit;

/// Where a routing function sends a packet: a port of its router, and a lane there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    ports: u64,
    lane: usize,
}

impl Exit {
    /// Lane 0 of `port`.
    ///
    /// # Panics
    /// If `port` is 64 or more.
    #[inline]
    pub fn port(port: usize) -> Self {
        assert!(port < 64, "a router has at most 64 ports, so it has no port {port}");
        Self { ports: 1 << port, lane: 0 }
    }

    /// Also allows `port`. An adaptive router takes the lowest that is free, and another the lowest.
    #[inline]
    pub fn or_port(self, port: usize) -> Self {
        Self { ports: self.ports | Self::port(port).ports, ..self }
    }

    /// The same ports, in `lane`.
    #[inline]
    pub fn lane(self, lane: usize) -> Self {
        Self { lane, ..self }
    }

    /// The lowest output that it allows, of a crossbar with `lanes` for each port.
    #[inline]
    fn way(self, lanes: usize) -> usize {
        assert!(
            self.lane < lanes,
            "the route takes lane {}, but the router's are 0..{lanes}",
            self.lane
        );
        self.ports.trailing_zeros() as usize * lanes + self.lane
    }

    #[inline]
    fn allows(self, way: usize, lanes: usize) -> bool {
        self.ports >> (way / lanes) & 1 == 1 && way % lanes == self.way(lanes) % lanes
    }
}

/// The latency of a link, if a flit can name each of its `channels`.
fn latency(cycles: usize, channels: usize) -> usize {
    assert!(channels <= 256, "a link has at most 256 virtual channels and lanes, not {channels}");
    cycles
}

crate::xmas_network! {
    /// `Link::<T, VCS, DEPTH>(cycles)` is one wire for all virtual channels, from `rx[vc]` to a buffer
    /// of `DEPTH` flits before `tx[vc]`. A flit needs a credit for that buffer, so it never blocks
    /// the wire, and it takes `cycles` cycles.
    pub block Link<T, const VCS: usize, const DEPTH: usize>(cycles: usize) {
        input rx[VCS]: Flit<T>;
        output tx[VCS]: Flit<T>;

        wire = merge(VCS);
        sort = switch(VCS, |flit: &Flit<T>| flit.vc());
        wire -> sort;

        for vc in 0..VCS {
            credits[vc] = queue(DEPTH, initial = [(); DEPTH], patient = true);
            spend[vc] = join();
            buffer[vc] = queue(DEPTH, latency = latency(cycles, VCS));
            leave[vc] = fork();

            rx[vc] -> spend[vc].a -> wire.i[vc];
            sort.o[vc] -> buffer[vc] -> leave[vc];
            leave[vc].a -> function(|_| -> () {}) -> credits[vc] -> spend[vc].b;
            leave[vc].b -> tx[vc];
        }
    }

    /// `Router::<T, PORTS, VCS, DEPTH>(hop, route)` is a wormhole router with the [`Link`] into each
    /// port. A flit takes `hop` cycles from `rx[port][vc]` to `tx[port][vc]`, and a packet owns its
    /// output until its last flit has passed. Flits enter a fabric of routers by an [`Endpoint`].
    ///
    /// `route(target, port, lane)` gives the [`Exit`] for a packet that came by this port and lane.
    ///
    /// | further generic | |
    /// |---|---|
    /// | `LANES` | Splits each virtual channel into lanes, among which a route may change, as at a dateline. The ports then have `VCS * LANES` channels. |
    /// | `ADAPTIVE` | A packet takes the first of its allowed ports that is free. |
    pub block Router<
        T,
        const PORTS: usize,
        const VCS: usize = 2,
        const DEPTH: usize = 8,
        const LANES: usize = 1,
        const ADAPTIVE: bool = false,
    >(hop: usize, route: impl Fn(usize, usize, usize) -> Exit) {
        input rx[PORTS][VCS * LANES]: Flit<T>;
        output tx[PORTS][VCS * LANES]: Flit<T>;

        for port in 0..PORTS {
            link[port] = Link::<T, { VCS * LANES }, DEPTH>(hop);
            for vc in 0..VCS * LANES {
                let lane = vc % LANES;
                if ADAPTIVE {
                    steer[port][vc] = adaptive(
                        state: Option<usize> = None,
                        PORTS * LANES,
                        |held, flit: &Flit<T>, way| match held {
                            Some(held) => way == *held,
                            None => route(flit.target(), port, lane).allows(way, LANES),
                        },
                        update = |held, flit: &Flit<T>, event| *held = (!flit.is_last()).then_some(event.way()),
                    );
                } else {
                    steer[port][vc] = switch(PORTS * LANES, |flit: &Flit<T>| route(flit.target(), port, lane).way(LANES));
                }
                claim[port][vc] = merge(PORTS * LANES, last = |flit: &Flit<T>| flit.is_last());

                rx[port][vc] -> link[port].rx[vc];
                link[port].tx[vc] -> steer[port][vc];
                for from in 0..PORTS * LANES {
                    steer[from / LANES][vc - lane + from % LANES].o[port * LANES + lane] -> claim[port][vc].i[from];
                }
                if LANES > 1 {
                    claim[port][vc] -> function(|flit: &Flit<T>| flit.on(vc)) -> tx[port][vc];
                } else {
                    claim[port][vc] -> tx[port][vc];
                }
            }
        }
    }

    /// `Endpoint::<T, VCS, DEPTH>(nodes)` is where a node meets a fabric with so many `nodes`.
    ///
    /// | port | |
    /// |---|---|
    /// | `input rx[VCS]`, `output tx[VCS]` | From and to the node. A flit for a node that does not exist panics. |
    /// | `output up[VCS * LANES]` | To a router's `rx`, in lane 0 |
    /// | `input down[VCS * LANES]` | From a router's `tx`, in any lane, over a link of one cycle |
    ///
    /// Say that its routers are `ADAPTIVE`, and it refuses flits that must stay in order.
    pub block Endpoint<T, const VCS: usize = 2, const DEPTH: usize = 8, const LANES: usize = 1, const ADAPTIVE: bool = false>(nodes: usize) {
        input rx[VCS]: Flit<T>;
        output tx[VCS]: Flit<T>;
        output up[VCS * LANES]: Flit<T>;
        input down[VCS * LANES]: Flit<T>;

        link = Link::<T, { VCS * LANES }, DEPTH>(1);
        for vc in 0..VCS * LANES {
            down[vc] -> link.rx[vc];
            if vc % LANES == 0 {
                enter[vc] = function(|flit: &Flit<T>| {
                    assert!(flit.target() < nodes, "a flit is for node {}, but the nodes are 0..{nodes}", flit.target());
                    flit.assert_may_enter(!ADAPTIVE);
                    flit.on(vc)
                });
                rx[vc / LANES] -> enter[vc] -> up[vc];
            } else {
                source(|_| None) -> up[vc];
            }
            if LANES == 1 {
                link.tx[vc] -> tx[vc];
            } else {
                if vc % LANES == 0 {
                    gather[vc / LANES] = merge(LANES, last = |flit: &Flit<T>| flit.is_last());
                    gather[vc / LANES] -> tx[vc / LANES];
                }
                link.tx[vc] -> gather[vc / LANES].i[vc % LANES];
            }
        }
    }
}
