//! Model an on-chip communication fabric in Intel's xMAS language, directly in Rust.
//!
//! [`xmas_network!`] checks a network at compile time and turns it into a struct. The trait
//! [`Network`] runs that struct, shows its wires and looks for deadlocks.
//!
//! ```
//! use xmas_runtime::{Network, xmas_network};
//!
//! xmas_network! {
//!     network Doubler {
//!         input numbers: u32;
//!         output doubled: u32;
//!
//!         numbers -> queue(2) -> function(|n| n * 2) -> doubled;
//!     }
//! }
//!
//! let mut net = Doubler::new();
//! net.ports.numbers.push(21);
//! net.run(2);
//! assert_eq!(net.ports.doubled.pop(), Some(42));
//! ```
//!
//! # Cargo features
//!
//! None is on by default.
//!
//! | feature | adds |
//! |---|---|
//! | `fabrics` | Routers, topologies, terminals and traffic |
//! | `prove` | `Network::prove`, for fabrics of any size |
//! | `verilog` | `Network::verilog` and `Bits`: the network as RTL, with a test bench |
//! | `stats` | `Statistics`: throughput, occupancy and latency, as data, CSV and a table |
//! | `serde` | `Serialize` for those figures |
//! | `vcd` | `Waveform`, for GTKWave and Surfer |
//! | `rayon` | `Sweep`: many runs on all cores, and with `stats`, latency curves |
//! | `progress` | a progress bar for sweeps |
//! | `plot` | latency curves as SVG |

// For what `Bits` derives in this crate.
#[cfg(all(feature = "verilog", feature = "fabrics"))]
extern crate self as xmas_runtime;

mod analyse;
pub mod blocks;
mod engine;
mod error;
mod experiment;
mod export;
#[cfg(feature = "fabrics")]
pub mod fabrics;
mod netlist;
mod network;
mod observe;

#[doc(hidden)]
#[path = "generated.rs"]
pub mod __private;

/// Derives [`Bits`](trait@Bits) for a struct or an enum.
#[cfg(feature = "verilog")]
pub use xmas_macros::Bits;

#[cfg(feature = "prove")]
pub use self::analyse::proof::Proof;
#[cfg(feature = "verilog")]
pub use self::experiment::export::Export;
#[cfg(feature = "stats")]
pub use self::experiment::overdue::Overdue;
#[cfg(feature = "plot")]
pub use self::experiment::sweep::Plot;
#[cfg(feature = "rayon")]
pub use self::experiment::sweep::Sweep;
#[cfg(all(feature = "rayon", feature = "stats"))]
pub use self::experiment::sweep::{Curve, Point};
#[cfg(feature = "verilog")]
pub use self::export::verilog::{Bits, Exportable, TestBench, Verilog};
#[cfg(feature = "stats")]
pub use self::observe::stats::{
    Bottleneck, ChannelFigures, FlowFigures, Latency, QueueFigures, Report, SourceFigures,
    Statistics,
};
#[cfg(feature = "vcd")]
pub use self::observe::waveform::Waveform;
pub use self::{
    analyse::{
        question::{
            limit::Limit,
            search::{Progress, Search},
        },
        refute::{
            deadlock::{Deadlock, Reason, Wait},
            standing::Violation,
            trace::Trace,
        },
        tables::codec::Verifiable,
        verdict::Verdict,
    },
    engine::{
        opaque::Opaque,
        oracle::Oracle,
        ports::{Input, Output},
        step::{Event, Step},
    },
    error::Error,
    experiment::run::Outcome,
    export::diagram::Diagram,
    netlist::PortName,
    network::Network,
    observe::{
        routing::{Route, Routing, Target, Transfer},
        wires::{Channel, Probe, Wires},
    },
};

/// Declares networks, and the blocks and constants that they are built from.
///
/// Each `network Name(parameters) { … }` becomes a struct with a function `new(parameters)`, a
/// field `ports` and the methods of [`Network`]. A malformed network or a combinatorial cycle is a
/// compile error.
///
/// | item | meaning |
/// |---|---|
/// | `network Name(parameters) { … }` | A struct, with the visibility and attributes written on it |
/// | `block Name<T, const N: usize>(parameters) { … }` | A reusable part. With `pub`, other invocations can import it |
/// | `const NAME: usize = 8;` | An integer or a table, for the macro and for the Rust around it |
/// | `const fn name(…) -> T { … }` | A function, for the macro and for the Rust around it |
/// | `use path::Name;` | Imports a `pub block` |
///
/// | statement | meaning |
/// |---|---|
/// | `name[i] = primitive(…);` or `Block::<T, 4>(…);` | Declares a component or an instance |
/// | `x -> y.port -> z;` | A channel for each arrow; a step may be an unnamed component |
/// | `_ -> x;`, `x -> _;` | Ties off an unused port |
/// | `input name: T;`, `output name[5]: T;` | A port, or an array of ports |
/// | `for`, `if`, `let` | Run inside the macro, on integers, Booleans and tables of them |
///
/// | primitive | inputs | outputs | options |
/// |---|---|---|---|
/// | `source::<T>(\|oracle\| Option<T>)` | | `o` | `state`, `patient`, `backlog` |
/// | `sink()` | `i` | | `state`, `ready`, `take` |
/// | `queue(depth)` | `i` | `o` | `initial`, `latency`, `capacity`, `patient`, `bypass` |
/// | `function(\|p\| …)` | `i` | `o` | `state`, `update` |
/// | `fork()`, `fork(n)` | `i` | `o[k]` | |
/// | `join()`, `join(\|a, b\| …)` | `a`, `b` | `o` | |
/// | `switch(\|p\| bool)`, `switch(n, \|p\| usize)` | `i` | `o[k]` | `state`, `update` |
/// | `merge()`, `merge(n)` | `i[k]` | `o` | `policy`, `last`, `weights` |
/// | `filter(\|p\| bool)` | `i` | `o` | `state`, `update` |
/// | `adaptive(n, \|p, k\| bool)` | `i` | `o[k]` | `state`, `update`, `policy` |
/// | `machine(m, n, \|s, k, p\| Step)` | `i[k]` | `o[k]` | `state`, `policy` |
///
/// The repository's `docs/language.md` is the full reference.
///
/// ```
/// use xmas_runtime::{Network, xmas_network};
///
/// xmas_network! {
///     block Pipeline<const STAGES: usize>(step: u32) {
///         input rx: u32;
///         output tx: u32;
///
///         for n in 0..STAGES {
///             stage[n] = queue(2);
///             if n + 1 < STAGES {
///                 stage[n] -> function(|value| value + step) -> stage[n + 1];
///             }
///         }
///         rx -> stage[0];
///         stage[STAGES - 1] -> tx;
///     }
///
///     network Bench(load: f64) {
///         total = sink(state: u32 = 0, take = |total, value| *total += value);
///         source::<u32>(|oracle| oracle.chance(load).then_some(0)) -> Pipeline::<3>(5) -> total;
///     }
/// }
///
/// let mut net = Bench::new(1.0);
/// net.run(7);
/// assert_eq!(net.state::<u32>("total"), Ok(&40));
/// ```
#[macro_export]
macro_rules! xmas_network {
    ($($items:tt)*) => {
        $crate::__private::compile! { { $crate } {} $($items)* }
    };
}
