//! Runs the example programs and the recipes.

#![allow(clippy::unwrap_used, reason = "a test that cannot go on has failed")]

mod browser;
mod drive;
mod programs;
mod recipes;
mod site;
