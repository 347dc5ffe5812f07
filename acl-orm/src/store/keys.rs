//! Item and project keys in the database.

use std::collections::{BTreeSet, HashMap};

use acl_core::{ItemKey, PartyId, ProjectId, ProjectKey, Share};
use sha2::{Digest, Sha256};

use super::{Change, Counter, State};
use crate::error::Result;
use crate::guard::Session;
use crate::sql::{Db, Lock, Sql, bind, in_ids, sql};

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
                share.granted.cast_signed(),
                share.denied.cast_signed(),
                share.roles.cast_signed(),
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
                    granted: granted.cast_unsigned(),
                    denied: denied.cast_unsigned(),
                    roles: roles.cast_unsigned(),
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
        self.entries()
            .map(|(project, ceiling)| vec![project.get(), ceiling.cast_signed()])
            .collect()
    }

    fn add_row(&mut self, row: &[i64]) {
        if let [project, ceiling] = *row {
            self.set(ProjectId::new(project), ceiling.cast_unsigned());
        }
    }
}

/// Adds those of `ids` that exist to `keys`. Returns the named ones among them.
pub(crate) async fn load<K: StoredKey>(
    db: Db<'_>,
    ids: &BTreeSet<i64>,
    lock: Lock,
    keys: &mut HashMap<i64, K>,
) -> Result<BTreeSet<i64>> {
    let mut named = BTreeSet::new();
    let wanted: Vec<_> = ids.iter().copied().filter(|id| !keys.contains_key(id)).collect();
    if wanted.is_empty() {
        return Ok(named);
    }
    let query = sql!(
        "SELECT k.id, {integer}, {list} FROM {K::TABLE} k LEFT JOIN {K::TABLE}_entry e ON \
         e.key_id = k.id WHERE {among}{db.engine.lock(lock)}",
        integer = db.engine.integer(sql!("CASE WHEN k.digest IS NULL THEN k.id END")),
        list = Sql::list(K::COLUMNS.iter().map(|column| sql!("e.{column}"))),
        among = in_ids(db.engine, "k.id", wanted)
    );
    db.rows(query, |row| {
        let key = keys.entry(row.integer()?).or_default();
        named.extend(row.optional_integer()?);
        let values = K::COLUMNS
            .iter()
            .map(|_| row.optional_integer())
            .collect::<Result<Option<Vec<_>>>>()?;
        key.add_row(&values.unwrap_or_default());
        Ok(())
    })
    .await?;
    Ok(named)
}

/// Keeps the sweep away from keys until the transaction ends. Returns whether all are still there.
pub(crate) async fn hold<K: StoredKey>(db: Db<'_>, ids: &BTreeSet<i64>) -> Result<bool> {
    let among = in_ids(db.engine, "id", ids.iter().copied());
    Ok(ids.is_empty()
        || db
            .integers(sql!("SELECT id FROM {K::TABLE} WHERE {among}{db.engine.lock(Lock::Share)}"))
            .await?
            .len()
            == ids.len())
}

/// What a key with these [rows](StoredKey::rows) is found by.
pub(crate) fn digest(rows: &[Vec<i64>]) -> String {
    let values = rows.iter().flatten();
    hex::encode(
        values.fold(Sha256::new(), |hash, value| hash.chain_update(value.to_be_bytes())).finalize(),
    )
}

/// The id of the key with these entries, made if there is none. The empty set has no key.
pub(crate) async fn intern<K: StoredKey>(session: Session<'_>, key: &K) -> Result<Option<i64>> {
    let (db, rows) = (session.db, key.rows());
    if rows.is_empty() {
        return Ok(None);
    }
    let digest = db.engine.text(&digest(&rows));
    let find = async |lock| {
        let query = sql!("SELECT id FROM {K::TABLE} WHERE digest = {digest}{db.engine.lock(lock)}");
        db.row(query, |row| row.integer()).await
    };
    if let Some(id) = find(Lock::None).await?
        && hold::<K>(db, &BTreeSet::from([id])).await?
    {
        return Ok(Some(id));
    }
    session.lock_state().await?;
    // Someone else may have made it while we waited.
    if let Some(id) = find(Lock::Share).await? {
        return Ok(Some(id));
    }
    let id = create::<K>(session, digest).await?;
    insert_entries(db, id, key).await?;
    Ok(Some(id))
}

/// Adds a key that has no entries yet. A named key's digest is NULL.
pub(crate) async fn create<K: StoredKey>(session: Session<'_>, digest: Sql) -> Result<i64> {
    let db = session.db;
    let id = State::next_id(db, K::COUNTER).await?;
    let follows = State::read(db, Lock::None).await?.key_stamp;
    let values = Sql::list([bind(id), digest, bind(follows)]);
    db.execute(sql!("INSERT INTO {K::TABLE} (id, digest, follows) VALUES ({values})")).await?;
    session.announce(Change::NewKey).await?;
    Ok(id)
}

/// 1 if the keys as of `earlier` are the ones that have those ids now, and otherwise 0. After a
/// restore or a failover they may not be: the ids of keys that were lost go to other keys.
pub(crate) fn descend_from(earlier: &State) -> Sql {
    let next = |table, last: i64| {
        let follows = sql!(" AND follows = {bind(earlier.key_stamp)}");
        sql!("(SELECT COUNT(*) FROM {table} WHERE id = {bind(last.saturating_add(1))}{follows})")
    };
    let (items, projects) = (earlier.last_item_key, earlier.last_project_key);
    sql!("{next(ItemKey::TABLE, items)} + {next(ProjectKey::TABLE, projects)}")
}

pub(crate) async fn insert_entries<K: StoredKey>(db: Db<'_>, id: i64, key: &K) -> Result<()> {
    for rows in key.rows().chunks(1_000) {
        let values = rows
            .iter()
            .map(|row| sql!("({bind(id)}, {})", Sql::list(row.iter().copied().map(bind))));
        let columns = Sql::list(K::COLUMNS);
        db.execute(sql!(
            "INSERT INTO {K::TABLE}_entry (key_id, {columns}) VALUES {Sql::list(values)}"
        ))
        .await?;
    }
    Ok(())
}
