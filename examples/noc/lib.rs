//! All of the example `noc` but its networks.
//!
//! A network's shape is fixed at compile time. So for one that it lacks, `noc` writes a small [`program`],
//! has that built into its [`cache`], and runs it with the same arguments.

mod cache;
mod curves;
mod links;
mod options;
mod program;
mod shape;
mod traces;

use std::{
    env,
    error::Error,
    io::{self, Write},
    path::Path,
    process::{Command, ExitCode},
};

use clap::Parser;
use xmas_runtime::Curve;

pub use self::{
    curves::Study,
    traces::{Played, Trace, play},
};
use self::{
    options::{Options, Topology},
    shape::Shape,
};

type Failure = Box<dyn Error>;

/// A network that has been compiled, and what it is for.
#[derive(Clone, Copy)]
pub enum Bench {
    /// It has terminals.
    Curve(fn(&Study<'_>) -> Curve),
    /// It has couriers, and so many cycles for a hop.
    Trace(fn(usize, Trace) -> Result<Played, xmas_runtime::Error>),
}

/// Runs `noc`. `usual` is the fabric that no option has to ask for.
pub fn run(usual: Bench) -> ExitCode {
    finish(|options, shapes| {
        if options.print_program {
            io::stdout().write_all(program::to_print(shapes, options).as_bytes())?;
        } else if is_the_usual(options) {
            measure(options, shapes, &[usual])?;
        } else {
            let executable = cache::built(&program::to_build(shapes, options.trace.is_some()))?;
            let status = Command::new(executable).args(env::args_os().skip(1)).status()?;
            return Ok(status
                .code()
                .and_then(|code| u8::try_from(code).ok())
                .map_or(ExitCode::FAILURE, ExitCode::from));
        }
        Ok(ExitCode::SUCCESS)
    })
}

/// Runs `noc` in a program that it has written, which has a bench for each shape.
pub fn run_built(benches: &[Bench]) -> ExitCode {
    finish(|options, shapes| measure(options, shapes, benches).map(|()| ExitCode::SUCCESS))
}

fn is_the_usual(options: &Options) -> bool {
    options.topology == [Topology::Mesh]
        && options.size.as_ref().is_none_or(|size| size.0 == [8, 8])
        && (&options.vcs[..], &options.depth[..]) == (&[2], &[8])
        && options.links.is_none()
        && options.trace.is_none()
}

/// Refuses what is wrong before anything is built or measured.
fn checked_shapes(options: &Options) -> Result<Vec<Shape>, Failure> {
    let shapes = Shape::all(options)?;
    match &options.trace {
        Some(path) if path == Path::new("-") && shapes.len() > 1 => {
            return Err("the standard input can only be played once; give a file".into());
        }
        // To look into a pipe would use it up.
        Some(path) if path == Path::new("-") || path.exists() && !path.is_file() => {}
        Some(path) => drop(traces::open(path, options)?),
        None => shapes.iter().try_for_each(|shape| Study::new(shape, options).map(drop))?,
    }
    options.svg.as_deref().map_or(Ok(()), curves::check_writable)?;
    Ok(shapes)
}

fn finish(work: impl FnOnce(&Options, &[Shape]) -> Result<ExitCode, Failure>) -> ExitCode {
    let options = Options::parse();
    checked_shapes(&options).and_then(|shapes| work(&options, &shapes)).unwrap_or_else(|error| {
        // A reader such as `head` has seen enough.
        if error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        let _ = writeln!(io::stderr(), "error: {error}");
        ExitCode::FAILURE
    })
}

fn measure(options: &Options, shapes: &[Shape], benches: &[Bench]) -> Result<(), Failure> {
    let mut curves = Vec::new();
    let mut runs = Vec::new();
    for (shape, bench) in shapes.iter().zip(benches) {
        match (bench, &options.trace) {
            (Bench::Curve(curve), _) => curves.push(curve(&Study::new(shape, options)?)),
            (Bench::Trace(play), Some(path)) => {
                let played = play(options.hop.into(), traces::open(path, options)?);
                runs.push(played.map_err(|error| traces::naming(path, &error))?);
            }
            (Bench::Trace(_), None) => return Err("this program is built for a trace".into()),
        }
    }
    if options.trace.is_some() {
        return traces::print(&mut io::stdout(), shapes, &runs, options);
    }
    // The plot is written even if nobody reads on, and the figures even if the plot fails.
    let plotted =
        options.svg.as_ref().map_or(Ok(()), |path| curves::plot(path, shapes, &curves, options));
    let printed = curves::print(&mut io::stdout(), shapes, &curves, options);
    plotted.and(printed)
}
