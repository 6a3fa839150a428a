//! The router that allocates its channels: beside BookSim2's figures, beside the plain mesh's speed,
//! and in the prover.
//!
//! Usage: `cargo bench --bench router [-- booksim speed proofs]`.

mod support;

use support::{alternate, run_chosen, seconds};
use xmas_runtime::{
    Network, Search, Sweep, Verifiable,
    fabrics::{Flit, Order, Pattern, Routing, Traffic},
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
    Ungated, 2: Cube::<8, 2, false>(4);
    SpaceOfTwo, 2: Cube::<4, 3, false>(4);
    TorusOfTwo, 2: Cube::<8, 2, true>(4);
    Concentrated, 2: ConcentratedMesh::<4, 4, 4>(4);
    Flattened, 2: FlattenedButterfly::<4, 2, 4>(4);
    Fly, 2: Dragonfly::<8, 4, 2, 2>(4, 4);
    FlyOfOne, 1: Dragonfly::<8, 4, 2, 2>(4, 4);
    Tree, 2: VcFatTree::<4, 3>(4);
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

fn booksim() {
    compare("2 channels", Two::new, Routing::Xy, 5, [0.2, 35.8, 0.374]);
    compare("8 channels", Eight::new, Routing::Xy, 5, [0.2, 36.7, 0.406]);
    compare("4 channels, 1 flit", Four::new, Routing::Xy, 1, [0.2, 27.9, 0.381]);
    compare("2 channels, 20 flits", Two::new, Routing::Xy, 20, [0.2, 68.0, 0.338]);
    compare("O1TURN", Four::new, Routing::O1Turn, 5, [0.15, 34.8, 0.388]);
    compare("Valiant", Four::new, Routing::Valiant, 5, [0.15, 73.3, 0.190]);
    compare("minimal adaptive", Four::new, Routing::MinimalAdaptive, 5, [0.15, 35.1, 0.381]);
    compare("4×4×4 mesh", Space::new, Routing::Xy, 5, [0.2, 27.9, 0.720]);
    compare("8×8 torus", Torus::new, Routing::Xy, 5, [0.2, 29.3, 0.538]);
}

fn speed() {
    for load in [0.02, 0.2] {
        let traffic = uniform().load(load);
        let mut plain = Plain::new(&traffic, Routing::Xy);
        let mut beside_it = |name: &str, run: &mut dyn FnMut()| {
            let [.., ratio] = alternate(15, || seconds(&mut *run), || seconds(|| plain.run(3_000)));
            println!("at load {load}, a cycle of {name} takes {ratio:.1}× the time of `Mesh`");
        };
        let mut mesh = Two::new(&traffic, Routing::Xy);
        beside_it("`VcMesh`", &mut || mesh.run(3_000));
        let mut cube = Ungated::new(&traffic, Routing::Xy);
        beside_it("the same mesh as a `Cube`", &mut || cube.run(3_000));
    }
}

fn prove<N: Network + Verifiable>(name: &str, build: fn(&Traffic, Routing) -> N, routing: Routing) {
    let search = Search::new()
        .max_states(0)
        .productive()
        .arrives("node[*].eject[*]", |at: &[usize], flit: &Flit| flit.target() == at[0]);
    let verdict = build(&uniform(), routing).prove_with(search);
    let time = verdict.effort().elapsed().as_secs_f64();
    let text = verdict.to_string();
    let longest = text.lines().find_map(|line| line.split_once("; the longest"));
    println!(
        "{name:24} {time:4.1} s, is live: {}; {}{}",
        verdict.is_live(),
        text.lines().next().unwrap_or_default(),
        longest.map_or("", |(_, route)| route)
    );
}

fn proofs() {
    for routing in
        [Routing::Xy, Routing::Yx, Routing::O1Turn, Routing::Valiant, Routing::MinimalAdaptive]
    {
        prove(&format!("mesh, {routing:?}"), Two::new, routing);
    }
    prove("4×4×4 mesh", SpaceOfTwo::new, Routing::Xy);
    prove("8×8 torus", TorusOfTwo::new, Routing::Xy);
    prove("concentrated mesh", Concentrated::new, Routing::Xy);
    prove("flattened butterfly", Flattened::new, Routing::Xy);
    prove("dragonfly", Fly::new, Routing::Xy);
    prove("dragonfly, one channel", FlyOfOne::new, Routing::Xy);
    prove("fat tree", Tree::new, Routing::Xy);
}

fn main() {
    run_chosen(&[("booksim", booksim), ("speed", speed), ("proofs", proofs)]);
}
