//! Guarded writes, the repository, the directory and the questions, on each engine.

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
#[macro_use]
mod office;

mod access;
mod cascades;
mod create;
mod directory;
mod doc;
mod errors;
mod graphs;
mod loops;
mod privileges;
mod projects;
mod questions;
mod schemas;
mod spawning;
mod statements;
mod update;
mod upsert;

// The relations of `doc` look for it beside their own module.
use fixtures::doc_tag;
