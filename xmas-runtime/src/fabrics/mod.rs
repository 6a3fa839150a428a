//! Standard fabrics: one wormhole router, the usual topologies, terminals and traffic.
//!
//! They are blocks in the language, so every tool sees inside them. Import blocks with a `use`
//! inside the macro, and the other items outside it.
//!
//! Each topology has the ports `rx[node][vc]` and `tx[node][vc]`, which carry [`Flit`]s. A packet
//! leaves whole, at its target, on the virtual channel that it entered by, and no channel can block
//! another. Put a [`Terminal`] on a node's ports, or agents of your own.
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

mod depth;
mod flit;
mod grids;
mod pattern;
mod router;
mod terminal;
mod traffic;
mod trees;
mod up_down;

pub use self::{
    depth::set_link_depth,
    flit::Flit,
    grids::{Grid, Mesh, Order, Ring, Torus, WestFirstMesh},
    pattern::Pattern,
    router::{Endpoint, Exit, Link, Router},
    terminal::{Injector, Terminal},
    traffic::Traffic,
    trees::{Butterfly, FatTree},
    up_down::UpDown,
};
