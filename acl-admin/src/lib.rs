//! Tools for the people who look after an access policy: the web [`Console`], and the library behind
//! the `acl` command.

mod console;
mod database_url;
#[doc(hidden)]
pub mod names;
pub mod scenario;

pub use console::Console;
pub use database_url::{DatabaseUrl, UrlError};
