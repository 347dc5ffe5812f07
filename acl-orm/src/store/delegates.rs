//! Delegates and their limits.

use acl_core::{DelegateId, Denies, Grant, Permission};
use serde::Serialize;

use super::Store;
use super::registration::SYSTEM_KEY;
use crate::base::error::{Error, Result};
use crate::base::page::Page;
use crate::base::sql::{Reader, Sql, bind, sql};
use crate::decide::{Limit, Limits};

/// A delegate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Delegate {
    /// Its id.
    pub id: DelegateId,
    /// Its name.
    pub name: String,
    /// Whether its limits apply. If not, it is simply its user.
    pub is_restricted: bool,
}

/// One thing that is open to a restricted delegate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DelegateLimit {
    /// A table.
    Table {
        /// The table's name.
        table: String,
        /// What the delegate holds whatever its user has.
        granted: Permission,
        /// What it loses whatever its user has.
        denied: Vec<Permission>,
    },
    /// The system key of this name, if its user holds it.
    SystemKey(String),
}

fn read_limit(row: &mut Reader<'_>) -> Result<Limit> {
    Ok(Limit { granted: row.get()?, denied: row.get()? })
}

impl Store<'_> {
    pub async fn delegates(self, page: Page) -> Result<Vec<Delegate>> {
        let query = sql!("SELECT id, name, restricted FROM acl_delegate ORDER BY name{page}");
        let read = |row: &mut Reader<'_>| {
            Ok(Delegate { id: row.get()?, name: row.text()?, is_restricted: row.get()? })
        };
        self.db.rows(query, read).await
    }

    /// `None` for a delegate that is not restricted.
    pub async fn limits(self, delegate: DelegateId) -> Result<Option<Limits>> {
        let query = sql!(
            "SELECT d.restricted, COALESCE(l.key_id, 0), COALESCE(l.granted, 0), COALESCE(l.denied, 0) \
             FROM acl_delegate d LEFT JOIN acl_delegate_limit l ON l.delegate_id = d.id \
             WHERE d.id = {delegate}"
        );
        let read =
            |row: &mut Reader<'_>| Ok((row.get::<bool>()?, (row.integer()?, read_limit(row)?)));
        let rows = self.db.rows(query, read).await?;
        let missing = || Error::NotFound(format!("the delegate {delegate}"));
        let is_restricted = rows.first().ok_or_else(missing)?.0;
        let limits = rows.into_iter().map(|row| row.1).filter(|(key, _)| *key != 0);
        Ok(is_restricted.then(|| limits.collect()))
    }

    /// The limits under the names of what they are about, whether or not they apply.
    pub async fn named_limits(self, delegate: DelegateId) -> Result<Vec<DelegateLimit>> {
        let query = sql!(
            "SELECT k.kind, k.name, l.granted, l.denied FROM acl_delegate_limit l \
             JOIN acl_role_key k ON k.id = l.key_id WHERE l.delegate_id = {delegate} \
             ORDER BY k.kind, k.name"
        );
        let read = |row: &mut Reader<'_>| {
            Ok(match (row.integer()?, row.text()?) {
                (SYSTEM_KEY, name) => DelegateLimit::SystemKey(name),
                (_, table) => DelegateLimit::Table {
                    table,
                    granted: row.get::<Grant>()?.as_given(),
                    denied: row.get::<Denies>()?.each(),
                },
            })
        };
        self.db.rows(query, read).await
    }

    pub async fn set_restricted(self, delegate: DelegateId, is_restricted: bool) -> Result<()> {
        let flag = i64::from(is_restricted);
        self.run(sql!("UPDATE acl_delegate SET restricted = {flag} WHERE id = {delegate}")).await
    }

    /// Returns the limit that was there.
    pub async fn set_limit(
        self,
        delegate: DelegateId,
        role_key: i64,
        limit: Option<Limit>,
    ) -> Result<Option<Limit>> {
        let key = [("delegate_id", Sql::of(delegate)), ("key_id", bind(role_key))];
        let values = limit.map(|limit| sql!("{limit.granted}, {limit.denied}"));
        self.replace("acl_delegate_limit", &key, ("granted, denied", values), read_limit).await
    }
}
