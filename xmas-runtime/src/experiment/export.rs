//! The options of an export as Verilog.

use std::time::Duration;

use crate::{Error, Exportable, Network, Search, Verifiable, Verilog, engine::store::Packet};

/// What an export may assume, and what it leaves to you.
///
/// ```
/// # use xmas_runtime::{Export, xmas_network};
/// # xmas_network! { network Sorter { input rx: u32; output tx[2]: u32;
/// #     sort = switch(|address| *address < 10); rx -> sort.a -> tx[0]; sort.b -> tx[1]; } }
/// let verilog = Export::new().offers("rx", [1_u32, 20]).verilog(&Sorter::new())?;
/// assert!(verilog.to_string().contains("rx: 2 values of u32"));
/// # Ok::<(), xmas_runtime::Error>(())
/// ```
#[derive(Debug, Default)]
#[must_use]
pub struct Export(Search<'static>);

impl Export {
    /// An export in which each input port may offer any value, within 2 GB and 60 seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the design for just these `packets` from each source or input port whose path matches
    /// `pattern`. A `*` matches any text.
    pub fn offers<T: Packet + Send + Sync>(
        self,
        pattern: &str,
        packets: impl IntoIterator<Item = T>,
    ) -> Self {
        Self(self.0.offers(pattern, packets))
    }

    /// The same for packets of several flits.
    pub fn offers_worms<T: Packet + Send + Sync>(
        self,
        pattern: &str,
        worms: impl IntoIterator<Item: IntoIterator<Item = T>>,
    ) -> Self {
        Self(self.0.offers_worms(pattern, worms))
    }

    /// Leaves each component or instance whose path matches `pattern` to a hand-written module called `name`.
    pub fn with_module(self, pattern: &str, name: &str) -> Self {
        Self(self.0.with_module(pattern, name))
    }

    /// Gives up after this long.
    pub fn max_time(self, time: Duration) -> Self {
        Self(self.0.max_time(time))
    }

    /// Gives up if the tables need more than this many bytes.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self(self.0.max_memory(bytes))
    }

    /// `network` as synthesisable SystemVerilog.
    ///
    /// # Errors
    /// If it has run already, or some part cannot be exported. The error says what to write instead.
    #[track_caller]
    pub fn verilog(
        self,
        network: &(impl Network + Verifiable + Exportable),
    ) -> Result<Verilog, Error> {
        network.verilog_with(self.0)
    }
}
