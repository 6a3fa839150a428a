//! Checks the compiler on networks that nobody chose by hand.
//!
//! `generate` makes a `design` from a seed. `print` turns it into source for the macro, and
//! `reference` runs it directly. Only `checks`, `shifts`, `properties` and `verdicts` know `xmas_runtime`.

pub mod checks;
pub mod design;
mod families;
pub mod generate;
pub mod packets;
pub mod print;
pub mod properties;
pub mod reference;
pub mod search;
pub mod shifts;
pub mod state;
pub mod verdicts;
