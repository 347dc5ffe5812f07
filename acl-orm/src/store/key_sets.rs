//! Sets of keys: as subqueries for a filter, and loaded for a keyring.

use std::ops::RangeInclusive;

use super::state::{Stamp, State};
use super::{Store, among, lasts};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::sql::{Engine, Predicate, Reader, Snippet, bind, in_ids, sql};
use crate::decide::{KeySet, Principal};
use crate::schema::registry::Table;

/// `FROM … acl_e WHERE …` for the entries that put a key into a set, or that keep it out of one of
/// keys that exist. It is `Never` if there can be none.
fn entries(engine: Engine, principal: &Principal, set: KeySet, now: i64) -> Predicate {
    let mine = || among(engine, "acl_e.party_id", &principal.subject.parties);
    let lasting = || mine().and(Predicate::When(lasts("acl_e", now)));
    let (table, whose, column, bits) = match set {
        KeySet::Granting(atom) if atom.access_role.is_empty() => {
            ("acl_item_key_entry", lasting(), "granted", atom.granted_by.get())
        }
        KeySet::Granting(atom) => {
            ("acl_item_key_entry", lasting(), "roles", atom.access_role.get())
        }
        KeySet::NotDenying(atom) => {
            ("acl_item_key_entry", mine(), "denied", atom.permission.bits().cast_signed())
        }
        KeySet::Existing => return Predicate::Never,
        KeySet::Projects(atom) => {
            let levels = principal.subject.projects.iter();
            let enough = levels.filter(|(_, level)| level.contains(atom.permission));
            let whose =
                in_ids(engine, "acl_e.project_id", enough.map(|(project, _)| project.get()));
            ("acl_project_key_entry", whose, "ceiling", atom.granted_by.get())
        }
    };
    whose
        .within(|whose| sql!("FROM {table} acl_e WHERE {whose} AND (acl_e.{column} & {bits}) <> 0"))
}

/// Whether a set is given by the keys that it lacks.
pub(crate) fn is_inverted(set: KeySet) -> bool {
    matches!(set, KeySet::NotDenying(_) | KeySet::Existing)
}

/// `key` is in the set. With `is_probed` it is one of few, and so is looked up on its own.
pub(crate) fn key_is_in(
    engine: Engine,
    principal: &Principal,
    (key, set): (&Snippet, KeySet),
    is_probed: bool,
) -> Predicate {
    let has_entry =
        entries(engine, principal, set, clock::now()).within(|entries| match is_probed {
            true => sql!("EXISTS (SELECT 1 {entries} AND acl_e.key_id = {key})"),
            false => sql!("{key} IN (SELECT acl_e.key_id {entries})"),
        });
    if !is_inverted(set) {
        return has_entry;
    }
    match has_entry {
        Predicate::Never => key_exists(key),
        has_entry => Predicate::When(sql!("(NOT ({has_entry}) AND {key_exists(key)})")),
    }
}

/// A key that is gone, or too new for a locking read to see, might deny anything.
pub(crate) fn key_exists(key: &Snippet) -> Predicate {
    Predicate::When(sql!("EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = {key})"))
}

/// The row under `alias` has a key that the statement cannot see.
pub(crate) fn has_unseen_key(table: &Table, alias: &Snippet) -> Predicate {
    let keys = [(&table.item_key, "acl_item_key"), (&table.project_key, "acl_project_key")];
    Predicate::any(keys.into_iter().filter_map(|(column, keys)| {
        let key = column.as_ref()?.of(alias);
        let found = sql!("SELECT 1 FROM {keys} acl_k WHERE acl_k.id = {key}");
        Some(Predicate::When(sql!("({key} IS NOT NULL AND NOT EXISTS ({found}))")))
    }))
}

/// What a keyring has to know before it loads sets.
pub(crate) struct Outlook {
    /// The state that the database shows.
    pub state: State,
    /// When the first of the principal's shares ends.
    pub first_end: Option<i64>,
    /// The keys of the earlier state still have their ids. After a restore or a failover they may not.
    pub has_earlier_keys: bool,
}

/// Which of the ids up to the `last` belong to no item key, as of an edit stamp.
#[derive(Clone, Copy)]
pub(crate) struct KeyCount {
    pub edit_stamp: Stamp,
    pub last: i64,
    /// How many they are, and their sum.
    pub missing: (i128, i128),
}

impl Store<'_> {
    pub async fn outlook(
        self,
        principal: &Principal,
        earlier: &State,
        now: i64,
    ) -> Result<Option<Outlook>> {
        let mine = self.among("party_id + 0", &principal.subject.parties);
        let follows = |table: &'static str, last: i64| {
            let next = bind(last.saturating_add(1));
            sql!(
                "(SELECT COUNT(*) FROM {table} WHERE id = {next} AND follows = {earlier.key_stamp})"
            )
        };
        let followers = self.db.engine.integer(sql!(
            "{} + {}",
            follows("acl_item_key", earlier.last_item_key),
            follows("acl_project_key", earlier.last_project_key)
        ));
        let query = sql!(
            "SELECT {State::COLUMNS}, (SELECT MIN(ends_at) FROM acl_item_key_entry \
             WHERE ends_at > {bind(now)} AND {mine}), {followers} FROM acl_state"
        );
        let read = |row: &mut Reader<'_>| {
            let (state, first_end) = (State::read(row)?, row.optional_integer()?);
            Ok(Outlook { state, first_end, has_earlier_keys: row.get()? })
        };
        self.db.row(query, read).await
    }

    /// Those of the keys with these `ids` that an entry puts into the set, or for an
    /// [inverted](is_inverted) one keeps out of it. `None` if it would take reading more than `most`.
    pub async fn listed_keys(
        self,
        principal: &Principal,
        (set, ids): (KeySet, RangeInclusive<i64>),
        now: i64,
        most: usize,
    ) -> Result<Option<Vec<i64>>> {
        let range = sql!("BETWEEN {bind(*ids.start())} AND {bind(*ids.end())}");
        let Predicate::When(entries) = entries(self.db.engine, principal, set, now) else {
            return Ok(Some(Vec::new()));
        };
        let query = sql!("SELECT acl_e.key_id AS id {entries} AND acl_e.key_id {range}");
        Ok(self.db.packed_integers(query, most + 1).await?.filter(|listed| listed.len() <= most))
    }

    pub async fn count_keys(self) -> Result<Option<KeyCount>> {
        let query = sql!(
            "SELECT edit_stamp, last_item_key, (SELECT COUNT(*) {keys}), (SELECT {sum} {keys}) \
             FROM acl_state",
            keys = "FROM acl_item_key WHERE id BETWEEN 1 AND last_item_key",
            sum = self.db.engine.integer(sql!("COALESCE(SUM(id), 0)"))
        );
        let read = |row: &mut Reader<'_>| {
            let (edit_stamp, last) = (row.get()?, row.integer()?);
            let (ids, count, sum) = (i128::from(last), row.integer()?, row.integer()?);
            let missing = (ids - i128::from(count), ids * (ids + 1) / 2 - i128::from(sum));
            Ok(KeyCount { edit_stamp, last, missing })
        };
        self.db.row(query, read).await
    }

    pub async fn item_key_ids(self) -> Result<Vec<i64>> {
        let query = sql!("SELECT id FROM acl_item_key");
        match self.db.packed_integers(query.clone(), usize::MAX).await? {
            Some(ids) => Ok(ids),
            None => self.db.integers(query).await,
        }
    }
}
