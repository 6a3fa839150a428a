//! Finds the deadlock of a mesh whose requests and responses share a virtual channel, draws it, and
//! proves the mesh with a channel for each.
//!
//! Usage: `prove [DIR]`. Render the drawing with `dot -Tsvg -O DIR/jam.dot`.

mod network;

use std::{env, error::Error, fs, path::PathBuf};

use network::{OneChannel, TwoChannels};
use xmas_runtime::{Diagram, Network};

fn main() -> Result<(), Box<dyn Error>> {
    let net = OneChannel::new();
    let verdict = net.prove();
    println!("With one virtual channel: {verdict}\n");

    let deadlock = verdict.deadlock().ok_or("expected a deadlock")?;
    let blocks =
        deadlock.chain().iter().filter_map(|wait| Some(wait.resource().rsplit_once('.')?.0));
    let blocks: Vec<_> = blocks.map(|block| format!("{block}.")).collect();
    let diagram = Diagram::new(&net).only(|path| blocks.iter().any(|it| path.starts_with(it)));
    let folder = env::args_os().nth(1).map_or_else(env::temp_dir, PathBuf::from);
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("jam.dot"), diagram.deadlock(deadlock).to_string())?;
    println!("wrote jam.dot to {}\n", folder.display());

    let verdict = TwoChannels::new().prove();
    let proof = verdict.proof().ok_or("expected a proof")?;
    println!("With two: {verdict}, such as");
    proof.invariants().take(2).for_each(|invariant| println!("  {invariant}"));
    Ok(())
}
