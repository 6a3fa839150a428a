//! Fabrics to prove, of any size.

use xmas_runtime::{
    fabrics::{Pattern, Traffic},
    xmas_network,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Packet {
    to: usize,
    /// Only a request has this.
    from: Option<usize>,
}

/// The side by which a packet leaves `node`: 0 is the node's own.
fn route(packet: &Packet, node: usize, side: usize, wraps: bool) -> usize {
    let mut ways = [(1, 1), (side, 3)].into_iter().filter_map(|(unit, up)| {
        let here = node / unit % side;
        let there = packet.to / unit % side;
        let goes_down = if wraps { (there + side - here) % side > side / 2 } else { there < here };
        (here != there).then_some(up + usize::from(goes_down))
    });
    ways.next().unwrap_or(0)
}

pub fn uniform(nodes: usize) -> Traffic {
    Traffic::new(Pattern::Uniform, [nodes]).unwrap()
}

xmas_network! {
    use xmas_runtime::fabrics::{Mesh, Terminal, Torus, WestFirstMesh};

    /// With `CREDITS`, each link has that many, and a wire before its buffer.
    block Grid<const SIDE: usize, const CREDITS: usize, const WRAPS: bool> {
        input rx[SIDE * SIDE]: Packet;
        output tx[SIDE * SIDE]: Packet;

        for n in 0..SIDE * SIDE {
            for side in 0..5 {
                buffer[n][side] = queue(4);
                steer[n][side] = switch(5, |packet: &Packet| route(packet, n, SIDE, WRAPS));
                claim[n][side] = merge(5);
                for from in 0..5 { steer[n][from].o[side] -> claim[n][side].i[from]; }

                let unit = if side < 3 { 1 } else { SIDE };
                let here = n / unit % SIDE;
                let there = (here + if side % 2 == 1 { 1 } else { SIDE - 1 }) % SIDE;
                let next = n - here * unit + there * unit;
                let facing = [0, 2, 1, 4, 3][side];
                if side == 0 {
                    rx[n] -> buffer[n][0] -> steer[n][0];
                    claim[n][0] -> tx[n];
                } else if CREDITS == 0 {
                    claim[n][side] -> buffer[next][facing] -> steer[next][facing];
                } else {
                    spend[n][side] = join();
                    leave[n][side] = fork();
                    claim[n][side] -> spend[n][side].a -> queue(2) -> buffer[next][facing] -> leave[n][side].a -> steer[next][facing];
                    leave[n][side].b -> function(|_: &Packet| -> () {}) -> queue(CREDITS, initial = [(); CREDITS], patient = true) -> spend[n][side].b;
                }
            }
        }
    }

    pub block Plain<const SIDE: usize, const CREDITS: usize, const WRAPS: bool> {
        grid = Grid::<SIDE, CREDITS, WRAPS>();
        for n in 0..SIDE * SIDE {
            feed[n] = source::<Packet>(|oracle| oracle.chance(0.3).then(|| Packet { to: oracle.below(SIDE * SIDE), from: None }));
            feed[n] -> grid.rx[n];
            grid.tx[n] -> sink(ready = |oracle| oracle.chance(0.5));
        }
    }

    /// Requests and responses on one mesh or on two.
    pub block Protocol<const SIDE: usize, const MESHES: usize> {
        for mesh in 0..MESHES { grid[mesh] = Grid::<SIDE, 0, false>(); }
        for n in 0..SIDE * SIDE {
            ask[n] = source::<Packet>(|oracle| oracle.chance(0.3).then(|| Packet { to: oracle.below(SIDE * SIDE), from: Some(n) }));
            sort[n] = switch(|packet: &Packet| packet.from.is_some());
            answer[n] = function(|packet: &Packet| Packet { to: packet.from.unwrap(), from: None });
            grid[0].tx[n] -> sort[n].a -> answer[n];
            sort[n].b -> sink();
            if MESHES == 1 {
                share[n] = merge();
                ask[n] -> share[n].a -> grid[0].rx[n];
                answer[n] -> share[n].b;
            } else {
                ask[n] -> grid[0].rx[n];
                answer[n] -> grid[1].rx[n];
                grid[1].tx[n] -> sink();
            }
        }
    }

    /// The library's mesh, torus or west-first mesh, for `KIND` 0, 1 or 2.
    pub block Library<const SIDE: usize, const KIND: usize>(traffic: &Traffic) {
        if KIND == 0 {
            fabric = Mesh::<(), SIDE, SIDE>(xmas_runtime::fabrics::Order::Xy, 4);
        } else if KIND == 1 {
            fabric = Torus::<(), SIDE, SIDE>(4);
        } else {
            fabric = WestFirstMesh::<(), SIDE, SIDE>(4);
        }
        for n in 0..SIDE * SIDE {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }
}
