//! The fabric that is embedded. Change it here.

use xmas_runtime::{
    fabrics::{Embedded, Message, Order},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Courier, Mesh};

    pub const NODES: usize = 16;

    pub network Noc(hop: usize) {
        input sent[NODES]: Message;
        output received[NODES]: Message;

        fabric = Mesh::<Message, 4, 4>(Order::Xy, hop);
        for n in 0..NODES {
            node[n] = Courier(n);
            sent[n] -> node[n].sent;
            node[n].received -> received[n];
            for vc in 0..2 {
                node[n].tx[vc] -> fabric.rx[n][vc];
                fabric.tx[n][vc] -> node[n].rx[vc];
            }
        }
    }
}

pub fn embedded(hop: usize, room: usize) -> Embedded<Noc> {
    Embedded::new(Noc::new(hop), |net| (&mut net.ports.sent, &mut net.ports.received), room)
}
