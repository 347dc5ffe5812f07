//! Removes the keys that no row uses, while others go on sharing.
//!
//! Whoever points a row at a key holds a shared lock on it until they commit. The sweep locks its
//! candidates exclusively and only then decides, so it sees every such row.

use acl_core::{ItemKey, ProjectKey, SystemKey};

use crate::clock;
use crate::error::Result;
use crate::guard::{Connection, Session, atomically};
use crate::sql::{Lock, Sql, bind, in_ids, sql};
use crate::store::keys::StoredKey;
use crate::store::{Change, Pick, StoredColumns};

/// Few enough for a sharer not to notice waiting for them.
const KEYS_PER_TRANSACTION: i64 = 500;
/// A failed login is forgotten after a day.
const DAY_MILLIS: i64 = 86_400_000;

/// How many keys a sweep removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Swept {
    /// Item keys. Named keys are never swept.
    pub item_keys: u64,
    /// Project keys.
    pub project_keys: u64,
}

impl Connection {
    /// Removes the keys that no row uses, login tokens that have expired, and old failed logins.
    /// Needs [`SystemKey::SWEEP_KEYS`]. It is safe to run at any time.
    pub async fn sweep(&self) -> Result<Swept> {
        let session = self.session();
        session.require_key(&*session.principal().await?, &SystemKey::SWEEP_KEYS)?;
        let now = clock::now();
        session.db.execute(sql!("DELETE FROM acl_token WHERE ends_at <= {bind(now)}")).await?;
        session
            .db
            .execute(sql!("DELETE FROM acl_login_attempt WHERE last_at < {bind(now - DAY_MILLIS)}"))
            .await?;
        Ok(Swept {
            item_keys: sweep::<ItemKey>(session, |table| &table.item_key).await?,
            project_keys: sweep::<ProjectKey>(session, |table| &table.project_key).await?,
        })
    }
}

async fn sweep<K: StoredKey>(session: Session<'_>, pick: Pick) -> Result<u64> {
    let columns = StoredColumns::load(session.db, pick).await?;
    let (mut removed, mut after) = (0, 0);
    loop {
        let later = unused::<K>(&columns, sql!("k.id > {bind(after)}"));
        let candidates =
            session.db.integers(sql!("{later} ORDER BY k.id LIMIT {KEYS_PER_TRANSACTION}")).await?;
        let Some(last) = candidates.last() else { return Ok(removed) };
        after = *last;
        removed +=
            atomically!(session, |session| remove::<K>(session, &columns, &candidates).await)?;
    }
}

fn unused<K: StoredKey>(columns: &StoredColumns, among: Sql) -> Sql {
    sql!(
        "SELECT k.id FROM {K::TABLE} k WHERE k.digest IS NOT NULL AND {among} AND {}",
        columns.unused("k.id")
    )
}

async fn remove<K: StoredKey>(
    session: Session<'_>,
    columns: &StoredColumns,
    candidates: &[i64],
) -> Result<u64> {
    let (db, engine) = (session.db, session.db.engine);
    session.lock_state().await?;
    // Whoever holds a key is about to use it, and may be waiting for the state row.
    let lock = sql!(
        "{engine.lock(Lock::Exclusive)}{}",
        (!engine.has_one_writer()).then_some(" SKIP LOCKED")
    );
    let among = in_ids(engine, "id", candidates.iter().copied());
    let locked = db.integers(sql!("SELECT id FROM {K::TABLE} WHERE {among}{lock}")).await?;
    let newer = columns.newer(db).await?;
    let doomed = db
        .integers(unused::<K>(
            newer.as_ref().unwrap_or(columns),
            Sql::of(in_ids(engine, "k.id", locked)),
        ))
        .await?;
    if !doomed.is_empty() {
        for (table, column) in [(sql!("{K::TABLE}_entry"), "key_id"), (Sql::of(K::TABLE), "id")] {
            db.execute(sql!(
                "DELETE FROM {table} WHERE {}",
                in_ids(engine, column, doomed.iter().copied())
            ))
            .await?;
        }
        session.announce(Change::KeyEdit).await?;
    }
    Ok(doomed.len() as u64)
}
