//! Measures the latency curve of a standard fabric. See `noc --help`.

mod network;

use std::{error::Error, fs::File, io, path::PathBuf, process::ExitCode};

use clap::{Parser, ValueEnum, value_parser};
use network::{ButterflyBench, FatTreeBench, MeshBench, RingBench, TorusBench, WestFirstBench};
use xmas_runtime::{
    Curve, Sweep,
    fabrics::{Order, Pattern, Traffic},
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
        Topology::Butterfly | Topology::FatTree => &[4, 4, 4],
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
    let (warm_up, cycles, hop) = (options.warm_up, options.cycles, options.hop.into());
    macro_rules! curve {
        ($bench:ident $(, $order:expr)?) => {
            traffic.latency_curve(sweep, warm_up, cycles, |it| $bench::new(it, $($order,)? hop))
        };
    }
    Ok(match options.topology {
        Topology::Mesh => curve!(MeshBench, Order::Xy),
        Topology::MeshYx => curve!(MeshBench, Order::Yx),
        Topology::MeshWestFirst => curve!(WestFirstBench),
        Topology::Torus => curve!(TorusBench),
        Topology::Ring => curve!(RingBench),
        Topology::Butterfly => curve!(ButterflyBench),
        Topology::FatTree => curve!(FatTreeBench),
    })
}

fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    let create = |path: &PathBuf| {
        File::create(path).map_err(|it| format!("cannot write {}: {it}", path.display()))
    };
    let (svg, curve) = (options.svg.as_ref().map(create).transpose()?, measure(options)?);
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
