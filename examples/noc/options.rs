//! The command line.

use std::path::PathBuf;

use clap::{Parser, ValueEnum, value_parser};
use xmas_runtime::fabrics::Pattern;

/// Measures the latency curve of a wormhole fabric, or plays a trace on it.
///
/// The latency is from a packet's creation to the arrival of its last flit.
/// A list of topologies, channels or depths gives a curve for each combination. A shape that has not run
/// before is first built, which takes some seconds.
#[derive(Parser)]
#[command(name = "noc")]
pub struct Options {
    #[arg(long, value_enum, value_delimiter = ',', default_value = "mesh")]
    pub topology: Vec<Topology>,
    /// The routers in each dimension, as in 12x7. For a butterfly or a tree, the radix of each stage. For a
    /// dragonfly, the groups and the routers in each. Without it, each topology has 64 nodes
    #[arg(long, value_parser = size)]
    pub size: Option<Size>,
    /// A topology of your own: a CSV file with the columns from, to and perhaps latency, or BookSim2's anynet
    #[arg(long, value_name = "FILE", conflicts_with_all = ["topology", "size"])]
    pub links: Option<PathBuf>,
    /// Virtual channels of a link
    #[arg(long, value_delimiter = ',', default_value = "2", value_parser = value_parser!(u16).range(1..=256))]
    pub vcs: Vec<u16>,
    /// Flits in the buffer of a virtual channel
    #[arg(long, value_delimiter = ',', default_value = "8", value_parser = value_parser!(u16).range(1..))]
    pub depth: Vec<u16>,
    /// Cycles that a virtual channel loses between two packets, where routers allocate them. BookSim2 has 1
    #[arg(long, default_value = "0")]
    pub handover: u8,
    /// Bytes in a flit, for a netrace file and the bits of buffer
    #[arg(long, default_value = "16", value_parser = value_parser!(u16).range(1..))]
    pub flit_bytes: u16,
    /// Prints a Rust program that measures the same fabrics, in place of running them
    #[arg(long, conflicts_with = "trace")]
    pub print_program: bool,
    /// uniform, transpose, bitcomp, bitrev, shuffle, tornado, neighbor, hotspot or hotspot:NODE:SHARE
    #[arg(long, default_value = "uniform")]
    pub traffic: Pattern,
    /// Flits in a packet
    #[arg(long, default_value = "5", value_parser = value_parser!(u16).range(1..))]
    pub packet_length: u16,
    /// Sends in bursts of this many packets on average
    #[arg(long, value_parser = value_parser!(u16).range(1..))]
    pub burst: Option<u16>,
    /// Flits for each node and cycle
    #[arg(long, value_delimiter = ',', value_parser = load, allow_negative_numbers = true,
          default_value = "0.01,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45")]
    pub loads: Vec<f64>,
    /// Adds loads until the saturation is known to within 0.005
    #[arg(long)]
    pub find_saturation: bool,
    /// Runs for each load
    #[arg(long, default_value = "4", value_parser = value_parser!(u16).range(1..))]
    pub seeds: u16,
    /// Cycles for each hop
    #[arg(long, default_value = "4", value_parser = value_parser!(u16).range(1..))]
    pub hop: u16,
    /// Cycles before the measuring begins
    #[arg(long, default_value = "3000")]
    pub warm_up: u64,
    /// Cycles in which packets are measured
    #[arg(long, default_value = "10000", value_parser = value_parser!(u64).range(1..))]
    pub cycles: u64,
    /// Prints only CSV
    #[arg(long)]
    pub csv: bool,
    /// Draws the curve into this file
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Runs only this share of the loads. The index counts from 0
    #[arg(long, value_name = "INDEX/COUNT", value_parser = shard, conflicts_with = "find_saturation")]
    pub shard: Option<(usize, usize)>,
    /// Plays a trace in place of a curve: a CSV file with the columns cycle, source, target and flits, a
    /// netrace file, or - for the standard input
    #[arg(long, value_name = "FILE",
          conflicts_with_all = ["traffic", "packet_length", "burst", "loads", "find_saturation", "seeds", "warm_up", "cycles", "svg", "shard"])]
    pub trace: Option<PathBuf>,
    /// Names the columns of a trace that has no header, as in cycle,src,dst,size
    #[arg(long, value_delimiter = ',', requires = "trace")]
    pub columns: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Topology {
    /// 8×8, with XY routing
    Mesh,
    /// 8×8, with YX routing
    MeshYx,
    /// 8×8, with adaptive west-first routing
    MeshWestFirst,
    /// 8×8, with datelines
    Torus,
    /// With a dateline
    Ring,
    /// Three stages of radix 4
    Butterfly,
    /// Three levels of radix 4
    #[value(alias = "fattree")]
    FatTree,
    /// 8×8, with XY routing. From here on, the routers allocate a virtual channel at each hop
    VcMesh,
    /// 8×8, with YX routing
    VcMeshYx,
    /// 8×8, with XY or YX routing at random
    VcMeshO1turn,
    /// 8×8, by way of a random node
    VcMeshValiant,
    /// 8×8, with any shortest way and an escape channel
    VcMeshAdaptive,
    /// A 4×4×4 mesh
    Cube,
    /// 8×8
    VcTorus,
    /// 4×4, with four nodes on each router
    ConcentratedMesh,
    /// 4×4, with four nodes on each router
    FlattenedButterfly,
    /// Eight groups of four routers with two nodes each
    Dragonfly,
    /// Three levels of radix 4, which packets climb at random
    VcFatTree,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| index < count)
        .ok_or("a shard is written as 3/16, from 0/16 to 15/16")
}

fn load(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|load| (0.0..=1.0).contains(load))
        .ok_or("a load is a number from 0 to 1")
}

fn size(text: &str) -> Result<Size, &'static str> {
    let sides = text
        .split(['x', 'X', '×'])
        .map(|side| side.trim().parse::<u16>().ok().filter(|&side| side > 0));
    let sides = sides.map(|side| side.map(usize::from)).collect::<Option<_>>();
    sides.map(Size).ok_or("a size is written as 12x7, with numbers from 1 to 65535")
}

/// The routers in each dimension.
#[derive(Clone)]
pub struct Size(pub Vec<usize>);
