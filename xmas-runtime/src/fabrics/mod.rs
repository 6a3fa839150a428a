//! Standard fabrics: two wormhole routers, the usual topologies, terminals and workloads.
//!
//! They are blocks in the language, so every tool sees inside them. Import blocks with a `use`
//! inside the macro, and the other items outside it.
//!
//! Each topology has the ports `rx[node][vc]` and `tx[node][vc]`, which carry [`Flit`]s, and a packet
//! leaves whole at its target. On a [`Router`] it keeps its virtual channel, and no channel can block
//! another. On a [`Graph`] it keeps its class of channels. Put a [`Terminal`] on a node's ports, or agents
//! of your own.
//!
//! ```
//! use xmas_runtime::{Network, fabrics::{Flit, Order}, xmas_network};
//!
//! xmas_network! {
//!     use xmas_runtime::fabrics::Mesh;
//!
//!     network Post {
//!         input send[6]: Flit<char>;
//!         output receive[6]: Flit<char>;
//!
//!         mesh = Mesh::<char, 3, 2, 1>(Order::Xy, 4);
//!         for n in 0..6 {
//!             send[n] -> mesh.rx[n][0];
//!             mesh.tx[n][0] -> receive[n];
//!         }
//!     }
//! }
//!
//! let mut net = Post::new();
//! net.ports.send[0].extend(Flit::worm(5, "hello".chars()));
//! net.run_to_end(100);
//! assert!(net.ports.receive[5].drain().map(Flit::into_payload).eq("hello".chars()));
//! ```

mod addresses;
mod agent;
pub mod axi;
mod depth;
mod embedded;
mod flit;
mod graph;
mod grids;
mod head;
mod odds;
mod pattern;
mod router;
mod routes;
mod single;
mod terminal;
mod topologies;
mod trace;
mod traffic;
mod trees;
mod up_down;

pub use self::{
    addresses::{Address, AddressMap},
    agent::Agent,
    depth::set_link_depth,
    embedded::{Courier, CourierPorts, Embedded, Message},
    flit::Flit,
    graph::{CustomFabric, Graph},
    grids::{Grid, Mesh, Order, Ring, Torus, WestFirstMesh},
    head::{Head, Ways},
    pattern::Pattern,
    router::{Endpoint, Exit, Link, Router},
    routes::{Routing, Routing as MeshRouting},
    single::SingleRouter,
    terminal::{Injector, Player, Terminal, Waiting},
    topologies::{ConcentratedMesh, Cube, Dragonfly, FlattenedButterfly, VcFatTree, VcMesh},
    trace::Replay,
    traffic::Traffic,
    trees::{Butterfly, FatTree},
    up_down::UpDown,
};
