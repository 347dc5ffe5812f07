//! Building and running the library's own SQL on each engine.

mod capabilities;
mod cell;
mod column;
mod db;
mod engine;
mod engine_errors;
mod finish;
mod id_set;
mod lists;
mod outcome;
mod phrases;
mod pool;
mod predicate;
mod retry;
mod stored;
mod storing;
mod text;
mod transaction;

pub(crate) use cell::{Cell, Key, Reader};
pub(crate) use column::{Class, Collation, Column, Family, integer_value};
pub(crate) use db::Db;
pub(crate) use engine::{Engine, Lock};
pub(crate) use id_set::{IdSet, SetForm};
pub(crate) use lists::{LOOKUP_CHUNK, among_values, in_ids, in_keys, in_texts};
pub(crate) use outcome::{Outcome, RawRows, Wanted};
pub(crate) use pool::Pool;
pub(crate) use predicate::Predicate;
pub(crate) use retry::Attempts;
pub(crate) use stored::Stored;
pub(crate) use storing::Storing;
pub(crate) use text::{Alias, Hole, Snippet, Sql, bind, sql};
pub(crate) use transaction::RawTransaction;
