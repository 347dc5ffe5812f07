//! Guarded writes, the repository, the directory and the questions, on each engine.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

#[macro_use]
mod office;

mod access;
mod cascades;
mod create;
mod directory;
mod entities;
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
