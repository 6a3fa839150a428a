//! Writes three diagrams for Graphviz. Render one with `dot -Tsvg -O DIR/mesh.dot`.
//!
//! Usage: `diagram DIR`.

#[path = "credits/network.rs"]
mod credits;
#[path = "mesh/network.rs"]
mod mesh;
#[path = "stuck_response/network.rs"]
mod stuck_response;

use std::{env, error::Error, fs, path::PathBuf};

use stuck_response::{Message, RequestResponse};
use xmas_runtime::{Diagram, Network, Statistics};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("usage: diagram DIR")?);
    fs::create_dir_all(&folder)?;

    let diagram = Diagram::new(&credits::CreditLink::new(2)).title("A credit-based link");
    fs::write(folder.join("credits.dot"), diagram.to_string())?;

    let mut net = mesh::Mesh::new(0.34);
    let mut statistics = Statistics::new(&net);
    net.watch(10_000, &mut statistics);
    let diagram = Diagram::new(&net)
        .title("An 8×8 mesh near saturation")
        .only(|path| path.starts_with("router") && !path.contains("Edge"))
        .collapse(|_, block| block == "Router")
        .with_springs()
        .utilisation(&statistics.report());
    fs::write(folder.join("mesh.dot"), diagram.to_string())?;

    let mut net = RequestResponse::new();
    net.ports.requests.extend([Message::Request; 2]);
    net.ports.responses.push_at(2, Message::Response);
    net.run(5);
    let deadlock = net.deadlock().ok_or("expected a deadlock")?;
    let diagram = Diagram::new(&net).title("A response that is stuck").deadlock(&deadlock);
    fs::write(folder.join("deadlock.dot"), diagram.to_string())?;

    println!("wrote credits.dot, mesh.dot and deadlock.dot to {}", folder.display());
    Ok(())
}
