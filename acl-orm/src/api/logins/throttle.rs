//! Slows down guessing. Attempts are counted by the name that was typed, so an unknown name is
//! treated like a known one.

use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::guard::session::{Session, atomically};

const FREE_FAILURES: i64 = 5;
const FIRST_WAIT_MILLIS: i64 = 30_000;
const LONGEST_WAIT_MILLIS: i64 = 15 * 60_000;

/// Counts an attempt as failed before it is checked, so that guesses in parallel count too.
pub(super) async fn count_attempt(session: Session<'_>, name: &str) -> Result<()> {
    atomically!(session, |session| {
        let now = clock::now();
        let (failures, last_at) = session.store().lock_failures(name).await?;
        let wait =
            (FIRST_WAIT_MILLIS << (failures - FREE_FAILURES).clamp(0, 10)).min(LONGEST_WAIT_MILLIS);
        if failures >= FREE_FAILURES && now < last_at + wait {
            let seconds = (last_at + wait - now) / 1_000 + 1;
            return Err(Error::Unauthenticated(format!(
                "too many failed attempts; wait {seconds} seconds"
            )));
        }
        session.store().count_failure(name, now).await
    })
}
