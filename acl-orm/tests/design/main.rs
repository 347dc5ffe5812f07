//! What holds the design in place: the layers, and the statements that reach the database.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

#[macro_use]
#[path = "../fixtures/mod.rs"]
mod fixtures;

#[path = "../policy/doc.rs"]
mod doc;
mod layers;
mod snapshots;
mod sources;
