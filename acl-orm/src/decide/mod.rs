//! The decision, as a formula and in memory. Nothing here touches a database or writes SQL.
//!
//! [`acl_core::HOLDS`] says what a party holds on a row. [`formula`] puts a delegate's limits and the
//! rules above that. [`judge`] interprets both on rows in memory, and [`columns`] turns them into tests
//! of a row's columns, for SQL and for models.

mod checks;
mod columns;
mod formula;
mod judge;
mod principal;
mod rows;
mod rule;

pub(crate) use checks::OperationCheck;
pub(crate) use columns::{ColumnTest, KeySet};
pub(crate) use formula::Term;
pub(crate) use judge::{AccessOnRow, Decider, Judge};
pub use principal::ProjectScope;
pub(crate) use principal::{Identity, Limit, Limits, Principal};
pub(crate) use rows::{LoadedRows, RowFacts};
pub use rule::Rule;
