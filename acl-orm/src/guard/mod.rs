//! Everything that runs for a user. No row is read or written for one without a filter or a check.

pub(crate) mod directory;
pub(crate) mod edit;
pub(crate) mod inspection;
pub(crate) mod listings;
pub(crate) mod model_tests;
pub(crate) mod new_rows;
mod scrub;
pub(crate) mod session;
pub(crate) mod statements;
pub(crate) mod write;
