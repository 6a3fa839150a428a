//! Lets tests and benchmarks make the choices that the engine otherwise makes by itself.

use std::{str::FromStr, sync::OnceLock};

use crate::error::Error;

/// Which components share a lane of the banks.
#[derive(Clone, Copy, Debug)]
pub(super) enum Grouping {
    Tiles,
    Strands,
}

/// The best vector instructions to use. A machine that lacks them uses its own best.
#[derive(Clone, Copy, Debug)]
pub(super) enum Vectors {
    Baseline,
    Sse42,
    Avx2,
}

/// Choices that hold for a whole process. They parse from words such as `"strands avx2"`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides {
    /// A network for which both are emitted runs on the banks.
    pub(super) prefers_banks: bool,
    pub(super) grouping: Option<Grouping>,
    pub(super) vectors: Option<Vectors>,
}

static OVERRIDES: OnceLock<Overrides> = OnceLock::new();

pub(super) fn overrides() -> Overrides {
    *OVERRIDES.get_or_init(Overrides::default)
}

impl Overrides {
    /// Makes these the choices of the process.
    ///
    /// # Panics
    /// If a network has been made already.
    pub fn apply(self) {
        OVERRIDES.set(self).expect("overrides come before the first network");
    }
}

impl FromStr for Overrides {
    type Err = Error;

    fn from_str(words: &str) -> Result<Self, Error> {
        let mut overrides = Self::default();
        for word in words.split_whitespace() {
            match word {
                "banks" => overrides.prefers_banks = true,
                "tiles" => overrides.grouping = Some(Grouping::Tiles),
                "strands" => overrides.grouping = Some(Grouping::Strands),
                "baseline" => overrides.vectors = Some(Vectors::Baseline),
                "sse4.2" => overrides.vectors = Some(Vectors::Sse42),
                "avx2" => overrides.vectors = Some(Vectors::Avx2),
                _ => {
                    let known = "`banks`, `tiles`, `strands`, `baseline`, `sse4.2` or `avx2`";
                    return Err(Error::new(format!("expected {known}, not `{word}`")));
                }
            }
        }
        Ok(overrides)
    }
}

#[test]
fn an_unknown_word_is_an_error() {
    assert!(matches!("tiles avx2".parse(), Ok(Overrides { vectors: Some(Vectors::Avx2), .. })));
    assert!("avx".parse::<Overrides>().unwrap_err().to_string().ends_with("not `avx`"));
}
