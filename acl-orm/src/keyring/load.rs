//! Loads a keyring, and after a change of access only the parts of it that changed.

use std::sync::Arc;
use std::time::Instant;

use acl_core::Atom;

use super::{Keyring, Members, SetId};
use crate::error::Result;
use crate::filter::{self, Filter};
use crate::registry::{Registry, Table, TableId};
use crate::sql::{Column, Db, IdSet, Lock, Reader, Sql, bind, sql};
use crate::store::{Identity, Principal, State, keys};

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
            _ => Principal::load(db, identity)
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
    ) -> Result<Self> {
        let now = crate::clock::now();
        let Some(mut keyring) = self.ready_for_sets(db, now).await? else {
            return Ok(Self { is_private: true, ..self.clone() });
        };
        // The keys first: they make the query for a tree quick.
        let (trees, mut keys): (Vec<_>, Vec<_>) =
            missing.iter().copied().partition(|id| matches!(id, SetId::Rows(..)));
        keys.extend(trees.iter().flat_map(|id| {
            [SetId::Granted, SetId::Denied, SetId::Projects].map(|set| set(id.atom()))
        }));
        let has_trees = !trees.is_empty();
        for id in keys.into_iter().chain(trees) {
            if keyring.set(id).is_none() {
                let members = match id {
                    SetId::Rows(table, atom) => {
                        keyring.load_tree(db, registry, registry.get(table), atom).await?
                    }
                    _ => keyring.load_keys(db, id, now).await?,
                };
                keyring.sets.insert(id, Arc::new(members));
            }
        }
        let seen = State::read(db, Lock::None).await?;
        keyring.is_private |= seen.edit_stamp != self.state.edit_stamp
            || (has_trees && seen.tree_stamp != self.state.tree_stamp);
        Ok(keyring)
    }

    /// The same keyring without the sets that may have stopped being true, and knowing when its next
    /// share ends. `None` if `db` is a snapshot in which its newest keys would seem to deny nothing.
    async fn ready_for_sets(&self, db: Db<'_>, now: i64) -> Result<Option<Self>> {
        let mine = self.principal.among_parties(db.engine, "party_id + 0");
        let first_end = sql!(
            "(SELECT MIN(ends_at) FROM acl_item_key_entry WHERE ends_at > {bind(now)} AND {mine})"
        );
        let descends = db.engine.integer(keys::descend_from(&self.sets_as_of));
        let query = sql!("SELECT {State::COLUMNS}, {first_end}, {descends} FROM acl_state");
        let read = |row: &mut Reader<'_>| {
            Ok((State::from_row(row)?, row.optional_integer()?, row.integer()? > 0))
        };
        let found = db.row(query, read).await?.filter(|(seen, ..)| seen.has_keys_of(&self.state));
        let Some((_, first_end, descends)) = found else { return Ok(None) };
        let mut keyring = Self {
            sets_as_of: self.state,
            ends_at: self.ends_at.into_iter().chain(first_end).min(),
            ..self.clone()
        };
        let are_the_same_keys = self.sets_as_of.key_stamp == self.state.key_stamp
            || (descends && self.state.has_keys_of(&self.sets_as_of));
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
    async fn load_keys(&self, db: Db<'_>, id: SetId, now: i64) -> Result<Members> {
        let (mut ids, known) = match self.sets.get(&id).map(Arc::as_ref) {
            Some(Members::Ids(ids, last)) => (ids.listed().to_vec(), *last),
            _ => (Vec::new(), 0),
        };
        let last = self.newest(id);
        if let Some(entries) =
            filter::key_entries(db.engine, &self.principal, id, now).filter(|_| last > known)
        {
            let range = sql!(" AND acl_e.key_id > {bind(known)} AND acl_e.key_id <= {bind(last)}");
            let query = sql!("SELECT acl_e.key_id AS id {entries}{range}");
            match db.packed_integers(query, MOST_IDS + 1).await? {
                Some(newer) => ids.extend(newer),
                None => return Ok(Members::TooMany),
            }
        }
        Ok(match id {
            _ if ids.len() > MOST_IDS => Members::TooMany,
            SetId::Denied(_) => Members::Ids(IdSet::all_but(db.engine, ids, last), last),
            _ => Members::Ids(IdSet::new(db.engine, ids), last),
        })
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
        let members = load_rows(db, table, rows, most + 1).await?;
        let most = if matches!(members, Members::Keys(_)) { MOST_OTHER_KEYS } else { most };
        Ok(if members.len() > most { Members::TooMany } else { members })
    }
}

/// Up to `most` of the keys that the query `rows` gives.
pub(crate) async fn load_rows(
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
