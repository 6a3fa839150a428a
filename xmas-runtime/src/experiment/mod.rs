//! Whatever runs a whole network: runs with checks, sweeps and curves.

#[cfg(feature = "verilog")]
pub(crate) mod export;
mod observers;
#[cfg(feature = "stats")]
pub(crate) mod overdue;
pub(crate) mod run;
#[cfg(feature = "rayon")]
pub(crate) mod sweep;
