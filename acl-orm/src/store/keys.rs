//! Item and project keys in the database.

use std::collections::{BTreeSet, HashMap};

use acl_core::{AccessRoles, Denies, Grant, ItemKey, PartyId, ProjectId, ProjectKey, Share};
use sha2::{Digest, Sha256};

use super::Store;
use crate::base::error::Result;
use crate::base::sql::{Lock, Reader, Sql, bind, in_ids, sql};
use crate::store::state::Counter;

/// How one kind of key is stored.
pub(crate) trait StoredKey: Default + Send + Sync {
    const TABLE: &'static str;
    /// The columns of an entry besides `key_id`.
    const COLUMNS: &'static [&'static str];
    const COUNTER: Counter;

    /// The values of those columns for each entry, in a fixed order.
    fn rows(&self) -> Vec<Vec<i64>>;
    fn add_row(&mut self, row: &[i64]);
}

impl StoredKey for ItemKey {
    const TABLE: &str = "acl_item_key";
    const COLUMNS: &[&str] = &["party_id", "granted", "denied", "roles", "ends_at"];
    const COUNTER: Counter = Counter::ItemKey;

    fn rows(&self) -> Vec<Vec<i64>> {
        let row = |(party, share): (PartyId, Share)| {
            vec![
                party.get(),
                share.granted.get(),
                share.denied.get(),
                share.roles.get(),
                share.ends_at,
            ]
        };
        self.entries().map(row).collect()
    }

    fn add_row(&mut self, row: &[i64]) {
        if let [party, granted, denied, roles, ends_at] = *row {
            self.set(
                PartyId::new(party),
                Share {
                    granted: Grant::new(granted),
                    denied: Denies::new(denied),
                    roles: AccessRoles::new(roles),
                    ends_at,
                },
            );
        }
    }
}

impl StoredKey for ProjectKey {
    const TABLE: &str = "acl_project_key";
    const COLUMNS: &[&str] = &["project_id", "ceiling"];
    const COUNTER: Counter = Counter::ProjectKey;

    fn rows(&self) -> Vec<Vec<i64>> {
        self.entries().map(|(project, ceiling)| vec![project.get(), ceiling.get()]).collect()
    }

    fn add_row(&mut self, row: &[i64]) {
        if let [project, ceiling] = *row {
            self.set(ProjectId::new(project), Grant::new(ceiling));
        }
    }
}

/// What a key with these [rows](StoredKey::rows) is found by.
pub(super) fn digest(rows: &[Vec<i64>]) -> String {
    let values = rows.iter().flatten();
    hex::encode(
        values.fold(Sha256::new(), |hash, value| hash.chain_update(value.to_be_bytes())).finalize(),
    )
}

impl Store<'_> {
    /// Adds those of `ids` that exist to `keys`. Returns the named ones among them.
    pub async fn load_keys<K: StoredKey>(
        self,
        ids: &BTreeSet<i64>,
        lock: Lock,
        keys: &mut HashMap<i64, K>,
    ) -> Result<BTreeSet<i64>> {
        let (engine, mut named) = (self.db.engine, BTreeSet::new());
        let wanted: Vec<_> = ids.iter().copied().filter(|id| !keys.contains_key(id)).collect();
        if wanted.is_empty() {
            return Ok(named);
        }
        let query = sql!(
            "SELECT k.id, {if_named}, {columns} FROM {K::TABLE} k \
             LEFT JOIN {K::TABLE}_entry e ON e.key_id = k.id WHERE {wanted}{engine.lock(lock)}",
            if_named = engine.integer(sql!("CASE WHEN k.digest IS NULL THEN k.id END")),
            columns = Sql::list(K::COLUMNS.iter().map(|column| sql!("e.{column}"))),
            wanted = in_ids(engine, "k.id", wanted),
        );
        let add = |row: &mut Reader<'_>| {
            let key = keys.entry(row.integer()?).or_default();
            named.extend(row.optional_integer()?);
            let values = K::COLUMNS.iter().map(|_| row.optional_integer());
            key.add_row(&values.collect::<Result<Option<Vec<_>>>>()?.unwrap_or_default());
            Ok(())
        };
        self.db.rows(query, add).await?;
        Ok(named)
    }

    /// Keeps the sweep away from keys until the transaction ends. Returns whether all are still there.
    pub async fn hold_keys<K: StoredKey>(self, ids: &BTreeSet<i64>) -> Result<bool> {
        let (among, lock) =
            (in_ids(self.db.engine, "id", ids.iter().copied()), self.db.engine.lock(Lock::Share));
        let query = sql!("SELECT id FROM {K::TABLE} WHERE {among}{lock}");
        Ok(ids.is_empty() || self.db.integers(query).await?.len() == ids.len())
    }

    /// The id of the key that has these entries.
    pub async fn find_key<K: StoredKey>(self, key: &K, lock: Lock) -> Result<Option<i64>> {
        let (digest, lock) = (self.text(&digest(&key.rows())), self.db.engine.lock(lock));
        self.db
            .row(sql!("SELECT id FROM {K::TABLE} WHERE digest = {digest}{lock}"), |row| {
                row.integer()
            })
            .await
    }

    /// A named key has no digest, and so is never found by its entries. The state row must be locked.
    pub async fn add_key<K: StoredKey>(self, key: &K, is_named: bool) -> Result<i64> {
        let (id, digest) = (self.next_id(K::COUNTER).await?, digest(&key.rows()));
        let row = [
            ("id", bind(id)),
            ("digest", self.optional_text((!is_named).then_some(&digest))),
            ("follows", Sql::of(self.state(Lock::None).await?.key_stamp)),
        ];
        self.insert(K::TABLE, &row).await?;
        self.insert_entries(id, key).await.map(|()| id)
    }

    pub(super) async fn insert_entries<K: StoredKey>(self, id: i64, key: &K) -> Result<()> {
        let row = |row: &Vec<i64>| sql!("({bind(id)}, {Sql::list(row.iter().copied().map(bind))})");
        for rows in key.rows().chunks(1_000) {
            let (columns, rows) = (Sql::list(K::COLUMNS), Sql::list(rows.iter().map(row)));
            self.run(sql!("INSERT INTO {K::TABLE}_entry (key_id, {columns}) VALUES {rows}"))
                .await?;
        }
        Ok(())
    }
}
