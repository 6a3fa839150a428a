//! A network as synthesisable SystemVerilog that equals it, cycle for cycle.
//!
//! 1. [`sites`] decides what is a port, what is a module, and what is left to the user.
//! 2. [`reach`] finds what each channel can carry, and the [`design`] has that in bits.
//! 3. [`hierarchy`] writes the modules: the [`components`] from their equations, [`logic`] for their
//!    [`closures`], the sequential [`parts`], and the [`checks`].
//! 4. The [`library`] makes one module of those that differ only in constants.

mod bench;
pub(crate) mod bits;
mod checks;
mod closures;
mod components;
mod design;
mod diagram;
mod expression;
mod handshakes;
mod hierarchy;
pub(crate) mod layout;
mod library;
mod logic;
mod module;
pub(crate) mod names;
mod outcomes;
mod parts;
mod preface;
mod reach;
mod replayer;
mod routes;
pub(crate) mod shapes;
mod sites;
mod taps;

use std::{collections::BTreeMap, fmt, io, path::Path};

pub use self::{bench::TestBench, bits::Bits, shapes::Exportable};
use self::{
    design::{Deadline, Design},
    hierarchy::{Interface, Modules},
    shapes::Shapes,
    sites::Sites,
    taps::Tap,
};
use crate::{
    Error, Search,
    analyse::{
        facts::{invariants::Invariants, weights::Weights},
        question::{budget::Budget, search::Inquiry},
        tables::codec::{Codecs, Sameness},
    },
    engine::{View, ports::Ports},
    netlist::Netlist,
};

/// A network as one SystemVerilog file. It prints as that file.
///
/// ```
/// use xmas_runtime::{Network, xmas_network};
///
/// xmas_network! {
///     network Halver {
///         input rx: u8;
///         output tx: u8;
///         rx -> queue(2) -> function(|number| number / 2) -> tx;
///     }
/// }
///
/// let text = Halver::new().verilog()?.to_string();
/// assert!(text.contains("assign tx_data = {1'b0, rx_queue_data[7:1]};"));
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Verilog {
    netlist: &'static Netlist,
    top: String,
    text: String,
    interface: Interface,
    taps: Vec<Tap>,
    shapes: Shapes,
    stubs: BTreeMap<String, String>,
}

impl Search<'_> {
    /// Has [`verilog_with`](crate::Network::verilog_with) leave each component or instance whose path
    /// matches `pattern` to a hand-written module called `name`. A `*` matches any text.
    ///
    /// That serves logic which is too wide for a table, and holds hand-written RTL against the model.
    /// The head of the file has the module's ports, and the [`TestBench`] writes a stub.
    pub fn with_module(mut self, pattern: &str, name: &str) -> Self {
        self.modules.push((pattern.into(), name.into()));
        self
    }
}

#[track_caller]
pub(crate) fn export(
    view: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    shapes: Shapes,
    mut search: Search<'_>,
) -> Result<Verilog, Error> {
    let netlist = view.netlist();
    if view.cycle() > 0 {
        let name = netlist.name();
        return Err(Error::new(format!(
            "`{name}` has run already, but a reset leads to cycle 0\nhelp: export it before its first cycle"
        )));
    }
    let (start, assumptions) = search.assume(view, Inquiry::Export);
    let start = start.view();
    let sites = Sites::new(start, &search.modules)?;
    let budget = &mut Budget::new(&mut search);
    let reach = reach::reach(start, ports, codecs, &shapes, &sites, budget)?;
    let design = Design::new(start, &shapes, sites, reach, Deadline(budget.deadline()))?;

    let mut invariants = Invariants::default();
    if design.is_fully_tabled {
        // One packet stands for all on a wide channel, so no invariant may tell it from another.
        let wide = Vec::from_iter(
            netlist.all_channels().filter(|channel| design.is_wide[channel.index()]),
        );
        let weights = Weights::solve(&design.tables, &wide, budget)
            .map_err(|limit| Error::new(format!("the flow invariants cannot be found: {limit}")))?;
        invariants = Invariants::new(&design.tables, &weights);
    }
    let modules = hierarchy::write(&design, &invariants)?;
    let preface = preface::preface(&design, &modules, &assumptions);
    let Modules { top, text, interface, taps, stubs } = modules;
    Ok(Verilog { netlist, top, text: preface + &text, interface, taps, shapes, stubs })
}

impl Verilog {
    /// A probe that writes the design and a test bench for it into `folder`, which it makes if need be.
    ///
    /// # Errors
    /// If the files cannot be written.
    pub fn test_bench(&self, folder: impl AsRef<Path>) -> io::Result<TestBench<'_>> {
        TestBench::new(self, folder.as_ref())
    }
}

#[cfg(feature = "fabrics")]
impl Verilog {
    /// The name of its top module.
    pub(crate) fn top(&self) -> &str {
        &self.top
    }

    pub(crate) fn port_count(&self) -> usize {
        self.interface.len()
    }

    /// The same, with further `modules` at the end of its file.
    pub(crate) fn followed_by(self, modules: &str) -> Self {
        Self { text: self.text + modules, ..self }
    }
}

impl fmt::Display for Verilog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Verilog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verilog").field("top", &self.top).finish_non_exhaustive()
    }
}
