//! Each node of a mesh sends requests to any other, and answers those that it gets.

use xmas_runtime::{
    fabrics::{Flit, Order},
    xmas_network,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    Request { from: usize },
    Response,
}

xmas_network! {
    use xmas_runtime::fabrics::Mesh;

    const SIDE: usize = 3;

    /// Requests take the first virtual channel, and responses the last.
    block Agent<const VCS: usize>(node: usize) {
        input rx[VCS]: Flit<Message>;
        output tx[VCS]: Flit<Message>;

        ask = source::<Flit<Message>>(|oracle| {
            oracle.chance(0.2).then(|| Flit::new(oracle.below(SIDE * SIDE), Message::Request { from: node }))
        });
        sort = switch(|flit| *flit.payload() == Message::Response);
        answer = function(|flit| match *flit.payload() {
            Message::Request { from } => Flit::new(from, Message::Response),
            Message::Response => unreachable!("`sort` keeps those out"),
        });

        rx[0] -> sort.a -> sink();
        sort.b -> answer;
        if VCS == 1 {
            share = merge();
            ask -> share.a -> tx[0];
            answer -> share.b;
        } else {
            ask -> tx[0];
            answer -> tx[1];
            rx[1] -> sink();
        }
    }

    block System<const VCS: usize> {
        mesh = Mesh::<Message, SIDE, SIDE, VCS, 2>(Order::Xy, 1);
        for n in 0..SIDE * SIDE {
            agent[n] = Agent::<VCS>(n);
            for vc in 0..VCS {
                agent[n].tx[vc] -> mesh.rx[n][vc];
                mesh.tx[n][vc] -> agent[n].rx[vc];
            }
        }
    }

    pub network OneChannel {
        noc = System::<1>();
    }

    pub network TwoChannels {
        noc = System::<2>();
    }
}
