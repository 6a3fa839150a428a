//! Measures the latency curve of a standard fabric. See `noc --help`.

#[macro_use]
mod network;
mod graphs;

use std::{
    error::Error,
    fs::File,
    io,
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Parser, ValueEnum, value_parser};
use graphs::*;
use network::*;
use xmas_runtime::{
    Curve, Input, Network, Statistics, Sweep,
    fabrics::{Flit, Order, Pattern, Replay, Routing, Traffic, Waiting},
};

/// Measures the latency curve of a wormhole fabric with 64 nodes.
///
/// The latency is from a packet's creation to the arrival of its last flit.
#[derive(Parser)]
struct Options {
    #[arg(long, value_enum, default_value = "mesh")]
    topology: Topology,
    /// uniform, transpose, bitcomp, bitrev, shuffle, tornado, neighbor, hotspot or hotspot:NODE:SHARE
    #[arg(long, default_value = "uniform")]
    traffic: Pattern,
    /// Flits in a packet
    #[arg(long, default_value = "5", value_parser = value_parser!(u16).range(1..))]
    packet_length: u16,
    /// Sends in bursts of this many packets on average
    #[arg(long, value_parser = value_parser!(u16).range(1..))]
    burst: Option<u16>,
    /// Flits for each node and cycle
    #[arg(long, value_delimiter = ',', value_parser = load, allow_negative_numbers = true,
          default_value = "0.01,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45")]
    loads: Vec<f64>,
    /// Adds loads until the saturation is known to within 0.005
    #[arg(long)]
    find_saturation: bool,
    /// Runs for each load
    #[arg(long, default_value = "4", value_parser = value_parser!(u16).range(1..))]
    seeds: u16,
    /// Cycles for each hop
    #[arg(long, default_value = "4", value_parser = value_parser!(u16).range(1..))]
    hop: u16,
    /// Cycles before the measuring begins
    #[arg(long, default_value = "3000")]
    warm_up: u64,
    /// Cycles in which packets are measured
    #[arg(long, default_value = "10000", value_parser = value_parser!(u64).range(1..))]
    cycles: u64,
    /// Prints only CSV
    #[arg(long)]
    csv: bool,
    /// Draws the curve into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Runs only this share of the loads. The index counts from 0
    #[arg(long, value_name = "INDEX/COUNT", value_parser = shard, conflicts_with = "find_saturation")]
    shard: Option<(usize, usize)>,
    /// Plays a CSV file with the columns cycle, source, target and flits, in place of a curve
    #[arg(long, value_name = "FILE",
          conflicts_with_all = ["traffic", "packet_length", "burst", "loads", "find_saturation", "seeds", "warm_up", "cycles", "svg", "shard"])]
    trace: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Topology {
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

/// Has `$run!` expand with the names of the topology's two networks, and their arguments.
macro_rules! on_the_topology {
    ($options:expr, $run:ident) => {{
        let hop = $options.hop.into();
        match $options.topology {
            Topology::Mesh => $run!(MeshBench, MeshPlayed, Order::Xy, hop),
            Topology::MeshYx => $run!(MeshBench, MeshPlayed, Order::Yx, hop),
            Topology::MeshWestFirst => $run!(WestFirstBench, WestFirstPlayed, hop),
            Topology::Torus => $run!(TorusBench, TorusPlayed, hop),
            Topology::Ring => $run!(RingBench, RingPlayed, hop),
            Topology::Butterfly => $run!(ButterflyBench, ButterflyPlayed, hop),
            Topology::FatTree => $run!(FatTreeBench, FatTreePlayed, hop),
            Topology::VcMesh
            | Topology::VcMeshYx
            | Topology::VcMeshO1turn
            | Topology::VcMeshValiant
            | Topology::VcMeshAdaptive => {
                $run!(VcMeshBench, VcMeshPlayed, routing($options.topology), hop)
            }
            Topology::Cube => $run!(CubeBench, CubePlayed, hop),
            Topology::VcTorus => $run!(VcTorusBench, VcTorusPlayed, hop),
            Topology::ConcentratedMesh => $run!(ConcentratedBench, ConcentratedPlayed, hop),
            Topology::FlattenedButterfly => $run!(FlattenedBench, FlattenedPlayed, hop),
            Topology::Dragonfly => $run!(DragonflyBench, DragonflyPlayed, hop, hop),
            Topology::VcFatTree => $run!(VcFatTreeBench, VcFatTreePlayed, hop),
        }
    }};
}

fn routing(topology: Topology) -> Routing {
    match topology {
        Topology::VcMeshYx => Routing::Yx,
        Topology::VcMeshO1turn => Routing::O1Turn,
        Topology::VcMeshValiant => Routing::Valiant,
        Topology::VcMeshAdaptive => Routing::MinimalAdaptive,
        _ => Routing::Xy,
    }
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

fn measure(options: &Options) -> Result<Curve, Box<dyn Error>> {
    let sides: &[usize] = match options.topology {
        Topology::Ring => &[64],
        Topology::Butterfly | Topology::FatTree | Topology::Cube | Topology::VcFatTree => {
            &[4, 4, 4]
        }
        _ => &[8, 8],
    };
    let mut traffic = Traffic::new(options.traffic, sides)?.length(options.packet_length.into());
    if let Some(packets) = options.burst {
        traffic = traffic.bursts(packets.into());
    }
    let mut sweep =
        Sweep::new(options.loads.clone()).seeds(0..options.seeds.into()).with_progress();
    if options.find_saturation {
        sweep = sweep.find_saturation(0.005);
    }
    if let Some((index, count)) = options.shard {
        sweep = sweep.shard(index, count);
    }
    macro_rules! curve {
        ($bench:ident, $played:ident, $($argument:expr),*) => {
            traffic.latency_curve(sweep, options.warm_up, options.cycles, |traffic| $bench::new(traffic, $($argument),*))
        };
    }
    Ok(on_the_topology!(options, curve))
}

fn play<N: Network>(
    mut net: N,
    ports: fn(&mut N) -> &mut [Input<Waiting>],
    path: &Path,
    is_csv: bool,
) -> Result<(), Box<dyn Error>> {
    let mut statistics = Statistics::with_last_flit(&net, Flit::<()>::is_last);
    let end = Replay::open(path)?.play(&mut net, ports, &mut statistics)?;
    let report = statistics.report();
    let latency = report.head_to_tail();
    let packets = latency.packets();
    let Some((mean, most)) = latency.mean().zip(latency.max()) else {
        return Err(format!("{} has no packets", path.display()).into());
    };
    if is_csv {
        println!("packets,end,latency,greatest_latency\n{packets},{end},{mean},{most}");
    } else {
        println!(
            "{packets} packets; the trace ends in cycle {end}; the latency is {mean:.1} in the mean, and at most {most}"
        );
    }
    Ok(())
}

fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    if let Some(path) = &options.trace {
        macro_rules! played {
            ($bench:ident, $played:ident, $($argument:expr),*) => {
                play($played::new($($argument),*), |net| &mut net.ports.packets, path, options.csv)
            };
        }
        return on_the_topology!(options, played);
    }
    let create = |path: &PathBuf| {
        File::create(path).map_err(|error| format!("cannot write {}: {error}", path.display()))
    };
    let svg = options.svg.as_ref().map(create).transpose()?;
    let curve = measure(options)?;
    let topology = options.topology.to_possible_value().ok_or("a topology has a name")?;
    let title = format!("{}, {} traffic", topology.get_name(), options.traffic);
    if options.csv {
        curve.write_full_csv(io::stdout())?;
    } else {
        println!("{title}; loads in flits for each node and cycle\n\n{curve}");
    }
    Ok(svg.map_or(Ok(()), |file| curve.write_svg(&title, file))?)
}

fn main() -> ExitCode {
    run(&Options::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
