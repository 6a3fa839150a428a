//! Measures latency curves, and prints and plots them.

use std::{fs, io::Write, path::Path};

use xmas_runtime::{Curve, Network, Plot, Sweep, fabrics::Traffic};

use crate::{Failure, options::Options, shape::Shape};

/// What is to be measured on one fabric.
pub struct Study<'a> {
    traffic: Traffic,
    options: &'a Options,
}

impl<'a> Study<'a> {
    pub(crate) fn new(shape: &Shape, options: &'a Options) -> Result<Self, Failure> {
        let mut traffic =
            shape.layout.traffic(options.traffic)?.length(options.packet_length.into());
        if let Some(packets) = options.burst {
            traffic = traffic.bursts(packets.into());
        }
        Ok(Self { traffic, options })
    }

    /// The curve of the network that `build` makes from a traffic and the cycles of a hop.
    pub fn curve<N: Network>(&self, build: fn(&Traffic, usize) -> N) -> Curve {
        let options = self.options;
        let mut sweep =
            Sweep::new(options.loads.clone()).seeds(0..options.seeds.into()).with_progress();
        if options.find_saturation {
            sweep = sweep.find_saturation(0.005);
        }
        if let Some((index, count)) = options.shard {
            sweep = sweep.shard(index, count);
        }
        let build = |traffic: &Traffic| build(traffic, options.hop.into());
        self.traffic.latency_curve(sweep, options.warm_up, options.cycles, build)
    }
}

/// Fails now if a plot could not be written to `path` later. An earlier plot stays as it is.
pub fn check_writable(path: &Path) -> Result<(), Failure> {
    let existed = path.exists();
    let opened = fs::File::options().append(true).create(true).open(path);
    opened.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok(if existed { Ok(()) } else { fs::remove_file(path) }?)
}

fn label(shape: &Shape, options: &Options) -> String {
    let Shape { layout, vcs, depth, .. } = shape;
    format!(
        "{}, {vcs} × {depth} flits, {} bits of buffer",
        layout.name,
        shape.buffer_bits(options.flit_bytes)
    )
}

fn title(shapes: &[Shape], options: &Options) -> String {
    match shapes {
        [only] => format!("{}, {} traffic", only.layout.name, options.traffic),
        _ => format!("{} traffic", options.traffic),
    }
}

pub fn plot(
    path: &Path,
    shapes: &[Shape],
    curves: &[Curve],
    options: &Options,
) -> Result<(), Failure> {
    let title = title(shapes, options);
    let mut svg = Vec::new();
    if let [only] = curves {
        only.write_svg(&title, &mut svg)?;
    } else {
        let add = |plot, (shape, curve)| Plot::curve(plot, &label(shape, options), curve);
        shapes.iter().zip(curves).fold(Plot::new(&title), add).write_svg(&mut svg)?;
    }
    Ok(fs::write(path, svg).map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

pub fn print(
    out: &mut dyn Write,
    shapes: &[Shape],
    curves: &[Curve],
    options: &Options,
) -> Result<(), Failure> {
    if options.csv {
        return print_csv(out, shapes, curves, options);
    }
    writeln!(out, "{}; loads in flits for each node and cycle", title(shapes, options))?;
    for (shape, curve) in shapes.iter().zip(curves) {
        if shapes.len() > 1 {
            write!(out, "\n{}", label(shape, options))?;
        }
        writeln!(out, "\n{curve}")?;
    }
    Ok(())
}

/// Several curves have further columns, which tell them apart.
fn print_csv(
    out: &mut dyn Write,
    shapes: &[Shape],
    curves: &[Curve],
    options: &Options,
) -> Result<(), Failure> {
    for (number, (shape, curve)) in shapes.iter().zip(curves).enumerate() {
        let mut rows = Vec::new();
        curve.write_full_csv(&mut rows)?;
        let bits = shape.buffer_bits(options.flit_bytes);
        let own = format!(",{},{},{},{bits}", shape.layout.name, shape.vcs, shape.depth);
        for (line, row) in String::from_utf8(rows)?.lines().enumerate().skip(number.min(1)) {
            let further = match line {
                _ if shapes.len() == 1 => "",
                0 => ",topology,vcs,depth,buffer_bits",
                _ => &own,
            };
            writeln!(out, "{row}{further}")?;
        }
    }
    Ok(())
}
