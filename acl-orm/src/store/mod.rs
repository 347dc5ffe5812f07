//! Reading and writing the library's own tables, and the access columns of secured rows.
//! Nothing here checks a permission.

pub(crate) mod keys;
pub(crate) mod parties;
mod principal;
pub(crate) mod registration;
mod state;
mod world;

pub(crate) use principal::Principal;
pub use principal::ProjectScope;
pub(crate) use state::{Change, Counter, State};
pub(crate) use world::{Facts, Judge, World};
