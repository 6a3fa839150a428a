//! How many cases the seeded tests try.

use std::env;

/// The `quick` number for a plain `cargo test`, and the `long` one where `XMAS_LONG` is set, as in CI.
/// The environment's `variable` overrules both.
pub fn share(variable: &str, quick: u32, long: u32) -> u32 {
    let usual = if env::var_os("XMAS_LONG").is_some() { long } else { quick };
    setting(variable).unwrap_or(usual)
}

pub fn setting(variable: &str) -> Option<u32> {
    env::var(variable).ok().map(|text| text.parse().expect(variable))
}
