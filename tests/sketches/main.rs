//! Thousands of small random networks, which are built at run time.

mod cargo;
#[allow(dead_code, reason = "shared with the generated networks")]
#[path = "../harness/design.rs"]
mod design;
mod little;
mod network;
mod opaques;
mod parts;
mod proofs;
mod properties;
#[allow(dead_code, reason = "shared with other tests")]
#[path = "../support/rtl.rs"]
mod rtl;
#[path = "../support/share.rs"]
mod share;
mod sketch;
mod verilog;
mod witnesses;
