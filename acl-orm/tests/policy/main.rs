//! Policy beyond sharing, and the bounds on cost and depth, on each engine.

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

mod audit;
mod bounds;
mod delegates;
mod doc;
mod end_times;
mod entitlements;
mod hidden_columns;
mod keys;
mod logins;
mod office;
mod rules;
mod selections;
mod spawning;
