//! May P do O on T, on which rows, who may, and why. The answers come from the code that enforces.

mod checker;
mod explain;
mod explanation;
mod inquiry;
mod routes;
mod who;

pub use checker::Checker;
pub use explanation::{Authority, Explanation, Outcome, Override, Path, Source, Step};
pub use inquiry::Inquiry;
pub use who::WhoCan;
