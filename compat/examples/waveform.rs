//! Writes `router.vcd`, with one router of the mesh, and `deadlock.vcd`, with a counterexample.
//!
//! Usage: `waveform DIR`.

#[path = "mesh/network.rs"]
mod mesh;
#[path = "stuck_response/network.rs"]
mod stuck_response;

use std::{env, error::Error, fs, path::PathBuf};

use stuck_response::{Message, RequestResponse};
use xmas_runtime::{Network, Waveform};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("usage: waveform DIR")?);
    fs::create_dir_all(&folder)?;

    let waveform = Waveform::create(folder.join("router.vcd"))?;
    let mut waveform = waveform.cycles(1_000..1_100).only(|path| path.starts_with("router[3][3]."));
    mesh::Mesh::new(0.3).watch(2_000, &mut waveform);
    waveform.finish()?;

    let mut net = RequestResponse::new();
    net.ports.requests.extend([Message::Request; 2]);
    net.ports.responses.push_at(2, Message::Response);
    let verdict = net.verify();
    let trace = verdict.trace().ok_or("expected a deadlock")?;
    let mut waveform = Waveform::create(folder.join("deadlock.vcd"))?;
    net.follow(trace);
    net.watch(trace.cycles() + 5, &mut waveform);
    waveform.finish()?;

    println!("wrote router.vcd and deadlock.vcd to {}", folder.display());
    Ok(())
}
