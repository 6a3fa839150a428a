//! Whatever runs a whole network: runs with checks, sweeps and curves.

mod observers;
pub(crate) mod run;
#[cfg(feature = "rayon")]
pub(crate) mod sweep;
