//! What the application and the database say about the tables. Nothing here knows of a user.

pub(crate) mod catalog;
pub(crate) mod descriptor;
pub(crate) mod entity;
pub(crate) mod registry;
pub(crate) mod row_key;
