//! Trying again when the database is contended.

use std::time::Duration;

use crate::base::error::{Error, Result};

const MOST_ATTEMPTS: u32 = 5;

/// Counts the tries of something that leaves nothing behind when it fails.
#[derive(Default)]
pub(crate) struct Attempts(u32);

impl Attempts {
    /// The final result, or after a short wait `None` to try again.
    pub async fn settle<T>(&mut self, may_repeat: bool, result: Result<T>) -> Option<Result<T>> {
        self.0 += 1;
        match result {
            Err(Error::Contended(error)) if may_repeat && self.0 < MOST_ATTEMPTS => {
                tracing::debug!(target: "acl::retry", attempt = self.0, %error, "trying again");
            }
            settled => return Some(settled),
        }
        let jitter = getrandom::u32().unwrap_or_default() % (4 << self.0);
        futures_timer::Delay::new(Duration::from_millis(jitter.into())).await;
        None
    }
}
