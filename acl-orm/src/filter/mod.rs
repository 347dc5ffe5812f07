//! The formula as a SQL condition, and what is remembered about each user to make that quick.
//!
//! A filter lets through exactly the rows that the formula does, whatever its shape, and whether or not
//! anything is remembered.

mod condition;
pub(crate) mod keyring;
mod load;
mod shape;

pub(crate) use condition::Filter;
pub(crate) use load::load_keys_of;
pub use shape::FilterShape;
pub(crate) use shape::{Filters, Sets};
