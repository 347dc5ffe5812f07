//! Tools for the people who look after an access policy: the library behind the `acl` command.

mod database_url;
pub mod scenario;

pub use database_url::{DatabaseUrl, UrlError};
