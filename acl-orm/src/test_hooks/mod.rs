//! Ways in for this workspace's own tests and fuzzer. No part of the API.

mod in_memory;
mod rewriter;

pub use in_memory::{Answers, Asker, InMemory, StoredRow};
pub use rewriter::Rewriter;

pub use crate::filter::FilterShape;
