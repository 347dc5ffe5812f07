//! What an application calls. It has no SQL, and no handle on which to run any.

pub(crate) mod acl;
pub(crate) mod audit;
pub(crate) mod builder;
pub(crate) mod connection;
pub(crate) mod declarations;
pub(crate) mod directory;
pub(crate) mod entitlements;
#[cfg(feature = "logins")]
pub(crate) mod logins;
pub(crate) mod permitted;
pub(crate) mod questions;
pub(crate) mod repository;
pub(crate) mod traits;
pub(crate) mod upkeep;
#[cfg(feature = "axum")]
pub(crate) mod web;
