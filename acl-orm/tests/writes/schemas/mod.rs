//! Schemas, settings and SQL on which an engine does something else than it seems to.

#[macro_use]
mod bench;

mod actions;
mod clashes;
mod conditions;
mod errors;
mod keys;
mod masks;
mod models;
mod portions;
mod rejected_rows;
mod replace;
mod settings;
mod sources;
mod storing;
mod targets;
mod text;
mod views;
