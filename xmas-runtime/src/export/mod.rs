//! A network in the languages of other tools.

pub(crate) mod diagram;
#[cfg(feature = "verilog")]
pub(crate) mod verilog;
