//! `#[derive(Secured)]`: the descriptors that it writes and the errors that it gives.

mod compact;
mod dense;
mod paths;

/// Run with `TRYBUILD=overwrite` to take new messages as the expected ones.
#[test]
fn each_misuse_gives_one_error() {
    trybuild::TestCases::new().compile_fail("tests/derive/ui/*.rs");
}
