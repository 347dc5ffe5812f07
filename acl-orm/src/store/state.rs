//! The one row that says whether access has changed, and hands out ids.
//!
//! Every change of access locks this row until it commits. So such changes happen one after
//! another, and ids are committed in the order in which they were handed out.

use std::ops::RangeInclusive;

use super::Store;
use crate::base::error::{Error, Result};
use crate::base::random::random_bytes;
use crate::base::sql::{Engine, Hole, Lock, Reader, Sql, Stored, bind, sql};

/// Names one state of something. Stamps are random, so none comes back after a rollback or a restore.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp(i64);

impl Stamp {
    /// A stamp that is not this one, for something that no stamp vouches for.
    pub(super) fn spoilt(self) -> Self {
        Self(!self.0)
    }
}

impl Stored for Stamp {
    fn from_stored(number: i64) -> Self {
        Self(number)
    }

    fn stored(self) -> i64 {
        self.0
    }
}

impl Hole for Stamp {
    fn write_to(&self, sql: &mut Sql) {
        sql.push(bind(self.0));
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    /// Changes with everything below.
    pub stamp: Stamp,
    /// Changes with parties, roles, projects and privileges.
    pub directory_stamp: Stamp,
    /// Changes with the access columns of tables that are their own ancestors.
    pub tree_stamp: Stamp,
    /// Changes with each new key, which keeps the value before it as `follows`.
    pub key_stamp: Stamp,
    /// Changes when a key that exists is edited or removed.
    pub edit_stamp: Stamp,
    pub last_item_key: i64,
    pub last_project_key: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    Directory,
    Tree,
    NewKey,
    /// A key that exists is edited, or removed while an old snapshot may still have rows that use it.
    KeyEdit,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Counter {
    /// Parties, roles, role keys and projects.
    Record,
    ItemKey,
    ProjectKey,
}

impl Counter {
    pub(super) fn column(self) -> &'static str {
        match self {
            Self::Record => "last_id",
            Self::ItemKey => "last_item_key",
            Self::ProjectKey => "last_project_key",
        }
    }
}

impl State {
    pub(super) const COLUMNS: &str = "stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key";

    pub(super) fn read(row: &mut Reader<'_>) -> Result<Self> {
        Ok(Self {
            stamp: row.get()?,
            directory_stamp: row.get()?,
            tree_stamp: row.get()?,
            key_stamp: row.get()?,
            edit_stamp: row.get()?,
            last_item_key: row.integer()?,
            last_project_key: row.integer()?,
        })
    }

    /// Whether as many keys have been made as in `other`.
    pub fn has_keys_of(&self, other: &Self) -> bool {
        self.last_item_key >= other.last_item_key && self.last_project_key >= other.last_project_key
    }
}

/// What must not have changed, for a statement's filters to be right.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Freshness {
    Everything(Stamp),
    Directory(Stamp),
}

impl Freshness {
    pub fn holds_in(self, state: &State) -> bool {
        match self {
            Self::Everything(stamp) => stamp == state.stamp,
            Self::Directory(stamp) => stamp == state.directory_stamp,
        }
    }

    fn parts(self) -> (&'static str, Stamp) {
        match self {
            Self::Everything(stamp) => ("stamp", stamp),
            Self::Directory(stamp) => ("directory_stamp", stamp),
        }
    }

    /// The same test, for a statement to make on its own snapshot.
    pub fn test(self) -> Sql {
        let (column, stamp) = self.parts();
        sql!("(SELECT {column} FROM acl_state WHERE id = 1) = {stamp}")
    }

    /// As [`test`](Self::test), for a query that is run again after an error too. An engine that tests
    /// it row by row would read a whole table to find that no row passes, so there it aborts the query.
    pub fn test_early(self, engine: Engine) -> Sql {
        if !engine.tests_constants_row_by_row() {
            return self.test();
        }
        let ((column, stamp), abort) = (self.parts(), engine.abort("outdated keyring", "id"));
        sql!(
            "(SELECT CASE WHEN {column} = {stamp} THEN 1 ELSE {abort} END FROM acl_state WHERE id = 1)"
        )
    }
}

impl Store<'_> {
    pub async fn state(self, lock: Lock) -> Result<State> {
        let lock = self.db.engine.lock(lock);
        let query = sql!("SELECT {State::COLUMNS} FROM acl_state WHERE id = 1{lock}");
        self.db.row(query, State::read).await?.ok_or_else(no_state)
    }

    /// A write that changes nothing, and so only makes its transaction a writer.
    pub async fn write_nothing(self) -> Result<()> {
        self.run(sql!("UPDATE acl_state SET id = id WHERE 1 = 0")).await
    }

    /// Whether `test` holds on the row that `join` finds, in one statement with the test of `freshness`.
    /// `None` if that fails.
    pub async fn test_if_fresh(
        self,
        freshness: Freshness,
        join: Sql,
        test: Sql,
    ) -> Result<Option<bool>> {
        let (column, stamp) = freshness.parts();
        let answer = self.db.engine.integer(sql!("CASE WHEN {test} THEN 1 ELSE 0 END"));
        let query =
            sql!("SELECT s.{column}, {answer} FROM acl_state s LEFT JOIN {join} WHERE s.id = 1");
        let found = self.db.row(query, |row| Ok((row.get::<Stamp>()?, row.get()?))).await?;
        Ok(found.filter(|(current, _)| *current == stamp).map(|(_, answer)| answer))
    }

    pub async fn announce(self, change: Change) -> Result<()> {
        let new = Stamp(i64::from_le_bytes(random_bytes()?));
        let also = match change {
            Change::Directory => "directory_stamp",
            Change::Tree => "tree_stamp",
            Change::NewKey => "key_stamp",
            Change::KeyEdit => "edit_stamp",
        };
        self.run(sql!("UPDATE acl_state SET stamp = {new}, {also} = {new} WHERE id = 1")).await
    }

    pub(super) async fn next_id(self, counter: Counter) -> Result<i64> {
        Ok(*self.next_ids(counter, 1).await?.end())
    }

    pub(super) async fn next_ids(
        self,
        counter: Counter,
        count: usize,
    ) -> Result<RangeInclusive<i64>> {
        let (column, count) = (counter.column(), count as i64);
        self.run(sql!("UPDATE acl_state SET {column} = {column} + {count} WHERE id = 1")).await?;
        let last = self.db.row(sql!("SELECT {column} FROM acl_state"), |row| row.integer()).await?;
        last.map(|last| last - count + 1..=last).ok_or_else(no_state)
    }
}

pub(super) fn no_state() -> Error {
    Error::Schema("`acl_state` is empty: run the library's migrations to their end".to_owned())
}
