//! The one row that says whether access has changed, and hands out ids.
//!
//! Every change of access locks this row until it commits. So such changes happen one after
//! another, and ids are committed in the order in which they were handed out.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::sql::{Db, Lock, Reader, bind, sql};

/// Stamps are random, so none comes back after a rollback or a restore.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    /// Changes with everything below.
    pub stamp: i64,
    /// Changes with parties, roles, projects and privileges.
    pub directory_stamp: i64,
    /// Changes with the access columns of tables that are their own ancestors.
    pub tree_stamp: i64,
    /// Changes with each new key, which keeps the value before it as `follows`.
    pub key_stamp: i64,
    /// Changes when a key that exists is edited or removed.
    pub edit_stamp: i64,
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

impl State {
    pub const COLUMNS: &str = "stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key";

    pub async fn read(db: Db<'_>, lock: Lock) -> Result<Self> {
        let query =
            sql!("SELECT {Self::COLUMNS} FROM acl_state WHERE id = 1{db.engine.lock(lock)}");
        db.row(query, Self::from_row).await?.ok_or_else(no_state)
    }

    pub fn from_row(row: &mut Reader<'_>) -> Result<Self> {
        Ok(Self {
            stamp: row.integer()?,
            directory_stamp: row.integer()?,
            tree_stamp: row.integer()?,
            key_stamp: row.integer()?,
            edit_stamp: row.integer()?,
            last_item_key: row.integer()?,
            last_project_key: row.integer()?,
        })
    }

    /// Whether as many keys have been made as in `other`.
    pub fn has_keys_of(&self, other: &Self) -> bool {
        self.last_item_key >= other.last_item_key && self.last_project_key >= other.last_project_key
    }

    pub async fn announce(db: Db<'_>, change: Change) -> Result<()> {
        let random = i64::from_le_bytes(random_bytes()?);
        let also = match change {
            Change::Directory => "directory_stamp",
            Change::Tree => "tree_stamp",
            Change::NewKey => "key_stamp",
            Change::KeyEdit => "edit_stamp",
        };
        let set = sql!("stamp = {bind(random)}, {also} = {bind(random)}");
        db.execute(sql!("UPDATE acl_state SET {set} WHERE id = 1")).await.map(drop)
    }

    pub async fn next_id(db: Db<'_>, counter: Counter) -> Result<i64> {
        Ok(*Self::next_ids(db, counter, 1).await?.end())
    }

    pub async fn next_ids(
        db: Db<'_>,
        counter: Counter,
        count: usize,
    ) -> Result<RangeInclusive<i64>> {
        let count = count as i64;
        let column = match counter {
            Counter::Record => "last_id",
            Counter::ItemKey => "last_item_key",
            Counter::ProjectKey => "last_project_key",
        };
        db.execute(sql!("UPDATE acl_state SET {column} = {column} + {count} WHERE id = 1")).await?;
        let last = db.row(sql!("SELECT {column} FROM acl_state"), |row| row.integer()).await?;
        last.map(|last| last - count + 1..=last).ok_or_else(no_state)
    }
}

pub(super) fn no_state() -> Error {
    Error::Schema("`acl_state` is empty: run the library's migrations to their end".to_owned())
}

pub(crate) fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let failed =
        |error| Error::Database(sea_orm::DbErr::Custom(format!("no random numbers: {error}")));
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(failed)
}
