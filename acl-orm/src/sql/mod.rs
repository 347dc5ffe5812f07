//! Building and running the library's own SQL on each engine.

mod cell;
mod db;
mod engine;
mod lists;
mod predicate;
mod text;

pub(crate) use cell::{Cell, Class, Column, Key, Reader};
pub(crate) use db::Db;
pub(crate) use engine::{Engine, Lock};
pub(crate) use lists::{LOOKUP_CHUNK, in_ids, in_keys};
pub(crate) use predicate::Predicate;
pub(crate) use text::{Append, Sql, bind, sql};
