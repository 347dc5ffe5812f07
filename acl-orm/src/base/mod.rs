//! Errors, SQL text and the engines. Nothing here knows of tables, users or access.

pub(crate) mod clock;
pub(crate) mod error;
pub(crate) mod error_code;
pub(crate) mod failure;
pub(crate) mod names;
pub(crate) mod page;
pub(crate) mod random;
pub(crate) mod sql;
