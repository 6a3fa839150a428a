//! The router that allocates its channels, beside BookSim2's figures and beside the plain mesh's speed.
//!
//! Usage: `cargo bench --bench router`.

mod support;

use support::{alternate, seconds};
use xmas_runtime::{
    Network, Sweep,
    fabrics::{Order, Pattern, Routing, Traffic},
    xmas_network,
};

macro_rules! networks {
    ($routing:ident; $($name:ident, $vcs:literal: $fabric:ident::<$($size:literal),*>($($argument:expr),*);)*) => {$(
        xmas_network! {
            use xmas_runtime::fabrics::{Terminal, $fabric};

            network $name(traffic: &Traffic, $routing: Routing) {
                fabric = $fabric::<(), $($size,)* $vcs>($($argument),*);
                for n in 0..64 {
                    node[n] = Terminal::<$vcs>(n, traffic);
                    for vc in 0..$vcs { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
                }
            }
        }
    )*};
}

networks! {
    routing;
    Plain, 2: Mesh::<8, 8>(Order::Xy, 4);
    Two, 2: VcMesh::<8, 8>(routing, 4);
    Four, 4: VcMesh::<8, 8>(routing, 4);
    Eight, 8: VcMesh::<8, 8>(routing, 4);
    Space, 4: Cube::<4, 3, false>(4);
    Torus, 4: Cube::<8, 2, true>(4);
}

fn uniform() -> Traffic {
    Traffic::new(Pattern::Uniform, [64]).unwrap()
}

/// BookSim2's latency is at `load`, and what it accepts is far past the saturation.
fn compare<N: Network>(
    name: &str,
    build: fn(&Traffic, Routing) -> N,
    routing: Routing,
    flits: usize,
    [load, latency, accepted]: [f64; 3],
) {
    let curve = uniform().length(flits).latency_curve(
        Sweep::new([load, 0.8]).seeds(0..2),
        3_000,
        6_000,
        |traffic| build(traffic, routing),
    );
    let beside = |ours: Option<f64>, theirs: f64| {
        let ours = ours.unwrap();
        format!("{ours:6.3} beside {theirs:6.3} ({:+3.0}%)", 100.0 * (ours / theirs - 1.0))
    };
    let points = curve.points();
    println!(
        "{name:24} latency {}, accepts {}",
        beside(points[0].latency(), latency),
        beside(points[1].accepted(), accepted)
    );
}

fn main() {
    compare("2 channels", Two::new, Routing::Xy, 5, [0.2, 35.8, 0.374]);
    compare("8 channels", Eight::new, Routing::Xy, 5, [0.2, 36.7, 0.406]);
    compare("4 channels, 1 flit", Four::new, Routing::Xy, 1, [0.2, 27.9, 0.381]);
    compare("2 channels, 20 flits", Two::new, Routing::Xy, 20, [0.2, 68.0, 0.338]);
    compare("O1TURN", Four::new, Routing::O1Turn, 5, [0.15, 34.8, 0.388]);
    compare("Valiant", Four::new, Routing::Valiant, 5, [0.15, 73.3, 0.190]);
    compare("minimal adaptive", Four::new, Routing::MinimalAdaptive, 5, [0.15, 35.1, 0.381]);
    compare("4×4×4 mesh", Space::new, Routing::Xy, 5, [0.2, 27.9, 0.720]);
    compare("8×8 torus", Torus::new, Routing::Xy, 5, [0.2, 29.3, 0.538]);

    for load in [0.02, 0.2] {
        let traffic = uniform().load(load);
        let mut ours = Two::new(&traffic, Routing::Xy);
        let mut plain = Plain::new(&traffic, Routing::Xy);
        let [.., ratio] =
            alternate(15, || seconds(|| ours.run(3_000)), || seconds(|| plain.run(3_000)));
        println!("at load {load}, a cycle takes {ratio:.1}× the time of `Mesh`");
    }
}
