//! Removes what nothing uses any more.
//!
//! Whoever points a row at a key holds a shared lock on it until they commit. The sweep locks its
//! candidates exclusively and only then decides, so it sees every such row.

use super::Store;
use super::columns::StoredColumns;
use super::keys::StoredKey;
use crate::base::error::Result;
use crate::base::sql::{Hole, Lock, Sql, bind, in_ids, sql};

fn unused<K: StoredKey>(columns: &StoredColumns, among: impl Hole) -> Sql {
    let unused = columns.unused("k.id");
    sql!("SELECT k.id FROM {K::TABLE} k WHERE k.digest IS NOT NULL AND {among} AND {unused}")
}

impl Store<'_> {
    /// Removes the tokens that have ended by `now`, and the failed logins from before `long_ago`.
    pub async fn forget_old_logins(self, now: i64, long_ago: i64) -> Result<()> {
        self.run(sql!("DELETE FROM acl_token WHERE ends_at <= {bind(now)}")).await?;
        self.run(sql!("DELETE FROM acl_login_attempt WHERE last_at < {bind(long_ago)}")).await
    }

    /// The next `count` keys past `after` that none of `columns` seems to hold.
    pub async fn unused_keys<K: StoredKey>(
        self,
        columns: &StoredColumns,
        after: i64,
        count: i64,
    ) -> Result<Vec<i64>> {
        let later = unused::<K>(columns, sql!("k.id > {bind(after)}"));
        self.db.integers(sql!("{later} ORDER BY k.id LIMIT {count}")).await
    }

    /// Returns how many of the candidates were unused indeed. The state row must be locked.
    pub async fn remove_unused_keys<K: StoredKey>(
        self,
        columns: &StoredColumns,
        candidates: &[i64],
    ) -> Result<u64> {
        let (db, engine) = (self.db, self.db.engine);
        // Whoever holds a key is about to use it, and may be waiting for the state row.
        let (lock, skip) =
            (engine.lock(Lock::Exclusive), (!engine.has_one_writer()).then_some(" SKIP LOCKED"));
        let among = in_ids(engine, "id", candidates.iter().copied());
        let locked =
            db.integers(sql!("SELECT id FROM {K::TABLE} WHERE {among}{lock}{skip}")).await?;
        let newer = self.newer_columns(columns).await?;
        let doomed = db
            .integers(unused::<K>(
                newer.as_ref().unwrap_or(columns),
                in_ids(engine, "k.id", locked),
            ))
            .await?;
        for (suffix, column) in [("_entry", "key_id"), ("", "id")] {
            let among = in_ids(engine, column, doomed.iter().copied());
            self.run(sql!("DELETE FROM {K::TABLE}{suffix} WHERE {among}")).await?;
        }
        Ok(doomed.len() as u64)
    }
}
