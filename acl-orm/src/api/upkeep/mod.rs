//! Work on a whole database: taking one over, sweeping it, and verifying it.

mod adopt;
mod sweep;
mod verify;

pub use adopt::{Batches, Progress};
pub use sweep::Swept;
