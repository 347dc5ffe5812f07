//! Slows down guessing. Attempts are counted by the name that was typed, so an unknown name is
//! treated like a known one.

use sha2::{Digest, Sha256};

use crate::clock;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::sql::{Db, Sql, bind, sql};

const FREE_FAILURES: i64 = 5;
const FIRST_WAIT_MILLIS: i64 = 30_000;
const LONGEST_WAIT_MILLIS: i64 = 15 * 60_000;

fn digest(db: Db<'_>, name: &str) -> Sql {
    db.engine.text(&hex::encode(Sha256::digest(name)))
}

/// Counts an attempt as failed before it is checked, so that guesses in parallel count too.
pub(super) async fn count_attempt(session: Session<'_>, name: &str) -> Result<()> {
    atomically!(session, |session| {
        let (db, now) = (session.db, clock::now());
        let lock = match db.engine.has_on_duplicate_key() {
            true => "ON DUPLICATE KEY UPDATE failures = failures",
            false => "ON CONFLICT (digest) DO UPDATE SET failures = acl_login_attempt.failures",
        };
        db.execute(sql!(
            "INSERT INTO acl_login_attempt (digest, failures, last_at) VALUES \
             ({digest(db, name)}, 0, 0) {lock}"
        ))
        .await?;
        let query = sql!(
            "SELECT failures, last_at FROM acl_login_attempt WHERE digest = {digest(db, name)}"
        );
        let (failures, last_at) =
            db.row(query, |row| Ok((row.integer()?, row.integer()?))).await?.unwrap_or_default();
        let wait =
            (FIRST_WAIT_MILLIS << (failures - FREE_FAILURES).clamp(0, 10)).min(LONGEST_WAIT_MILLIS);
        if failures >= FREE_FAILURES && now < last_at + wait {
            let seconds = (last_at + wait - now) / 1_000 + 1;
            return Err(Error::Unauthenticated(format!(
                "too many failed attempts; wait {seconds} seconds"
            )));
        }
        let count = sql!(
            "UPDATE acl_login_attempt SET failures = failures + 1, last_at = {bind(now)} \
             WHERE digest = {digest(db, name)}"
        );
        db.execute(count).await.map(drop)
    })
}

pub(super) async fn forget(db: Db<'_>, name: &str) -> Result<()> {
    db.execute(sql!("DELETE FROM acl_login_attempt WHERE digest = {digest(db, name)}"))
        .await
        .map(drop)
}
