//! The library in production: many processes, poolers, replicas, faults, and databases of earlier
//! versions.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test that cannot go on has failed"
)]

mod cancelled;
#[cfg(unix)]
mod clusters;
mod contention;
mod dropped;
mod formats;
mod names;
mod processes;
mod restored;
mod site;
mod snapshots;
mod storm;
mod versions;
