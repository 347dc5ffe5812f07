//! Loads a keyring, and after a change of access only the parts of it that changed.

use std::sync::Arc;
use std::time::Instant;

use acl_core::{Atom, Formula};

use super::condition::Filter;
use super::keyring::{Census, Keyring, LatestCensus, Members, SetId};
use crate::base::error::Result;
use crate::base::sql::{Column, Db, IdSet, Lock, Sql, sql};
use crate::decide::{ColumnTest, Identity, KeySet};
use crate::schema::registry::{Registry, Table, TableId};
use crate::store::Store;
use crate::store::key_sets::{Outlook, is_inverted};
use crate::store::state::State;

/// Past these sizes a statement asks the database instead.
const MOST_IDS: usize = 500_000;
const MOST_OTHER_KEYS: usize = 5_000;

/// Fetching and sorting this many rows beats reading a large table in order until a page is full.
const FEW_ROWS: i64 = 2_000;

impl Keyring {
    /// The keyring as of `state` or later, with whatever of `old` is still true.
    pub async fn load(
        db: Db<'_>,
        identity: Identity,
        old: Option<&Self>,
        state: Option<State>,
    ) -> Result<Self> {
        let (principal, state) = match old.zip(state) {
            Some((old, state)) if old.state.directory_stamp == state.directory_stamp => {
                (old.principal.clone(), state)
            }
            _ => Store::on(db)
                .principal(identity)
                .await
                .map(|(principal, state)| (Arc::new(principal), state))?,
        };
        let old = old.filter(|old| old.state.edit_stamp == state.edit_stamp);
        let Some(old) =
            old.filter(|old| Arc::ptr_eq(&old.principal, &principal) || old.principal == principal)
        else {
            let parties = IdSet::new(
                db.engine,
                principal.subject.parties.iter().map(|party| party.get()).collect(),
            );
            let (sets, sees_few, probes) = Default::default();
            return Ok(Self {
                ends_at: principal.changes_at,
                principal,
                parties: Arc::new(parties),
                state,
                sets,
                sets_as_of: state,
                census: Census::Unknown,
                is_private: false,
                sees_few,
                probes,
                loaded_at: Instant::now(),
            });
        };
        let mut keyring = Self { state, ..old.clone() };
        if old.state.tree_stamp != state.tree_stamp {
            keyring.sets.retain(|id, _| !matches!(id, SetId::Rows(..)));
            keyring.probes = Arc::default();
        }
        Ok(keyring)
    }

    /// The same keyring with these sets as well, unless `db` sees an older state than it is from.
    pub async fn with_sets(
        &self,
        db: Db<'_>,
        registry: &Registry,
        missing: &[SetId],
        census: Option<&LatestCensus>,
    ) -> Result<Self> {
        let now = crate::base::clock::now();
        let Some(mut keyring) = self.ready_for_sets(db, now).await? else {
            return Ok(Self { is_private: true, ..self.clone() });
        };
        if let Some(latest) = census {
            keyring.census = latest.at(db, self.state.edit_stamp).await?;
        }
        // The keys first: they make the query for a tree quick.
        let (trees, mut keys): (Vec<_>, Vec<_>) =
            missing.iter().copied().partition(|id| matches!(id, SetId::Rows(..)));
        keys.extend(trees.iter().flat_map(|id| {
            let SetId::Rows(table, atom) = *id else { return Vec::new() };
            let holds = registry
                .get(table)
                .cycle
                .iter()
                .map(|id| self.principal.holds(registry.get(*id), atom));
            let sets = |test: &ColumnTest<'_>| match *test {
                ColumnTest::KeyIn(_, set) => Some(SetId::Keys(set)),
                _ => None,
            };
            Formula::All(holds.collect()).terms().into_iter().filter_map(sets).collect()
        }));
        let has_trees = !trees.is_empty();
        for id in keys.into_iter().chain(trees) {
            if keyring.set(id).is_none() {
                let members = match id {
                    SetId::Rows(table, atom) => {
                        keyring.load_tree(db, registry, registry.get(table), atom).await?
                    }
                    SetId::Keys(set) => keyring.load_keys(db, set, now).await?,
                };
                keyring.sets.insert(id, Arc::new(members));
            }
        }
        let seen = Store::on(db).state(Lock::None).await?;
        keyring.is_private |= seen.edit_stamp != self.state.edit_stamp
            || (has_trees && seen.tree_stamp != self.state.tree_stamp);
        Ok(keyring)
    }

    /// The same keyring without the sets that may have stopped being true, and knowing when its next
    /// share ends. `None` if `db` is a snapshot in which its newest keys would seem to deny nothing.
    async fn ready_for_sets(&self, db: Db<'_>, now: i64) -> Result<Option<Self>> {
        let outlook = Store::on(db).outlook(&self.principal, &self.sets_as_of, now).await?;
        let Some(Outlook { first_end, has_earlier_keys, .. }) =
            outlook.filter(|outlook| outlook.state.has_keys_of(&self.state))
        else {
            return Ok(None);
        };
        let mut keyring = Self {
            sets_as_of: self.state,
            ends_at: self.ends_at.into_iter().chain(first_end).min(),
            ..self.clone()
        };
        let are_the_same_keys = self.sets_as_of.key_stamp == self.state.key_stamp
            || (has_earlier_keys && self.state.has_keys_of(&self.sets_as_of));
        keyring.sets.retain(|id, _| are_the_same_keys || matches!(id, SetId::Rows(..)));
        Ok(Some(keyring))
    }

    /// The same keyring, knowing whether its user sees few rows of these tables.
    pub async fn with_counts(
        &self,
        db: Db<'_>,
        registry: &Registry,
        tables: &[TableId],
    ) -> Result<Self> {
        let mut keyring = self.clone();
        for table in tables {
            let candidates =
                Filter::with_sets(registry, self).candidates(registry.get(*table), " UNION ALL ");
            let is_few = match candidates {
                Some(rows) => {
                    db.row(sql!("{rows} LIMIT 1 OFFSET {FEW_ROWS}"), |_| Ok(())).await?.is_none()
                }
                None => false,
            };
            keyring.sees_few.insert(*table, is_few);
        }
        Ok(keyring)
    }

    /// Keys are committed in the order of their ids, so only the newer ones need looking at.
    async fn load_keys(&self, db: Db<'_>, set: KeySet, now: i64) -> Result<Members> {
        let (mut ids, known) = match self.sets.get(&SetId::Keys(set)).map(Arc::as_ref) {
            Some(Members::Ids(ids, last)) => (ids.listed().to_vec(), *last),
            _ => (Vec::new(), 0),
        };
        let last = self.newest(SetId::Keys(set));
        if last > known {
            let newer = (set, known + 1..=last);
            match Store::on(db).listed_keys(&self.principal, newer, now, MOST_IDS).await? {
                Some(newer) if ids.len() + newer.len() <= MOST_IDS => ids.extend(newer),
                _ => return Ok(Members::TooMany),
            }
        }
        let ids = if is_inverted(set) {
            IdSet::all_but(db.engine, ids, last)
        } else {
            IdSet::new(db.engine, ids)
        };
        Ok(Members::Ids(ids, last))
    }

    async fn load_tree(
        &self,
        db: Db<'_>,
        registry: &Registry,
        table: &Table,
        atom: Atom,
    ) -> Result<Members> {
        let most = if table.has_integer_key() { MOST_IDS } else { MOST_OTHER_KEYS };
        let rows = Filter::with_sets(registry, self).rows_holding(table, atom);
        let members = load_keys_of(db, table, rows, most + 1).await?;
        let most = if matches!(members, Members::Keys(_)) { MOST_OTHER_KEYS } else { most };
        Ok(if members.len() > most { Members::TooMany } else { members })
    }
}

/// Up to `most` of the keys that the query `rows` gives.
pub(crate) async fn load_keys_of(
    db: Db<'_>,
    table: &Table,
    rows: Sql,
    most: usize,
) -> Result<Members> {
    let list = Sql::list(table.key.iter().map(|column| column.select("acl_rows")));
    if table.has_integer_key() && !table.key.iter().any(Column::is_unsigned) {
        let query = sql!("SELECT {list} AS id FROM ({rows}) acl_rows");
        if let Some(ids) = db.packed_integers(query, most).await? {
            return Ok(Members::Ids(IdSet::new(db.engine, ids), 0));
        }
    }
    let query = sql!(
        "SELECT {list} FROM ({rows}) acl_rows LIMIT {}",
        i64::try_from(most).unwrap_or(i64::MAX)
    );
    Ok(Members::of_rows(db.engine, db.rows(query, |row| row.key(&table.key)).await?))
}
