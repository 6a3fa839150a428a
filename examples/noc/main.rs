//! Measures the latency curve of a fabric, or plays a trace on it. See `noc --help`.

use std::process::ExitCode;

use xmas_runtime::{
    fabrics::{Order, Traffic},
    xmas_network,
};

xmas_network! {
    use xmas_runtime::fabrics::{Mesh, Terminal};

    /// The usual fabric. Any other is built when it is first asked for.
    network Noc(traffic: &Traffic, hop: usize) {
        fabric = Mesh::<(), 8, 8>(Order::Xy, hop);
        for n in 0..64 {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 {
                node[n].tx[vc] -> fabric.rx[n][vc];
                fabric.tx[n][vc] -> node[n].rx[vc];
            }
        }
    }
}

fn main() -> ExitCode {
    noc_study::run(noc_study::Bench::Curve(|study| study.curve(Noc::new)))
}
