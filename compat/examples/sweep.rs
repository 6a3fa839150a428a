//! Writes the mesh's latency curve as `latency.svg` and `latency.csv`.
//!
//! Usage: `sweep DIR`.

#[path = "mesh/network.rs"]
mod mesh;

use std::{
    env,
    error::Error,
    fs::{self, File},
    path::PathBuf,
};

use xmas_runtime::Sweep;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("usage: sweep DIR")?);
    fs::create_dir_all(&folder)?;

    let loads = (1..=22).map(|step| f64::from(step) / 50.0);
    let curve =
        Sweep::new(loads).seeds(0..4).with_progress().latency_curve(2_000, 10_000, mesh::Mesh::new);

    curve.write_csv(File::create(folder.join("latency.csv"))?)?;
    curve.write_svg("8×8 mesh, uniform traffic", File::create(folder.join("latency.svg"))?)?;
    println!("wrote latency.svg and latency.csv to {}", folder.display());
    if let Some(load) = curve.saturation() {
        println!("the mesh is saturated at a load of {load}");
    }
    Ok(())
}
