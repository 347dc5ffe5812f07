//! The guarded connection: everything that runs for a user goes through a [`Session`].

mod atomic;
mod connection;
mod permitted;
mod read;
mod read_back;
mod report_only;
mod run;
mod session;
mod snapshot;
mod traits;

pub(crate) use atomic::atomically;
pub use connection::{Connection, Guarded, Link, Transaction};
pub use permitted::Permitted;
pub(crate) use session::{Actor, Session};
pub use traits::RowStream;
