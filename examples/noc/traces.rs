//! Plays a trace, and prints how it has gone.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Write},
    path::Path,
};

use xmas_runtime::{
    Error, Network, Statistics,
    fabrics::{Embedded, Flit, Message, Replay},
};

use crate::{Failure, options::Options, shape::Shape};

/// A trace of any format.
pub type Trace = Replay<Box<dyn Read>>;

/// How a trace has gone.
pub struct Played {
    packets: u64,
    flits: u64,
    end: u64,
    /// The mean latency and the greatest, if there is a packet.
    latency: Option<(f64, u64)>,
}

/// The library calls it "the trace".
pub(crate) fn naming(path: &Path, error: &Error) -> Failure {
    let name = if path == Path::new("-") {
        "the standard input".into()
    } else {
        path.display().to_string()
    };
    error.to_string().replacen("the trace", &name, 1).into()
}

pub(crate) fn open(path: &Path, options: &Options) -> Result<Trace, Failure> {
    let cannot = |cause: io::Error| format!("cannot read {}: {cause}", path.display());
    let file: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(cannot)?)
    };
    let mut file = BufReader::new(file);
    let is_bzip2 = file.fill_buf().map_err(cannot)?.starts_with(b"BZh");
    let file: Box<dyn Read> = Box::new(file);
    let trace = if !options.columns.is_empty() {
        Replay::with_columns(file, &options.columns)
    } else if is_bzip2 {
        Replay::netrace(file, options.flit_bytes.into())
    } else {
        Replay::new(file)
    };
    trace.map_err(|error| naming(path, &error))
}

/// Plays `trace` on `fabric`, whose couriers are called `node[n]`.
pub fn play<N: Network>(mut fabric: Embedded<N>, trace: Trace) -> Result<Played, Error> {
    let mut statistics = Statistics::with_last_flit(fabric.network(), Flit::<Message>::is_last);
    let end = trace.play_embedded(&mut fabric, &mut statistics)?;
    let report = statistics.report();
    let latency = report.head_to_tail();
    let is_injected = |path: &str| path.starts_with("node[") && path.contains("].flits[");
    let injected = report.channels().iter().filter(|channel| is_injected(channel.path()));
    Ok(Played {
        packets: latency.packets(),
        flits: injected.map(|channel| channel.transfers()).sum(),
        end,
        latency: latency.mean().zip(latency.max()),
    })
}

pub(crate) fn print(
    out: &mut dyn Write,
    shapes: &[Shape],
    runs: &[Played],
    options: &Options,
) -> Result<(), Failure> {
    let has_several = shapes.len() > 1;
    for (number, (shape, &Played { packets, flits, end, latency })) in
        shapes.iter().zip(runs).enumerate()
    {
        let (mean, most) = latency.ok_or("the trace has no packets")?;
        let Shape { layout, vcs, depth, .. } = shape;
        if options.csv {
            let titles = if has_several { ",topology,vcs,depth" } else { "" };
            let cells =
                if has_several { format!(",{},{vcs},{depth}", layout.name) } else { String::new() };
            if number == 0 {
                writeln!(out, "packets,end,latency,greatest_latency{titles}")?;
            }
            writeln!(out, "{packets},{end},{mean},{most}{cells}")?;
            continue;
        }
        if has_several {
            write!(out, "{}, {vcs} × {depth} flits: ", layout.name)?;
        }
        writeln!(
            out,
            "{packets} packets; the trace ends in cycle {end}; the latency is {mean:.1} in the mean, and at most {most}\n{flits} flits"
        )?;
    }
    Ok(())
}
