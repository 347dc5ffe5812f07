//! What a user can read through the guard, on each engine.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod built;
mod entities;
mod failing;
mod freshness;
mod keys;
mod locks;
mod migrations;
mod paths;
mod refusals;
mod scale;
mod statements;
mod trees;
mod world;
