//! Has `cargo test` compile and run the code in the README and the manual.

macro_rules! pages {
    ($($name:ident $file:literal)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($file)]
        mod $name {}
    )*};
}

pages! {
    readme "../README.md"
    packaged_readme "../xmas-runtime/README.md"
    a_proof "a-proof.md"
    architecture "architecture.md"
    axi "axi.md"
    deadlocks "deadlocks.md"
    embedding "embedding.md"
    fabrics "fabrics.md"
    language "language.md"
    measuring "measuring.md"
    patterns "patterns.md"
    performance "performance.md"
    proofs "proofs.md"
    semantics "semantics.md"
    tutorial "tutorial.md"
    verilog "verilog.md"
}
