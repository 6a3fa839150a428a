//! What the macro says about each mistake. `TRYBUILD=overwrite` renews the snapshots.

#[test]
fn each_mistake_gets_its_error() {
    trybuild::TestCases::new().compile_fail("mistakes/*.rs");
}
